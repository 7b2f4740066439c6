"""Checks on the figures that linkers and loans are indexed to."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from ...arrays import Ints
from ...bonds.inflation import Cpi
from ...days import add_months, month_starts, to_date
from ...inputs.names import cpi_name
from ...ledger.findings import Finding
from ...market.market import Market
from ..valuation.marks import of_type
from .series import Track, jumps
from .stretch import Doubt, Found, Stretch


def _rows(stretch: Stretch, ids: tuple[str, ...], trait: str) -> Ints:
    """The rows in the market's bonds of the linkers or the loans among `ids`."""
    market = stretch.context.market
    if trait not in stretch.context.rules.eligibility.types and not stretch.context.mandate.discretions:
        return np.zeros(0, dtype=np.int64)
    rows = market.rows_of(ids)
    return rows[of_type(market, trait)[rows]]


def _held_and_bought(stretch: Stretch, trait: str, column: str) -> tuple[set[str], set[str]]:
    names = getattr(stretch.context.market.bonds, column)
    held = set(names[_rows(stretch, stretch.held.ids, trait)]) if stretch.before else set[str]()
    after = stretch.rebalance.holdings.ids if stretch.rebalance else ()
    return held, set(names[_rows(stretch, after, trait)]) - held


def cpi(stretch: Stretch) -> Iterator[Found]:
    """A month's figure counts from the first settlement whose reference CPI reads it."""
    market, limit = stretch.context.market, stretch.tolerances.cpi_tolerance / 100
    held, bought = _held_and_bought(stretch, "tips", "currency")
    for name in sorted(held | bought):
        series = market.cpi(name)
        doubted = market.shared(("cpi doubts", name, limit), lambda s=series: _cpi_findings(s, limit))
        read = _months_read(stretch.before.fix.settlement) if stretch.before and name in held else []
        for fix in (stretch.fixes if name in held else stretch.fixes[-1:]) if doubted else ():
            months = _months_read(fix.settlement)
            yield from ((fix.day, doubted[m]) for m in months if m in doubted and m not in read)
            read = months


def _months_read(settlement: date) -> list[date]:
    return [
        add_months(settlement.replace(day=1), -back) for back in ((3,) if settlement.day == 1 else (3, 2))
    ]


def _cpi_findings(series: Cpi, limit: float) -> dict[date, Finding]:
    known = np.flatnonzero(series.millionths)
    months, values = month_starts(known - 1 + series.first_month), series.millionths[known] / 1e6
    own = Track("cpi", series.name, months, values)
    doubts = [own.doubt(row, "jump", own.moved(row)) for row in jumps(np.log(values), limit)]
    # A figure with one decimal is often the same two months running.
    stale = [doubt for doubt in own.stood_still(1) if any(round(x or 0, 1) != x for x in doubt.finding.seen)]
    return {
        month: finding.model_copy(update={"security": cpi_name(series.name, month)})
        for finding, month, _ in doubts + stale
    }


def base_rates(stretch: Stretch) -> Iterator[Found]:
    """Interest accrues at every calendar day's rate, so each row counts, whatever its day."""
    market, limit = stretch.context.market, stretch.tolerances.rate_tolerance
    held, bought = _held_and_bought(stretch, "loan", "base_rate")
    for name in sorted((held | bought) - {""}):
        doubts = market.shared(("rate doubts", name, limit), lambda n=name: _rate_doubts(market, n, limit))
        if name in held:
            yield from stretch.first_use(doubt._replace(until=date.max) for doubt in doubts)
        else:
            yield from stretch.at_rebalance(doubts)


def _rate_doubts(market: Market, name: str, limit: float) -> list[Doubt]:
    own = Track("rates", name, *market.base_rates(name))
    return [
        own.doubt(
            r, "jump", f"{own.values[r]:.6g}% was {own.values[r - 1]:.6g}% on {to_date(own.days[r - 1])}"
        )
        for r in jumps(own.values, limit)
    ]
