"""Yield and duration of each security."""

import numpy as np

from ...arrays import Floats
from ...bonds.yields import analytics, nominal_yield
from ...days import day_numbers
from ..context import BondContext
from .loans import loan_rate
from .marks import Marks


def bond_measures(context: BondContext, marks: Marks) -> dict[str, Floats]:
    """For each security and day. A bond trading flat has none, as its payments have stopped."""
    market, bonds = context.market, context.market.bonds
    settle, dirty = day_numbers(marks.settlements), np.where(marks.flat, np.nan, marks.dirty)
    found = analytics(bonds, marks.rows, settle[:, None], dirty)
    measures = {"index_yield": found.rate, "duration": found.duration}
    types = bonds.type[marks.rows]
    if (linked := types == "tips").any():
        nominal = found.rate.copy()
        for currency in marks.columns:
            if (chosen := linked & (bonds.currency[marks.rows] == currency)).any():
                inflation = market.cpi(currency).projected_inflation(settle)[:, None]
                nominal[:, chosen] = nominal_yield(
                    bonds, marks.rows[chosen], settle[:, None], dirty[:, chosen], inflation
                )
        measures["nominal_yield"] = nominal
    if len(loans := np.flatnonzero(types == "loan")):
        rates = np.full_like(dirty, np.nan)
        for column in loans:
            rates[:, column] = loan_rate(market, marks.rows[column], day_numbers(marks.days)) / 100
        measures["interest_rate"] = np.where(marks.flat, np.nan, rates)
    return measures
