"""A correction of any kind of input reaches every index built on it."""

import pandas as pd
import pytest
from methodologies.worked import (
    action,
    bond,
    build,
    check_explanations,
    converted,
    fx,
    market,
    open_days,
    same_results,
    series,
    stepping,
    zero,
)

FIRST, BASE, LAST = "2024-04-24", "2024-05-30", "2024-06-04"
DAYS = open_days(BASE, LAST)
INDICES = {
    "x": {"weighting.scheme": "given", "eligibility.min_quality": "BBB-"},
    "x-eur": converted("x", "EUR", hedged=True),
    "x-dhi": {"rulebook": "ust-broad-dhi", "parent.index": "x"},
    "x-dhi-eur": converted("x-dhi", "EUR"),
    "mfi": {"rulebook": "us-agg-mfi"},
    "dhi": {"rulebook": "us-agg-dhi"},
}
FAMILY = {"x", "x-eur", "x-dhi", "x-dhi-eur"}


def inputs():
    bonds = [
        bond("A"),
        bond("L", type="loan", coupon=None, base_rate="SOFR", spread=2.0),
        bond("T", type="tips", day_count=None, base_cpi=300.0),
        zero("Z"),
    ]
    return market(
        bonds,
        FIRST,
        LAST,
        {"A": stepping(99.0, {"2024-06-03": 99.5})},
        cpi=[{"month": f"2024-0{month}", "cpi": 310.0 + month} for month in (1, 2, 3, 4)],
        rates=[{"name": "SOFR", "date": FIRST, "rate": 5.0}],
        ratings=[{"id": b["id"], "date": day, "sp": "A"} for day in (FIRST, "2024-05-20") for b in bonds],
        weights=[
            {"date": day, "id": b["id"], "weight": 0.25} for day in (FIRST, "2024-05-20") for b in bonds
        ],
        schedules=[{"id": "A", "date": "2024-06-03", "type": "sink", "percent": 10.0}],
        actions=[action("Z", "2024-06-03", "redemption", price=101.0)],
        fx=fx(BASE, LAST, EURUSD=(stepping(1.10), 0.002)),
        futures=[
            {"date": day, "root": "TU", "month": month, "price": 100 + i / 4, "oad": 2.0}
            for month in ("2024-06", "2024-09")
            for i, day in enumerate(DAYS)
        ],
        funding=[{"date": day, "level": 100 + i / 100} for i, day in enumerate(DAYS)],
        parent_levels=[{"date": day, "level": 2000.0 + i} for i, day in enumerate(DAYS)],
        parent_constituents=[{"date": day, "id": "ALL", "market_value": 1.0, "oad": 6.0} for day in DAYS],
    )


@pytest.mark.parametrize(
    ("kind", "row", "change", "restated"),
    [
        ("futures", -3, {"price": 101.0}, {"x-dhi", "x-dhi-eur", "mfi", "dhi"}),
        ("fx", 1, {"spot": 1.11}, {"x-eur", "x-dhi-eur"}),
        ("cpi", -1, {"cpi": 315.0}, FAMILY),
        ("rates", 0, {"rate": 5.3}, FAMILY),
        ("ratings", -4, {"sp": "BB"}, FAMILY),
        ("schedules", 0, {"percent": 30.0}, FAMILY),
        ("actions", 0, {"price": 102.0}, FAMILY),
        ("weights", -4, {"weight": 0.5}, FAMILY),
        ("parent-levels", 1, {"level": 2005.0}, {"dhi"}),
        ("parent-constituents", 1, {"oad": 6.5}, {"mfi", "dhi"}),
        ("funding", 1, {"level": 100.005}, {"mfi"}),
    ],
)
def test_a_corrected_ledger_equals_one_that_was_right_from_the_start(new_ledger, kind, row, change, restated):
    ledger, right = build(new_ledger(), inputs(), BASE, INDICES), inputs()
    ledger.run()
    before = {index: series(ledger, index) for index in INDICES}
    right[kind][row] |= change
    assert ledger.correct(kind, pd.DataFrame([right[kind][row]]), reason="It was wrong").status == "done"

    fresh = build(new_ledger(), right, BASE, INDICES)
    fresh.run()
    same_results(ledger, fresh, INDICES)
    assert {index for index in INDICES if ledger.levels(index)["restated"].any()} == restated
    assert {index: series(ledger, index, view="first") for index in INDICES} == before
    assert set(ledger.replay()["status"]) == {"identical"}
    for index in restated:
        check_explanations(ledger, index)


def test_a_projection_is_shared_only_while_the_parent_stays_the_same(ledger):
    def parent_value():
        return ledger.weights("x-dhi", LAST)["market_value"].iloc[-1]

    build(ledger, inputs(), BASE, INDICES).run("x", to="2024-06-03")
    before = parent_value()
    ledger.run("x")  # no input has changed
    assert parent_value() > before
