"""Corporate actions and repayments, one small case at a time.

A pays on 15 March and September and accrues 0.01 a day: 0.80 on 3 June 2024, the base date. Z is a zero.
Both stand at 100 with the same amount, so the index starts with 200.80 for each 100 of their par.
"""

from itertools import pairwise

import pytest
from methodologies.worked import (
    BILLION,
    DAILY_CASH,
    NEXT_DAY,
    action,
    bond,
    build,
    held,
    market,
    near,
    recorded_actions,
    series,
    stepping,
    zero,
)

from indexledger.domain.errors import NotFoundError

FIRST, BASE, LAST = "2024-05-24", "2024-06-03", "2024-06-07"


def pair(*actions, a=None, last=LAST, bids=None, **others):
    bonds = [a or bond("A"), zero("Z"), zero("NEW", amount=None)]
    return market(bonds, FIRST, last, {"NEW": stepping(80.0)} | (bids or {}), actions=actions, **others)


@pytest.mark.parametrize(
    ("name", "terms", "worth", "interest"),
    [
        ("redemption", {"price": 102}, 102 + 0.82, 0.02),
        ("mandatory-tender", {"price": 104, "percent": 50}, (104 + 0.82) / 2 + 100.84 / 2, 0.03),
        ("conversion", {"price": 30}, 30, -0.80),
        ("flat", {}, 100, -0.80),
        ("exchange", {"percent": 90, "new_id": "NEW"}, 100.82, 0.02),
        ("exchange", {"percent": 89.9, "new_id": "NEW"}, 100.84, 0.04),
        ("distressed-exchange", {"percent": 90}, 100.82, 0.02),
        ("distressed-exchange", {"percent": 50}, 100.84, 0.04),
    ],
)
def test_an_action_moves_the_level_only_by_its_price_and_lost_interest(proven, name, terms, worth, interest):
    ledger = proven(pair(action("A", "2024-06-05", name, **terms)), BASE, x={})
    levels, returns = series(ledger, "x"), series(ledger, "x", "interest_return")
    assert levels[LAST] == near(100 * (worth + 100) / 200.80)
    earned = sum(returns[day] * levels[before] for before, day in pairwise(levels))
    assert earned / 100 == near(100 * interest / 200.80)


def test_the_acceptance_that_binds_is_a_setting(proven):
    inputs = pair(action("A", "2024-06-05", "exchange", percent=75, new_id="NEW"))
    ledger = proven(inputs, BASE, usual={}, lower={"actions.acceptance": 75})
    assert held(ledger, "usual", LAST) == {"A": BILLION, "Z": BILLION}
    assert held(ledger, "lower", LAST) == near({"NEW": BILLION * 100.82 / 80, "Z": BILLION})


def test_maturity_pays_par_and_the_last_coupon_when_settlement_reaches_it(proven):
    inputs = pair(a=bond("A", "2024-06-06"), bids={"Z": stepping(100.0, {LAST: 101.0})})
    ledger = proven(inputs, BASE, same={}, next=NEXT_DAY, daily=DAILY_CASH)
    # The last coupon covers the 183 days from 6 December.
    assert series(ledger, "same")[LAST] == near(100 * (101.83 + 101) / 201.80)
    assert series(ledger, "next")[LAST] == near(100 * (101.83 + 101) / 201.81)
    assert series(ledger, "daily")[LAST] == near(100 * 201.83 / 201.80 * 1.01)
    assert recorded_actions(ledger, "same") == [("2024-06-06", "A", "maturity")]
    assert recorded_actions(ledger, "next") == [("2024-06-05", "A", "maturity")]


def test_an_index_whose_bonds_are_all_repaid_stands_still_in_cash(proven):
    inputs = pair(*(action(id, "2024-06-05", "redemption", price=100) for id in "AZ"))
    ledger = proven(inputs, BASE, kept={}, daily=DAILY_CASH)
    for index in ("kept", "daily"):
        assert series(ledger, index)[LAST] == near(100 * 200.82 / 200.80)


