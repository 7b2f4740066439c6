"""Lists of unequal length, one for each security, laid end to end in flat arrays."""

import numpy as np

from ..arrays import Ints
from ..days import Days

_FAR = 2**23  # further from 1970, in days, than any date


def day_keys(rows: Ints, days: Days | int) -> Ints:
    """One number that sorts by row, then day, so that one binary search serves every security."""
    return rows * (4 * _FAR) + np.minimum(np.maximum(days, -_FAR), _FAR)


def spread_out(counts: Ints) -> tuple[Ints, Ints]:
    """For lists of these lengths: the list that each item is in, and its place there."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
