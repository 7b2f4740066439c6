"""Terms that a security's row leaves to its market's convention."""

import numpy as np

from .kinds import CONVENTIONS
from .table import Table, is_blank


def with_conventions(securities: Table) -> Table:
    """A column that is given wins."""
    filled = dict(securities)
    for name, terms in CONVENTIONS.items():
        follows = securities["convention"] == name
        for column, value in terms.items():
            filled[column] = np.where(follows & is_blank(filled[column]), value, filled[column])
    return filled
