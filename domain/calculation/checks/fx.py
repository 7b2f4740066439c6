"""Checks on exchange rates: on each quoted pair that a rate was made from."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import numpy as np

from ...days import day_numbers, to_date
from ...ledger.findings import Finding
from ...market.fx import pairs_behind, routes
from .files import resent, track
from .period import Doubt, Found, Period
from .series import Track, jumps

_PREMIUM_MOVE = 0.001  # of spot, in a day: the gap between two interest rates moving by 1.2 points
_PREMIUM = 0.05  # of spot, for a forward with nothing to compare it with


def of_holdings(period: Period) -> Iterator[Found]:
    own = period.context.rules.currency
    held = {currency for fix in period.fixes for currency in fix.balances} - {own}
    bought = set(period.rebalance.balances if period.rebalance else ()) - {own}
    for currency in sorted(held | bought):
        yield from _rate(period, currency, own, False, currency in held, currency in bought - held)


def of_conversion(period: Period) -> Iterator[Found]:
    context = period.context
    own, theirs = context.rules.currency, context.ledger.index(context.mandate.parent or "").rules.currency
    old, new = (
        set(each.conversion.legs if each and each.conversion else ())
        for each in (period.before and period.before.opening, period.rebalance)
    )
    if own != theirs:
        yield from _rate(period, theirs, own, False, True, False)
    for currency in sorted(old | new):
        for forward in (False, True):
            yield from _rate(period, own, currency, forward, currency in old, currency in new - old)
    if period.rebalance:
        for currency in sorted(new):  # the forward that is struck should be the day's own
            yield from _missing(period, own, currency, True, [period.rebalance.day])


def _rate(period: Period, base: str, quote: str, forward: bool, daily: bool, bought: bool) -> Iterator[Found]:
    context, month = period.context, period.month
    panel = context.fx
    blocks = panel.block_of(month), panel.block_of(month - timedelta(1))
    for pair in dict.fromkeys(pair for route in routes(base, quote) for pair in route):
        if any(pair in block.column_of for block in blocks) and (doubts := _doubts(period, pair, forward)):
            found = [
                *period.first_use(doubts if daily else ()),
                *period.at_rebalance(doubts if bought else ()),
            ]
            yield from ((d, f) for d, f in found if pair in pairs_behind(panel, base, quote, d, forward))
    if not forward:
        copies = resent(context.market, panel, "fx", month)
        yield from period.first_use(copies) if daily else period.at_rebalance(copies)
        days = [fix.day for fix in period.fixes if fix.carried and daily]
        entering = period.rebalance and (bought or not period.before)
        yield from _missing(period, base, quote, False, days + [period.fixes[-1].day] * bool(entering))


def _missing(period: Period, base: str, quote: str, forward: bool, days: Iterable[date]) -> Iterator[Found]:
    """A pair that a day's file lacks. A day with no file at all is a gap, which `coverage` lists."""
    panel, field = period.context.fx, "forward_1m" if forward else "spot"
    for day in () if period.context.tolerates_a_missing_day else filter(panel.has_day, days):
        for pair in pairs_behind(panel, base, quote, day, forward):
            if (last := to_date(panel.latest(field, [pair], day_numbers([day])).day.item())) == day:
                continue
            if not forward:
                yield day, Finding.missing(pair, day, last, "fx")
            elif spot := panel.block_of(day).quoted_on("spot", pair, day):
                detail = f"no forward; the last is from {last}"
                yield day, Finding.on("fx", pair, day, (spot, None), "forward", detail)


def _doubts(period: Period, pair: str, forward: bool) -> list[Doubt]:
    market, panel, month = period.context.market, period.context.fx, period.month
    limit = period.tolerances.fx_tolerance / 100

    def check() -> list[Doubt]:
        spot, outright = (track(market, panel, month, "fx", pair, field) for field in ("spot", "forward_1m"))
        if forward:
            return _of_forwards(spot, outright, limit)
        return [*_inversions(spot, limit), *spot.jumped(limit), *spot.stood_still(1, outright.on(spot.days))]

    return market.shared(("fx doubts", id(panel), pair, forward, limit, month), check)


def _inversions(spot: Track, limit: float) -> Iterator[Doubt]:
    """Near parity an inverted rate is no great jump, but it mirrors the one before."""
    logs = np.log(spot.values)
    for row in jumps(logs, limit / 2, spot.days):
        if abs(logs[row] + logs[row - 1]) < abs(logs[row] - logs[row - 1]) / 4:
            yield spot.doubt(row, "jump", f"{spot.moved(row)}; it looks inverted")


def _of_forwards(spot: Track, outright: Track, limit: float) -> list[Doubt]:
    spots = spot.on(outright.days)
    premium = np.log(outright.values / spots)
    rows = {
        *jumps(premium, _PREMIUM_MOVE, outright.days),
        *jumps(np.log(outright.values), limit, outright.days),
    }
    if len(premium) and abs(premium[0]) > _PREMIUM:
        rows.add(0)
    return [
        outright.doubt(
            row,
            "forward",
            f"forward {outright.moved(row) if row else f'{outright.values[0]:.10g} is the first'}, "
            f"and is {np.expm1(premium[row]):+.2%} from spot",
            (float(spots[row]), float(outright.values[row])),
        )
        for row in sorted(rows)
    ]