def test_a_bond_in_default_is_not_repaid_until_the_default_ends(proven):
    default = action("A", "2024-06-04", "default", end_date="2024-06-06")
    ledger = proven(pair(default, a=bond("A", "2024-06-05"), bids={"A": stepping(60.0)}), BASE, x={})
    levels = series(ledger, "x")
    assert levels["2024-06-06"] == near(100 * 160 / 161.81)
    assert levels[LAST] == near(100 * 200 / 161.81)


def test_a_bond_whose_default_has_ended_can_be_selected_again(proven):
    over = action("A", "2024-03-01", "default", end_date="2024-04-30")
    assert set(held(proven(pair(over), BASE, x={}), "x", LAST)) == {"A", "Z"}


def test_accrued_comes_back_when_flat_trading_ends(proven):
    ledger = proven(pair(action("A", "2024-06-04", "flat", end_date="2024-06-05")), BASE, x={})
    assert list(series(ledger, "x").values()) == near(
        [100 * v / 200.8 for v in (200.8, 200, 200, 200.83, 200.84)]
    )


def test_a_flat_bond_is_left_out_of_the_index_yield(proven):
    ledger = proven(pair(action("A", "2024-06-04", "flat")), BASE, x={})
    assert series(ledger, "x", "yield")[LAST] == near(0)  # Z's, at par


def test_a_coupon_counted_early_is_taken_back_once_however_many_actions_stop_it(proven):
    stops = [action("A", "2024-06-05", name) for name in ("flat", "default")]
    ledger = proven(pair(*stops, a=bond("A", "2030-06-05")), BASE, x=NEXT_DAY)
    assert series(ledger, "x")["2024-06-04"] == near(100 * 201.83 / 201.82)
    assert series(ledger, "x")[LAST] == near(100 * 200 / 201.82)


SINKS = [{"id": "A", "date": "2024-06-05", "type": "sink", "percent": 20, "price": 100}]


def test_a_sinking_fund_repays_part_at_its_price_with_accrued(proven):
    ledger = proven(pair(bids={"A": stepping(90.0)}, schedules=SINKS), BASE, x={})
    assert series(ledger, "x")[LAST] == near(100 * (0.2 * 100.82 + 0.8 * 90.84 + 100) / 190.80)
    assert held(ledger, "x", LAST)["A"] == near(0.8 * BILLION)


def test_a_later_default_does_not_undo_an_instalment(proven):
    ledger = proven(pair(action("A", LAST, "default"), schedules=SINKS), BASE, x={})
    assert series(ledger, "x")[LAST] == near(100 * (0.2 * 100.82 + 0.8 * 100 + 100) / 200.80)


def test_every_instalment_reaches_the_next_holdings_once(proven):
    days = ("2024-06-24", "2024-06-25", "2024-06-28", "2024-07-01")  # selection day to month-end settlement
    sinks = [{"id": "A", "date": day, "type": "sink", "percent": 10} for day in days]
    ledger = proven(pair(last="2024-07-01", schedules=sinks), "2024-06-21", same={}, next=NEXT_DAY)
    assert held(ledger, "same", "2024-06-28")["A"] == near(0.7 * BILLION)
    assert held(ledger, "next", "2024-06-28")["A"] == near(0.6 * BILLION)
    assert held(ledger, "same", "2024-07-01")["A"] == near(0.6 * BILLION)


EX_COUPON = bond("A", "2030-06-12", ex_coupon_days=7)  # ex on 5 June; 1.74 accrued on the 3rd, of 1.83


def test_an_ex_coupon_period_has_negative_accrued_and_the_coupon_on_its_first_day(proven):
    ledger = proven(pair(a=EX_COUPON, last="2024-06-13"), BASE, x={}, late={"base_date": "2024-06-06"})
    assert held(ledger, "x", "2024-06-05", "accrued")["A"] == near(-0.07)
    levels = series(ledger, "x")
    assert levels["2024-06-05"] == near(100 * (200 - 0.07 + 1.83) / 201.74)
    assert levels["2024-06-13"] == near(100 * (200 + 0.01 + 1.83) / 201.74)
    # Who bought it ex-coupon does not get the coupon.
    assert series(ledger, "late")["2024-06-13"] == near(100 * 200.01 / 199.94)


