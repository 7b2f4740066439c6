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
from .period import Doubt, Found, Period
from .series import Track, jumps


def _rows(period: Period, ids: tuple[str, ...], trait: str) -> Ints:
    """The rows in the market's bonds of the linkers or the loans among `ids`."""
    market = period.context.market
    if trait not in period.context.rules.eligibility.types and not period.context.mandate.discretions:
        return np.zeros(0, dtype=np.int64)
    rows = market.rows_of(ids)
    return rows[of_type(market, trait)[rows]]


def _held_and_bought(period: Period, trait: str, column: str) -> tuple[set[str], set[str]]:
    names = getattr(period.context.market.bonds, column)
    held = set(names[_rows(period, period.held.ids, trait)]) if period.before else set[str]()
    after = period.rebalance.holdings.ids if period.rebalance else ()
    return held, set(names[_rows(period, after, trait)]) - held


def cpi(period: Period) -> Iterator[Found]:
    """A month's figure counts from the first settlement whose reference CPI reads it."""
    market, limit = period.context.market, period.tolerances.cpi_tolerance / 100
    held, bought = _held_and_bought(period, "tips", "currency")
    for name in sorted(held | bought):
        series = market.cpi(name)
        doubted = market.shared(("cpi doubts", name, limit), lambda s=series: _cpi_findings(s, limit))
        read = _months_read(period.before.fix.settlement) if period.before and name in held else []
        for fix in (period.fixes if name in held else period.fixes[-1:]) if doubted else ():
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


def base_rates(period: Period) -> Iterator[Found]:
    """Interest accrues at every calendar day's rate, so each row counts, whatever its day."""
    market, limit = period.context.market, period.tolerances.rate_tolerance
    held, bought = _held_and_bought(period, "loan", "base_rate")
    for name in sorted((held | bought) - {""}):
        doubts = market.shared(("rate doubts", name, limit), lambda n=name: _rate_doubts(market, n, limit))
        if name in held:
            yield from period.first_use(doubt._replace(until=date.max) for doubt in doubts)
        else:
            yield from period.at_rebalance(doubts)


def _rate_doubts(market: Market, name: str, limit: float) -> list[Doubt]:
    own = Track("rates", name, *market.base_rates(name))
    return [
        own.doubt(
            r, "jump", f"{own.values[r]:.6g}% was {own.values[r - 1]:.6g}% on {to_date(own.days[r - 1])}"
        )
        for r in jumps(own.values, limit)
    ]
