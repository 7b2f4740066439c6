"""Holdings valued over a stretch of days."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from math import fsum, isnan
from typing import Any

import numpy as np

from ...arrays import Floats, total
from ...days import to_date
from ...ledger.records import Balance, CorporateActionApplied, Holdings
from ...market.fx import exchange_rates
from ..context import BondContext, schedule_of
from ..valuation.analytics import bond_measures
from ..valuation.marks import Marks, mark
from .actions import ActionDay, first_change
from .coupons import Flow, ValuationDay, coupons


@dataclass(frozen=True)
class HoldingPeriod:
    """Days over which the holdings stay the same."""

    holdings: Holdings
    marks: Marks
    flows: list[Flow]
    actions: list[CorporateActionApplied]


def period_from(
    context: BondContext, holdings: Holdings, since: ValuationDay, days: list[date]
) -> HoldingPeriod:
    """As many of `days` as share their holdings. A day that changes them stands alone."""
    days_valued = list(map(ValuationDay, days, schedule_of(context).settlements(days)))
    if quiet := first_change(context, holdings, since, days_valued):
        marks = mark(context, holdings.ids, days[:quiet], holdings.entered)
        return HoldingPeriod(holdings, marks, coupons(context, holdings, since, days_valued[:quiet]), [])
    day = ActionDay(context, holdings, since, days_valued[0]).applied()
    marks = mark(context, day.holdings.ids, days[:1], day.holdings.entered)
    return HoldingPeriod(day.holdings, marks, day.flows, day.records)


class Totals:
    """A stretch summed by currency, in each currency's own units."""

    def __init__(
        self, context: BondContext, period: HoldingPeriod, others: set[str], clean: Floats | None = None
    ):
        """`others` are currencies held as cash. `clean` replaces the bids."""
        marks, bonds = period.marks, context.market.bonds
        self._paid: dict[tuple[date, str], list[Flow]] = defaultdict(list)
        for flow in period.flows:
            self._paid[flow.day, bonds.currency[bonds.row_of[flow.security]]].append(flow)
        face = np.array(period.holdings.par) * marks.ratio / 100
        values = face * np.array([marks.bid.value if clean is None else clean, marks.accrued])
        none = np.zeros(0, dtype=np.int64)
        self.currencies = sorted(others | marks.columns.keys() | {currency for _, currency in self._paid})
        self.rates = {
            c: marks.rates.get(c) or exchange_rates(context.fx, c, context.rules.currency, marks.days)
            for c in self.currencies
        }
        self._sums = {
            c: [*total(values[..., marks.columns.get(c, none)]).tolist(), rates.value.tolist()]
            for c, rates in self.rates.items()
        }

    def balance(self, row: int, currency: str, cash: float = 0.0) -> Balance:
        clean, accrued, fx = self._sums[currency]
        return Balance(clean=clean[row], accrued=accrued[row], cash=cash, fx=fx[row])

    def received(self, day: date, currency: str) -> tuple[float, float]:
        """The cash, and the interest."""
        if not (flows := self._paid.get((day, currency))):
            return 0.0, 0.0
        return fsum(flow.cash for flow in flows), fsum(flow.interest for flow in flows)


def carried_on(marks: Marks, totals: Totals, index_currency: str) -> list[dict[str, date]]:
    """For each day, the prices and rates that are older than they should be."""
    carried: list[dict[str, date]] = [{} for _ in marks.days]
    for row, column in zip(*np.nonzero(marks.bid.day != marks.price_days[:, None]), strict=True):
        carried[row][marks.ids[column]] = to_date(int(marks.bid.day[row, column]))
    for currency, rates in totals.rates.items():
        for row in np.flatnonzero(rates.day < marks.price_days):
            carried[row][currency + index_currency] = to_date(int(rates.day[row]))
    return carried


def index_measures(context: BondContext, holdings: Holdings, marks: Marks) -> list[dict[str, Any]]:
    """For each day, market-value weighted means over the securities that have the measure."""
    value = np.array(holdings.par) * marks.unit_value
    by_day: list[dict[str, Any]] = [{"measures": {}} for _ in marks.days]
    for name, measure in bond_measures(context, marks).items():
        known = np.isfinite(measure)
        weight = np.where(known, value, 0.0)
        whole = total(weight)
        means = total(weight * np.where(known, measure, 0.0)) / np.where(whole > 0, whole, np.nan)
        for fields, mean in zip(by_day, means.tolist(), strict=True):
            if not isnan(mean):
                (fields if name in ("index_yield", "duration") else fields["measures"])[name] = mean
    return by_day
