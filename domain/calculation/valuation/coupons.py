"""The coupons that the market pays between two settlement dates, listed once for all indices."""

import numpy as np

from ...arrays import Ints
from ...bonds.accrual import Coupons, coupons_due
from ...bonds.ragged import spread_out
from ...market.market import Market


def coupons_of(market: Market, rows: Ints, after: int, through: int) -> Coupons:
    """As `coupons_due` gives them."""

    def whole_market() -> tuple[Ints, Coupons]:
        alive = np.flatnonzero(market.bonds.maturity >= after)
        due = coupons_due(market.bonds, alive, after, through)
        return alive[due.column], due

    payers, due = market.shared(("coupons", after, through), whole_market)
    first = payers.searchsorted(rows)
    column, place = spread_out(payers.searchsorted(rows, "right") - first)
    own = first[column] + place
    return Coupons(column, due.day[own], due.date[own], due.amount[own])
