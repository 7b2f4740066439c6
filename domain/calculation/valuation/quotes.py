"""The prices that count on a day, after the treatment of any disruption."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ...days import day_number, day_numbers
from ...market.panel import Quotes
from ..context import BondContext

GIVEN = -1  # the origin of a price that a disruption supplied


def quotes(context: BondContext, side: str, ids: Sequence[str], days: list[date]) -> Quotes:
    """The latest `side`, bid or ask, as of each day's market day.

    A quote dated inside a disruption is set aside for good, so it is not carried into later days either.
    One that came with a correction does count, as whoever corrected it knew of the disruption.
    """
    due = day_numbers(map(context.market_calendar.on_or_before, days))[:, None]
    found = context.prices.latest(side, ids, due[:, 0])
    for disruption in sorted(context.mandate.disruptions, key=lambda each: each.declared.day):
        declared, last_day = disruption.declared, disruption.last_day or date.max
        if not (declared.sets_prices_aside and declared.day <= min(last_day, days[-1])):
            continue
        first, last, scope = day_number(declared.day), day_number(last_day), set(declared.securities)
        if found.day.min(initial=last + 1) > last:
            continue
        in_scope = np.array([not scope or security in scope for security in ids], dtype=bool)
        corrected = np.isin(found.origin, list(context.prices.corrected))
        aside = in_scope & (found.day >= first) & (found.day <= last) & ~corrected
        if aside.any():
            earlier = quotes(context, side, ids, [declared.day - timedelta(1)])
            found = Quotes(*(np.where(aside, then, now) for then, now in zip(earlier, found, strict=True)))
        if declared.prices and side == "bid":
            given, on = (
                np.array([declared.prices.get(security, np.nan) for security in ids]),
                np.minimum(due, last),
            )
            superseded = (found.day > on) | (corrected & (found.day == on))
            used = ~np.isnan(given) & (day_numbers(days)[:, None] >= first) & ~superseded
            found = Quotes(
                *(np.where(used, new, now) for new, now in zip((given, on, GIVEN), found, strict=True))
            )
    return found
