"""The prices that count on a day, after the treatment of any disruption."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ...days import Days, day_number, day_numbers
from ...market.panel import Panel, Quotes
from ...rules.calendar import Calendar
from ..context import BondContext

GIVEN = -1  # the origin of a price that a disruption supplied


class SetAside(NamedTuple):
    """What a disruption does to prices."""

    first: date
    last: date
    securities: tuple[str, ...]  # empty: all
    given: tuple[tuple[str, float], ...]


class Pricing(NamedTuple):
    """All that decides which prices an index reads. Indices that have the same share their valuations."""

    prices: Panel
    calendar: Calendar  # the market's
    set_aside: tuple[SetAside, ...]  # by first day

    @classmethod
    def of(cls, context: BondContext, through: date) -> "Pricing":
        set_aside = [
            SetAside(d.day, each.last_day or date.max, d.securities, tuple(d.prices.items()))
            for each in context.mandate.disruptions
            if (d := each.declared).sets_prices_aside and d.day <= min(each.last_day or date.max, through)
        ]
        set_aside.sort(key=lambda each: each.first)
        return cls(context.prices, context.market_calendar, tuple(set_aside))

    def price_days(self, days: Sequence[date]) -> Days:
        """The market day whose prices each day should have."""
        return day_numbers(map(self.calendar.on_or_before, days))

    def quotes(self, side: str, ids: Sequence[str], days: Sequence[date]) -> Quotes:
        """The latest `side`, bid or ask, as of each day's market day.

        A quote dated inside a disruption is set aside for good, so it is not carried into later days either.
        One that came with a correction does count, as whoever corrected it knew of the disruption.
        """
        due = self.price_days(days)[:, None]
        found = self.prices.latest(side, ids, due[:, 0])
        for disruption in self.set_aside:
            first, last = day_number(disruption.first), day_number(disruption.last)
            if disruption.first > days[-1] or found.day.min(initial=last + 1) > last:
                continue
            scope = set(disruption.securities)
            in_scope = np.array([not scope or security in scope for security in ids], dtype=bool)
            corrected = np.isin(found.origin, list(self.prices.corrected))
            aside = in_scope & (found.day >= first) & (found.day <= last) & ~corrected
            if aside.any():
                earlier = self.quotes(side, ids, [disruption.first - timedelta(1)])
                found = Quotes(
                    *(np.where(aside, then, now) for then, now in zip(earlier, found, strict=True))
                )
            if side == "bid" and (supplied := dict(disruption.given)):
                given, on = np.array([supplied.get(s, np.nan) for s in ids]), np.minimum(due, last)
                superseded = (found.day > on) | (corrected & (found.day == on))
                used = ~np.isnan(given) & (day_numbers(days)[:, None] >= first) & ~superseded
                found = Quotes(
                    *(np.where(used, new, now) for new, now in zip((given, on, GIVEN), found, strict=True))
                )
        return found


def quotes(context: BondContext, side: str, ids: Sequence[str], days: list[date]) -> Quotes:
    return Pricing.of(context, days[-1]).quotes(side, ids, days)
