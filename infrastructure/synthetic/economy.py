"""The invented economy behind the synthetic markets: rates, inflation, credit spreads and currencies.

A seed fixes one history from 1950 on, so two periods generated from the same seed agree where they overlap.
"""

import zlib
from datetime import date

import holidays
import numpy as np

from ...domain.arrays import Floats, Ints
from ...domain.bonds.elementary import exp
from ...domain.days import Days, day_number, day_numbers
from ...domain.errors import InputError

_ORIGIN = day_number(date(1950, 1, 1))
_ORIGIN_MONTH = (1950 - 1970) * 12
_YEARS = range(1996, 2101)  # those that the bond-market calendar covers
_RATE_GAPS = {"USD": 0.0, "EUR": -0.012, "GBP": 0.002, "JPY": -0.022}  # to the dollar, in the long run


class Economy:
    """Rates are fractions a year. Every series can be read for any day up to the end."""

    def __init__(self, start: date, end: date, seed: int) -> None:
        if start > end or start.year not in _YEARS or end.year not in _YEARS or seed < 0:
            raise InputError(
                f"a synthetic market needs a start on or before its end, both in the years {_YEARS[0]} to "
                f"{_YEARS[-1]}, and a seed of 0 or more; got {start}, {end} and {seed}"
            )
        self.start, self.end, self._seed = day_number(start), day_number(end), seed
        self.first_month, self.last_month = ((day.year - 1970) * 12 + day.month - 1 for day in (start, end))
        self._paths: dict[str, Floats] = {}
        closed = holidays.financial_holidays("XSIF", years=range(_YEARS[0], end.year + 2))
        self._calendar = np.busdaycalendar(holidays=day_numbers(closed).astype("datetime64[D]"))
        every = np.arange(self.start, self.end + 1)
        self.days = every[self.following(every) == every]
        if not len(self.days):
            raise InputError(f"the bond market is closed from {start} to {end}")

    def following(self, days: Days) -> Days:
        """Each day, or the next on which the bond market is open."""
        dates = np.busday_offset(days.astype("datetime64[D]"), 0, "forward", busdaycal=self._calendar)
        return dates.astype(np.int64)

    def random(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self._seed, zlib.crc32(name.encode())])

    def wander(self, name: str, days: Days, deviation: float, memory: float) -> Floats:
        """A path about zero with this standard deviation, which forgets a shock in `memory` years."""
        if name not in self._paths:
            keep = 1 - 1 / (365 * memory)
            shocks = self.random(name).standard_normal(self.end - _ORIGIN + 1) * np.sqrt(1 - keep * keep)
            path = [0.0]
            for shock in shocks.tolist():
                path.append(path[-1] * keep + shock)
            self._paths[name] = np.array(path[1:])
        return deviation * self._paths[name][days - _ORIGIN]

    def rate(self, days: Days, years: Floats | float, currency: str = "USD") -> Floats:
        """Government yields: a Nelson-Siegel curve whose level, slope and hump all move."""
        level = 0.043 + self.wander("level", days, 0.006, 1.6)
        slope = -0.012 + self.wander("slope", days, 0.005, 4.0)
        hump = -0.004 + self.wander("hump", days, 0.009, 1.0)
        x = np.maximum(years, 1 / 365) / 2.0
        decay = exp(-x)
        short = (1 - decay) / x
        # The bill end answers the level only in part, as a central bank holds it steady.
        anchor = 0.7 * (0.043 - level) * decay
        dollar = np.maximum(level + slope * short + hump * (short - decay) + anchor, 0.001)
        if currency == "USD":
            return dollar
        return dollar + _RATE_GAPS[currency] + self.wander(f"{currency} rates", days, 0.003, 2.0)

    def real_rate(self, days: Days, years: Floats) -> Floats:
        return self.rate(days, years) - 0.023 - self.wander("breakeven", days, 0.002, 1.0)

    def credit_cycle(self, days: Days) -> Floats:
        """What every credit spread is multiplied by."""
        return exp(self.wander("credit", days, 0.2, 1.5))

    def cpi(self, months: Ints) -> Floats:
        """By months since January 1970, up to the end's month."""
        rises = 0.002 + 0.002 * self.random("cpi").standard_normal(self.last_month - _ORIGIN_MONTH + 1)
        return np.round(50 * exp(np.add.accumulate(rises)), 3)[months - _ORIGIN_MONTH]
