"""Business days."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property, partial

import numpy as np

from ..days import day_number, day_numbers, month_end
from ..errors import InputError
from ..model import Model
from .sections import CalendarRules


class Holidays(Model):
    """The days one market is closed."""

    first_year: int
    last_year: int
    weekend: tuple[int, ...]  # Monday is 0
    closed: tuple[date, ...]


@dataclass(frozen=True, eq=False)
class Calendar:
    name: str
    first: date
    last: date
    open_days: list[date]

    @classmethod
    def resolve(
        cls, rules: CalendarRules, markets: Sequence[Holidays], amendments: Sequence[Mapping[date, bool]]
    ) -> "Calendar":
        """Open where every market is. Each market has its amendments: True opens a day, False closes it."""
        first = date(max(market.first_year for market in markets), 1, 1)
        last = date(min(market.last_year for market in markets), 12, 31)
        days = np.arange(day_number(first), day_number(last) + 1)
        is_open = np.ones(len(days), dtype=bool)
        for market, amended in zip(markets, amendments, strict=True):
            closed = day_numbers([*market.closed, *(day for day, opens in amended.items() if not opens)])
            trades = ~np.isin((days + 3) % 7, market.weekend) & ~np.isin(days, closed)
            is_open &= trades | np.isin(days, day_numbers(day for day, opens in amended.items() if opens))
        is_open &= ~np.isin(days, day_numbers(rules.closed))
        is_open |= np.isin(days, day_numbers(rules.open))
        return cls(" + ".join(rules.holidays), first, last, days[is_open].astype("datetime64[D]").tolist())

    @cached_property
    def on_or_before(self) -> Callable[[date], date]:
        return cache(partial(self.shifted, count=0))

    def after(self, day: date) -> date:
        return self.shifted(day, 1)

    def shifted(self, day: date, count: int) -> date:
        """`count` business days on from the last one on or before `day`."""
        place = bisect_right(self.open_days, day) - 1 + count
        if not (self.first <= day <= self.last and 0 <= place < len(self.open_days)):
            raise InputError(
                f"{day} is out of reach of the calendar {self.name}, "
                f"which covers {self.first.year} to {self.last.year}"
            )
        return self.open_days[place]

    def is_open(self, day: date) -> bool:
        return self.between(day, day) == [day]

    def between(self, first: date, last: date) -> list[date]:
        """Both ends included."""
        return self.open_days[bisect_left(self.open_days, first) : bisect_right(self.open_days, last)]

    def days_since(self, earlier: date, later: date) -> int:
        return len(self.between(earlier + timedelta(1), later))

    def last_of_month(self, day: date) -> date:
        return self.on_or_before(month_end(day))
