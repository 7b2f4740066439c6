"""The market valued on some days, once for every index that prices and settles alike."""

from datetime import date
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...bonds.accrual import accrued
from ...bonds.terms import Bonds
from ...bonds.yields import analytics
from ...days import day_numbers
from ...market.panel import Quotes
from ..context import BondContext, schedule_of
from .columns import Arrays, Columns
from .quotes import Pricing


class Valuation:
    """It sees no index, only what it is made from, so nothing else can enter its figures.

    Arrays have a row a day and a column for each of `rows`, which are those of `bonds`.
    """

    def __init__(
        self, bonds: Bonds, pricing: Pricing, days: tuple[date, ...], settlements: tuple[date, ...]
    ) -> None:
        self._bonds, self._pricing, self._days, self.settlements = bonds, pricing, days, settlements
        self.settle, self.price_days = day_numbers(settlements), pricing.price_days(days)
        self._prices, self._yields = Columns(len(bonds.ids), len(days)), Columns(len(bonds.ids), len(days))

    @property
    def size(self) -> int:
        return self._prices.size + self._yields.size

    def prices(self, rows: Ints) -> tuple[Quotes, Floats]:
        """The bid and the accrued interest, per 100 of par."""
        value, day, origin, interest = self._prices.of(rows, self._priced, lambda: self._quoted)
        return Quotes(value, day, origin), interest

    def yields(self, rows: Ints, dirty: Floats) -> tuple[Floats, Floats]:
        """Yield and duration at the `dirty` prices, which are nearly always the market's own."""
        usual, rate, duration = self._yields.of(rows, self._solved, lambda: self._quoted)
        if np.count_nonzero(differs := usual != dirty):
            own = differs.any(axis=0)
            found = analytics(self._bonds, rows[own], self.settle[:, None], dirty[:, own])
            rate[:, own], duration[:, own] = found.rate, found.duration
        return rate, duration

    def _priced(self, rows: Ints) -> Arrays:
        bid = self._pricing.quotes("bid", self._bonds.ids[rows].tolist(), self._days)
        return *bid, accrued(self._bonds, rows, self.settle[:, None])

    def _solved(self, rows: Ints) -> Arrays:
        bid, interest = self.prices(rows)
        found = analytics(self._bonds, rows, self.settle[:, None], dirty := bid.value + interest)
        return dirty, found.rate, found.duration

    @cached_property
    def _quoted(self) -> Ints:
        """Those with a bid on the first day. Looking for any other's last price could read all history."""
        row_of, names = self._bonds.row_of, self._pricing.prices.names_on("bid", self.price_days[0])
        return np.array([row_of[name] for name in names if name in row_of], dtype=np.int64)


def valuation_of(context: BondContext, days: list[date]) -> Valuation:
    """`days` lie in one month."""
    basis = Pricing.of(context, days[-1]), tuple(days), tuple(schedule_of(context).settlements(days))
    return context.market.valuations.get(basis, lambda: Valuation(context.market.bonds, *basis))
