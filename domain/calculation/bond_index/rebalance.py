"""Putting a selection into effect after a close."""

from datetime import date

import numpy as np

from ...advice import step
from ...arrays import Floats
from ...errors import WaitingError
from ...ledger.records import Holdings, PriceFixed, RebalanceApplied, SelectionPerformed
from ...text import listed
from ..context import BondContext
from ..valuation.marks import Marks, mark, rows_of
from ..valuation.quotes import quotes
from .actions import after_actions
from .ladder import levelled
from .period import HoldingPeriod, day_values


def holdings_from(context: BondContext, selection: SelectionPerformed, held: Holdings, day: date) -> Holdings:
    """The selected holdings as they would start after the close of `day`."""
    holdings = surviving(context, selection.holdings, selection.selection_day, day)
    bonds = context.market.bonds
    loans = bonds.floats[rows_of(context.market, holdings.ids)].nonzero()[0].tolist()
    entered = {holdings.ids[i]: held.entered.get(holdings.ids[i], day) for i in loans}
    holdings = holdings.model_copy(update={"entered": entered}) if entered or holdings.entered else holdings
    if selection.level_rungs:
        return levelled(holdings, mark(context, holdings.ids, [day], entered).unit_value[0])
    return holdings


def surviving(context: BondContext, holdings: Holdings, chosen: date, day: date) -> Holdings:
    """What corporate actions between the two days leave of holdings that were not yet held."""
    holdings = after_actions(context, holdings, chosen, day)
    if not holdings.ids:
        postpone = step(
            "declare_disruption", context.mandate.id, start=day, treatment="postpone", reason="TEXT"
        )
        raise WaitingError(
            f"every security selected on {chosen} has been repaid or has defaulted by {day}"
            + f". Keep the old holdings until a later selection with {postpone}" * (day > context.first_day)
        )
    return holdings


def rebalance(
    context: BondContext,
    selection: SelectionPerformed,
    holdings: Holdings,
    held: Holdings | None,
    fix: PriceFixed,
    scheduled: date,
) -> RebalanceApplied:
    """`held` is None for the first holdings, which start at bid."""
    marks = mark(context, holdings.ids, [fix.day], holdings.entered)
    before, after = set(held.ids if held else ()), set(holdings.ids)
    added = sorted(after - before)
    at_ask = held is not None and context.rules.pricing.entry == "ask"
    entry_prices = _asks(context, marks, added) if at_ask else {}
    no_ask = [security for security in added if at_ask and security not in entry_prices]
    valued = day_values(
        context, HoldingPeriod(holdings, marks, [], []), (), opening_prices(marks, entry_prices)
    )[0]
    measures = valued.published
    return RebalanceApplied(
        **context.stamp(fix.day),
        scheduled=scheduled,
        level=fix.exact,
        holdings=holdings,
        added=tuple(added),
        removed=tuple(sorted(before - after)),
        entry_prices=entry_prices,
        balances=valued.balances({}),
        reinvests_daily=_reinvests_daily(context, fix.day),
        index_yield=measures.get("index_yield", measures.get("measures", {}).get("interest_rate")),
        duration=measures.get("duration"),
        quality=selection.quality,
        ladder=selection.ladder,
        warnings=(f"entered at bid, as there has never been an ask: {listed(no_ask, 50)}",) if no_ask else (),
    )


def opening_prices(marks: Marks, entry_prices: dict[str, float]) -> Floats:
    if not entry_prices:
        return marks.bid.value
    bids = zip(marks.ids, marks.bid.value[0].tolist(), strict=True)
    return np.array([[entry_prices.get(security, bid) for security, bid in bids]])


def _asks(context: BondContext, marks: Marks, ids: list[str]) -> dict[str, float]:
    asks = quotes(context, "ask", ids, marks.days).value[0]
    return {security: ask for security, ask in zip(ids, asks.tolist(), strict=True) if not np.isnan(ask)}


def _reinvests_daily(context: BondContext, day: date) -> bool:
    rules = context.mandate.version_on(context.calendar.after(day)).rules
    return rules.kind == "bonds" and rules.cash.policy == "reinvested-daily"
