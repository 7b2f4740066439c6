"""Figures that are worked out for a security when an index first asks, and then kept for the next."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints

Arrays = tuple[NDArray[Any], ...]  # each with a row a day and a column a security
_CALL = 1_500  # cells that could be worked out in the time it takes only to call numpy for some


class Columns:
    """One index pays for its own securities alone, and many for the whole market once.

    A security's figures must not depend on which others are worked out with it.
    """

    def __init__(self, securities: int, days: int) -> None:
        self._place = np.full(securities, -1, dtype=np.int32)
        self._arrays: Arrays = ()
        self._days, self._calls = days, 0
        self.size = self._place.nbytes

    def of(self, rows: Ints, work_out: Callable[[Ints], Arrays], likely: Callable[[], Ints]) -> Arrays:
        """Copies of the columns of `rows`. Later indices are `likely` to ask for some others."""
        places = self._place.take(rows)
        if np.count_nonzero(lacking := places < 0) or not self._arrays:
            new = rows[lacking]
            if self._calls:
                rest = (others := likely())[self._place[others] < 0]
                new = np.union1d(new, rest) if len(rest) * self._days <= self._calls * _CALL else new
            self._add(new, work_out(new))
            places = self._place.take(rows)
        return tuple([array.take(places, axis=1) for array in self._arrays])

    def _add(self, rows: Ints, arrays: Arrays) -> None:
        known = self._arrays[0].shape[1] if self._arrays else 0
        self._arrays = tuple(map(np.hstack, zip(self._arrays, arrays, strict=True))) if known else arrays
        self._place[rows] = np.arange(known, known + len(rows))
        self._calls += 1
        self.size += sum(array.nbytes for array in arrays)
