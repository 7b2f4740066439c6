"""Another index in another currency, unhedged or hedged with one-month forwards."""

from datetime import date
from math import fsum
from typing import Any

import numpy as np

from ..bonds.elementary import power
from ..days import day_number, to_date
from ..ledger.records import Conversion, CurrencyLeg, Position, PriceFixed, RebalanceApplied, Record, value_of
from ..market.fx import exchange_rates
from ..rules.rulebook import CurrencyRulebook
from .context import Context, Levels
from .parents import latest_month_end, month_end_due, parent_closes, parent_reach, withheld_with_parent

CurrencyContext = Context[CurrencyRulebook]
_MONTH = 30  # days, as the forward contract counts them


def last_day_with_data(context: CurrencyContext, strict: bool) -> dict[str, date | None]:
    return parent_reach(context) | ({"fx": context.fx.last_day} if strict and context.fx.last_day else {})


def start(context: CurrencyContext, day: date, levels: Levels) -> list[Record]:
    parent = parent_closes(context, [day])[0]
    fix = context.first_level(day, levels, **_inherited(parent))
    return [fix, _rebalance(context, parent, fix, latest_month_end(context, day))]


def advance(context: CurrencyContext, position: Position, days: list[date]) -> list[Record]:
    """Growth since the rebalance is the parent's, converted, plus the result of each forward."""
    opening, fix = position.opening, position.fix
    conversion = opening.conversion
    assert conversion is not None
    rates = _Rates(context, days)
    records: list[Record] = []
    for row, (day, parent) in enumerate(zip(days, parent_closes(context, days), strict=True)):
        if withheld := withheld_with_parent(context, day, parent):
            records.append(withheld)
            continue
        carried: dict[str, date] = {}
        local = parent.fix.exact / conversion.parent_level
        unhedged = (
            local * rates.on(row, _parent_currency(context), context.rules.currency, carried) / conversion.fx
        )
        parts = {"parent": local - 1, "currency": unhedged - local}
        fields = _inherited(parent)
        if conversion.legs:
            gone = _days_gone(context, opening, day)
            size = _power(conversion.hedge_size, (gone - conversion.days_gone) / _MONTH)
            for currency, leg in conversion.legs.items():
                spot, forward = rates.spot_and_forward(row, currency, gone, carried)
                result = 1 + leg.spot / leg.forward - spot / forward - leg.spot / spot
                parts[f"{currency} hedge"] = leg.weight * size * result
            fields["measures"] |= {"hedge_size": size}
            if opening.index_yield is not None:
                fields["measures"] |= {"hedged_yield": opening.index_yield + conversion.forward_carry}
        # Interest converts at the previous day's rate, and is earned on the bonds but not on the hedge.
        before = {} if fix.day == opening.day else fix.parts
        invested = (1 + before.get("parent", 0.0) + before.get("currency", 0.0)) * opening.level / fix.exact
        exact = opening.level * fsum([1.0, *parts.values()])
        interest = parent.fix.interest_return * invested
        fix = context.next_level(fix, day, exact, interest, parts=parts, carried=carried, **fields)
        records.append(fix)
        if scheduled := month_end_due(context, position, day):
            return [*records, _rebalance(context, parent, fix, scheduled)]
    return records


def _rebalance(
    context: CurrencyContext, parent: Position, fix: PriceFixed, scheduled: date
) -> RebalanceApplied:
    rates, own, day = _Rates(context, [fix.day]), context.rules.currency, fix.day
    fresh = parent.opening.day == parent.fix.day
    index_yield = parent.opening.index_yield if fresh else parent.fix.index_yield
    if index_yield is None:
        index_yield = parent.fix.measures.get("interest_rate")
    gone = 0 if day == scheduled else min(day.day, _MONTH)
    legs: dict[str, CurrencyLeg] = {}
    carry: list[float] = []
    for currency, weight in _exposures(context, parent, day).items() if context.rules.hedged else ():
        if currency != own and weight:
            spot, forward = rates.spot_and_forward(0, currency, gone, {})
            legs[currency] = CurrencyLeg(weight=weight, spot=spot, forward=forward)
            carry.append(weight * (spot / rates.spot_and_forward(0, currency, 0, {})[1] - 1) * 12)
    conversion = Conversion(
        parent_level=parent.fix.exact,
        fx=rates.on(0, _parent_currency(context), own, {}),
        legs=legs,
        hedge_size=_power(1 + (index_yield or 0.0) / 2, 1 / 6),
        days_gone=gone,
        forward_carry=fsum(carry),
    )
    return RebalanceApplied(
        **context.stamp(day),
        scheduled=scheduled,
        level=fix.exact,
        index_yield=index_yield,
        duration=parent.opening.duration if fresh else parent.fix.duration,
        conversion=conversion,
    )


def _exposures(context: CurrencyContext, parent: Position, day: date) -> dict[str, float]:
    """Weights by currency, looking through parents that only convert."""
    rules = context.sources.index(context.mandate.parent or "").mandate.versions[0].rules
    while isinstance(rules, CurrencyRulebook) and not rules.hedged:
        parent = parent_closes(context, [day], rules.parent.index)[0]
        rules = context.sources.index(rules.parent.index or "").mandate.versions[0].rules
    if not parent.balances:
        return {rules.currency: 1.0}
    return {
        currency: balance.value / value_of(parent.balances) for currency, balance in parent.balances.items()
    }


def _days_gone(context: CurrencyContext, opening: RebalanceApplied, day: date) -> int:
    """The day of the month, and 30 from the month's last index day on."""
    due = latest_month_end(context, day) > opening.scheduled
    return _MONTH if due else min(day.day, _MONTH)


def _parent_currency(context: CurrencyContext) -> str:
    return context.sources.index(context.mandate.parent or "").rules.currency


def _inherited(parent: Position) -> dict[str, Any]:
    fix = parent.fix
    measures = {name: value for name, value in fix.measures.items() if not name.startswith("hedge")}
    return {
        "settlement": fix.settlement,
        "index_yield": fix.index_yield,
        "duration": fix.duration,
        "measures": measures,
    }


def _power(base: float, exponent: float) -> float:
    return float(power(np.array([base]), np.array([exponent]))[0])


class _Rates:
    """Exchange rates for some days, each pair looked up once."""

    def __init__(self, context: CurrencyContext, days: list[date]) -> None:
        self._context, self._days = context, days
        self._found: dict[tuple[str, str, bool], Any] = {}

    def on(self, row: int, base: str, quote: str, carried: dict[str, date], forward: bool = False) -> float:
        if (base, quote, forward) not in self._found:
            self._found[base, quote, forward] = exchange_rates(
                self._context.fx, base, quote, self._days, forward
            )
        rates = self._found[base, quote, forward]
        if rates.day[row] < day_number(self._days[row]):
            carried[f"{base}{quote}{' forward' * forward}"] = to_date(rates.day[row])
        return float(rates.value[row])

    def spot_and_forward(
        self, row: int, currency: str, gone: int, carried: dict[str, date]
    ) -> tuple[float, float]:
        """In units of `currency` for one of the index's, the forward with 30 - `gone` days left."""
        own = self._context.rules.currency
        spot, outright = (self.on(row, own, currency, carried, forward) for forward in (False, True))
        return spot, spot + (outright - spot) * (_MONTH - gone) / _MONTH
