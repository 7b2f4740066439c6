"""Holdings valued over the days on which they stay the same, as one array of days by securities."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import fsum, isnan
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, total
from ...days import to_date
from ...ledger.records import Balance, CorporateActionApplied, Holdings
from ...market.fx import Rates, exchange_rates
from ..context import BondContext, schedule_of
from ..valuation.analytics import bond_measures
from ..valuation.marks import Marks, mark
from .actions import apply_actions, quiet_days
from .coupons import Flow, ValuationDay, coupons

_NO_COLUMNS = np.zeros(0, dtype=np.int64)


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
    """As many of `days` as share their holdings. A day that changes them is a period by itself."""
    valued = list(map(ValuationDay, days, schedule_of(context).settlements(days)))
    if quiet := quiet_days(context, holdings, since, valued):
        marks = mark(context, holdings.ids, days[:quiet], holdings.entered)
        return HoldingPeriod(holdings, marks, coupons(context, holdings, since, valued[:quiet]), [])
    changed = apply_actions(context, holdings, since, valued[0])
    return HoldingPeriod(
        changed.holdings, changed.marks(*changed.holdings.ids), changed.flows, changed.records
    )


class DayValue(NamedTuple):
    """One day's totals by currency, each in its own units."""

    day: date
    # Clean value, accrued interest, exchange rate, and the cash received that day.
    holdings: dict[str, tuple[float, float, float, float]]
    interest: dict[str, float]  # earned besides the change in accrued, where there is any
    published: dict[str, Any]  # beside the level: settlement date, yield, duration and carried inputs

    def balances(self, before: dict[str, Balance]) -> dict[str, Balance]:
        """With the day's cash added to what was there `before`."""
        balances: dict[str, Balance] = {}
        for currency, (clean, accrued, fx, received) in self.holdings.items():
            cash = (before[currency].cash if currency in before else 0.0) + received
            balances[currency] = Balance.validated(
                {"clean": clean, "accrued": accrued, "cash": cash, "fx": fx}
            )
        return balances


def day_values(
    context: BondContext,
    period: HoldingPeriod,
    cash_currencies: Iterable[str] = (),
    prices: Floats | None = None,
) -> list[DayValue]:
    """`cash_currencies` may have no bonds left in them. `prices` replace the bids."""
    marks, bonds, own = period.marks, context.market.bonds, context.rules.currency
    paid: dict[tuple[date, str], list[Flow]] = defaultdict(list)
    for flow in period.flows:
        currency = own if flow.in_index_currency else bonds.currency[bonds.row_of[flow.security]]
        paid[flow.day, currency].append(flow)
    currencies = sorted({*cash_currencies, *marks.columns, *(currency for _, currency in paid)})
    rates = {c: marks.rates.get(c) or exchange_rates(context.fx, c, own, marks.days) for c in currencies}
    par = np.fromiter(period.holdings.par, np.float64, len(marks.rows))
    values = (
        par * marks.ratio / 100 * np.array([marks.bid.value if prices is None else prices, marks.accrued])
    )
    published = [{"settlement": settlement} for settlement in marks.settlements]
    _add_measures(published, bond_measures(context, marks), par * marks.unit_value)
    _add_carried(published, marks, rates, own)
    days = [DayValue(day, {}, {}, beside) for day, beside in zip(marks.days, published, strict=True)]
    for c in currencies:
        columns = marks.columns.get(c, _NO_COLUMNS)
        sums = total(values if len(columns) == len(par) else values.take(columns, axis=-1)).tolist()
        for today, clean, accrued, fx in zip(days, sums[0], sums[1], rates[c].value.tolist(), strict=True):
            cash = 0.0
            if flows := paid.get((today.day, c)):
                cash, today.interest[c] = fsum([f.cash for f in flows]), fsum([f.interest for f in flows])
            today.holdings[c] = clean, accrued, fx, cash
    return days


def _add_measures(published: list[dict[str, Any]], measures: dict[str, Floats], value: Floats) -> None:
    """For each day, market-value weighted means over the securities that have the measure."""
    of_all = total(value)
    for name, measure in measures.items():
        if np.count_nonzero(known := np.isfinite(measure)) == known.size:
            whole, weighted = of_all, total(value * measure)
        else:
            weight = np.where(known, value, 0.0)
            whole, weighted = total(weight), total(weight * np.where(known, measure, 0.0))
        for fields, top, bottom in zip(published, weighted.tolist(), whole.tolist(), strict=True):
            if bottom > 0 and not isnan(mean := top / bottom):
                own = fields if name in ("index_yield", "duration") else fields.setdefault("measures", {})
                own[name] = mean


def _add_carried(published: list[dict[str, Any]], marks: Marks, fx: dict[str, Rates], own: str) -> None:
    """For each day, the prices and rates that are older than they should be."""
    if np.count_nonzero(stale := marks.bid.day != marks.price_days[:, None]):
        for row, column in np.argwhere(stale).tolist():
            published[row].setdefault("carried", {})[marks.ids[column]] = to_date(marks.bid.day[row, column])
    for currency, rates in fx.items():
        for row in (rates.day < marks.price_days).nonzero()[0].tolist():
            published[row].setdefault("carried", {})[currency + own] = to_date(rates.day[row])
