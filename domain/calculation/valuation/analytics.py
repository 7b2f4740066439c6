"""Yield and duration of each security."""

import numpy as np

from ...arrays import Floats
from ...bonds.yields import nominal_yield
from ...days import day_numbers
from ..context import BondContext
from .loans import loan_rate
from .marks import Marks, of_type


def bond_measures(context: BondContext, marks: Marks) -> dict[str, Floats]:
    """For each security and day. A bond trading flat has none, as its payments have stopped."""
    market, bonds = context.market, context.market.bonds
    settle = marks.valuation.settle
    dirty = np.where(marks.flat, np.nan, marks.dirty) if market.actions.flat else marks.dirty
    rate, duration = marks.valuation.yields(marks.rows, dirty)
    measures = {"index_yield": rate, "duration": duration}
    if np.count_nonzero(linked := of_type(market, "tips")[marks.rows]):
        nominal = rate.copy()
        for currency in marks.columns:
            if (chosen := linked & (bonds.currency[marks.rows] == currency)).any():
                inflation = market.cpi(currency).projected_inflation(settle)[:, None]
                nominal[:, chosen] = nominal_yield(
                    bonds, marks.rows[chosen], settle[:, None], dirty[:, chosen], inflation
                )
        measures["nominal_yield"] = nominal
    if len(loans := of_type(market, "loan")[marks.rows].nonzero()[0]):
        rates = np.full_like(dirty, np.nan)
        for column in loans:
            rates[:, column] = loan_rate(market, marks.rows[column], day_numbers(marks.days)) / 100
        measures["interest_rate"] = np.where(marks.flat, np.nan, rates)
    return measures
