"""Another index in another currency, unhedged or hedged with one-month forwards."""

from datetime import date
from math import fsum
from typing import Any

import numpy as np

from ...bonds.elementary import power
from ...days import day_number, to_date
from ...ledger.records import (
    Conversion,
    CurrencyLeg,
    IndexClose,
    PriceFixed,
    RebalanceApplied,
    Record,
    value_of,
)
from ...market.fx import Rates, exchange_rates
from ...rules.rulebook import CurrencyRulebook
from ...rules.sections import HedgeRules
from ..context import Context, Levels
from .parents import latest_month_end, month_end_due, parent_closes, parent_reach, withheld_with_parent

CurrencyContext = Context[CurrencyRulebook]
_MONTH = 30  # days, as the forward contract counts them


def last_day_with_data(context: CurrencyContext, strict: bool) -> dict[str, date | None]:
    return parent_reach(context) | ({"fx": context.fx.last_day} if strict and context.fx.last_day else {})


def start(context: CurrencyContext, day: date, levels: Levels) -> list[Record]:
    parent, scheduled = parent_closes(context, [day])[0], latest_month_end(context, day)
    conversion = _conversion(context, parent, day, scheduled)
    spots = {currency: leg.spot for currency, leg in conversion.legs.items()}
    measures = _hedge_measures(_yield_and_duration(parent)[0], conversion, 1.0, spots)
    fix = context.first_level(day, levels, **_inherited(parent, measures))
    return [fix, _rebalance(context, parent, fix, scheduled)]


def advance(context: CurrencyContext, close: IndexClose, days: list[date]) -> list[Record]:
    """Growth since the rebalance is the parent's, converted, plus the result of each forward."""
    opening, fix = close.opening, close.fix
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
        fx = rates.on(row, _parent_currency(context), context.rules.currency, carried)
        parts = {"parent": local - 1, "currency": local * fx / conversion.fx - local}
        gone, spots = _days_gone(context, opening, day), dict[str, float]()
        size = _power(conversion.hedge_size, (gone - conversion.days_gone) / _MONTH)
        for currency, leg in conversion.legs.items():
            spots[currency], outright = rates.spot_and_outright(row, currency, carried)
            spot, forward = spots[currency], _forward(spots[currency], outright, gone)
            result = 1 + leg.spot / leg.forward - spot / forward - leg.spot / spot
            parts[f"{currency} hedge"] = leg.weight * size * result
        fields = _inherited(parent, _hedge_measures(opening.index_yield, conversion, size, spots))
        # Only the bonds earn interest, not the hedge. It is valued at yesterday's rate.
        before = {} if fix.day == opening.day else fix.parts
        invested = (1 + before.get("parent", 0.0) + before.get("currency", 0.0)) * opening.level / fix.exact
        exact = opening.level * fsum([1.0, *parts.values()])
        interest = parent.fix.interest_return * invested
        fix = context.next_level(fix, day, exact, interest, parts=parts, carried=carried, **fields)
        records.append(fix)
        if scheduled := month_end_due(context, close, day):
            return [*records, _rebalance(context, parent, fix, scheduled)]
    return records


def _rebalance(
    context: CurrencyContext, parent: IndexClose, fix: PriceFixed, scheduled: date
) -> RebalanceApplied:
    index_yield, duration = _yield_and_duration(parent)
    return RebalanceApplied(
        **context.stamp(fix.day),
        scheduled=scheduled,
        level=fix.exact,
        index_yield=index_yield,
        duration=duration,
        conversion=_conversion(context, parent, fix.day, scheduled),
    )


def _conversion(context: CurrencyContext, parent: IndexClose, day: date, scheduled: date) -> Conversion:
    rules, rates = context.rules, _Rates(context, [day])
    gone = 0 if day == scheduled else min(day.day, _MONTH)
    legs: dict[str, CurrencyLeg] = {}
    for currency, share in _exposures(context, parent, day).items() if rules.hedged else ():
        if currency != rules.currency and (weight := share * rules.hedge.ratio):
            spot, outright = rates.spot_and_outright(0, currency, {})
            forward = _forward(spot, outright, gone)
            legs[currency] = CurrencyLeg(weight=weight, spot=spot, forward=forward, outright=outright)
    return Conversion(
        parent_level=parent.fix.exact,
        fx=rates.on(0, _parent_currency(context), rules.currency, {}),
        legs=legs,
        hedge_size=_hedge_size(rules.hedge, _yield_and_duration(parent)[0] or 0.0),
        days_gone=gone,
    )


