"""Which findings on prices concern an index of bonds: those on what it holds, selects and buys."""

from collections.abc import Iterator
from datetime import date

from ...days import NO_DAY, to_date
from ...ledger.findings import Finding
from ...ledger.records import PriceFixed
from ..context import BondContext
from ..valuation.marks import rows_of
from ..valuation.quotes import quotes
from ..valuation.shared import valuation_of
from .files import is_much, whole_day
from .period import Found, Period
from .prices import Flag, flags_on


def flags(period: Period, day: date) -> list[Flag]:
    context = period.context
    return flags_on(context.market, context.prices, period.tolerances, day.replace(day=1)).get(day, [])


def prices(period: Period) -> Iterator[Found]:
    """Entrants' prices decide later levels, so they count too."""
    context: BondContext = period.context
    if period.disrupted is None:
        return
    held, since = set(period.held.ids) - period.disrupted, period.since
    this_month = flags_on(context.market, context.prices, period.tolerances, period.month)
    for fix in period.fixes:
        due = context.market_calendar.on_or_before(fix.day)
        if fix.carried or due in this_month or due < period.month:
            # A price from a day on which the index was shut may be used here for the first time.
            for dated in sorted(day for day in {due, *fix.carried.values()} if day > since):
                ids = {security for security in held if fix.carried.get(security, due) == dated}
                yield from ((fix.day, finding) for finding in concerning(period, ids, dated))
        since = fix.day
    for selection in period.selections:
        weighting, ids = context.rules.weighting, set(selection.holdings.ids)
        if period.before:
            yield from _taken_up(period, ids - held, selection.selection_day, selection.day)
        elif weighting.cap or weighting.scheme != "market-value":
            yield from _taken_up(period, ids, selection.selection_day, selection.day)
    if (rebalance := period.rebalance) and period.before:
        yield from _taken_up(period, set(rebalance.added), rebalance.day, rebalance.day)
        yield from _asks(period, rebalance.entry_prices, rebalance.day)


def concerning(period: Period, ids: set[str], dated: date) -> list[Finding]:
    return [flag.finding for flag in flags(period, dated) if not ids.isdisjoint(flag.ids)]


def _taken_up(period: Period, ids: set[str], priced: date, day: date) -> Iterator[Found]:
    """The latest prices as of `priced`, however old, of securities that were not held."""
    context: BondContext = period.context
    if names := sorted(ids - (period.disrupted or set())):
        days: list[int] = (
            valuation_of(context, [priced]).prices(rows_of(context.market, names))[0].day[0].tolist()
        )
        for dated in sorted(set(days) - {NO_DAY}):
            own = {name for name, its in zip(names, days, strict=True) if its == dated}
            yield from ((day, finding) for finding in concerning(period, own, to_date(dated)))


def _asks(period: Period, asks: dict[str, float], day: date) -> Iterator[Found]:
    """An ask sets the price of entry and nothing else, so this is the only check that it gets."""
    bids: list[float] = quotes(period.context, "bid", list(asks), [day]).value[0].tolist() if asks else []
    for (security, ask), bid in zip(asks.items(), bids, strict=True):
        if abs(ask - bid) > period.tolerances.move_tolerance:
            detail = f"enters at ask {ask:.10g}, far from bid {bid:.10g}"
            yield day, Finding.on("prices", security, day, (bid, ask), "entry", detail)


def gaps(period: Period) -> Iterator[Found]:
    """Holdings with no price on a day that has some. Where they are many, the finding is on the day."""
    panel = period.context.prices
    if period.disrupted is None:
        return
    for fix in period.fixes:
        if fix.carried and panel.has_day(fix.day):
            yield from ((fix.day, f) for f in _unpriced(period, fix, set(period.held.ids) - period.disrupted))
    if not period.before and panel.has_day(day := period.fixes[0].day):
        # With no earlier price to carry, the first holdings would simply be fewer.
        left_out, chosen = period.selections[0].excluded.get("not priced", ()), period.held.ids
        if is_much(len(left_out), whole := len(left_out) + len(chosen)):
            detail = f"{len(left_out):,} of {whole:,} eligible securities have none, and are left out"
            yield day, whole_day(panel, "prices", day, "thin", detail)


def _unpriced(period: Period, fix: PriceFixed, held: set[str]) -> list[Finding]:
    missing = [security for security in fix.carried if security in held]
    if is_much(len(missing), len(held)):
        detail = f"{len(missing):,} of {len(held):,} holdings have none, so their last ones are carried"
        return [whole_day(period.context.prices, "prices", fix.day, "thin", detail)]
    return [Finding.missing(security, fix.day, fix.carried[security]) for security in missing]
