"""Past rebalances, and the pro forma of the next one."""

from datetime import date, timedelta
from typing import Literal, TypedDict

from ...domain.advice import step
from ...domain.calculation.bond_index.rebalance import holdings_from
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.index import Index
from ...domain.ledger.records import Holdings, IndexClose, RebalanceApplied
from ...domain.rules.rulebook import FuturesRulebook
from ..ledger import history
from ..ledger.session import Session
from .as_of import close_of, context_of
from .constituents import SecurityRow, Weighted, holder, security_rows
from .levels import levels
from .reference import SelectionDates
from .rows import percent
from .weight_factors import factors_selected, selection_behind

RebalanceRow = TypedDict(
    "RebalanceRow",
    {
        "date": date,
        "holdings": int,
        "added": list[str],
        "removed": list[str],
        "yield": float | None,
        "duration": float | None,
        "extraordinary": bool,
        "warnings": list[str],
        "event": int,
    },
)


class ChangeRow(Weighted, SelectionDates):
    """A line of a pro forma. A security that is deleted has only these columns."""

    change: Literal["stays", "added", "deleted"]
    reason: str | None


class ProFormaRow(SecurityRow, ChangeRow):
    net_amount: float | None


def rebalance_rows(
    session: Session, index_id: str, first: date | None, last: date | None
) -> list[RebalanceRow]:
    index = holder(session, session.index(index_id))
    return [
        {
            "date": event.day,
            "holdings": len(event.basket.legs if event.basket else event.holdings.ids),
            "added": list(event.added),
            "removed": list(event.removed),
            "yield": percent(event.index_yield),
            "duration": event.duration,
            "extraordinary": event.day in index.mandate.extra_rebalances,
            "warnings": list(event.warnings),
            "event": entry.position,
        }
        for entry in history.records(session, index.id, first, last, (RebalanceApplied.topic,))
        if isinstance(event := entry.event, RebalanceApplied)
    ]


def pro_forma(session: Session, index_id: str, first: date | None, last: date | None) -> list[ChangeRow]:
    """The next composition, from the selection day to the rebalance day, at each day's prices."""
    index = holder(session, session.index(index_id))
    if isinstance(index.rules, FuturesRulebook):
        raise InputError(f"{index_id} holds futures; see {step('weights', index_id, 'DATE', projected=True)}")
    day = first or index.last_day or date.min
    days = [row["date"] for row in levels(session, index.id, day, last, "current")] if last else [day]
    rows = [row for each in days for row in _pro_forma_on(session, index, close_of(session, index, each))]
    if not rows:
        raise NotFoundError(
            f"{index.id} has no selection waiting on {day}{f' to {last}' if last else ''}; "
            f"{step('schedule')} gives the selection days"
        )
    return rows


def _pro_forma_on(session: Session, index: Index, close: IndexClose) -> list[ChangeRow]:
    day, selection, held = close.day, close.selection, close.holdings
    context = context_of(session, index, close.fix)
    if selection is None and close.opening.day == day:
        # On the rebalance day itself, the composition that has just taken effect.
        coming, before = held, history.close_on(session, index.id, day - timedelta(1))
        if before is None and close.opening.scheduled != day:
            return []  # a start inside a month is no rebalance
        selection = selection_behind(session, index.id, day)
        held = before.holdings if before else Holdings()
    elif selection is None:
        return []
    else:
        coming = holdings_from(context, selection, held, day)
    amounts = dict(zip(selection.holdings.ids, selection.amounts, strict=True))
    factors = factors_selected(context, selection, coming, day)
    reasons = {security: reason for reason, ids in selection.excluded.items() for security in ids}
    dates: SelectionDates = {
        "selection_date": selection.selection_day,
        "rebalance_date": selection.rebalance_day,
    }
    before_ids, rows = set(held.ids), list[ChangeRow]()
    for row in security_rows(context, coming, day, selection.quality, factors):
        amount, change = amounts.get(row["id"]), "stays" if row["id"] in before_ids else "added"
        rows.append(ProFormaRow(**row, change=change, reason=None, **dates, net_amount=amount))
    for security in sorted(before_ids - set(coming.ids)):
        reason = reasons.get(security, "repaid, exchanged or in default")
        rows.append(ChangeRow(date=day, id=security, weight=0.0, change="deleted", reason=reason, **dates))
    return rows
