"""Checks on futures, on the durations that size them, and on their funding."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from ...days import day_number, day_numbers, to_date
from ...inputs.names import contract_name
from ...ledger.findings import Finding
from ...ledger.records import Basket, FuturesLeg
from ...market.market import Series
from ...market.panel import Panel
from .files import recent, resent, track
from .holdings import concerning
from .period import Doubt, Found, Period
from .prices import flags_on
from .series import Track, jumps

# As shares of the yield tolerance: a move on its own, and one away from what the future should follow.
ALONE, APART = 2.0, 1 / 3
_DURATION_MOVE = 0.2  # in a month
_DURATION_FIT = 3.0  # times its bucket's own, for a duration with none before it
_FUNDING_MOVE = 0.001  # in a day, beyond the interest
_FUNDING_INTEREST = 0.05 / 365  # a day


def baskets(period: Period) -> tuple[Basket | None, Basket | None]:
    """The one that is held, and the one that a rebalance starts."""
    held = period.before.opening.basket if period.before else None
    return held, period.rebalance.basket if period.rebalance else None


def futures_panel(period: Period) -> Panel:
    return period.context.market.panel("futures", period.context.rules.futures.sources)


def contracts(period: Period) -> Iterator[Found]:
    context, panel = period.context, futures_panel(period)
    held, bought = (
        [leg for leg in basket.legs if leg.weight] if basket else [] for basket in baskets(period)
    )
    yield from period.first_use(resent(context.market, panel, "futures", period.month))
    for leg in held:
        yield from period.first_use(doubts_on(period, leg))
        days = [fix.day for fix in period.fixes if leg.contract in fix.carried]
        yield from _missing(period, panel, "futures", leg.contract, days)
    day, names = period.fixes[-1].day, {leg.contract for leg in held}
    for leg in bought:
        if leg.contract not in names:
            yield from period.at_rebalance(doubts_on(period, leg))
            yield from _missing(period, panel, "futures", leg.contract, [day])
    if cheapest := {leg.cheapest for leg in bought if leg.cheapest}:  # their prices gave the durations
        yield from ((day, finding) for finding in concerning(period, cheapest, day))


def doubts_on(period: Period, leg: FuturesLeg) -> list[Doubt]:
    market, month, panel, rules = (
        period.context.market,
        period.month,
        futures_panel(period),
        period.tolerances,
    )
    limit = max(leg.oad or 0.0, leg.contribution / leg.share, 1.0) * rules.yield_tolerance / 100

    def check() -> list[Doubt]:
        own = track(market, panel, month, "futures", leg.contract, "price")
        apart = APART * limit * (1 if leg.cheapest else 2)  # later contracts seldom trade
        strayed = [doubt for each in _witnesses(period, leg) for doubt in own.strayed(each, apart, month)]
        return [*strayed, *own.jumped(ALONE * limit), *own.stood_still(rules.stale_days)]

    key = ("futures doubts", id(panel), id(period.context.prices), leg.contract, leg.cheapest, limit)
    return market.shared((*key, rules.stale_days, rules.move_tolerance, rules.source_tolerance, month), check)


def _witnesses(period: Period, leg: FuturesLeg) -> list[Track]:
    """The bond that is cheapest to deliver; where a duration was supplied, the root's other contracts."""
    context, month = period.context, period.month
    if not leg.cheapest:
        panel, root = futures_panel(period), leg.contract.split()[0]
        # One in its month of delivery no longer follows the market.
        later = [n for n in sorted(panel.block_of(month).column_of) if n > contract_name(root, month)]
        names = [name for name in later if name.split()[0] == root and name != leg.contract]
        return [track(context.market, panel, month, "futures", name, "price") for name in names]
    flagged = flags_on(context.market, context.prices, period.tolerances, month)
    doubted = [day_number(day) for day, flags in flagged.items() if any(leg.cheapest in f.ids for f in flags)]
    days, bids = recent(context.prices, month, "bid", [leg.cheapest])
    return [Track.of("prices", leg.cheapest, days, bids[:, 0], doubted)]


