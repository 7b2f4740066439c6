"""Dates as day numbers, counted from 1970-01-01, which is how arrays hold them."""

import calendar
from collections.abc import Iterable
from datetime import date
from functools import cache, lru_cache

import numpy as np

from .arrays import Ints

Days = Ints
NO_DAY = int(np.iinfo(np.int64).min)  # numpy's NaT, so a view as datetime64[D] shows it as missing
_EPOCH = date(1970, 1, 1).toordinal()


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH


def day_numbers(days: Iterable[date]) -> Days:
    return np.fromiter(map(date.toordinal, days), np.int64) - _EPOCH


def to_date(number: int | np.integer) -> date:
    return date.fromordinal(int(number) + _EPOCH)


@cache
def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


@lru_cache(maxsize=1 << 15)
def add_months(day: date, months: int) -> date:
    """The same day number some months on, clipped to the length of that month."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def month_numbers(days: Days) -> Ints:
    """Months since January 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def month_starts(months: Ints) -> Days:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def shift_months(days: Days, months: Ints | int) -> Days:
    """`add_months` for arrays."""
    start = month_numbers(days)
    return np.minimum(
        month_starts(start + months) + days - month_starts(start), month_starts(start + months + 1) - 1
    )
