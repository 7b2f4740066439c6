"""Mirror futures and duration hedged indices."""

from datetime import date, timedelta
from math import fsum

import numpy as np

from ...advice import step
from ...days import day_number, day_numbers, month_end, to_date
from ...errors import WaitingError
from ...ledger.records import Basket, IndexClose, PriceFixed, RebalanceApplied, Record
from ...market.market import Series
from ..context import Levels, MissingDayError
from .futures_basket import Legs, current_legs, may_be_priced, projected_legs
from .futures_parent import FuturesContext, parents_on, profiles_of
from .parents import latest_month_end, month_end_due, parent_reach, withheld_with_parent


def last_day_with_data(context: FuturesContext, strict: bool) -> dict[str, date | None]:
    rules, reach = context.rules, parent_reach(context)
    if not reach and rules.kind == "duration-hedged":
        reach["parent-levels"] = _outside_levels(context).last_day
    if strict or not reach:
        reach["futures"] = context.market.panel("futures", rules.futures.sources).last_day
    funding = _funding_index(context).last_day
    if strict and (funding or context.prices.last_day):
        reach["funding" if funding else "prices"] = funding or context.prices.last_day
    return reach


def start(context: FuturesContext, day: date, levels: Levels) -> list[Record]:
    """A start inside a month takes the weights of the rebalance before it, where the data goes back to it."""
    parent, scheduled = next(iter(parents_on(context, [day])), None), latest_month_end(context, day)
    legs = _projected(context, [scheduled])[0] or current_legs(context, day, _month_after(scheduled))
    panel = context.market.panel("futures", context.rules.futures.sources)
    prices = panel.latest("price", [leg.contract for leg in legs], day_numbers([day])).value[0].tolist()
    legs = tuple(
        leg.model_copy(update={"price": None if np.isnan(price) else price})
        for leg, price in zip(legs, prices, strict=True)
    )
    fix = context.first_level(
        day,
        levels,
        settlement=day,
        duration=_duration(context, legs),
        projected=_weights(_projected(context, [day])[0]),
    )
    return [fix, _rebalance(context, fix, scheduled, legs, parent)]


def advance(context: FuturesContext, close: IndexClose, days: list[date]) -> list[Record]:
    """Returns are month to date, on the weights and prices of the rebalance."""
    opening, fix, basket = close.opening, close.fix, close.opening.basket
    assert basket is not None
    legs = [leg for leg in basket.legs if leg.weight]
    panel = context.market.panel("futures", context.rules.futures.sources)
    futures = panel.latest("price", [leg.contract for leg in legs], day_numbers(days))
    funding = _funding(context, basket.bill, days)
    hedged = context.rules.kind == "duration-hedged"
    scale = -context.rules.futures.hedge_ratio if hedged else 1.0
    records: list[Record] = []
    parents = parents_on(context, days)
    projections = _projected(context, days, parents)
    for row, day in enumerate(days):
        parent = parents[row] if parents else None
        if parent and hedged and (withheld := withheld_with_parent(context, day, parent)):
            records.append(withheld)
            continue
        quoted = {leg.contract: futures.day[row, i] for i, leg in enumerate(legs)}
        parts = {
            leg.contract: scale * leg.weight * (float(futures.value[row, i]) / (leg.price or np.nan) - 1)
            for i, leg in enumerate(legs)
        }
        before = {} if fix.day == opening.day else fix.parts
        if hedged:  # parent - (futures + funding) + funding: the funding cancels
            level, quoted["parent"] = _parent_level(context, day, parent)
            parts["parent"] = level / (basket.parent_level or np.nan) - 1
            interest = (parent.fix.interest_return if parent else 0.0) * (1 + before.get("parent", 0.0))
        else:
            parts["funding"] = float(funding.values[row]) / basket.funding_price - 1
            quoted[basket.bill or "funding"] = funding.days[row]
            interest = parts["funding"] - before.get("funding", 0.0)
        if unknown := [name for name, part in parts.items() if np.isnan(part)]:
            kind = "futures" if unknown[0] != "funding" else "prices" if basket.bill else "funding"
            mend = step("load", kind, "FILE")
            raise WaitingError(f"there is no price for {unknown[0]} on or before {day}; load one with {mend}")
        fix = context.next_level(
            fix,
            day,
            opening.level * fsum([1.0, *parts.values()]),
            interest * opening.level / fix.exact,
            settlement=day,
            duration=_duration(context, basket.legs),
            parts=parts,
            projected=_weights(projections[row]),
            carried={name: to_date(last) for name, last in quoted.items() if last < day_number(day)},
        )
        records.append(fix)
        if scheduled := month_end_due(context, close, day):
            if day > scheduled:
                coming = current_legs(context, day, _month_after(scheduled))
            else:  # a projection that failed is asked for again, to say why
                coming = projections[row] or projected_legs(context, [day])[0]
            return [*records, _rebalance(context, fix, scheduled, coming, parent)]
    return records


