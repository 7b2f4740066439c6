"""Cash that was counted early and is then not paid is taken back: the points it made, and no more.

A accrues 0.01 a day and Z is a zero. Both stand at 100 with the same amount, so values below are for 100 of
each one's par. The rebalance is on Friday 28 June 2024, and the selection on the 24th.
"""

import pandas as pd
import pytest
from methodologies.worked import (
    BILLION,
    DAILY_CASH,
    NEXT_DAY,
    action,
    bond,
    build,
    explained,
    fx,
    held,
    market,
    near,
    recorded_actions,
    series,
    stepping,
    zero,
)

FIRST, BASE, LAST = "2024-05-24", "2024-06-25", "2024-07-03"
# A coupon of 1.82 is due on 4 July and goes ex on 26 June. On the 25th 1.73 of it has accrued.
EX_COUPON = bond("A", "2030-07-04", ex_coupon_days=8)
COUPON, OPENING = 1.82, 201.73


def pair(a, *actions, last=LAST, bids=None, **others):
    return market([a, zero("Z")], FIRST, last, bids, actions=actions, **others)


def resized(inputs, billions):
    """A's amount from the June selection on."""
    inputs["amounts"].append({"id": "A", "date": "2024-06-20", "outstanding": billions * BILLION})
    return inputs


def test_par_counted_the_day_before_a_default_at_maturity_is_held_again(proven):
    bids = {"A": stepping(100.0, {"2024-06-27": 30.0}), "Z": stepping(100.0, {"2024-06-28": 110.0})}
    inputs = pair(bond("A", "2024-06-27"), action("A", "2024-06-27", "default"), last="2024-06-28", bids=bids)
    ledger = proven(inputs, BASE, kept=NEXT_DAY, daily=NEXT_DAY | DAILY_CASH, same={})
    for index in ("kept", "daily"):
        assert list(series(ledger, index).values()) == near(
            [100 * v / 201.82 for v in (201.82, 201.83, 130, 140)]
        )
        assert held(ledger, index, "2024-06-27") == near({"A": BILLION, "Z": BILLION})
        assert list(held(ledger, index, "2024-06-28")) == ["Z"]
    assert series(ledger, "same")["2024-06-28"] == near(100 * 140 / 201.81)
    assert [name for *_, name in recorded_actions(ledger, "kept")] == [
        "maturity",
        "repayment-missed",
        "coupon-stopped",
        "default",
    ]


@pytest.mark.parametrize(
    ("name", "terms", "worth"),
    [
        ("default", {}, 30),
        ("flat", {}, 100),
        ("conversion", {"price": 20}, 21.82),
        ("distressed-exchange", {"percent": 95}, 31.82),
        ("redemption", {"price": 100}, 101.82),
    ],
)
def test_a_maturity_counted_before_a_rebalance_gives_way_to_an_action_after_it(proven, name, terms, worth):
    bids = {"A": stepping(100.0, {"2024-07-01": 30.0})}
    inputs = pair(
        bond("A", "2024-07-01"), action("A", "2024-07-01", name, **terms), last="2024-07-01", bids=bids
    )
    ledger = proven(inputs, "2024-06-27", kept=NEXT_DAY, daily=NEXT_DAY | DAILY_CASH)
    for index in ("kept", "daily"):
        assert list(series(ledger, index).values()) == near(
            [100 * v / 201.79 for v in (201.79, 201.82, 100 + worth)]
        )


def test_a_bond_that_comes_back_into_a_ladder_has_its_old_rung(proven):
    ladder = {"weighting.scheme": "ladder", "weighting.ladder": {"first_rung": 1, "last_rung": 9, "month": 2}}
    sinks = [{"id": "A", "date": "2024-06-27", "type": "sink", "percent": 100}]
    inputs = pair(
        zero("A", "2026-06-27"), action("A", "2024-06-27", "default"), last="2024-06-27", schedules=sinks
    )
    ledger = proven(inputs, BASE, x=NEXT_DAY | ladder)
    assert held(ledger, "x", "2024-06-27", "rung") == {"A": 2, "Z": 6}


@pytest.mark.parametrize(("name", "worth"), [("default", 50), ("flat", 0.2 * 100 + 0.8 * 50)])
def test_an_instalment_counted_early_loses_its_interest_and_in_default_its_principal(proven, name, worth):
    sinks = [{"id": "A", "date": "2024-06-27", "type": "sink", "percent": 20}]
    bids = {"A": stepping(100.0, {"2024-06-27": 50.0})}
    inputs = pair(bond("A"), action("A", "2024-06-27", name), last="2024-06-27", bids=bids, schedules=sinks)
    ledger = proven(inputs, BASE, x=NEXT_DAY)
    assert series(ledger, "x")["2024-06-27"] == near(100 * (worth + 100) / 201.03)
    assert held(ledger, "x", "2024-06-27")["A"] == near(BILLION * (1 if name == "default" else 0.8))


@pytest.mark.parametrize("billions", [0, 1, 3])
def test_a_coupon_is_taken_back_in_points_whatever_the_rebalance_made_of_the_holding(proven, billions):
    inputs = resized(pair(EX_COUPON, action("A", "2024-07-02", "flat")), billions)
    ledger = proven(inputs, BASE, kept={}, daily=DAILY_CASH)
    credited = 100 * COUPON / OPENING
    # Accrued is -0.08 on the ex-date, -0.06 at the rebalance, and nothing once the bond is flat.
    july = (100 * billions + 100) / (99.94 * billions + 100)
    assert series(ledger, "kept")[LAST] == near(100 * 201.76 / OPENING * july - credited)
    assert series(ledger, "daily")[LAST] == near(100 * 201.74 / OPENING * 199.94 / 199.92 * july - credited)
    assert "coupon-stopped" in explained(ledger, "kept", "2024-07-02")["note"]["A"]


