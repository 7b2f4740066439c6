"""Taking back what was counted early and is then not paid.

Settlement and ex-dates run ahead of the day, so a coupon or a repayment can be in the level before it is due.
While the index still has the cash or the par, it gives that up. Once it has been reinvested, the index gives
up the points that it was worth then, whatever it holds now.
"""

from dataclasses import dataclass, field
from datetime import date
from math import fsum, isclose

import numpy as np

from ...bonds.accrual import coupons_due
from ...days import day_number
from ...ledger.records import Holdings
from ...market.actions import Action, CouponForm
from ..context import BondContext, schedule_of
from ..valuation.marks import rows_of
from .coupons import LONGEST_EX_PERIOD, Coupon, Flow, ValuationDay, coupons_between
from .credits import COUPON_STOPPED, IN_KIND, INTEREST_STOPPED, MISSED, Credits
from .portfolio import Portfolio
from .recent import Change, recent_days
from .redemptions import SCHEDULED, is_missed, redeemed_fraction


def counted_early(context: BondContext, announced: list[Action], since: ValuationDay) -> list[str]:
    """The securities among `announced` that had a payment counted at the last close and not yet due."""
    bonds, day, settled = context.market.bonds, day_number(since.day), day_number(since.settlement)
    if not (ids := sorted({action.id for action in announced if action.id in bonds.row_of})):
        return []
    rows, sinks = rows_of(context.market, ids), bonds.sinks
    early = (bonds.maturity[rows] > day) & (bonds.maturity[rows] <= settled)
    early |= np.isin(rows, sinks.row[(sinks.day > day) & (sinks.day <= settled)])
    coupons = coupons_due(bonds, rows, day - LONGEST_EX_PERIOD.days, settled)
    early[coupons.column[coupons.date > day]] = True
    return [ids[column] for column in np.flatnonzero(early).tolist()]


def take_back_unpaid(portfolio: Portfolio, announced: list[Action]) -> None:
    close, securities = portfolio.since.close, counted_early(portfolio.context, announced, portfolio.since)
    if close is None:
        for security in filter(portfolio.par, securities):
            _resize_selected(portfolio, security)
    elif securities:
        days = recent_days(portfolio.context, close)
        for security in securities:
            claim = _Claim(
                portfolio, security, close, days, announced=[a for a in announced if a.id == security]
            )
            claim.take_back()
            portfolio.restored[security] = claim.restored


def _resize_selected(portfolio: Portfolio, security: str) -> None:
    """Holdings that are selected but not yet held were credited nothing. Only their par follows."""
    after = portfolio.since.day - LONGEST_EX_PERIOD
    if bought := portfolio.holdings.entered.get(security):
        after = max(after, schedule_of(portfolio.context).settlements([bought])[0])
    for coupon in coupons_between(portfolio.context, security, after, portfolio.since.settlement):
        was, now = (
            portfolio.context.market.actions.coupon_form(security, coupon.due, day)
            for day in (portfolio.since.day, portfolio.day)
        )
        if was != now and "kind" in (was, now):
            par = portfolio.par(security)
            par = par * coupon.growth if now == "kind" else par / coupon.growth
            portfolio.record(Action(security, coupon.due, IN_KIND), {security: par})


def undo_reinvestment(portfolio: Portfolio) -> None:
    """The cash that is owed went into the other holdings, so it must not come out of the restored par too.

    A day's cash is spread over all holdings alike. The restored par is raised by what that will take from it.
    """
    holdings, day, close = portfolio.holdings, portfolio.day, portfolio.since.close
    restored = {s: kept for s, par in portfolio.restored.items() if (kept := min(par, portfolio.par(s))) > 0}
    if not (restored and close and close.opening.reinvests_daily):
        return
    marks = portfolio.marks(*holdings.ids)
    others = np.array([holdings.par_of(s) - restored.get(s, 0.0) for s in holdings.ids]) * marks.unit_value[0]
    owed = -fsum(flow.cash for flow in portfolio.flows if flow.in_index_currency)
    for security, par in restored.items() if 0 < owed < fsum(others) else ():
        column, bought = holdings.ids.index(security), par * owed / (fsum(others) - owed)
        face = bought * float(marks.ratio[0, column]) / 100
        cash, interest = (-face * float(each[0, column]) for each in (marks.dirty, marks.accrued))
        portfolio.flows.append(Flow(day, security, cash, interest))
        action = Action(security, day, "reinvestment-undone")
        portfolio.record(action, {security: portfolio.par(security) + bought}, cash)


