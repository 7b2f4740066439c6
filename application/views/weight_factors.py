"""The additional weight factor: the par that an index holds for each unit of a security's net amount."""

from datetime import date, timedelta
from typing import cast

from ...domain.calculation.bond_index.actions import after_actions
from ...domain.calculation.context import BondContext
from ...domain.calculation.valuation.marks import rows_of
from ...domain.ledger.records import Holdings, IndexClose, SelectionPerformed
from ..ledger import history
from ..ledger.session import Session


def factors_selected(
    context: BondContext, selection: SelectionPerformed, started: Holdings, day: date
) -> dict[str, float]:
    """`started` is what the selection has become by `day`. What came by exchange has no factor."""
    chosen = selection.holdings
    sized = zip(chosen.ids, chosen.par, selection.amounts, strict=True)
    factors = {security: par / amount for security, par, amount in sized if amount}
    if not selection.level_rungs:
        return factors
    # A ladder's rungs get equal weights at the rebalance's prices; any other par is fixed at selection.
    unlevelled = after_actions(context, chosen, selection.selection_day, day)
    before = dict(zip(unlevelled.ids, unlevelled.par, strict=True))
    return {
        security: factors[security] * (par / before[security])
        for security, par in zip(started.ids, started.par, strict=True)
        if security in factors and security in before
    }


def factors_held(session: Session, context: BondContext, close: IndexClose) -> dict[str, float]:
    """They stand from one rebalance to the next, unless the holdings follow each day's amounts."""
    held, opening, rules = close.holdings, close.opening, context.rules
    if rules.weighting.amounts == "daily":
        net = context.market.amounts.net(close.fix.day, rules.eligibility.deduct_soma, close.fix.settlement)
        amounts: list[float] = net[rows_of(context.market, held.ids)].tolist()
        return {
            s: par / amount for s, par, amount in zip(held.ids, held.par, amounts, strict=True) if amount > 0
        }
    selection = selection_behind(session, context.mandate.id, opening.day)
    return factors_selected(context, selection, opening.holdings, opening.day)


def selection_behind(session: Session, index_id: str, rebalance: date) -> SelectionPerformed:
    """The one that took effect on that day. Only a postponed rebalance has it more than a month before."""
    spans = (
        history.records(session, index_id, first, rebalance, (SelectionPerformed.topic,))
        for first in (rebalance - timedelta(31), None)
    )
    made = (cast("SelectionPerformed", entry.event) for span in spans for entry in reversed(span))
    return next(selection for selection in made if selection.rebalance_day <= rebalance)
