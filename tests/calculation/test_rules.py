"""Selection, weighting and returns, on markets small enough to work by hand."""

import pandas as pd
import pytest

import indexledger
from support import tiny
from support.markets import exact
from support.tiny import members, note, zeros

JANUARY, MARCH = "2024-01-02", "2024-03-15"


def test_mirae_takes_three_years_and_leaves_five_from_the_first_of_the_next_month(ledger):
    notes = [
        note("SHORT", "2027-01-31"),
        note("THREE", "2027-02-01"),
        note("UNDER", "2029-01-31"),
        note("FIVE", "2029-02-01"),
    ]
    zeros(tiny.load(ledger, notes, JANUARY, MARCH), "mirae-ust-3-5")
    ledger.run()
    assert members(ledger, "2024-01-31") == ["THREE", "UNDER"]
    assert members(ledger, "2024-02-29") == ["FIVE", "UNDER"]


def test_the_selection_says_why_each_other_candidate_is_out(ledger):
    notes = [
        note("IN", "2028-01-15", amount=300e6),
        note("SMALL", "2028-01-15", amount=299e6),
        note("UNSIZED", "2028-01-15", amount=None),
        note("UNPRICED", "2028-01-15"),
        note("LONG", "2030-01-15"),
        note("EURO", "2028-01-15", currency="EUR"),
        note("AGENCY", "2028-01-15", issuer="An agency"),
        note("COUPON", "2028-01-15", coupon=2.0),
        note("GONE", "2024-01-15"),
        note("LATER", "2028-01-15", issue="2024-02-15"),
    ]
    zeros(
        tiny.load(ledger, notes, JANUARY, MARCH, lambda day, id: None if id == "UNPRICED" else 90.0),
        "mirae-ust-3-5",
    )
    ledger.run()
    assert {n["id"]: ledger.explain("x", "2024-01-31", security=n["id"]).facts["reason"] for n in notes} == {
        "IN": "met every rule",
        "SMALL": "net amount below 300,000,000",
        "UNSIZED": "no amount outstanding is recorded",
        "UNPRICED": "not priced",
        "LONG": "matures after 2029-01-31",
        "EURO": "currency is not USD",
        "AGENCY": "issuer is not US Treasury",
        "COUPON": "type is not zero",
        "GONE": "matured on 2024-01-15",
        "LATER": "not issued until 2024-02-15",
    }


def test_amounts_count_from_the_day_they_were_available_and_are_fixed_at_selection(ledger):
    tiny.load(
        ledger, [note("A", "2040-01-15"), note("B", "2040-01-15"), note("C", "2040-01-15")], JANUARY, MARCH
    )
    fed = pd.DataFrame(
        {"id": ["A", "B", "C"], "date": ["2024-02-21", "2024-02-21", "2024-02-26"], "soma": 4e9}
    )
    ledger.load("amounts", fed.assign(available_from=["2024-02-23", "2024-02-26", None]))
    zeros(ledger)
    ledger.run()
    assert list(ledger.constituents("x", "2024-02-29")["par"]) == [6e9, 10e9, 10e9]  # selected on the 23rd


def test_a_price_may_be_too_old_to_select_on(ledger):
    tiny.load(
        ledger,
        [note("A", "2040-01-15"), note("B", "2040-01-15")],
        JANUARY,
        MARCH,
        lambda day, id: None if id == "B" and day > "2024-01-22" else 90.0,
    )
    zeros(ledger, settings={"pricing.max_age_days": 3})
    ledger.run()
    assert (members(ledger, "2024-01-31"), members(ledger, "2024-02-29")) == (["A", "B"], ["A"])
    assert ledger.explain("x", "2024-02-05").tables["carried"].iloc[0].tolist() == [
        "B",
        pd.Timestamp("2024-01-22"),
    ]


def coupon_index(ledger, settings):
    """A 3.68% note accrues 0.01 a day over the 184 days to its coupon on 15 February."""
    bid = {"2024-02-16": 110.0}
    tiny.load(
        ledger,
        [note("A", "2030-02-15", 3.68, issue="2020-02-15")],
        JANUARY,
        "2024-02-16",
        lambda day, id: bid.get(day, 100.0),
    )
    ledger.define(
        "ust-broad",
        id="x",
        base_date="2024-01-31",
        settings={"settlement.lag_days": 0, "settlement.month_end": "unchanged"} | settings,
    )
    ledger.run()
    return ledger.levels("x").set_index("date")