def test_a_coupon_that_the_index_never_got_is_not_taken_back_however_many_rebalances_later(proven):
    inputs = pair(bond("A", "2030-07-10", ex_coupon_days=21), action("A", "2024-07-02", "flat"))
    ledger = proven(inputs, "2024-06-20", x={"schedule.frequency": "weekly", "schedule.selection_lag": 1})
    assert series(ledger, "x")[LAST] == near(100 * 200 / 199.80)


def test_a_foreign_coupon_is_taken_back_as_cash_until_it_is_reinvested_and_then_in_points(proven):
    rates = fx(FIRST, LAST, EURUSD=(stepping(1.0, {"2024-06-27": 1.1, "2024-07-01": 1.3, LAST: 1.5}), 0))
    a = EX_COUPON | {"currency": "EUR"}
    before = proven(pair(a, action("A", "2024-06-27", "flat"), fx=rates, last="2024-06-27"), BASE, x={})
    assert series(before, "x")["2024-06-27"] == near(100 * 210 / OPENING)
    after = proven(resized(pair(a, action("A", "2024-07-02", "flat"), fx=rates), 0), BASE, x={})
    assert series(after, "x")[LAST] == near(100 * (99.94 * 1.1 + 100) / OPENING)


def test_a_coupon_in_kind_is_taken_back_as_par_until_it_is_sold_and_then_in_points(proven):
    in_kind = action("A", "2024-01-01", "payment-in-kind")
    before = proven(
        pair(EX_COUPON, in_kind, action("A", "2024-06-27", "flat"), last="2024-06-27"), BASE, x={}
    )
    assert held(before, "x", "2024-06-27")["A"] == near(BILLION)
    after = proven(resized(pair(EX_COUPON, in_kind, action("A", "2024-07-02", "flat")), 0), BASE, x={})
    assert series(after, "x")[LAST] == near(100 * 199.94 / OPENING)


@pytest.mark.parametrize(("name", "worth"), [("default", 30), ("flat", 100)])
def test_a_last_coupon_in_kind_is_taken_back_though_it_was_repaid_with_the_rest(proven, name, worth):
    actions = action("A", "2024-01-01", "payment-in-kind"), action("A", "2024-07-01", name)
    bids = {"A": stepping(100.0, {"2024-07-01": 30.0})}
    ledger = proven(
        pair(bond("A", "2024-07-01"), *actions, last="2024-07-01", bids=bids), "2024-06-27", x=NEXT_DAY
    )
    assert series(ledger, "x")["2024-07-01"] == near(100 * (100 + worth) / 201.79)


def test_cash_that_turns_out_to_be_paid_in_kind_becomes_par_even_of_a_bond_since_sold(proven):
    ledger = proven(resized(pair(EX_COUPON, action("A", "2024-07-02", "payment-in-kind")), 0), BASE, x={})
    assert series(ledger, "x")[LAST] == near(100 * (199.94 + COUPON * 0.9999) / OPENING)


def test_a_conversion_in_the_ex_coupon_period_cancels_the_coupon(proven):
    inputs = pair(EX_COUPON, action("A", "2024-06-27", "conversion", price=20), last="2024-06-27")
    ledger = proven(inputs, BASE, x={}, daily=DAILY_CASH, late={"base_date": "2024-06-26"})
    assert series(ledger, "x")["2024-06-27"] == near(100 * 120 / OPENING)
    assert series(ledger, "daily")["2024-06-27"] == near(100 * (201.74 * 120 / 199.92 - COUPON) / OPENING)
    assert series(ledger, "late")["2024-06-27"] == near(100 * 120 / 199.92)


def test_par_called_in_the_ex_coupon_period_keeps_its_interest_when_the_rest_defaults(proven):
    actions = (
        action("A", "2024-06-26", "redemption", price=100, percent=50),
        action("A", "2024-06-27", "default"),
    )
    ledger = proven(pair(EX_COUPON, *actions, last="2024-06-27"), BASE, x={})
    assert series(ledger, "x")["2024-06-27"] == near(100 * (200 + 1.74 / 2) / OPENING)


def test_a_default_that_is_learnt_late_and_not_restated_still_takes_the_coupon_back(ledger):
    build(ledger, pair(EX_COUPON, last="2024-06-28"), BASE, {"x": {}}).run(to="2024-06-27")
    late = pd.DataFrame([action("A", "2024-06-27", "flat", end_date="2024-12-31")])
    ledger.correct("actions", late, reason="Told a day late", treatment="prospective")
    ledger.run()
    assert series(ledger, "x")["2024-06-28"] == near(100 * 200 / OPENING)


def test_a_coupon_due_while_a_bond_is_flat_is_lost_and_accrued_then_follows_the_terms(proven):
    flat = action("A", "2024-06-26", "flat", end_date="2024-06-27")
    ledger = proven(pair(bond("A", "2030-06-26"), flat, last="2024-06-28"), BASE, x={})
    assert list(series(ledger, "x").values()) == near([100 * v / 201.82 for v in (201.82, 200, 200, 200.02)])