def test_a_default_in_the_ex_coupon_period_takes_the_coupon_from_those_who_had_it(proven):
    inputs = pair(action("A", LAST, "default"), a=EX_COUPON)
    ledger = proven(inputs, BASE, x={}, late={"base_date": "2024-06-06"})
    assert series(ledger, "x")[LAST] == near(100 * 200 / 201.74)
    assert series(ledger, "late")[LAST] == near(100 * 200 / 199.94)


def test_a_call_in_the_ex_coupon_period_pays_the_interest_earned_and_no_more(proven):
    ledger = proven(pair(action("A", "2024-06-06", "redemption", price=100), a=EX_COUPON), BASE, x={})
    assert series(ledger, "x")[LAST] == near(100 * 201.77 / 201.74)


def test_par_called_before_a_coupon_in_kind_does_not_get_that_coupon_too(proven):
    actions = action("A", "2024-01-01", "payment-in-kind"), action("A", "2024-06-08", "redemption", price=100)
    ledger = proven(pair(*actions, a=bond("A", "2030-06-09"), last="2024-06-10"), LAST, x={})
    assert series(ledger, "x")["2024-06-10"] == near(100 * 201.82 / 201.81)


def test_an_exchange_crosses_currencies_and_kinds_of_debt_at_equal_value(proven):
    loan = {"type": "loan", "coupon": None, "spread": 7.2}  # 0.02 a day from entry
    bonds = [bond("L", **loan), bond("B", amount=None, currency="EUR"), bond("L2", amount=None, **loan)]
    actions = [
        action("L", "2024-06-04", "exchange", percent=100, new_id="B"),
        action("B", "2024-06-06", "exchange", percent=100, new_id="L2"),
    ]
    rates = [{"date": day, "pair": "EURUSD", "spot": 1.25} for day in (FIRST, LAST)]
    ledger = proven(market(bonds, FIRST, LAST, actions=actions, fx=rates), BASE, x={})
    assert held(ledger, "x", "2024-06-04") == near({"B": BILLION * 100.02 / 100.81 / 1.25})
    assert series(ledger, "x")[LAST] == near(100.02 * 100.83 / 100.81 * 1.0002)


def test_an_exchange_into_a_bond_with_no_price_waits_and_says_so(cli, ledger):
    inputs = pair(action("A", "2024-06-05", "funge", new_id="NEW"))
    inputs["prices"] = [row for row in inputs["prices"] if row["id"] != "NEW"]
    build(ledger, inputs, BASE, {"x": {}})
    assert "no price on or before 2024-06-05 for NEW" in " ".join(cli("run", code=3).err.split())
    assert list(series(ledger, "x"))[-1] == "2024-06-04"


def test_the_pro_forma_shows_additions_and_deletions_from_the_selection_day(proven):
    bonds = [zero("STAYS"), zero("SHORT", "2025-06-15"), zero("FAILS"), zero("NEW", issue_date="2024-06-20")]
    inputs = market(bonds, FIRST, "2024-06-28", actions=[action("FAILS", "2024-06-26", "default")])
    ledger = proven(inputs, "2024-06-21", x={"eligibility.min_term": "1y"})

    def changes(day):
        return ledger.pro_forma("x", day).set_index("id")["change"].to_dict()

    with pytest.raises(NotFoundError, match="no selection waiting"):
        changes("2024-06-21")
    assert changes("2024-06-24") == {"FAILS": "stays", "NEW": "added", "STAYS": "stays", "SHORT": "deleted"}
    assert changes("2024-06-26") == changes("2024-06-28") == changes("2024-06-24") | {"FAILS": "deleted"}
    coming = ledger.pro_forma("x", "2024-06-27").set_index("id")
    assert coming["weight"][["NEW", "STAYS"]].to_dict() == held(ledger, "x", "2024-06-28", "weight")
    assert coming["reason"]["SHORT"] == "matures before 2025-06-28"
