"""Reference CPI and index ratios, by 31 CFR 356, appendix B.

The regulation truncates to six decimals and then rounds to five, which is rounding half up to five.
That is done in integers, where a half is exactly a half.
"""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from ..advice import step
from ..arrays import Floats, Ints
from ..days import Days, month_numbers, month_starts, shift_months, to_date
from ..errors import WaitingError

_MILLION = 1_000_000
_FIVE_PLACES = 100_000


@dataclass(frozen=True, eq=False)
class Cpi:
    name: str
    first_month: int  # months since January 1970
    millionths: Ints  # each month from the first, between two zeros; a zero is a month that is not known

    @classmethod
    def resolve(cls, months: Days, values: Floats, name: str) -> "Cpi":
        """A month that is blank, or absent between two others, was never published and is estimated."""
        numbers = month_numbers(months)
        first = int(numbers[0]) if len(numbers) else 0
        series = np.zeros(int(numbers[-1]) - first + 1 if len(numbers) else 0, dtype=np.int64)
        series[numbers - first] = np.rint(np.nan_to_num(values) * _MILLION)
        for month in np.flatnonzero(series == 0).tolist():
            if month >= 13 and series[month - 1] and series[month - 13]:
                series[month] = _estimate(int(series[month - 1]), int(series[month - 13]))
        return cls(name, first, np.pad(series, 1))

    def reference(self, days: Days | int) -> Floats:
        """Interpolated from the CPI of three months before each day towards that of two months before."""
        days = np.asarray(days, dtype=np.int64)
        reference = self._reference(days)
        if np.isnan(reference).any():
            raise self._waiting(int(days[np.isnan(reference)].min()))
        return reference

    def projected_inflation(self, days: Days | int) -> Floats:
        """The reference CPI's rise over the past year, as a fraction; NaN where the series is too short."""
        days = np.asarray(days, dtype=np.int64)
        return self.reference(days) / self._reference(shift_months(days, -12)) - 1.0

    def _reference(self, days: Days) -> Floats:
        month = month_numbers(days)
        start = month_starts(month)
        gone, length = days - start, month_starts(month + 1) - start
        earlier, later = self._of(month - 3), self._of(month - 2)
        rounded = _divided(earlier * (length - gone) + later * gone, length * (_MILLION // _FIVE_PLACES))
        return np.where((earlier > 0) & ((later > 0) | (gone == 0)), rounded / _FIVE_PLACES, np.nan)

    def _of(self, months: Ints) -> Ints:
        return self.millionths.take(months - self.first_month + 1, mode="clip")

    def _waiting(self, day: int) -> WaitingError:
        months = month_numbers(np.array([day])) - np.array([3, 2])
        month = months[self._of(months) == 0][:1]
        inside = 0 <= month[0] - self.first_month < len(self.millionths) - 2
        hint = ", or the 13 months before it from which to estimate it," if inside else ""
        return WaitingError(
            f"the reference CPI for {to_date(day)} needs the {self.name} CPI for "
            f"{to_date(month_starts(month)[0]):%Y-%m}; load it{hint} with {step('load', 'cpi', 'FILE')}"
        )


def index_ratio(reference: Floats | float, base_cpi: Floats | float) -> Floats:
    """Reference CPI over base CPI, rounded half up to five decimals; NaN where either is lacking."""
    top, bottom = np.rint(np.multiply(reference, _MILLION)), np.rint(np.multiply(base_cpi, _MILLION))
    known = (top > 0) & (bottom > 0)
    top, bottom = (np.where(known, each, 1).astype(np.int64) for each in (top, bottom))
    return np.where(known, _divided(top * _FIVE_PLACES, bottom) / _FIVE_PLACES, np.nan)


def _divided(top: Ints, bottom: Ints) -> Ints:
    """The quotient, rounded half up."""
    return (2 * top + bottom) // (2 * bottom)


def _estimate(previous: int, year_before: int) -> int:
    """The month before, grown by a twelfth of its own yearly change, to three decimals; in millionths."""
    context = Context(prec=34)
    growth = context.power(context.divide(previous, year_before), context.divide(1, 12))
    return int(context.multiply(previous, growth).quantize(Decimal("1e3"), ROUND_HALF_UP, context))