def _projected(
    context: FuturesContext, days: list[date], parents: list[IndexClose] | None = None
) -> list[Legs]:
    """Empty for a day that lacks an input: a projection is no part of a level, so it holds none up."""
    try:
        return projected_legs(context, days, parents)
    except WaitingError:
        return [_projected(context, [day])[0] for day in days] if len(days) > 1 else [()]


def _month_after(scheduled: date) -> date:
    return month_end(scheduled) + timedelta(1)


def _weights(legs: Legs) -> dict[str, float]:
    return {leg.contract: leg.weight for leg in legs}


def _duration(context: FuturesContext, legs: Legs) -> float:
    """As at the rebalance: the parent's, less what a hedge takes away."""
    left = 1 - context.rules.futures.hedge_ratio if context.rules.kind == "duration-hedged" else 1.0
    return left * fsum(leg.contribution for leg in legs)


def _rebalance(
    context: FuturesContext, fix: PriceFixed, scheduled: date, legs: Legs, parent: IndexClose | None
) -> RebalanceApplied:
    day, hedged = fix.day, context.rules.kind == "duration-hedged"
    if unpriced := [leg.contract for leg in legs if leg.weight and leg.price is None]:
        raise WaitingError(
            f"there is no price for the {unpriced[0]} future on or before {day}; load it with "
            f"{step('load', 'futures', 'FILE')}"
        )
    bill, funding_price = (
        ("", 1.0) if hedged else _funding_choice(context, day, month_end(_month_after(scheduled)))
    )
    basket = Basket(
        legs=legs,
        parent_level=_parent_level(context, day, parent)[0] if hedged else None,
        bill=bill,
        funding_price=funding_price,
    )
    roots = {leg.contract.split()[0] for leg in legs}
    warnings = [
        f"{bucket.root} has no price yet, so its bucket joined the next shorter one"
        for bucket in context.rules.futures.buckets
        if bucket.root not in roots
    ]
    if parent is None and (given := profiles_of(context, [day], coming=False)[0].day) != day:
        warnings.append(f"the parent's constituents are those of {given}")
    return RebalanceApplied(
        **context.stamp(day),
        scheduled=scheduled,
        level=fix.exact,
        duration=_duration(context, legs),
        basket=basket,
        warnings=tuple(warnings),
    )


def _funding_choice(context: FuturesContext, day: date, held_until: date) -> tuple[str, float]:
    """A supplied bill index, else the priced bill that matures first after the coming month."""
    if not np.isnan(level := _funding_index(context).latest([day]).values[0]):
        return "", float(level)
    bonds = context.market.bonds
    fits = bonds.is_bill & (bonds.maturity > day_number(held_until))
    rows = np.flatnonzero(fits & bonds.is_treasury & (bonds.currency == "USD"))
    rows = rows[may_be_priced(context, rows, [day])[0]]
    for bill in bonds.ids[rows[np.argsort(bonds.maturity[rows], kind="stable")]].tolist():
        if not np.isnan(price := _funding(context, bill, [day]).values[0]):
            return bill, float(price)
    raise WaitingError(
        f"there is no funding on {day}: load a bill index with {step('load', 'funding', 'FILE')}, or the "
        f"terms and prices of a bill that matures after {held_until}"
    )


def _funding(context: FuturesContext, bill: str, days: list[date]) -> Series:
    if not bill:
        return _funding_index(context).latest(days)
    quotes = context.prices.latest("bid", [bill], day_numbers(days))
    return Series(quotes.day[:, 0], quotes.value[:, 0])


def _funding_index(context: FuturesContext) -> Series:
    return context.market.levels("funding", context.rules.futures.funding_sources)


def _outside_levels(context: FuturesContext) -> Series:
    return context.market.levels("parent-levels", context.rules.parent.sources or ("",))


def _parent_level(context: FuturesContext, day: date, parent: IndexClose | None) -> tuple[float, int]:
    """The level and the number of the day it is from."""
    if parent:
        return parent.fix.exact, day_number(parent.fix.day)
    found = _outside_levels(context).latest([day])
    if np.isnan(found.values[0]):
        raise WaitingError(
            f"the parent has no level on or before {day}; load one with "
            f"{step('load', 'parent-levels', 'FILE')}"
        )
    if found.days[0] != day_number(day) and not context.tolerates_a_missing_day:
        raise MissingDayError(context, day, "parent-levels")
    return float(found.values[0]), int(found.days[0])
