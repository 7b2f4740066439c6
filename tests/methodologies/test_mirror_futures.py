"""Mirror futures and duration hedged indices."""

import numpy as np
import pandas as pd
import pytest
from methodologies.worked import (
    BILLION,
    bond,
    build,
    converted,
    fx,
    market,
    near,
    open_days,
    series,
    stepping,
    zero,
)

from indexledger.domain.errors import NotFoundError, WaitingError

MFI, DHI = {"rulebook": "us-agg-mfi"}, {"rulebook": "us-agg-dhi"}
ROOTS = ("TU", "FV", "TY", "US", "WN")
# Bloomberg's table of 31 May 2023: bucket, its OAD and market value, the future, its OAD and its weight.
TABLE = (
    ("0-3y", 1.94, 6_051_372.20, "TUU3", 1.95, 23.6),
    ("3-5y", 4.01, 5_529_702.57, "FVU3", 4.07, 21.4),
    ("5-7.5y", 6.21, 6_803_269.73, "TYU3", 5.96, 27.8),
    ("7.5-15y", 10.27, 5_331_191.38, "USU3", 11.78, 18.2),
    ("15y+", 17.29, 1_776_339.02, "WNU3", 16.62, 7.3),
)


@pytest.mark.parametrize("price", ["", "110-16"])
def test_the_table_of_31_may_2023_comes_from_a_bucket_file_with_or_without_prices(cli, tmp_path, price):
    buckets, futures = tmp_path / "buckets.csv", tmp_path / "futures.csv"
    buckets.write_text("id,oad,market_value\n" + "".join(f"OAD {r[0]},{r[1]},{r[2]}\n" for r in TABLE))
    futures.write_text("contract,oad,price\n" + "".join(f"{r[3]},{r[4]},{price}\n" for r in TABLE))
    cli("load", "parent-constituents", buckets, "--date", "2023-05-31")
    cli("load", "futures", futures, "--date", "2023-05-31")
    cli("define", "us-agg-mfi")

    *rows, total = cli("weights", "us-agg-mfi", "2023-05-31", "--format", "json").json
    assert [row["ticker"] for row in rows] == [r[3] for r in TABLE]
    assert [100 * row["weight"] for row in rows] == pytest.approx([r[5] for r in TABLE], abs=0.1)
    assert [round(100 * row["share"], 2) for row in rows] == [23.74, 21.69, 26.69, 20.91, 6.97]
    assert [round(row["contribution"], 2) for row in rows] == [0.46, 0.87, 1.66, 2.15, 1.20]
    assert (round(total["parent_oad"], 2), round(100 * total["weight"], 1)) == (6.34, 98.3)
    assert "98.3" in cli("weights", "us-agg-mfi", "2023-05-31").out
    assert "last known on 2023-05-31" in " ".join(
        cli("weights", "us-agg-mfi", "2023-08-31", code=2).err.split()
    )


def quotes(days, month, prices, oads):
    """`prices` has a function of the day for each root that is listed."""
    return [
        {"date": day, "root": root, "month": month, "price": price(day), "oad": oads.get(root)}
        for day in days
        for root, price in prices.items()
    ]


def levels(days, level):
    return [{"date": day, "level": level(day)} for day in days]


def buckets(day, *rows):
    return [{"date": day, "id": f"B{i}", "market_value": mv, "oad": oad} for i, (mv, oad) in enumerate(rows)]


def outside(first="2024-05-29", year=2024):
    """Half the parent is at a duration of 2 and half at 8, until the last day of May moves it to 4."""
    days, (may_30, may_31, june) = (
        open_days(first, f"{year}-06-04"),
        (f"{year}-0{d}" for d in ("5-30", "5-31", "6-01")),
    )
    june_prices = {"TU": stepping(100.0, {may_30: 101.0}), "US": stepping(120.0, {may_31: 117.0})}
    september = {"TU": stepping(102.0), "FV": stepping(110.0, {june: 112.2}), "US": stepping(119.0)}
    oads = {"TU": 1.6, "FV": 5.0, "US": 10.0}
    return {
        "parent-constituents": buckets(first, (50, 2), (50, 8)) + buckets(may_31, (50, 2), (50, 4)),
        "parent-levels": levels(days, stepping(2000.0, {may_30: 2010.0, june: 2030.1})),
        "funding": levels(days, stepping(200.0, {may_30: 200.1, june: 200.3001})),
        "futures": quotes(days, f"{year}-06", june_prices, oads)
        + quotes(days, f"{year}-09", september, oads),
    }