def _yield_and_duration(parent: IndexClose) -> tuple[float | None, float | None]:
    """Of what the parent holds after the close. Loans have no yield, so their interest rate stands in."""
    if parent.opening.day == parent.fix.day:
        return parent.opening.index_yield, parent.opening.duration
    fix = parent.fix
    return fix.measures.get("interest_rate") if fix.index_yield is None else fix.index_yield, fix.duration


def _hedge_size(rules: HedgeRules, index_yield: float) -> float:
    if rules.size == "compounded":
        return _power(1 + index_yield / 2, 1 / 6)
    return 1 + _power(index_yield / 2, 1 / 6) if rules.size == "as-printed" and index_yield > 0 else 1.0


def _hedge_measures(
    index_yield: float | None, conversion: Conversion, size: float, spots: dict[str, float]
) -> dict[str, float]:
    """The hedge-adjusted yield takes the day's spot, so the steadier figure of the rebalance is given too."""
    legs = conversion.legs
    if not legs or index_yield is None:
        return {"hedge_size": size} if legs else {}

    def adjusted(spot: dict[str, float]) -> float:
        return index_yield + 12 * fsum(leg.weight * (spot[c] / leg.outright - 1) for c, leg in legs.items())

    return {
        "hedge_size": size,
        "hedged_yield": adjusted(spots),
        "hedged_yield_at_rebalance": adjusted({currency: leg.spot for currency, leg in legs.items()}),
    }


def _exposures(context: CurrencyContext, parent: IndexClose, day: date) -> dict[str, float]:
    """Weights by currency, looking through parents that only convert."""
    rules = context.ledger.index(context.mandate.parent or "").mandate.versions[0].rules
    while isinstance(rules, CurrencyRulebook) and not rules.hedged:
        parent = parent_closes(context, [day], rules.parent.index)[0]
        rules = context.ledger.index(rules.parent.index or "").mandate.versions[0].rules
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
    return context.ledger.index(context.mandate.parent or "").rules.currency


def _inherited(parent: IndexClose, hedge: dict[str, float]) -> dict[str, Any]:
    fix = parent.fix
    measures = {name: value for name, value in fix.measures.items() if not name.startswith("hedge")}
    return {
        "settlement": fix.settlement,
        "index_yield": fix.index_yield,
        "duration": fix.duration,
        "measures": measures | hedge,
    }


def _forward(spot: float, outright: float, gone: int) -> float:
    """With 30 - `gone` days left."""
    return spot + (outright - spot) * (_MONTH - gone) / _MONTH


def _power(base: float, exponent: float) -> float:
    return float(power(np.array([base]), np.array([exponent]))[0])


class _Rates:
    """Exchange rates for some days, each pair looked up once."""

    def __init__(self, context: CurrencyContext, days: list[date]) -> None:
        self._context, self._days = context, days
        self._found: dict[tuple[str, str, bool], Rates] = {}

    def on(self, row: int, base: str, quote: str, carried: dict[str, date], forward: bool = False) -> float:
        if (base, quote, forward) not in self._found:
            self._found[base, quote, forward] = exchange_rates(
                self._context.fx, base, quote, self._days, forward
            )
        rates = self._found[base, quote, forward]
        if rates.day[row] < day_number(self._days[row]):
            carried[f"{base}{quote}{' forward' * forward}"] = to_date(rates.day[row])
        return float(rates.value[row])

    def spot_and_outright(self, row: int, currency: str, carried: dict[str, date]) -> tuple[float, float]:
        """In units of `currency` for one of the index's."""
        own = self._context.rules.currency
        return self.on(row, own, currency, carried), self.on(row, own, currency, carried, forward=True)
