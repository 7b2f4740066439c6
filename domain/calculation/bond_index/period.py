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
    holdings: dict[str, tuple[float, float, float]]  # clean value, accrued interest and exchange rate
    cash: dict[str, float]  # received that day
    interest: dict[str, float]  # earned besides the change in accrued
    published: dict[str, Any]  # beside the level: settlement date, yield, duration and carried inputs

    def balances(self, before: dict[str, Balance]) -> dict[str, Balance]:
        """With the day's cash added to what was there `before`."""
        return {
            c: Balance(
                clean=clean,
                accrued=accrued,
                cash=(before[c].cash if c in before else 0.0) + self.cash[c],
                fx=fx,
            )
            for c, (clean, accrued, fx) in self.holdings.items()
        }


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
    face = np.array(period.holdings.par) * marks.ratio / 100
    values = face * np.array([marks.bid.value if prices is None else prices, marks.accrued])
    none = np.zeros(0, dtype=np.int64)
    sums = {c: total(values[..., marks.columns.get(c, none)]).tolist() for c in currencies}
    fx = {c: rates[c].value.tolist() for c in currencies}
    measures, carried = _index_measures(context, period.holdings, marks), _carried(marks, rates, own)
    return [
        DayValue(
            day,
            {c: (sums[c][0][row], sums[c][1][row], fx[c][row]) for c in currencies},
            {c: fsum([flow.cash for flow in paid[day, c]]) for c in currencies},
            {c: fsum([flow.interest for flow in paid[day, c]]) for c in currencies},
            measures[row] | {"settlement": marks.settlements[row], "carried": carried[row]},
        )
        for row, day in enumerate(marks.days)
    ]


def _carried(marks: Marks, fx: dict[str, Rates], index_currency: str) -> list[dict[str, date]]:
    """For each day, the prices and rates that are older than they should be."""
    carried: list[dict[str, date]] = [{} for _ in marks.days]
    for row, column in zip(*np.nonzero(marks.bid.day != marks.price_days[:, None]), strict=True):
        carried[row][marks.ids[column]] = to_date(int(marks.bid.day[row, column]))
    for currency, rates in fx.items():
        for row in np.flatnonzero(rates.day < marks.price_days):
            carried[row][currency + index_currency] = to_date(int(rates.day[row]))
    return carried


def _index_measures(context: BondContext, holdings: Holdings, marks: Marks) -> list[dict[str, Any]]:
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
