"""Days between two dates, as each convention counts them."""

import numpy as np

from ..arrays import Bools, Ints
from ..days import Days, month_numbers, month_starts

NAMES = ("act/act", "act/360", "act/365f", "30/360", "30e/360")
ACT_ACT, ACT_360, ACT_365, THIRTY_US, THIRTY_E = range(len(NAMES))


def days_between(convention: Ints, start: Days, end: Days) -> Ints:
    days = end - start
    thirty = convention >= THIRTY_US
    if not thirty.any():
        return days
    us = convention == THIRTY_US
    start_month, start_day, start_ends_february = _parts(start)
    end_month, end_day, end_ends_february = _parts(end)
    from_february = us & start_ends_february
    start_day = np.where(from_february, 30, np.minimum(start_day, 30))
    end_day = np.where(us & (start_day < 30), end_day, np.minimum(end_day, 30))
    end_day = np.where(from_february & end_ends_february, 30, end_day)
    return np.where(thirty, 30 * (end_month - start_month) + end_day - start_day, days)


def _parts(days: Days) -> tuple[Ints, Ints, Bools]:
    month = month_numbers(days)
    return month, days - month_starts(month) + 1, (month % 12 == 1) & (month_numbers(days + 1) != month)
