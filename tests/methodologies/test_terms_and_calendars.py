"""Terms, ratings, amounts and calendars that decide who is held, and what it earns."""

import pytest
from methodologies.worked import BILLION, action, bond, build, held, market, near, series, stepping, zero

from indexledger.domain.errors import InputError

FIRST, BASE, LAST = "2024-05-24", "2024-05-31", "2024-06-03"


def test_each_day_count_and_frequency_accrues_in_an_index(proven):
    cases = {  # 6% bonds due on 15 March; the days and the year that give accrued on 31 May
        "US": ("30/360", 2, 76 / 360),
        "EURO": ("30e/360", 1, 75 / 360),
        "MONEY": ("act/360", 4, 77 / 360),
        "FIXED": ("act/365f", 12, 16 / 365),
        "ICMA": ("act/act", 4, 77 / 92 / 4),
    }
    bonds = [bond(id, coupon=6.0, day_count=count, frequency=f) for id, (count, f, _) in cases.items()]
    ledger = proven(market(bonds, FIRST, LAST), BASE, x={})
    assert held(ledger, "x", BASE, "accrued") == near({id: 6 * case[2] for id, case in cases.items()})
    later = 78 / 360 + 78 / 360 + 80 / 360 + 19 / 365 + 80 / 92 / 4
    opening = 500 + 6 * sum(case[2] for case in cases.values())
    assert series(ledger, "x")[LAST] == near(100 * (500 + 6 * later) / opening)


def test_effective_maturity_is_the_next_call_or_put(proven):
    bonds = [
        zero("BULLET"),
        zero("CALL", call_date="2025-03-15"),
        zero("PUT", put_date="2025-01-15"),
        zero("PAST-PUT", put_date="2024-01-15"),
        zero("LISTED"),
    ]
    options = [
        {"id": "LISTED", "date": day, "type": "put"} for day in ("2024-03-15", "2025-03-15", "2026-03-15")
    ]
    short = {"eligibility.maturity": "effective", "eligibility.max_term": "1y"}
    ledger = proven(
        market(bonds, FIRST, LAST, schedules=options),
        BASE,
        x=short,
        y=short | {"eligibility.exclude_callable": True},
    )
    assert set(held(ledger, "x", BASE)) == {"CALL", "PUT", "LISTED"}
    assert set(held(ledger, "y", BASE)) == {"PUT", "LISTED"}


def test_a_ladder_places_a_sinking_bond_by_its_average_life(proven):
    bonds = [bond(id, due, 10 * BILLION) for id, due in (("ONE", "2025-09-15"), ("SINKS", "2028-03-15"))]
    # Half in March 2025 and half in March 2028 average to September 2026: the second rung.
    sinks = [{"id": "SINKS", "date": "2025-03-15", "type": "sink", "percent": 50}]
    ladder = {"rulebook": "ftse-ladder-1-3"}
    ledger = proven(
        market(bonds, FIRST, LAST, {"ONE": stepping(95.0)}, schedules=sinks),
        BASE,
        life=ladder,
        final=ladder | {"eligibility.maturity": "final"},
    )
    assert held(ledger, "life", BASE, "rung") == {"ONE": 1, "SINKS": 2}
    assert held(ledger, "life", BASE, "weight") == near({"ONE": 0.5, "SINKS": 0.5})
    assert held(ledger, "final", BASE, "rung") == {"ONE": 1}


def test_a_bond_that_comes_by_exchange_takes_the_rung_and_keeps_its_par_through_the_rebalance(proven):
    bonds = [bond("OLD", "2025-09-15", 10 * BILLION), bond("TWO", "2026-09-15", 10 * BILLION), zero("NEW")]
    swap = [action("OLD", "2024-06-25", "exchange", percent=100, new_id="NEW")]
    inputs = market(bonds, FIRST, "2024-07-01", {"NEW": stepping(80.0, {"2024-06-27": 82.0})}, actions=swap)
    ledger = proven(inputs, "2024-06-21", x={"rulebook": "ftse-ladder-1-3"})
    assert held(ledger, "x", "2024-07-01", "rung") == {"NEW": 1, "TWO": 2}
    assert held(ledger, "x", "2024-07-01") == near({"NEW": 10 * BILLION * 101.02 / 80, "TWO": 10 * BILLION})