def test_returns_are_futures_plus_funding_and_the_parent_less_futures_across_the_roll(proven):
    ledger = proven(outside(), "2024-05-29", mfi=MFI, dhi=DHI, half=DHI | {"futures.hedge_ratio": 0.5})
    may = 0.5 * 2 / 1.6 * 0.01 + 0.5 * 8 / 10 * -0.025  # June's contracts
    june = 0.5 * 4 / 5 * 0.02  # September's, weighted on 31 May
    assert series(ledger, "mfi")["2024-06-03"] == near(100 * (1 + may + 0.0005) * (1 + june + 0.001))
    dhi = (1 + 0.005 - (may + 0.0005) + 0.0005) * (1 + 0.01 - (june + 0.001) + 0.001)
    assert series(ledger, "dhi")["2024-06-03"] == near(100 * dhi)
    assert series(ledger, "half")["2024-06-03"] == near(100 * (1.005 - may / 2) * (1.01 - june / 2))

    def weights(day, **which):
        table = ledger.weights("mfi", day, **which).dropna(subset="contract")
        return {row.contract: row.weight for row in table.itertuples() if row.weight}

    assert weights("2024-05-30") == near({"TU 2024-06": 0.625, "US 2024-06": 0.4})
    assert weights("2024-05-30", projected=True) == near({"TU 2024-09": 0.625, "US 2024-09": 0.4})
    assert weights("2024-05-31", projected=True) == weights("2024-05-31") == weights("2024-06-01")
    assert weights("2024-05-31") == near({"TU 2024-09": 0.625, "FV 2024-09": 0.4})
    published = ledger.trail("mfi", "2024-05-30", "2024-05-30", types=["PriceFixed"])["details"].item()
    assert published["projected"] == near({"TU 2024-09": 0.625, "FV 2024-09": 0, "US 2024-09": 0.4})


def test_the_history_can_start_on_1_may_1995_with_the_unlisted_contracts_bucket_in_the_next_shorter(
    cli, ledger
):
    inputs = outside("1995-04-28", 1995)
    inputs["parent-constituents"] = buckets("1995-04-28", (50, 2), (40, 8), (10, 18))
    inputs["parent-constituents"] += buckets("1995-05-01", (100, 1))  # too late for May's weights
    build(ledger, inputs, "1995-05-01", {})
    cli("define", "us-agg-mfi")
    assert "WN has no price yet" in " ".join(cli("run").err.split())
    found = series(ledger, "us-agg-mfi")
    assert next(iter(found.items())) == ("1995-05-01", 100)
    assert "1995-05-29" not in found  # Memorial Day
    assert found["1995-05-31"] == near(100 * (1 + 0.625 * 0.01 + (0.4 * 8 + 0.1 * 18) / 10 * -0.025 + 0.0005))
    assert set(ledger.levels("us-agg-mfi")["status"]) == {"back-tested"}


def test_without_a_bill_index_funding_is_the_first_bill_to_mature_after_the_month(proven):
    bills = [zero(id, due, type="bill") for id, due in (("JUNE", "2024-06-30"), ("JULY", "2024-07-02"))]
    bills += [zero("LATER", "2024-07-09", type="bill")]
    bids = {"JULY": stepping(99.5, {"2024-06-03": 99.55})}
    inputs = outside() | market(bills, "2024-05-31", "2024-06-04", bids, funding=[])
    ledger = proven(inputs, "2024-05-31", mfi=MFI)
    assert series(ledger, "mfi")["2024-06-03"] == near(100 * (0.4 * 0.02 + 99.55 / 99.5))


