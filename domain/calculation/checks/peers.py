"""What a security's price is expected to do: as those of its nearest maturities did."""

from statistics import median

import numpy as np

from ...arrays import Floats, Ints
from ...bonds.terms import Bonds

_PEERS = 5  # a security and its nearest maturities


def by_family_and_maturity(bonds: Bonds) -> tuple[Ints, Ints]:
    """A family moves together: one currency, government or not, and fixed, linked or floating."""
    families = np.unique(bonds.currency, return_inverse=True)[1]
    for trait in (bonds.is_treasury, bonds.type == "tips", bonds.floats):
        families = 2 * families + trait
    rows = np.lexsort((bonds.maturity, families))
    return rows, families[rows]


def peer_median(returns: Floats, families: Ints) -> Floats:
    """Each day, the median return among the nearest maturities that have one; 0 with under three."""
    known = ~np.isnan(returns)
    values = returns[known]
    group = (np.arange(len(returns))[:, None] * (families.max(initial=0) + 1) + families)[known]
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    sizes = np.diff(starts, append=len(group))
    # Near either end of a family, the five nearest all lie to one side.
    first = np.arange(len(values)) - _PEERS // 2
    first = np.maximum(np.minimum(first, (starts + sizes - _PEERS).repeat(sizes)), starts.repeat(sizes))
    medians = _medians_of_five(np.append(values, np.zeros(_PEERS - 1)))[first]
    for start, size in zip(starts[sizes < _PEERS].tolist(), sizes[sizes < _PEERS].tolist(), strict=True):
        medians[start : start + size] = median(values[start : start + size].tolist()) if size >= 3 else 0.0
    expected = np.full_like(returns, np.nan)
    expected[known] = medians
    return expected


def _medians_of_five(values: Floats) -> Floats:
    """Of every five neighbours. The lowest and highest of any four are not the median, which leaves three."""
    a, b, c, d, e = (values[step : len(values) - _PEERS + 1 + step] for step in range(_PEERS))
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e))