def test_quality_is_sp_else_moodys_with_investment_grade_winning_a_split_and_fixed_for_the_month(proven):
    rated = {
        "BOTH": ("A-", "Aa1", "A-"),
        "MOODYS": (None, "Baa2", "BBB"),
        "SP-JUNK": ("BB+", "Baa3", "BBB-"),
        "MOODYS-JUNK": ("BBB-", "Ba1", "BBB-"),
        "JUNK": ("B", "Ba1", "B"),
    }
    ratings = [{"id": id, "date": "2024-01-02", "sp": sp, "moodys": m} for id, (sp, m, _) in rated.items()]
    ratings.append({"id": "BOTH", "date": "2024-05-28", "sp": "CCC", "moodys": "Caa2"})  # after the fixing
    inputs = market([*map(zero, rated), zero("UNRATED")], FIRST, LAST, ratings=ratings)
    ledger = proven(inputs, BASE, x={}, grade={"eligibility.min_quality": "BBB-"})
    quality = ledger.constituents("x", LAST).set_index("id")["quality"]
    assert quality.dropna().to_dict() == {id: each[2] for id, each in rated.items()}
    assert len(quality) == 6
    assert set(held(ledger, "grade", LAST)) == set(rated) - {"JUNK"}


def test_any_calendar_of_the_holidays_package_sets_the_days(proven):
    inputs = market([bond("A")], "2024-03-20", "2024-05-02")
    ledger = proven(inputs, "2024-04-26", x={"calendar.holidays": ["XECB"]})
    assert list(series(ledger, "x")) == ["2024-04-26", "2024-04-29", "2024-04-30", "2024-05-02"]
    assert series(ledger, "x")["2024-05-02"] == near(100 * 100.48 / 100.42)


def test_miraes_formula_as_printed_weights_by_each_days_net_amount(proven):
    bonds = [bond("A", "2028-03-15"), bond("B", "2028-03-15")]
    inputs = market(
        bonds, FIRST, "2024-06-06", {"A": stepping(100.0, {"2024-06-04": 101.0, "2024-06-06": 103.0})}
    )
    inputs["amounts"] += [
        {"id": "B", "date": "2024-05-29", "outstanding": 2 * BILLION},  # between selection and rebalance
        {"id": "A", "date": "2024-06-05", "outstanding": BILLION, "soma": 0.5 * BILLION},
    ]
    mirae = {"rulebook": "mirae-ust-3-5"}
    ledger = proven(inputs, BASE, monthly=mirae, daily=mirae | {"weighting.amounts": "daily"})

    # Accrued is 0.78 at the base date's settlement, 0.83 at that of 5 June and 0.84 a day later.
    assert series(ledger, "monthly")["2024-06-06"] == near(100 * (103.84 + 100.84) / (2 * 100.78))
    to_the_5th = (101.83 + 2 * 100.83) / (3 * 100.78)
    opening = 0.5 * 101.83 + 2 * 100.83
    assert held(ledger, "daily", "2024-06-05", "weight")["A"] == near(0.5 * 101.83 / opening)
    assert series(ledger, "daily")["2024-06-06"] == near(
        100 * to_the_5th * (0.5 * 103.84 + 2 * 100.84) / opening
    )
    assert series(ledger, "daily", "price_return")["2024-06-05"] == near(0)


def test_daily_amounts_cannot_be_capped(ledger):
    with pytest.raises(InputError, match="only with market-value weights and no cap"):
        build(ledger, {}, BASE, {"x": {"weighting.amounts": "daily", "weighting.cap": 0.5}})
