"""Loan interest: base rate plus spread, actual/360, paid every 90 days from entry to the index."""

import numpy as np

from ...advice import step
from ...arrays import Floats
from ...days import Days, to_date
from ...errors import WaitingError
from ...market.market import Market

RESET_DAYS = 90
_UNITS = 1e8  # rates are summed as whole numbers, so a sum does not depend on where the series starts


def loan_interest(market: Market, row: int, after: Days, through: Days) -> Floats:
    """Per 100 of par, for the calendar days in (after, through], each at its own day's rate."""
    interest = market.bonds.spread[row] * (through - after)
    if (name := market.bonds.base_rate[row]) and (through > after).any():
        days, rates = _series(market, name, int(after[through > after].min()) + 1)
        units = np.rint(rates * _UNITS).astype(np.int64)
        before = np.append(0, np.cumsum(units[:-1] * np.diff(days)))
        ends = np.stack([after, through])
        latest = np.maximum(np.searchsorted(days, ends, "right") - 1, 0)
        summed = before[latest] + units[latest] * (ends - days[latest] + 1)
        interest = interest + (summed[1] - summed[0]) / _UNITS
    return interest / 360


def loan_accrued(market: Market, row: int, entered: int, days: Days) -> Floats:
    return loan_interest(market, row, days - np.maximum(days - entered, 0) % RESET_DAYS, days)


def loan_rate(market: Market, row: int, days: Days) -> Floats:
    """Percent a year; NaN before the base rate starts."""
    name = market.bonds.base_rate[row]
    base = market.base_rates(name).latest([to_date(day) for day in days]).values if name else 0.0
    return np.zeros(len(days)) + base + market.bonds.spread[row]


def _series(market: Market, name: str, needed_from: int) -> tuple[Days, Floats]:
    series = market.shared(("rates", name), lambda: market.base_rates(name))
    if not len(series.days) or series.days[0] > needed_from:
        raise WaitingError(
            f"there is no {name} rate on or before {to_date(needed_from)}; load it with "
            f"{step('load', 'rates', 'FILE')}"
        )
    return series
