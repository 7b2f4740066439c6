"""Array types, the sum whose order is fixed, and matching by name."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .text import name_key

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]


def total(values: Floats) -> Floats:
    """Sum the last axis from left to right; `np.sum` picks its order by memory layout."""
    if values.shape[-1] == 0:
        return np.zeros(values.shape[:-1])
    return np.add.accumulate(values, axis=-1)[..., -1]


def is_named(values: Texts, names: Iterable[str]) -> Bools:
    """Which values are one of `names`, in any letter case and spacing."""
    wanted, texts = set(map(name_key, names)), values.tolist()
    spellings = {text for text in set(texts) if name_key(text) in wanted}
    return np.array([text in spellings for text in texts], dtype=bool)
