"""Every input that feeds a level is checked, whatever the kind of index."""

import pandas as pd
import pytest

from support import checked
from support.checked import (
    BEFORE,
    DAY,
    DHI,
    EUR,
    HEDGED,
    LAST,
    MFI,
    REBALANCE,
    define,
    found,
    rows,
    scaled,
    spoil,
)
from support.markets import BASE, exact
from support.tiny import bond_days

NOTE, SELECTION = "SYN-NOTE10-202208", "2024-02-23"
TY = {"root": "TY", "month": "2024-03"}


@pytest.fixture
def ledger(store):
    with checked.prepare(store) as opened:
        yield opened


def resent(kind, day, as_of=BEFORE):
    return rows(kind, date=as_of).assign(date=day)


def inverted(day, pair="EURUSD"):
    true = rows("fx", date=day, pair=pair)
    return true.assign(spot=1 / true["spot"], forward_1m=1 / true["forward_1m"])


def shifted(points, **where):
    true = rows("prices", date=DAY, **where)
    return true.assign(bid=true["bid"] + points, ask=true["ask"] + points)


def test_true_inputs_hold_no_index(ledger):
    for name in (EUR, HEDGED, MFI, DHI, "ust-tips", "example-loans", "example-corporate", "us-agg-dhi"):
        define(ledger, name)
    assert set(ledger.run()["status"]) == {"done"}


FAULTS = {
    "yesterday's prices": ("ust-broad", "prices", lambda: resent("prices", DAY), (DAY, "prices", "repeat")),
    "last month's prices": (
        *("ust-broad", "prices", lambda: resent("prices", DAY, "2024-01-10")),
        (DAY, "prices", "repeat"),
    ),
    "all prices shifted": ("ust-broad", "prices", lambda: shifted(0.75), (DAY, "prices", "shifted")),
    "the first day's prices": (
        *("ust-broad", "prices", lambda: resent("prices", BASE, "2024-01-30")),
        (BASE, "prices", "repeat"),
    ),
    "an inverted rate": (EUR, "fx", lambda: inverted(DAY), (DAY, "EURUSD", "jump")),
    "the first day's rate": (EUR, "fx", lambda: inverted(BASE), (BASE, "EURUSD", "jump")),
    "yesterday's rates": (EUR, "fx", lambda: resent("fx", DAY), (DAY, "fx", "repeat")),
    "one stale pair": (
        *(EUR, "fx", lambda: resent("fx", DAY).query("pair == 'EURUSD'")),
        (DAY, "EURUSD", "stale"),
    ),
    "a forward": (
        *(HEDGED, "fx", lambda: scaled("fx", 1.005, "forward_1m", date=DAY, pair="EURUSD")),
        (DAY, "EURUSD", "forward"),
    ),
    "a foreign holding's rate": (
        *("example-corporate", "fx", lambda: scaled("fx", 10, "spot", "forward_1m", date=DAY, pair="GBPUSD")),
        (DAY, "GBPUSD", "jump"),
    ),
    "a future": (
        MFI,
        "futures",
        lambda: scaled("futures", 1.01, "price", date=DAY, **TY),
        (DAY, "TY 2024-03", "jump"),
    ),
    "a future that is bought": (
        *(
            DHI,
            "futures",
            lambda: scaled("futures", 1.02, "price", date=REBALANCE, root="TY", month="2024-06"),
        ),
        (REBALANCE, "TY 2024-06", "jump"),
    ),
    "yesterday's futures": (DHI, "futures", lambda: resent("futures", DAY), (DAY, "futures", "repeat")),
    "a supplied duration": (
        *(
            MFI,
            "futures",
            lambda: rows("futures", date=REBALANCE, root="TY", month="2024-06").assign(oad=0.6),
        ),
        (REBALANCE, "TY 2024-06", "duration"),
    ),
    "a funding index": (
        *(
            MFI,
            "funding",
            lambda: rows("funding").assign(level=lambda r: r["level"] + (r["date"] == DAY) / 2),
        ),
        (DAY, "funding", "jump"),
    ),
    "an outside level": (
        *("us-agg-dhi", "parent-levels", lambda: scaled("parent-levels", 1.03, "level", date=DAY)),
        (DAY, "parent-levels", "jump"),
    ),
    "an outside bucket": (
        *("us-agg-mfi", "parent-constituents"),
        lambda: scaled("parent-constituents", 10, "market_value", date=REBALANCE, id="SYN-OAD-15-UP"),
        (REBALANCE, "SYN-OAD-15-UP", "jump"),
    ),
    "a CPI": (
        *("ust-tips", "cpi", lambda: scaled("cpi", 1.03, "cpi", month="2023-12")),
        ("2024-02-01", "CPI USD 2023-12", "jump"),
    ),
    "a base rate": (
        *("example-loans", "rates", lambda: scaled("rates", 10, "rate", date=DAY)),
        (DAY, rows("rates")["name"].iloc[0], "jump"),
    ),
    "an amount": (
        *("ust-broad", "amounts", lambda: pd.DataFrame({"id": [NOTE], "date": DAY, "outstanding": 1e12})),
        (SELECTION, NOTE, "jump"),
    ),
}