def _missing(period: Period, panel: Panel, kind: str, name: str, days: list[date]) -> Iterator[Found]:
    """A price that a day's file lacks."""
    for day in () if period.context.tolerates_a_missing_day else filter(panel.has_day, days):
        found = panel.latest("bid" if kind == "prices" else "price", [name], day_numbers([day]))
        if (last := to_date(found.day.item())) < day:
            yield day, Finding.missing(name, day, last, kind)


def durations(period: Period) -> Iterator[Found]:
    """A supplied duration counts at the rebalance alone, where it sizes the position."""
    held, bought = baskets(period)
    earlier = {leg.contract.split()[0]: leg.oad for leg in held.legs} if held else {}
    for leg in bought.legs if bought else ():
        if leg.cheapest or not (leg.weight and leg.oad):
            continue
        day, panel = period.fixes[-1].day, futures_panel(period)
        own = track(period.context.market, panel, period.month, "futures", leg.contract, "oad")
        values = own.values[own.days <= day_number(day)].tolist()
        # Either last month's or the one before this may have been the wrong one.
        before = [
            oad for oad in (earlier.get(leg.contract.split()[0]), *values[-2:-1]) if oad and _fits(leg, oad)
        ]
        if before and min(abs(leg.oad / oad - 1) for oad in before) > _DURATION_MOVE:
            detail = f"duration {leg.oad:.6g} was {before[-1]:.6g}"
        elif not before and not _fits(leg, leg.oad):
            detail = f"duration {leg.oad:.6g} is far from its bucket's {leg.contribution / leg.share:.3g}"
        else:
            continue
        dated = to_date(panel.latest("oad", [leg.contract], day_numbers([day])).day.item())
        price = panel.block_of(dated).quoted_on("price", leg.contract, dated)
        yield day, Finding.on("futures", leg.contract, dated, (price, leg.oad), "duration", detail)


def _fits(leg: FuturesLeg, oad: float) -> bool:
    return oad / _DURATION_FIT < leg.contribution / leg.share < oad * _DURATION_FIT


def funding(period: Period) -> Iterator[Found]:
    """In a duration hedged index the funding cancels."""
    held, bought = baskets(period)
    if period.context.rules.kind != "mirror-futures":
        return
    if held:
        yield from period.first_use(_funding_doubts(period, held.bill))
        days = [fix.day for fix in period.fixes if held.bill in fix.carried]
        yield from _missing(period, period.context.prices, "prices", held.bill, days)
    if bought and not (held and held.bill == bought.bill):
        yield from period.at_rebalance(_funding_doubts(period, bought.bill))


def recent_levels(kind: str, series: Series, month: date) -> Track:
    """From the last row before the month before, which a sparse series needs."""
    first = series.days.searchsorted(day_number((month - timedelta(1)).replace(day=1)))
    rows = slice(max(0, int(first) - 1), int(series.days.searchsorted(day_number(month) + 31)))
    return Track(kind, kind, series.days[rows], series.values[rows])


def _funding_doubts(period: Period, bill: str) -> list[Doubt]:
    context, month = period.context, period.month
    if bill:
        days, bids = recent(context.prices, month, "bid", [bill])
        own = Track.of("prices", bill, days, bids[:, 0])
        flagged = flags_on(context.market, context.prices, period.tolerances, month)
        doubts = [
            Doubt(flag.finding, day, day + timedelta(1))
            for day, flags in flagged.items()
            for flag in flags
            if bill in flag.ids
        ]
    else:
        own = recent_levels(
            "funding", context.market.levels("funding", context.rules.futures.funding_sources), month
        )
        # With rates at zero, standing still is no fault.
        doubts = [
            doubt
            for doubt in own.stood_still(period.tolerances.stale_days)
            if (doubt.finding.seen[0] or 0.0) > own.values[0] * (1 + _FUNDING_MOVE / 5)
        ]
    known = {doubt.first for doubt in doubts}
    beyond_interest = np.log(own.values) - _FUNDING_INTEREST * own.days.astype(np.float64)
    moved = [
        own.doubt(row, "jump", own.moved(row)) for row in jumps(beyond_interest, _FUNDING_MOVE, own.days)
    ]
    return doubts + [doubt for doubt in moved if doubt.first not in known]