@dataclass
class _Claim(Credits):
    """What the index was credited for one security, set against what today's actions leave of it."""

    announced: list[Action] = field(default_factory=list[Action])

    def take_back(self) -> None:
        context, since = self.portfolio.context, self.portfolio.since
        own = [change.record for _, change in self.changes() if change.record.security == self.security]
        self.undone = {r.effective: r.action for r in own if r.action in (MISSED, INTEREST_STOPPED)}
        for place, change in self.changes():
            if change.record.action in SCHEDULED and change.record.effective > since.day:
                self._repayment(place, change)
        # A prospective correction can add an action that the last close did not know of.
        known = context.ledger.market(context.mandate.corrections_ignored_on(since.day)).actions
        for coupon in coupons_between(
            context, self.security, since.day - LONGEST_EX_PERIOD, since.settlement
        ):
            was = known.coupon_form(self.security, coupon.due, since.day)
            if coupon.due > since.day and was != "stopped":
                self._coupon(coupon, was)

    def _repayment(self, place: int, change: Change) -> None:
        portfolio, record, security = self.portfolio, change.record, self.security
        due, (before, after) = record.effective, change.par(security)
        principal, earlier = (before - after) * (record.price or 0.0) / 100, self.undone.get(due)
        interest = 0.0 if earlier or isclose(record.cash, principal) else record.cash - principal
        if earlier == MISSED:
            return
        displaced = any(a.displaces(due, portfolio.context.rules.actions.acceptance) for a in self.announced)
        if displaced or is_missed(portfolio, Action(security, due, record.action)):
            par = (before - after) * self.scale(place)
            self.undone[due], self.restored = MISSED, self.restored + par
            debit = self.debit(place, principal + interest, interest)
            self._book(due, MISSED, debit, portfolio.par(security) + par, change.found)
        elif interest and self._form(due) == "stopped":
            self.undone[due] = INTEREST_STOPPED
            self._book(due, INTEREST_STOPPED, self.debit(place, interest, interest))

    def _coupon(self, coupon: Coupon, was: CouponForm) -> None:
        portfolio, now = self.portfolio, self._form(coupon.due)
        conversions = [a for a in self.announced if a.action == "conversion" and a.day < coupon.due]
        if now == "stopped" or (was, now) == ("cash", "kind"):
            conversions = []
        elif not conversions:
            return
        credit = self.coupon_in_cash(coupon) if was == "cash" else self.coupon_in_kind(coupon)
        if conversions:
            if credit and credit.intact:
                return  # the conversion pays that much less
            portfolio.forfeited.add((self.security, coupon.due))
        if credit is None:
            return
        share = redeemed_fraction(portfolio.context.market, conversions[0]) if conversions else 1.0
        in_kind, held = now == "kind" and not conversions, portfolio.par(self.security)
        if credit.intact and was == "kind":
            par = held / coupon.growth
        elif in_kind:
            par = held * coupon.growth if credit.intact else held + credit.par
        else:
            par = max(held - credit.par * share, 0.0) if was == "kind" else held
        debits = [
            d._replace(cash=d.cash * share, interest=0.0 if in_kind else d.interest * share)
            for d in credit.debits
        ]
        self._book(coupon.due, IN_KIND if in_kind else COUPON_STOPPED, debits, par, credit.holdings)

    def _book(
        self, due: date, name: str, debits: list[Flow], par: float = 0.0, once: Holdings | None = None
    ) -> None:
        """With `once`, holdings that had the security, its par becomes `par`."""
        portfolio, security = self.portfolio, self.security
        held = portfolio.par(security)
        rung = once.rung_of(security) if once and par and not held else None
        paid = [debit for debit in debits if debit.cash]
        currency = portfolio.context.rules.currency if any(d.in_index_currency for d in paid) else ""
        portfolio.flows += debits
        changed = {security: par} if once and (par or held) else {}
        cash = fsum(debit.cash for debit in paid)
        portfolio.record(Action(security, due, name), changed, cash, currency=currency, rung=rung)

    def _form(self, due: date) -> CouponForm:
        return self.portfolio.context.market.actions.coupon_form(self.security, due, self.portfolio.day)