def test_held_cash_earns_nothing_until_the_rebalance(ledger):
    levels = coupon_index(ledger, {})
    assert levels["exact"]["2024-02-15"] == pytest.approx(1000 * (100 + 1.84) / 101.69, rel=1e-14)
    assert levels["exact"]["2024-02-16"] == pytest.approx(
        1000 * (110 + 1.84 / 182 + 1.84) / 101.69, rel=1e-14
    )
    assert ledger.trail(types=["CouponReinvested"]).empty


def test_cash_reinvested_daily_shares_in_the_next_move(ledger):
    levels = coupon_index(ledger, {"cash.policy": "reinvested-daily"})
    assert levels["exact"]["2024-02-16"] == pytest.approx(
        1000 * 101.84 / 101.69 * (110 + 1.84 / 182) / 100, rel=1e-14
    )
    assert ledger.trail(types=["CouponReinvested"])["details"].item()["cash"] == {
        "USD": pytest.approx(10e9 * 0.0184)
    }


def test_price_and_interest_return_chain_apart_and_add_up(ledger):
    last = coupon_index(ledger, {}).loc["2024-02-16"]
    assert last["price_return"] == pytest.approx(100 * 10 / 101.84)
    assert last["interest_return"] == pytest.approx(100 * 1.84 / 182 / 101.84)
    assert last["price_level"] == pytest.approx(1000 * (1 + 10 / 101.84))
    assert last["mtd_return"] == pytest.approx(last["exact"] / 10 - 100)


def test_levels_round_half_up_for_publication_only(ledger, cli):
    bids = {"2024-02-01": 112.5, "2024-02-02": 125.0}  # ratios that a float holds exactly
    tiny.load(ledger, [note("A", "2040-01-15")], JANUARY, "2024-02-02", lambda day, id: bids.get(day, 100.0))
    settings = {"eligibility.types": ["zero"], "rounding.level": 2}
    ledger.define("ust-broad", id="x", base_date="2024-01-31", base_level=1, settings=settings)
    ledger.run()
    rows = cli("levels", "x", "--format", "csv").rows
    assert [(row["level"], row["exact"]) for row in rows] == [
        ("1.00", "1.0"),
        ("1.13", "1.125"),
        ("1.25", "1.25"),
    ]


def solactive_in_october_2022(ledger, settings):
    due = (
        "2022-11-15",
        "2022-11-30",
        "2022-12-15",
        "2023-03-31",
        "2023-06-30",
        "2023-09-30",
        "2023-10-15",
        "2023-10-31",
    )
    notes = [note(f"DUE-{day}", day, 1.0, issue=f"2020{day[4:]}") for day in due]
    tiny.load(ledger, notes, "2022-09-01", "2022-11-01")
    ledger.define("solactive-ust-0-1", id="x", base_date="2022-09-30", settings=settings)
    ledger.run()
    return ledger.rebalances("x", "2022-10-31").iloc[0]


def test_an_exclusive_one_year_bound_fits_solactives_notice_of_october_2022(ledger):
    change = solactive_in_october_2022(ledger, {"eligibility.max_inclusive": False})
    assert change["removed"] == ["DUE-2022-11-15", "DUE-2022-11-30"]
    assert change["added"] == ["DUE-2023-09-30", "DUE-2023-10-15"]


def test_the_default_inclusive_bound_takes_each_month_end_note_a_month_sooner(ledger):
    change = solactive_in_october_2022(ledger, {})
    assert change["removed"] == ["DUE-2022-11-15", "DUE-2022-11-30"]
    assert change["added"] == ["DUE-2023-10-15", "DUE-2023-10-31"]


