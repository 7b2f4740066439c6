"""Repayments and corporate actions, and how they change holdings."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from math import fsum

import numpy as np

from ...advice import step
from ...bonds.accrual import accrued
from ...days import day_number, day_numbers, to_date
from ...errors import WaitingError
from ...ledger.records import CorporateActionApplied, Holdings, with_par
from ...market.actions import MOVING, REDEEMING, Action
from ..context import BondContext, schedule_of
from ..valuation.loans import loan_accrued, loan_interest
from ..valuation.marks import inflation_ratio, mark, rows_of
from .coupons import Coupon, Flow, ValuationDay, coupons, coupons_falling
from .weighting import off_amounts

_DAY = timedelta(1)
_LONGEST_EX_PERIOD = timedelta(28)


def first_change(
    context: BondContext, holdings: Holdings, since: ValuationDay, days_valued: list[ValuationDay]
) -> int:
    """The place of the first close on which the holdings may change, or len(closes)."""
    market, held = context.market, set(holdings.ids)
    days = [a.day for a in _actions_due(context, since, days_valued[-1].day) if a.id in held]
    if any(action.id in held for action in market.actions.in_kind):
        days += [flow.day for flow in coupons(context, holdings, since, days_valued) if not flow.cash]
    if context.rules.weighting.amounts == "daily":
        days += [c.day for c in days_valued if off_amounts(context, holdings, c.day, c.settlement)]
    repayments = _repayments(context, holdings, since, days_valued[-1])
    first, settled = min(days, default=date.max), min((r.day for r in repayments), default=date.max)
    return next(
        (i for i, c in enumerate(days_valued) if c.day >= first or c.settlement >= settled), len(days_valued)
    )


def after_actions(context: BondContext, holdings: Holdings, chosen: date, day: date) -> Holdings:
    """What holdings that are selected but not yet held have become by `day`, less those in default."""
    schedule, actions = schedule_of(context), context.market.actions

    def valued_on(each: date) -> ValuationDay:
        return ValuationDay(each, schedule.settlements([each])[0])

    since = valued_on(chosen)
    if first_change(context, holdings, since, [valued_on(day)]):
        return holdings
    # Day by day, so that an exchange is valued at the prices of its own day, as it is for holders.
    for today in map(valued_on, context.calendar.between(chosen + _DAY, day)):
        holdings, since = ActionDay(context, holdings, since, today).applied().holdings, today
    defaulted = [security for security in holdings.ids if actions.in_default(security, day, day)]
    return with_par(holdings, dict.fromkeys(defaulted, 0.0), defaulted[0], day) if defaulted else holdings


def before_actions(context: BondContext, held: Holdings, chosen: date, day: date) -> Holdings:
    """For a selection recorded after its day: the par that `after_actions` turns into what is held now."""
    if day <= chosen or (twice := after_actions(context, held, chosen, day)) is held:
        return held
    again = dict(zip(twice.ids, twice.par, strict=True))
    par = [
        amount * (amount / again.get(security, amount))
        for security, amount in zip(held.ids, held.par, strict=True)
    ]
    return held.model_copy(update={"par": tuple(par)})


def _actions_due(context: BondContext, since: ValuationDay, through: date) -> list[Action]:
    """Those dated since the last close, after any that a correction from today on has brought to light."""
    actions, ignored = context.market.actions, context.mandate.corrections_ignored_on(since.day)
    due = actions.between(since.day, through)
    if since.opening is None or (before := context.ledger.market(ignored)) is context.market:
        return due
    seen = {(action.id, action.day, action.action) for action in before.actions.between(date.min, since.day)}
    gone = actions.gone_by(since.day, context.rules.actions.acceptance)
    # An older one that leaves part of the bond may already be in the amount it was bought at.
    missed = [a for a in actions.between(date.min, since.day) if a.day > since.opening.day or a.id in gone]
    return [action for action in missed if (action.id, action.day, action.action) not in seen] + due


def _repayments(
    context: BondContext, holdings: Holdings, since: ValuationDay, today: ValuationDay
) -> list[Action]:
    """What the terms repay by settlement, as actions: sinking instalments and maturities."""
    bonds, rows = context.market.bonds, rows_of(context.market, holdings.ids)
    after, through, sinks = day_number(since.settlement), day_number(today.settlement), bonds.sinks
    due = [
        ("sinking", sinks.row[i], sinks.day[i], float(sinks.price[i]), 100 * float(sinks.fraction[i]))
        for i in np.flatnonzero((sinks.day > after) & (sinks.day <= through))
        if sinks.row[i] in rows
    ]
    matured = rows[bonds.maturity[rows] <= through]
    due += [("maturity", row, bonds.maturity[row], 100.0, 100.0) for row in matured]
    return [
        Action(str(bonds.ids[row]), to_date(day), name, price, percent)
        for name, row, day, price, percent in due
    ]


@dataclass
class ActionDay:
    """Applies to the holdings all that falls between two closes."""

    context: BondContext
    holdings: Holdings
    since: ValuationDay
    today: ValuationDay
    flows: list[Flow] = field(default_factory=list[Flow])
    records: list[CorporateActionApplied] = field(default_factory=list[CorporateActionApplied])

    def applied(self) -> "ActionDay":
        context, day = self.context, self.today.day
        actions = _actions_due(context, self.since, day)
        for security in sorted({action.id for action in actions}.intersection(self.holdings.ids)):
            self._reconsider_coupons(security)
        self.flows += coupons(context, self.holdings, self.since, [self.today])
        ids = self.holdings.ids
        for coupon in coupons_falling(context, self.holdings, self.since, [self.today]):
            if context.market.actions.coupon_form(security := ids[coupon.column], coupon.due, day) == "kind":
                par = self._par(security) * (1 + coupon.real / 100)
                self._record(Action(security, coupon.due, "coupon-in-kind"), {security: par})
        repayments = _repayments(context, self.holdings, self.since, self.today)
        for action in sorted(actions + repayments, key=lambda action: action.day):
            if action.id in self.holdings.ids:
                self._apply(action)
        if context.rules.weighting.amounts == "daily":
            self._follow_amounts()
        return self

    def _apply(self, action: Action) -> None:
        if action.fails(self.context.rules.actions.acceptance):
            self._record(action, {})
        elif action.action in REDEEMING:
            self._redeem(action)
        elif action.action in ("sinking", "maturity"):
            # A missed instalment is gone; principal stays due, and is paid if the default ends.
            due = max(action.day, self.today.day) if action.action == "maturity" else action.day
            actions, known = self.context.market.actions, self.today.day
            if not all(actions.in_default(action.id, day, known) for day in (action.day, due)):
                self._redeem(action)
        elif action.action in MOVING:
            self._move(action)
        elif action.action == "distressed-exchange":
            marks = mark(self.context, [action.id], [self.today.day], self.holdings.entered)
            bid, face = marks.bid.value.item(), self._par(action.id) * marks.ratio.item() / 100
            self._pay(action, 1.0, face * bid, face * marks.accrued.item(), bid)
        else:
            self._record(action, {})

    def _reconsider_coupons(self, security: str) -> None:
        """Settlement and ex-dates run ahead of the day, so a coupon may be counted and then not be paid."""
        actions, since, after = self.context.market.actions, self.since, self.since.day - _LONGEST_EX_PERIOD
        bought = self.holdings.entered.get(security)
        if bought is None and since.opening and security in since.opening.added:
            bought = since.opening.day
        if bought:
            after = max(after, schedule_of(self.context).settlements([bought])[0])
        for coupon in self._coupons_between(security, after, since.settlement):
            was, now = (actions.coupon_form(security, coupon.due, c.day) for c in (since, self.today))
            if was == now:
                continue
            growth = 1 + coupon.real / 100
            par = self._par(security) / (growth if was == "kind" else 1.0)
            cash = par * coupon.amount / 100 if was == "cash" else 0.0
            lost = par * coupon.amount / 100 if now == "stopped" else 0.0
            self.flows.append(Flow(self.today.day, security, -cash, -lost))
            action = Action(security, coupon.due, "coupon-in-kind" if now == "kind" else "coupon-stopped")
            self._record(action, {security: par * growth if now == "kind" else par}, 0.0 - cash)

    def _redeem(self, action: Action) -> None:
        market, security, known = self.context.market, action.id, self.today.day
        row, day = rows_of(market, [security]), day_numbers([action.day])
        outstanding = float(market.amounts.outstanding(action.day - _DAY)[row[0]])
        if action.percent is None and action.amount is not None and np.isnan(outstanding):
            raise WaitingError(
                f"the {action.action} of {security} on {action.day} needs its amount outstanding; load it "
                f"with {step('load', 'amounts', 'FILE')}"
            )
        fraction, ratio = action.fraction_of(outstanding), float(inflation_ratio(market, row, day)[0])
        if (
            action.action == "conversion"
            or market.actions.coupon_form(security, action.day, known) == "stopped"
        ):
            interest = 0.0
        elif market.bonds.floats[row[0]]:
            interest = self._loan_interest_on_prepayment(action, int(row[0]))
        else:
            interest = float(accrued(market.bonds, row, day)[0]) * ratio
        par = self._par(security) * fraction / 100
        # Coupons up to settlement were counted on all the par, but this par left before them.
        for coupon in self._coupons_between(security, action.day, self.today.settlement):
            form = market.actions.coupon_form(security, coupon.due, known)
            if form == "cash":
                interest -= coupon.amount
            elif form == "kind":
                par /= 1 + coupon.real / 100
                self.flows.append(Flow(known, security, 0.0, -par * coupon.amount))
        price = (action.price or 0.0) * (max(ratio, 1.0) if action.action == "maturity" else ratio)
        self._pay(action, fraction, par * price, par * interest, price)

    def _loan_interest_on_prepayment(self, action: Action, row: int) -> float:
        """Prepaid par earns up to the day before, less any reset since then that paid it already."""
        market, today = self.context.market, self.today.day
        entered = self.holdings.entered.get(action.id, today)
        last, days = max(min(action.day - _DAY, today), entered), day_numbers([today])
        unearned = loan_interest(market, row, day_numbers([last]), days)
        return float((loan_accrued(market, row, day_number(entered), days) - unearned)[0])

    def _move(self, action: Action) -> None:
        """At equal value, accrued included."""
        target = action.new_id or ""
        marks = mark(self.context, [action.id, target], [self.today.day], self.holdings.entered)
        old, new = marks.unit_value[0].tolist()
        self._trade(action, {action.id: 0.0, target: self._par(target) + self._par(action.id) * old / new})

    def _follow_amounts(self) -> None:
        """Bring the holdings into proportion with the day's net amounts, at unchanged value."""
        if amounts := off_amounts(self.context, self.holdings, self.today.day, self.today.settlement):
            ids, par = list(amounts), np.array([self._par(security) for security in amounts])
            wanted = np.array(list(amounts.values()))
            unit = mark(self.context, ids, [self.today.day], self.holdings.entered).unit_value[0]
            scale = fsum(par * unit) / fsum(wanted * unit)
            most_changed = ids[int(np.argmax(np.abs(wanted * scale / par - 1)))]
            new_par = dict(zip(ids, (wanted * scale).tolist(), strict=True))
            self._trade(Action(most_changed, self.today.day, "amount-changed"), new_par)

    def _trade(self, action: Action, par: dict[str, float]) -> None:
        """Accrued that changes hands with the par is neither earned nor lost."""
        marks = mark(self.context, list(par), [self.today.day], self.holdings.entered)
        for column, security in enumerate(par):
            sold = (self._par(security) - par[security]) * float(marks.ratio[0, column]) / 100
            interest, value = sold * float(marks.accrued[0, column]), sold * float(marks.dirty[0, column])
            self.flows.append(Flow(self.today.day, security, 0.0, interest, value))
        self._record(action, par)

    def _coupons_between(self, security: str, after: date, through: date) -> list[Coupon]:
        if through <= after:
            return []
        one = Holdings(ids=(security,), par=(100.0,))
        return coupons_falling(
            self.context, one, ValuationDay(after, after), [ValuationDay(through, through)]
        )

    def _par(self, security: str) -> float:
        ids = self.holdings.ids
        return self.holdings.par[ids.index(security)] if security in ids else 0.0

    def _pay(self, action: Action, fraction: float, principal: float, interest: float, price: float) -> None:
        self.flows.append(Flow(self.today.day, action.id, principal + interest, interest))
        self._record(action, {action.id: self._par(action.id) * (1 - fraction)}, principal + interest, price)

    def _record(
        self, action: Action, par: dict[str, float], cash: float = 0.0, price: float | None = None
    ) -> None:
        self.holdings = with_par(self.holdings, par, action.id, self.today.day) if par else self.holdings
        self.records.append(
            CorporateActionApplied(
                **self.context.stamp(self.today.day),
                security=action.id,
                action=action.action,
                effective=action.day,
                par=par,
                cash=cash,
                price=price,
            )
        )