def test_fifteen_thousand_constituents_weigh_as_their_buckets_do_with_lower_bounds_included(proven):
    days, random = open_days("2024-05-31", "2024-06-04"), np.random.default_rng(4)
    oad = np.append([3, 5, 7.5, 15, -0.2], random.uniform(0, 22, 14_995).round(2))
    value = random.uniform(1e8, 5e9, 15_000).round()
    bonds = pd.DataFrame({"id": [f"X{i}" for i in range(15_000)], "market_value": value, "oad": oad})
    oads = dict(zip(ROOTS, (2.0, 4.0, 6.0, 12.0, 16.0), strict=True))
    inputs = {
        "parent-constituents": pd.concat([bonds.assign(date=day) for day in days]),
        "funding": levels(days, stepping(100.0)),
        "futures": quotes(days, "2024-09", dict.fromkeys(ROOTS, stepping(100.0, {days[1]: 101.0})), oads),
    }
    ledger = proven(inputs, days[0], mfi=MFI)
    bounds = (-99, 3, 5, 7.5, 15, 99)
    weights = [
        (value * oad)[(oad >= bounds[i]) & (oad < bounds[i + 1])].sum() / value.sum() / oads[root]
        for i, root in enumerate(ROOTS)
    ]
    assert list(ledger.weights("mfi", days[0])["weight"][:5]) == near(weights)
    assert series(ledger, "mfi")[days[1]] == near(100 + sum(weights))


def test_the_parent_comes_from_one_source_and_never_from_a_mixture(ledger):
    build(ledger, outside(), "2024-05-31", {"mfi": MFI})
    whole = pd.DataFrame([{"date": "2024-05-31", "id": "ALL", "market_value": 100, "oad": 2.4}])
    ledger.load("parent-constituents", whole, source="us-agg")
    assert list(ledger.weights("mfi", "2024-05-31")["weight"]) == near([1.5, 0, 0, 1.5])


def test_a_rebalance_waits_for_a_duration_that_a_projection_can_do_without(ledger):
    inputs = outside()
    inputs["futures"] = [
        row | {"oad": None} if row["month"] == "2024-09" else row for row in inputs["futures"]
    ]
    with pytest.raises(WaitingError, match="TU 2024-09 future has no duration on 2024-05-31"):
        build(ledger, inputs, "2024-05-29", {"mfi": MFI}).run()
    assert list(series(ledger, "mfi")) == ["2024-05-29", "2024-05-30"]


def treasuries(last):
    """A two-year note, and a ten-year zero that is issued in May."""
    bonds = [
        bond("NOTE", "2026-05-31", coupon=6.0, day_count=None),
        zero("LONG", "2034-05-31", issue_date="2024-05-22"),
    ]
    days, oads = open_days("2024-04-24", last), {"TU": 2.0, "US": 12.5}
    prices = {"TU": stepping(100.0, {"2024-06-03": 100.5}), "US": stepping(120.0, {"2024-06-03": 123.0})}
    futures = [row for month in ("2024-06", "2024-09") for row in quotes(days, month, prices, oads)]
    bids = {"LONG": stepping(100.0, {"2024-06-03": 102.0})}
    return market(bonds, days[0], last, bids, futures=futures, funding=levels(days, stepping(100.0)))


def mirroring(parent, kind="mfi"):
    return {"rulebook": f"ust-broad-{kind}", "parent.index": parent}


def test_a_futures_duration_is_that_of_the_cheapest_deliverable_unless_it_is_supplied(proven):
    terms = {"type": "note", "day_count": None, "issue_date": "2023-11-30"}
    notes = [bond("PAR", "2026-01-31", coupon=6.0, **terms), bond("LOW", "2026-01-31", coupon=2.0, **terms)]
    notes.append(bond("TOO-SHORT", "2025-07-31", coupon=6.0, **terms))
    # At 6% the factors are 1 and about 0.93, which makes a bid of 94 dearer than one of 100.
    bids, days = {"LOW": stepping(94.0), "TOO-SHORT": stepping(90.0)}, ["2024-01-31", "2024-02-01"]
    prices = {"TU": stepping(100.0, {days[1]: 101.0}), "US": stepping(120.0)}
    inputs = market(notes, *days, bids, parent_constituents=buckets(days[0], (50, 2), (50, 8)))
    inputs |= {
        "futures": quotes(days, "2024-03", prices, {"US": 10.0}),
        "funding": levels(days, stepping(100.0)),
    }
    ledger = proven(inputs, days[0], mfi=MFI)

    duration = (1 - 1.03**-4) / 0.06  # of a bond at par with four coupons to come
    table = ledger.weights("mfi", days[0])
    assert (table["cheapest"][0], list(table["futures_oad"][:2])) == ("PAR", near([duration, 10]))
    assert series(ledger, "mfi")[days[1]] == near(100 + 0.5 * 2 / duration)


