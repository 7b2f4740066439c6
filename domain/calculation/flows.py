"""Cash that holdings pay, and the corporate actions that change them."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from math import fsum
from typing import NamedTuple

import numpy as np

from ..bonds.accrual import accrued, coupons_due
from ..days import day_number, day_numbers, to_date
from ..errors import WaitingError
from ..ledger.records import CorporateActionApplied, Holdings, with_par
from ..market.actions import MOVING, REDEEMING, Action
from .context import BondContext
from .loans import RESET_DAYS, loan_accrued, loan_interest
from .marks import inflation_ratio, mark, rows_of

_DAY = timedelta(1)


class Close(NamedTuple):
    day: date
    settlement: date


class Flow(NamedTuple):
    """In the security's currency."""

    day: date
    security: str
    cash: float
    interest: float  # what is earned besides the change in accrued
    moved: float = 0.0  # value passed to another security


def coupons(context: BondContext, holdings: Holdings, since: Close, closes: list[Close]) -> list[Flow]:
    """A coupon belongs to the first day that settles on or after it. One paid in kind brings no cash."""
    market, rows = context.market, rows_of(context.market, holdings.ids)
    settle = day_numbers(close.settlement for close in closes)
    due = coupons_due(market.bonds, rows, day_number(since.settlement), int(settle[-1]))
    amounts = due.amount * inflation_ratio(market, rows[due.position], due.date)
    columns = (np.searchsorted(settle, due.day), due.position, due.date, amounts)
    paid: list[tuple[int, int, int, float]] = list(zip(*(column.tolist() for column in columns), strict=True))
    days = day_numbers(close.day for close in closes)
    for security, entered in holdings.entered.items():
        column, gone = holdings.ids.index(security), (since.day - entered).days
        first = day_number(entered) + (gone // RESET_DAYS + 1) * RESET_DAYS
        for reset in range(first, days[-1] + 1, RESET_DAYS):
            interest = loan_interest(market, rows[column], np.array([reset - RESET_DAYS]), np.array([reset]))
            paid.append((int(np.searchsorted(days, reset)), column, reset, interest.item()))

    flows: list[Flow] = []
    for row, column, due_on, amount in paid:
        day, security = closes[row].day, holdings.ids[column]
        if any(
            a.id == security and a.day <= day and a.lasts_on(to_date(due_on)) for a in market.actions.flat
        ):
            continue
        in_kind = any(
            a.id == security and a.day <= day and a.lasts_on(to_date(due_on)) for a in market.actions.in_kind
        )
        interest = holdings.par[column] * amount / 100
        flows.append(Flow(day, security, 0.0 if in_kind else interest, interest))
    return flows


def first_eventful(context: BondContext, holdings: Holdings, since: Close, closes: list[Close]) -> int:
    """The place of the first close on which the holdings may change, or len(closes)."""
    market, held = context.market, set(holdings.ids)
    days = [a.day for a in market.actions.between(since.day, closes[-1].day) if a.id in held]
    if any(action.id in held for action in market.actions.in_kind):
        days += [flow.day for flow in coupons(context, holdings, since, closes) if not flow.cash]
    repayments = _repayments(context, holdings, since, closes[-1])
    first, settled = min(days, default=date.max), min((r.day for r in repayments), default=date.max)
    return next((i for i, c in enumerate(closes) if c.day >= first or c.settlement >= settled), len(closes))


def _repayments(context: BondContext, holdings: Holdings, since: Close, close: Close) -> list[Action]:
    """What the terms repay by settlement, as actions: sinking instalments and maturities."""
    bonds, rows = context.market.bonds, rows_of(context.market, holdings.ids)
    after, through, sinks = day_number(since.settlement), day_number(close.settlement), bonds.sinks
    due = [
        ("sinking", sinks.row[i], sinks.day[i], float(sinks.price[i]), 100 * float(sinks.fraction[i]))
        for i in np.flatnonzero((sinks.day > after) & (sinks.day <= through))
        if sinks.row[i] in rows
    ]
    matured = rows[bonds.maturity[rows] <= through]
    due += [("maturity", row, bonds.maturity[row], 100.0, 100.0) for row in matured]
    defaulted = {a.id for a in context.market.actions.flat if a.action == "default" and a.day <= close.day}
    return [
        Action(str(bonds.ids[row]), to_date(day), name, price, percent, None, None, None)
        for name, row, day, price, percent in due
        if bonds.ids[row] not in defaulted
    ]


@dataclass
class EventfulDay:
    """Applies to the holdings all that falls between two closes."""

    context: BondContext
    holdings: Holdings
    since: Close
    close: Close
    flows: list[Flow] = field(default_factory=list[Flow])
    records: list[CorporateActionApplied] = field(default_factory=list[CorporateActionApplied])

    def applied(self) -> "EventfulDay":
        self.flows = coupons(self.context, self.holdings, self.since, [self.close])
        for flow in [flow for flow in self.flows if flow.interest and not flow.cash]:
            coupon = Action(flow.security, flow.day, "coupon-in-kind", None, None, None, None, None)
            self._record(coupon, {flow.security: self._par(flow.security) + flow.interest})
        actions = self.context.market.actions.between(self.since.day, self.close.day)
        repayments = _repayments(self.context, self.holdings, self.since, self.close)
        for action in sorted(actions + repayments, key=lambda action: action.day):
            if action.id in self.holdings.ids:
                self._apply(action)
        return self

    def _apply(self, action: Action) -> None:
        if not action.accepted:
            self._record(action, {})
        elif action.action in (*REDEEMING, "sinking", "maturity"):
            self._redeem(action)
        elif action.action in MOVING:
            self._move(action)
        elif action.action == "distressed-exchange":
            bid, interest, ratio, _ = self._marked(action.id)
            par = self._par(action.id) * ratio / 100
            self._pay(action, 1.0, par * bid, par * interest, bid)
        elif action.action in ("flat", "default"):
            # Settlement runs ahead of the day, so a coupon now unpaid may already have been counted.
            counted = self._coupons_between(action.id, action.day - _DAY, self.since.settlement)
            lost = -self._par(action.id) * counted / 100
            self.flows.append(Flow(self.close.day, action.id, lost, lost))
            self._record(action, {}, lost)
        else:
            self._record(action, {})

    def _redeem(self, action: Action) -> None:
        market = self.context.market
        row, day = rows_of(market, [action.id]), day_numbers([action.day])
        outstanding = float(market.amounts.outstanding(action.day - _DAY)[row[0]])
        if action.percent is None and action.amount is not None and np.isnan(outstanding):
            raise WaitingError(
                f"the {action.action} of {action.id} needs its amount outstanding; load amounts"
            )
        fraction, ratio = action.fraction_of(outstanding), float(inflation_ratio(market, row, day)[0])
        if action.action == "conversion" or any(
            flat.id == action.id and flat.lasts_on(action.day) for flat in market.actions.flat
        ):
            interest = 0.0
        elif action.id in self.holdings.entered:
            interest = self._loan_interest_on_prepayment(action, int(row[0]))
        else:
            interest = float(accrued(market.bonds, row, day)[0]) * ratio
        interest -= self._coupons_between(action.id, action.day, self.close.settlement)
        price = (action.price or 0.0) * (max(ratio, 1.0) if action.action == "maturity" else ratio)
        par = self._par(action.id) * fraction / 100
        self._pay(action, fraction, par * price, par * interest, price)

    def _loan_interest_on_prepayment(self, action: Action, row: int) -> float:
        """Prepaid par earns up to the day before, less any reset since then that paid it already."""
        market, entered = self.context.market, day_number(self.holdings.entered[action.id])
        last, today = day_numbers([action.day - _DAY]), day_numbers([self.close.day])
        unearned = loan_interest(market, row, np.maximum(last, entered), today)
        return float((loan_accrued(market, row, entered, today) - unearned)[0])

    def _move(self, action: Action) -> None:
        """At equal value, accrued included."""
        target, par = action.new_id or "", self._par(action.id)
        bid, interest, ratio, fx = self._marked(action.id)
        new_bid, new_interest, new_ratio, new_fx = self._marked(target)
        value = par * (bid + interest) * ratio / 100
        new_par = 100 * value * fx / ((new_bid + new_interest) * new_ratio * new_fx)
        self.flows += [
            Flow(self.close.day, action.id, 0.0, par * interest * ratio / 100, value),
            Flow(
                self.close.day, target, 0.0, -new_par * new_interest * new_ratio / 100, -value * fx / new_fx
            ),
        ]
        self._record(action, {action.id: 0.0, target: self._par(target) + new_par})

    def _coupons_between(self, security: str, after: date, through: date) -> float:
        """Per 100 of par, those in the span that count as paid."""
        if through <= after:
            return 0.0
        one = Holdings(ids=(security,), par=(100.0,))
        paid = coupons(self.context, one, Close(after, after), [Close(min(after, self.close.day), through)])
        return fsum(flow.cash for flow in paid)

    def _marked(self, security: str) -> tuple[float, float, float, float]:
        marks = mark(self.context, [security], [self.close.day], self.holdings.entered)
        return marks.bid.value.item(), marks.accrued.item(), marks.ratio.item(), marks.fx.item()

    def _par(self, security: str) -> float:
        ids = self.holdings.ids
        return self.holdings.par[ids.index(security)] if security in ids else 0.0

    def _pay(self, action: Action, fraction: float, principal: float, interest: float, price: float) -> None:
        self.flows.append(Flow(self.close.day, action.id, principal + interest, interest))
        self._record(action, {action.id: self._par(action.id) * (1 - fraction)}, principal + interest, price)

    def _record(
        self, action: Action, par: dict[str, float], cash: float = 0.0, price: float | None = None
    ) -> None:
        self.holdings = with_par(self.holdings, par, action.id, self.close.day) if par else self.holdings
        self.records.append(
            CorporateActionApplied(
                **self.context.stamp(self.close.day),
                security=action.id,
                action=action.action,
                effective=action.day,
                par=par,
                cash=cash,
                price=price,
            )
        )
