"""Every corporate action, on every awkward day, against what a holder would have in hand.

One index holds eight bonds that meet the same action on different days of June 2024, in which the
selection day is Monday the 24th and the rebalance day Friday the 28th.
"""

from datetime import date, timedelta
from itertools import pairwise

import pytest
from methodologies.worked import (
    BILLION,
    DAILY_CASH,
    NEXT_DAY,
    action,
    bond,
    days_between,
    held,
    market,
    near,
    open_days,
    recorded_actions,
    series,
)

DAYS = open_days("2024-06-20", "2024-07-02")
SELECTION, REBALANCE = "2024-06-24", "2024-06-28"
# The date of the action, and of the bond's nearest coupon.
TIMING = {
    "EVE-OF-COUPON": ("2024-06-21", "2024-06-22"),
    "SATURDAY": ("2024-06-22", "2024-06-23"),
    "SUNDAY": ("2024-06-23", "2024-06-22"),
    "SELECTION-DAY": ("2024-06-24", "2024-06-25"),
    "COUPON-DATE": ("2024-06-26", "2024-06-26"),
    "REBALANCE-DAY": ("2024-06-28", "2024-06-29"),
    "BEFORE-SETTLEMENT": ("2024-06-29", "2024-07-01"),
    "NEW-MONTH": ("2024-07-01", "2024-07-01"),
}
COUPON_DATES = {id: coupon for id, (_, coupon) in TIMING.items()} | {
    "OTHER": "2024-09-15",
    "NEW": "2024-10-15",
}
ACTIONS = {
    "redemption": {"price": 101.0},
    "prepayment": {"price": 99.0, "percent": 25.0},
    "mandatory-tender": {"price": 103.0, "amount": 0.4 * BILLION},
    "voluntary-tender": {"amount": 0.1 * BILLION},
    "buyback": {"amount": 0.2 * BILLION},
    "issuance": {"amount": 0.3 * BILLION},
    "flat": {},
    "default": {},
    "exchange": {"percent": 90.0, "new_id": "NEW"},
    "distressed-exchange": {"percent": 95.0},
    "funge": {"new_id": "OTHER"},
    "payment-in-kind": {},
    "conversion": {"price": 35.0},
}
REDEEMED = {"redemption": 1.0, "prepayment": 0.25, "mandatory-tender": 0.4, "conversion": 1.0}
# With next-day settlement these coupons are counted on one day, and the action comes on the next.
COUNTED_EARLY = {"COUPON-DATE": "2024-06-25", "BEFORE-SETTLEMENT": REBALANCE, "NEW-MONTH": REBALANCE}
AMOUNT_AFTER = {"voluntary-tender": 0.9, "buyback": 0.8, "issuance": 1.3}


def bid(id, day):
    return 90 + len(id) / 2 + days_between("2024-05-01", day) * (0.05 if id in TIMING else -0.03)


def last_coupon_before(id):
    due = date.fromisoformat(COUPON_DATES[id])
    return f"{due.replace(year=2024 - (due.month <= 6), month=(due.month + 5) % 12 + 1)}"


def accrued(id, day):
    return 0.01 * days_between(COUPON_DATES[id] if day >= COUPON_DATES[id] else last_coupon_before(id), day)


