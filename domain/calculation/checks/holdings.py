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
from .prices import Flag, flags_on
from .stretch import Found, Stretch


def flags(stretch: Stretch, day: date) -> list[Flag]:
    context = stretch.context
    return flags_on(context.market, context.prices, stretch.tolerances, day.replace(day=1)).get(day, [])


def prices(stretch: Stretch) -> Iterator[Found]:
    """Entrants' prices decide later levels, so they count too."""
    context: BondContext = stretch.context
    if stretch.disrupted is None:
        return
    held, since = set(stretch.held.ids) - stretch.disrupted, stretch.since
    this_month = flags_on(context.market, context.prices, stretch.tolerances, stretch.month)
    for fix in stretch.fixes:
        due = context.market_calendar.on_or_before(fix.day)
        if fix.carried or due in this_month or due < stretch.month:
            # A price from a day on which the index was shut may be used here for the first time.
            for dated in sorted(day for day in {due, *fix.carried.values()} if day > since):
                ids = {security for security in held if fix.carried.get(security, due) == dated}
                yield from ((fix.day, finding) for finding in concerning(stretch, ids, dated))
        since = fix.day
    for selection in stretch.selections:
        weighting, ids = context.rules.weighting, set(selection.holdings.ids)
        if stretch.before:
            yield from _taken_up(stretch, ids - held, selection.selection_day, selection.day)
        elif weighting.cap or weighting.scheme != "market-value":
            yield from _taken_up(stretch, ids, selection.selection_day, selection.day)
    if (rebalance := stretch.rebalance) and stretch.before:
        yield from _taken_up(stretch, set(rebalance.added), rebalance.day, rebalance.day)
        yield from _asks(stretch, rebalance.entry_prices, rebalance.day)


def concerning(stretch: Stretch, ids: set[str], dated: date) -> list[Finding]:
    return [flag.finding for flag in flags(stretch, dated) if not ids.isdisjoint(flag.ids)]


def _taken_up(stretch: Stretch, ids: set[str], priced: date, day: date) -> Iterator[Found]:
    """The latest prices as of `priced`, however old, of securities that were not held."""
    context: BondContext = stretch.context
    if names := sorted(ids - (stretch.disrupted or set())):
        days: list[int] = (
            valuation_of(context, [priced]).prices(rows_of(context.market, names))[0].day[0].tolist()
        )
        for dated in sorted(set(days) - {NO_DAY}):
            own = {name for name, its in zip(names, days, strict=True) if its == dated}
            yield from ((day, finding) for finding in concerning(stretch, own, to_date(dated)))


def _asks(stretch: Stretch, asks: dict[str, float], day: date) -> Iterator[Found]:
    """An ask sets the price of entry and nothing else, so this is the only check that it gets."""
    bids: list[float] = quotes(stretch.context, "bid", list(asks), [day]).value[0].tolist() if asks else []
    for (security, ask), bid in zip(asks.items(), bids, strict=True):
        if abs(ask - bid) > stretch.tolerances.move_tolerance:
            detail = f"enters at ask {ask:.10g}, far from bid {bid:.10g}"
            yield day, Finding.on("prices", security, day, (bid, ask), "entry", detail)


def gaps(stretch: Stretch) -> Iterator[Found]:
    """Holdings with no price on a day that has some. Where they are many, the finding is on the day."""
    panel = stretch.context.prices
    if stretch.disrupted is None:
        return
    for fix in stretch.fixes:
        if fix.carried and panel.has_day(fix.day):
            yield from (
                (fix.day, f) for f in _unpriced(stretch, fix, set(stretch.held.ids) - stretch.disrupted)
            )
    if not stretch.before and panel.has_day(day := stretch.fixes[0].day):
        # With no earlier price to carry, the first holdings would simply be fewer.
        left_out, chosen = stretch.selections[0].excluded.get("not priced", ()), stretch.held.ids
        if is_much(len(left_out), whole := len(left_out) + len(chosen)):
            detail = f"{len(left_out):,} of {whole:,} eligible securities have none, and are left out"
            yield day, whole_day(panel, "prices", day, "thin", detail)


def _unpriced(stretch: Stretch, fix: PriceFixed, held: set[str]) -> list[Finding]:
    missing = [security for security in fix.carried if security in held]
    if is_much(len(missing), len(held)):
        detail = f"{len(missing):,} of {len(held):,} holdings have none, so their last ones are carried"
        return [whole_day(stretch.context.prices, "prices", fix.day, "thin", detail)]
    return [Finding.missing(security, fix.day, fix.carried[security]) for security in missing]