def test_an_index_in_the_ledger_is_mirrored_on_its_coming_holdings(proven):
    inputs = treasuries("2024-06-04") | {
        "fx": fx("2024-05-20", "2024-06-04", EURUSD=(stepping(1.1, {"2024-06-03": 1.2}), 0))
    }
    ledger = proven(
        inputs,
        "2024-05-21",
        x={},
        mfi=mirroring("x"),
        dhi=mirroring("x", "dhi"),
        eur=converted("dhi", "EUR", True),
    )

    def shares(day, **which):
        return list(ledger.weights("mfi", day, **which)["share"][:2])

    assert shares("2024-05-21", projected=True) == shares("2024-05-22") == [1, 0]
    note = 100 + 3 * 174 / 183
    assert shares("2024-05-22", projected=True) == near([note / (note + 100), 100 / (note + 100)])
    # On 31 May the note is at par with four coupons to come, and the zero yields nothing for ten years.
    tu, us = 0.5 * (1 - 1.03**-4) / 0.06 / 2.0, 0.5 * 10 / 12.5
    assert list(ledger.weights("mfi", "2024-05-31")["weight"][:2]) == near([tu, us])
    futures, parent = tu * 0.005 + us * 0.025, (3 * 3 / 183 + 2) / 200
    assert series(ledger, "mfi", "daily_return")["2024-06-03"] == near(100 * futures)
    assert series(ledger, "dhi", "daily_return")["2024-06-03"] == near(100 * (parent - futures))
    # It has no yield, so the hedge is its opening value; there are no forward points.
    assert series(ledger, "eur", "daily_return")["2024-06-03"] == near(100 * (parent - futures) * 1.1 / 1.2)
    with pytest.raises(NotFoundError, match="last known on 2024-06-04"):
        ledger.weights("mfi", "2024-07-31")


def test_a_start_inside_a_month_mirrors_what_the_parent_holds_and_not_what_it_will(ledger):
    build(ledger, treasuries("2024-05-23"), "2024-05-22", {"x": {}, "mfi": mirroring("x")}).run()
    assert list(ledger.weights("mfi", "2024-05-22")["market_value"] > BILLION) == [True, False, True]


def test_a_postponed_rebalance_mirrors_the_parent_of_the_day_it_happens(ledger):
    build(ledger, treasuries("2024-06-04"), "2024-05-30", {"x": {}, "mfi": mirroring("x")})
    ledger.declare_disruption("mfi", "2024-05-31", "2024-05-31", reason="No settlement", treatment="postpone")
    ledger.run()
    assert list(ledger.rebalances("mfi")["date"].dt.day) == [30, 3]
    table = ledger.weights("mfi", "2024-06-03")
    assert (table["contract"][1], table["market_value"][1]) == ("US 2024-09", near(1.02 * BILLION))


def test_a_change_in_the_parents_rules_leaves_earlier_projections_as_they_were(ledger):
    parent = {"governance.change_notice_days": 0}
    build(ledger, treasuries("2024-06-04"), "2024-05-21", {"x": parent, "mfi": mirroring("x")})
    ledger.run(to="2024-05-22")
    before = list(ledger.weights("mfi", "2024-05-22", projected=True)["weight"])
    ledger.committee.change_methodology(
        "x", "2024-06-03", settings={"eligibility.max_term": "5y"}, reason="A shorter index"
    )
    ledger.run()
    assert set(ledger.replay()["status"]) == {"identical"}
    assert list(ledger.weights("mfi", "2024-05-22", projected=True)["weight"]) == before
    assert ledger.weights("mfi", "2024-05-31")["weight"][1] == 0 < before[1]