class Holder:
    """Owns 1 of par of a bond since the first day, and knows of the action from its date."""

    def __init__(self, name, next_day):
        self.name, self.next_day = name, next_day
        self.points = {}  # by day, the index points that a unit of value makes

    def settles(self, day):
        if self.next_day and day == REBALANCE:
            return "2024-07-01"
        return f"{date.fromisoformat(day) + timedelta(self.next_day)}"

    def dirty(self, id, day):
        flat = self.name in ("flat", "default") and id in TIMING and TIMING[id][0] <= day
        return bid(id, day) + (0 if flat else accrued(id, self.settles(day)))

    def owed(self, id, july):
        """For each unit of a coupon that was counted early: as much as now makes the same points."""
        counted = COUNTED_EARLY.get(id)
        if not (self.next_day and counted) or july != (counted == REBALANCE):
            return 1.0
        return self.points[counted] / self.points[DAYS[DAYS.index(counted) + 1]]

    def has(self, id, day, july=False):
        """The bond now held, its par, and all the cash so far, per 100."""
        (effective, due), name = TIMING.get(id, ("9999", "9999")), self.name
        coupon = 0.01 * days_between(last_coupon_before(id), COUPON_DATES[id])
        paid = coupon * (due <= self.settles(day))
        if day < effective or name in AMOUNT_AFTER:
            return id, 1.0, paid
        if name in REDEEMED:
            part = REDEEMED[name]
            proceeds = ACTIONS[name]["price"] + (accrued(id, effective) if name != "conversion" else 0)
            part_lost = 0 if due <= effective else self.owed(id, july) if name == "conversion" else part
            return id, 1 - part, part * proceeds + paid * (1 - part_lost)
        if name in ("flat", "default"):
            return id, 1.0, paid * (1 if due < effective else 1 - self.owed(id, july))
        if name == "payment-in-kind":
            in_kind = 0 if due < effective else paid * self.owed(id, july)
            return id, 1 + in_kind / 100, paid - in_kind
        done = next(each for each in DAYS if each >= effective)
        paid = coupon * (due <= self.settles(done))
        if name == "distressed-exchange":
            return id, 0.0, self.dirty(id, done) + paid
        new = ACTIONS[name]["new_id"]
        return new, self.dirty(id, done) / self.dirty(new, done), paid

    def kept(self, id):
        """How many such holders the index is from the rebalance on."""
        effective = TIMING.get(id, ["9999"])[0]
        if self.name == "default":
            return float(effective > REBALANCE)
        if effective > SELECTION:
            return 1.0
        if self.name == "payment-in-kind":  # selected at its stated amount
            return 1 / self.has(id, SELECTION)[1]
        return 0.0 if self.name in ("exchange", "funge") else AMOUNT_AFTER.get(self.name, 1.0)

    def portfolio(self, day, july):
        """Par by bond, their value, and the cash so far."""
        par, cash = {}, 0.0
        for id in (*TIMING, "OTHER"):
            units, (now, amount, received) = self.kept(id) if july else 1.0, self.has(id, day, july)
            par[now], cash = par.get(now, 0) + units * amount, cash + units * received
        return par, sum(amount * self.dirty(id, day) for id, amount in par.items()), cash

    def levels(self, reinvests):
        levels = {DAYS[0]: 100.0}
        for before, day in pairwise(DAYS):
            july = day > REBALANCE
            start = before if reinvests else REBALANCE if july else DAYS[0]
            _, opening, cash_then = self.portfolio(start, july)
            self.points[day] = levels[start] / opening
            _, value, cash = self.portfolio(day, july)
            levels[day] = levels[start] * (value + cash - cash_then) / opening
        return levels


@pytest.mark.parametrize("name", ACTIONS)
def test_an_action_gives_what_a_holder_gets_whatever_the_day_cash_policy_and_settlement(proven, name):
    bonds = [bond(id, f"2030{due[4:]}", None if id == "NEW" else BILLION) for id, due in COUPON_DATES.items()]
    bids = {id: lambda day, id=id: bid(id, day) for id in COUPON_DATES}
    actions = [action(id, day, name, **ACTIONS[name]) for id, (day, _) in TIMING.items()]
    ledger = proven(
        market(bonds, "2024-05-24", DAYS[-1], bids, actions=actions),
        DAYS[0],
        same_held={},
        same_daily=DAILY_CASH,
        next_held=NEXT_DAY,
        next_daily=NEXT_DAY | DAILY_CASH,
    )
    for index in ("same_held", "same_daily", "next_held", "next_daily"):
        holder = Holder(name, next_day=index.startswith("next"))
        assert series(ledger, index) == near(holder.levels(reinvests=index.endswith("daily"))), index
        par = holder.portfolio(DAYS[-1], july=True)[0]
        assert held(ledger, index, DAYS[-1]) == near({id: BILLION * p for id, p in par.items() if p}), index
        assert {id for _, id, what in recorded_actions(ledger, index) if what == name} == set(TIMING)