def test_solactive_caps_at_30_percent_repeatedly(ledger):
    sizes = {"A": 60e9, "B": 25e9, "C": 10e9, "D": 5e9}
    zeros(
        tiny.load(
            ledger, [note(id, "2024-12-15", amount=size) for id, size in sizes.items()], JANUARY, MARCH
        ),
        "solactive-ust-0-1",
    )
    ledger.run()
    assert list(ledger.constituents("x", "2024-01-31")["weight"]) == pytest.approx(
        [0.3, 0.3, 0.4 * 2 / 3, 0.4 / 3]
    )


def test_under_four_bonds_the_cap_gives_way_to_equal_weights_and_a_warning(ledger):
    zeros(
        tiny.load(
            ledger, [note("A", "2024-12-15", amount=9e9), note("B", "2024-12-15", amount=1e9)], JANUARY, MARCH
        ),
        "solactive-ust-0-1",
    )
    assert "cannot hold with 2 bonds" in ledger.run()["warnings"].item()[0]
    assert list(ledger.constituents("x", "2024-01-31")["weight"]) == pytest.approx([0.5, 0.5])


def test_entrants_come_in_at_their_latest_ask_or_else_at_bid_with_a_flag(ledger):
    notes = [note("OLD", "2024-12-15"), note("ASKED", "2025-02-15"), note("NEVER", "2025-02-15")]
    tiny.load(
        ledger,
        notes,
        JANUARY,
        MARCH,
        ask=lambda day, id: 103.0 if id != "NEVER" and day < "2024-02-10" else None,
    )
    zeros(ledger, "solactive-ust-0-1", settings={"weighting.cap": None})
    warnings = ledger.run()["warnings"].item()
    levels = exact(ledger, "x")
    assert (levels["2024-02-29"], levels["2024-03-01"]) == (1000, pytest.approx(1000 * 300 / 303))
    assert warnings[1] == "2024-02-29: entered at bid, as there has never been an ask: NEVER"
    assert [warning[:10] for warning in warnings[2:]] == [
        "2024-03-01"
    ]  # so dear an entry is a doubtful return


def ladder(ledger):
    notes = [
        note("R1-A", "2025-03-01", amount=30e9),
        note("R1-B", "2026-02-28", amount=10e9),
        note("R2", "2026-03-01", amount=6e9),
        note("NEW-R1", "2026-02-15", issue="2024-04-15", amount=40e9),
        note("SMALL", "2026-06-15", amount=4e9),
        note("R3", "2027-03-01"),
    ]
    tiny.load(
        ledger,
        notes,
        JANUARY,
        "2025-03-05",
        lambda day, id: 120.0 if id == "R2" and day >= "2024-03-15" else 100.0,
    )
    ledger.load(
        "amounts", pd.DataFrame({"id": ["SMALL", "R2"], "date": "2024-03-10", "outstanding": [20e9, 1e9]})
    )
    zeros(ledger, "ftse-ladder-1-3", "2024-02-29")
    ledger.run()
    return lambda day: ledger.constituents("x", day).set_index("id")


def test_february_levels_the_rungs_and_weights_each_by_amount(ledger):
    assert ladder(ledger)("2024-02-29")["weight"].to_dict() == pytest.approx(
        {"R1-A": 0.375, "R1-B": 0.125, "R2": 0.5}
    )


def test_a_new_issue_joins_its_rung_at_unchanged_rung_value(ledger):
    weights = ladder(ledger)("2024-04-30")["weight"].to_dict()
    assert weights == pytest.approx(
        {"R1-A": 0.375 / 2.2, "R1-B": 0.125 / 2.2, "NEW-R1": 0.5 / 2.2, "R2": 1.2 / 2.2}
    )


def test_a_bond_never_changes_rung_until_february(ledger):
    held = ladder(ledger)
    assert held("2025-01-31")["rung"].to_dict() == {"NEW-R1": 1, "R1-A": 1, "R1-B": 1, "R2": 2}
    assert held("2025-02-28")["rung"].to_dict() == {"SMALL": 1, "R3": 2}


def test_on_a_us_holiday_a_ladder_keeps_the_prices_of_the_day_before_and_accrues(ledger):
    tiny.load(ledger, [note("A", "2026-02-15", 3.64, issue="2020-02-15")], JANUARY, MARCH)
    ledger.load("prices", pd.DataFrame({"date": ["2024-02-19"], "id": ["A"], "bid": [50.0]}))
    ledger.define("ftse-ladder-1-3", id="x", base_date="2024-02-15")
    ledger.run()
    assert exact(ledger, "x")["2024-02-19"] == pytest.approx(100 + 4 * 0.01)


