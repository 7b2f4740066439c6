"""The return of an index of bonds, against what its duration and its own history make likely."""

from collections.abc import Iterator
from datetime import date
from math import fsum

import numpy as np

from ...days import day_number, to_date
from ...ledger.records import Balance, PriceFixed, value_of
from ..context import BondContext
from ..valuation.marks import mark
from ..valuation.quotes import quotes
from .files import recent, whole_day
from .holdings import flags
from .period import Found, Period
from .series import allowance, jumps, usual_limit

_NO_DURATION = 4.0  # years, for loans, whose prices move with their spreads


def level(period: Period) -> Iterator[Found]:
    """Whatever else found nothing wrong: a file from another day, a shifted curve, a mistyped action."""
    if period.before is None or period.disrupted is None or not period.held.ids:
        return
    previous, balances = period.before.fix, period.before.balances
    tolerance = period.tolerances.yield_tolerance / 100
    for fix in period.fixes:
        duration = max(previous.duration or _NO_DURATION, 1.0)
        change = _price_return(fix, balances)
        if abs(change) > duration * tolerance and _is_unexplained(
            period, fix.day, previous.day, change, value_of(balances), duration * tolerance
        ):
            implied = -1e4 * change / duration
            detail = f"they move the level {change:+.2%}, as if yields had moved {implied:+.0f} bp"
            yield fix.day, whole_day(period.context.prices, "prices", fix.day, "return", detail)
        previous, balances = fix, fix.balances


def _price_return(fix: PriceFixed, before: dict[str, Balance]) -> float:
    """Without interest, and at the exchange rates of the day before."""
    if len(fix.balances) == 1 and next(iter(fix.balances.values())).fx == 1:
        return fix.daily_return - fix.interest_return
    unmoved = fsum(b.value / b.fx * before.get(currency, b).fx for currency, b in fix.balances.items())
    return (1 + fix.daily_return) * unmoved / value_of(fix.balances) - 1 - fix.interest_return


def _is_unexplained(period: Period, day: date, last: date, change: float, value: float, floor: float) -> bool:
    """History is that of today's holdings, so it is the same however the days were run."""
    context: BondContext = period.context
    held = period.held
    marks = mark(context, held.ids, [day], held.entered)
    units = np.array(held.par) * marks.ratio[0] * marks.fx[0] / 100
    days, bids = recent(context.prices, period.month, "bid", held.ids)
    sound = days <= day_number(day)
    column_of = {security: column for column, security in enumerate(held.ids)}
    bids[:, [column_of[s] for s in period.disrupted or () if s in column_of]] = np.nan
    # What another check has found is no second finding, on its own day or when it is undone.
    for row in np.flatnonzero(days >= day_number(period.month) - 10).tolist():
        for finding, ids in flags(period, to_date(days[row])) if sound[row] else ():
            if not finding.whole_day and finding.security in column_of:
                bids[row, column_of[finding.security]] = np.nan
            elif finding.whole_day and not column_of.keys().isdisjoint(ids):
                sound[row] = False
    sound &= ~np.isnan(bids).all(axis=1)
    days, bids = days[sound], bids[sound]
    moves = np.nan_to_num(bids[1:] - bids[:-1]) * units
    worth = np.where(np.isnan(bids[1:]), 0.0, np.nan_to_num(bids[:-1])) * units
    history = np.append(0.0, np.cumsum(np.log1p(moves.sum(axis=1) / np.maximum(worth.sum(axis=1), 1e-300))))
    today = len(days) - 1 if len(days) and days[-1] > day_number(last) else None
    limit = max(floor, usual_limit(history[:today]))
    if today in jumps(history, limit, days):
        return True
    priced = np.nansum((marks.bid.value - quotes(context, "bid", held.ids, [last]).value) * units) / value
    rest = change - float(priced)  # from actions, inflation and the price of entry
    return abs(rest) > limit * allowance(day_number(last), day_number(day)) + abs(priced) / 5
