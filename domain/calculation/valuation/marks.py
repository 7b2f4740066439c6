"""Securities marked to market: price, accrued, inflation and FX, a row a day and a column a security."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from ...advice import step
from ...arrays import Bools, Floats, Ints
from ...bonds.inflation import index_ratio
from ...days import Days, day_number, day_numbers
from ...errors import WaitingError
from ...market.fx import Rates, exchange_rates
from ...market.market import Market
from ...market.panel import Quotes
from ...text import listed
from ..context import BondContext
from .loans import loan_accrued
from .shared import Valuation, valuation_of


@dataclass(frozen=True)
class Marks:
    """Prices and accrued are per 100 of par, before inflation."""

    ids: Sequence[str]
    rows: Ints  # in the market's bonds
    days: list[date]
    settlements: list[date]
    price_days: Days  # the market day whose prices each day should have
    bid: Quotes
    accrued: Floats
    flat: Bools
    ratio: Floats  # the inflation index ratio, else 1
    columns: dict[str, Ints]  # by currency, in alphabetical order
    rates: dict[str, Rates]
    valuation: Valuation

    @cached_property
    def fx(self) -> Floats:
        if len(self.rates) == 1:
            return next(iter(self.rates.values())).value[:, None].repeat(len(self.rows), axis=1)
        fx = np.ones_like(self.accrued)
        for currency, columns in self.columns.items():
            fx[:, columns] = self.rates[currency].value[:, None]
        return fx

    @cached_property
    def dirty(self) -> Floats:
        return self.bid.value + self.accrued

    @cached_property
    def unit_value(self) -> Floats:
        """Of 1 of par, in the index's currency."""
        return self.dirty * self.ratio * self.fx / 100


def mark(context: BondContext, ids: Sequence[str], days: list[date], entered: Mapping[str, date]) -> Marks:
    """`days` lie in one month. `entered` has the day each loan already held joined the index."""
    market, bonds = context.market, context.market.bonds
    rows = rows_of(market, ids)
    valuation = valuation_of(context, days)
    bid, accrued = valuation.prices(rows)
    if np.count_nonzero(np.isnan(bid.value)):
        unpriced = np.isnan(bid.value).any(axis=0)
        raise WaitingError(
            f"there is no price on or before {days[0]} for {listed(bonds.ids[rows[unpriced]].tolist())}; "
            f"load one with {step('load', 'prices', 'FILE')}"
        )
    flat = np.zeros(accrued.shape, dtype=bool)
    if entered or market.actions.flat:
        column_of = {security: column for column, security in enumerate(ids)}
        for security in entered.keys() & column_of.keys():
            column = column_of[security]
            if bonds.floats[row := rows[column]]:
                accrued[:, column] = loan_accrued(
                    market, row, day_number(entered[security]), day_numbers(days)
                )
        for action in market.actions.flat:
            if action.id in column_of:
                flat[:, column_of[action.id]] |= [action.lasts_on(day) for day in days]
        accrued[flat] = 0.0
    columns = _by_currency(market, rows)
    rates = {c: exchange_rates(context.fx, c, context.rules.currency, days) for c in columns}
    ratio = inflation_ratio(market, rows, valuation.settle[:, None])
    settlements, price_days = list(valuation.settlements), valuation.price_days
    return Marks(
        ids, rows, days, settlements, price_days, bid, accrued, flat, ratio, columns, rates, valuation
    )


def _by_currency(market: Market, rows: Ints) -> dict[str, Ints]:
    names, codes = market.shared("currencies", lambda: np.unique(market.bonds.currency, return_inverse=True))
    held = codes[rows]
    return {names[code]: (held == code).nonzero()[0] for code in np.bincount(held).nonzero()[0].tolist()}


def of_type(market: Market, name: str) -> Bools:
    """For each row of the market's bonds."""
    return market.shared(("of type", name), lambda: market.bonds.type == name)


def rows_of(market: Market, ids: Sequence[str]) -> Ints:
    try:
        return market.rows_of(tuple(ids))
    except KeyError as error:
        raise WaitingError(
            f"the terms of {error.args[0]} are not recorded; load them with "
            f"{step('load', 'securities', 'FILE')}"
        ) from None


def inflation_ratio(market: Market, rows: Ints, days: Days) -> Floats:
    """`days` broadcasts against `rows`."""
    bonds = market.bonds
    ratio = np.ones(np.broadcast(rows, days).shape)
    linked = of_type(market, "tips")[rows]
    for currency in set(bonds.currency[rows[linked]]) if np.count_nonzero(linked) else ():
        columns = linked & (bonds.currency[rows] == currency)
        wanted = np.broadcast_to(days, ratio.shape)[..., columns]
        distinct, places = np.unique(wanted, return_inverse=True)
        reference = market.cpi(currency).reference(distinct)[places].reshape(wanted.shape)
        ratio[..., columns] = index_ratio(reference, bonds.base_cpi[rows[columns]])
    return ratio