def test_a_base_date_on_a_closed_day_means_the_last_open_day_before_it(ledger):
    zeros(tiny.load(ledger, [note("A", "2040-01-15")], JANUARY, MARCH), base="2024-02-19")
    ledger.run()
    assert min(exact(ledger, "x")) == "2024-02-16"


def test_an_earlier_start_still_meets_the_base_level(ledger):
    tiny.load(
        ledger,
        [note("A", "2040-01-15")],
        JANUARY,
        MARCH,
        lambda day, id: 80.0 if day < "2024-02-10" else 100.0,
    )
    zeros(ledger, base="2024-03-05", settings={"start_date": "2024-01-31", "live_date": "2024-03-05"})
    ledger.run()
    levels = ledger.levels("x").set_index("date")
    assert (levels["exact"]["2024-01-31"], levels["exact"]["2024-03-05"]) == (pytest.approx(800), 1000)
    assert list(levels["status"]["2024-03-04":"2024-03-05"]) == ["back-tested", "live"]
    ledger.correct(
        "prices", pd.DataFrame({"date": ["2024-03-05"], "id": ["A"], "bid": [160.0]}), reason="Wrong"
    )
    assert exact(ledger, "x")["2024-01-31"] == pytest.approx(500)
    assert ledger.replay()["status"].item() == "identical"


def test_each_index_reads_its_own_price_source(ledger):
    tiny.load(ledger, [note("A", "2024-12-15")], JANUARY, MARCH)
    ledger.load("prices", pd.DataFrame({"date": ["2024-02-05"], "id": ["A"], "bid": [101.0]}), source="ICE")
    zeros(ledger, "solactive-ust-0-1")
    ledger.define(
        "ust-broad",
        base_date="2024-01-31",
        settings={"eligibility.types": ["zero"], "eligibility.min_term": "1m"},
    )
    ledger.run()
    assert [exact(ledger, "x")[day] for day in ("2024-02-05", "2024-02-06")] == pytest.approx([1010, 1000])
    assert exact(ledger, "ust-broad")["2024-02-05"] == 1000


def test_one_index_that_must_wait_does_not_stop_the_rest(ledger):
    zeros(tiny.load(ledger, [note("A", "2040-01-15")], JANUARY, MARCH))
    ledger.define("mirae-ust-3-5", base_date="2024-01-31")
    with pytest.raises(
        indexledger.WaitingError, match=r"mirae-ust-3-5: no security is eligible.*type is not note or bond"
    ):
        ledger.run()
    assert max(exact(ledger, "x")) == MARCH


def test_a_scaled_history_that_has_not_reached_its_base_date_is_rescaled_by_a_correction(ledger):
    tiny.load(
        ledger,
        [note("A", "2040-01-15")],
        JANUARY,
        MARCH,
        lambda day, id: 10.0 if day == "2024-03-05" else 100.0,
    )
    zeros(ledger, base="2024-03-05", settings={"start_date": "2024-01-31", "checks.on_finding": "hold"})
    ledger.run(check=False)
    assert exact(ledger, "x")["2024-03-04"] == pytest.approx(10_000)
    ledger.override_price("2024-03-05", "A", 100.0, reason="Slipped decimal point")
    ledger.run()
    assert set(exact(ledger, "x").values()) == {1000}


def test_a_ladder_selected_after_its_fixing_day_takes_a_partial_redemption_once(ledger):
    tiny.load(ledger, [note("A", "2025-09-15"), note("B", "2025-09-15")], "2024-02-01", "2024-05-03")
    half = {
        "id": ["A"],
        "date": ["2024-04-25"],
        "action": ["redemption"],
        "price": [100.0],
        "percent": [50.0],
    }
    ledger.load("actions", pd.DataFrame(half))
    zeros(ledger, "ftse-ladder-1-3", "2024-04-26")
    ledger.run()
    assert list(ledger.constituents("x", "2024-04-30")["weight"]) == pytest.approx([1 / 3, 2 / 3])