@pytest.mark.parametrize(("index", "kind", "wrong", "finding"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_one_finding_and_its_undoing_is_none(ledger, index, kind, wrong, finding):
    define(ledger, index, "warn")
    spoil(ledger, kind, wrong())
    ledger.run()
    assert found(ledger, index) == [finding]


@pytest.mark.parametrize("decision", ["accept", "reject", "override"])
@pytest.mark.parametrize(
    "fault",
    ["an inverted rate", "a future", "a funding index", "an outside level", "a base rate", "an amount"],
)
def test_each_command_that_a_hold_advises_releases_the_day(ledger, cli, fault, decision):
    index, kind, wrong, (day, name, _) = FAULTS[fault]
    true = {
        "fx": 1 / inverted(DAY)["spot"].item(),
        "futures": rows("futures", date=DAY, **TY)["price"].item(),
    }
    define(ledger, index)
    spoil(ledger, kind, wrong())
    message = cli("run", "--to", day, code=3).err
    assert day not in exact(ledger, index)
    cli(
        *checked.advised(
            message,
            f"price {decision}",
            bid=true.get(kind, 9e10 if kind == "amounts" else 7.5),
            reason="Asked the vendor",
        )
    )
    cli("run", "--to", day, "--on-missing", "carry")
    reviewed = ledger.findings(index).set_index("id")["status"][[name]]
    assert set(reviewed) == {{"accept": "accepted", "reject": "rejected", "override": "overridden"}[decision]}
    assert name in set(ledger.explain(index, day).tables["price_reviews"]["security"])


def test_an_overridden_rate_gives_the_true_level_and_leaves_the_forward_to_be_checked(ledger, cli):
    define(ledger, HEDGED)
    define(ledger, EUR)
    spoil(ledger, "fx", inverted(DAY))
    cli("run", code=3)
    first, true = (rows("fx", date=day, pair="EURUSD").iloc[0] for day in (BASE, DAY))
    cli("price", "override", DAY, "eur/usd", "--bid", true["spot"], "--reason", "Inverted")
    message = cli("run", code=3).err
    assert exact(ledger, EUR)[DAY] == pytest.approx(
        exact(ledger, "ust-broad")[DAY] * first["spot"] / true["spot"]
    )
    assert DAY not in exact(ledger, HEDGED)
    cli(*checked.advised(message, "price override", bid=true["spot"], forward=true["forward_1m"]))
    cli("run")


def test_a_month_of_cpi_is_named_without_a_finding(ledger, cli):
    cli("price", "override", DAY, "cpi 2023-12", "--bid", "300.5", "--reason", "Revised")
    assert ledger.correction(1).tables["inputs"][["month", "new"]].values.tolist() == [["2023-12-01", 300.5]]
    assert "nor any other input" in cli("price", "reject", DAY, "XAUUSD", "--reason", "No", code=2).err


def test_a_finding_on_an_amount_is_not_taken_for_one_on_the_price(ledger, cli):
    define(ledger, "ust-broad")
    spoil(ledger, "amounts", FAULTS["an amount"][2]())
    cli("run", code=3)
    assert "--kind amounts" in cli("price", "reject", SELECTION, NOTE, "--reason", "Wrong", code=2).err


def test_each_of_seven_resent_days_is_a_finding_and_the_true_day_after_is_none(ledger):
    days = bond_days("2024-02-23", "2024-03-04")
    define(ledger, "ust-broad", "warn")
    warnings = spoil(ledger, "prices", pd.concat(resent("prices", day, "2024-02-22") for day in days))[
        "warnings"
    ]
    assert "the prices of 7 days repeat an earlier day's" in str(warnings.item())
    ledger.run()
    assert found(ledger, "ust-broad") == [(day, "prices", "repeat") for day in days]


def test_an_old_file_that_was_never_loaded_is_told_by_its_matured_bills(ledger):
    ledger.correct("prices", rows("prices", date="2024-01-02"), withdraw=True, reason="Never sent")
    define(ledger, "ust-broad", "warn")
    spoil(ledger, "prices", resent("prices", DAY, "2024-01-02"))
    ledger.run()
    assert found(ledger, "ust-broad") == [(DAY, "prices", "misdated")]


def test_a_rejected_file_can_be_replaced_and_the_day_is_then_not_held(ledger, cli):
    define(ledger, "ust-broad")
    spoil(ledger, "prices", resent("prices", DAY))
    cli(*checked.advised(cli("run", code=3).err, "price reject"))
    assert f"there are no prices for {DAY}" in cli("run", code=3).err
    ledger.load("prices", rows("prices", date=DAY))
    assert set(ledger.findings()["status"]) == {"rejected"}
    assert ledger.committee.agenda().empty
    cli("run")


def test_an_acceptance_covers_what_was_seen_and_nothing_loaded_in_its_place(ledger, cli):
    define(ledger, "ust-broad")
    spoil(ledger, "prices", shifted(1))
    cli("run", code=3)
    spoil(ledger, "prices", shifted(2))
    assert "indexledger run" in cli("price", "accept", DAY, "--reason", "Seen", code=2).err
    cli("run", code=3)
    cli("price", "accept", DAY, "--reason", "Seen")
    spoil(ledger, "prices", shifted(3))
    cli("run", code=3)
    assert set(ledger.findings().query("id == 'prices'")["status"]) == {"holding"}
    ledger.load("prices", shifted(0))
    assert set(ledger.findings()["status"]) == {"corrected"}


@pytest.mark.parametrize("on_finding", ["warn", "hold"])
def test_half_a_days_prices_are_told_by_load_coverage_and_the_checks(ledger, cli, on_finding):
    define(ledger, "ust-broad", on_finding)
    day, half = "2024-03-06", checked.small_market()["prices"].query("date == '2024-03-06'")[::2]
    assert "much of the market is missing" in str(ledger.load("prices", half)["warnings"].item())
    gaps = ledger.coverage().dropna(subset="date")
    assert [(f"{gap.date:%F}", gap.lack[:19]) for gap in gaps.itertuples()] == [(day, "many prices missing")]
    cli("run", code=3 * (on_finding == "hold"))
    assert found(ledger, "ust-broad") == [(day, "prices", "thin")]
    cli("price", "accept", day, "--reason", "The vendor has no more")
    cli("run")


def test_a_funding_bill_is_checked_though_no_index_holds_it(ledger):
    define(ledger, MFI)
    ledger.run(to=BEFORE)
    bill = ledger._session().index(MFI).close.opening.basket.bill
    spoil(ledger, "prices", shifted(-0.3, id=bill))
    ledger.run(check=False)
    assert (found(ledger, MFI), max(exact(ledger, MFI))) == ([(DAY, bill, "jump")], BEFORE)


def test_a_cross_is_checked_through_the_pairs_that_made_it_and_no_others(ledger):
    define(ledger, "example-corporate", "warn", currency="EUR")
    spoil(ledger, "fx", pd.concat([inverted(DAY, "GBPUSD"), inverted(BEFORE, "USDJPY")]))
    ledger.run()
    assert found(ledger, "example-corporate") == [(DAY, "GBPUSD", "jump")]


def test_a_level_that_moves_too_far_for_its_duration_is_a_finding(ledger):
    define(ledger, "ftse-ladder-10-30", "warn")
    long = rows("securities").query("maturity_date > '2030'")["id"]
    spoil(ledger, "prices", scaled("prices", 1.06, "bid", "ask", date=DAY).merge(long))
    ledger.run()
    assert found(ledger, "ftse-ladder-10-30") == [(DAY, "prices", "return")]


def test_two_sources_are_compared_and_the_advice_names_the_one_in_use(ledger, cli):
    define(ledger, "ust-broad")
    other = rows("prices", date=DAY).assign(bid=lambda r: r["bid"] - 0.01 - 0.4 * (r["id"] == NOTE))
    assert NOTE in str(ledger.load("prices", other, source="second")["warnings"].item())
    message = cli("run", code=3).err
    assert found(ledger, "ust-broad") == [(DAY, NOTE, "sources")]
    cli(*checked.advised(message, "price reject"))
    cli("run")


def test_given_weights_are_compared_with_the_set_before(ledger):
    ids = rows("securities", type="bond").query("maturity_date > '2040' and issue_date < '2020'")["id"][:5]
    weights = [pd.DataFrame({"id": ids, "date": day, "weight": 0.2}) for day in ("2024-01-02", DAY)]
    ledger.load("weights", weights[0], weights[1].assign(weight=[0.21, 0.19, 2.0, 0.2, 0.2]))
    define(ledger, "ust-broad", "warn", **{"weighting.scheme": "given"})
    ledger.run()
    assert found(ledger, "ust-broad") == [(SELECTION, ids.iloc[2], "jump")]


def test_a_derived_rulebook_may_differ_from_its_parent(ledger):
    define(ledger, "ust-broad")
    ledger.define(EUR, settings={"checks.on_finding": "warn"})
    ledger.define(HEDGED, settings={"checks.fx_tolerance": 2.5})
    spoil(ledger, "fx", inverted(DAY))
    assert ledger.run(check=False).set_index("index")["status"][[EUR, HEDGED]].tolist() == ["done", "waiting"]


def test_findings_are_the_same_day_by_day_with_no_later_input_loaded(ledger, tmp_path):
    def defined(each):
        for name in (HEDGED, MFI):
            define(each, name, "warn")
        return each

    days = bond_days("2024-02-27", LAST)
    wrong = {
        "prices": pd.concat(
            [resent("prices", days[0], "2024-02-26"), scaled("prices", 1.03, "bid", date=days[3])]
        ),
        "fx": inverted(REBALANCE),
        "futures": resent("futures", days[4]),
    }
    for kind, frame in wrong.items():
        spoil(ledger, kind, frame)
    defined(ledger).run()
    with checked.prepare(tmp_path / "daily.db") as daily:
        for kind in wrong:
            daily.correct(kind, rows(kind).query("date >= @days[0]"), withdraw=True, reason="Not yet")
        defined(daily)
        for day in days:
            for kind, frame in wrong.items():
                key = [column for column in ("id", "pair", "root", "month") if column in frame]
                both = pd.concat([rows(kind, date=day), frame[frame["date"] == day]])
                daily.correct(
                    kind, both.drop_duplicates(key, keep="last"), reason="Now", accept_implausible=True
                )
            daily.run()
        assert {"repeat", "shifted", "jump", "forward"} <= set(daily.findings()["check"])
        pd.testing.assert_frame_equal(daily.findings(), ledger.findings())
