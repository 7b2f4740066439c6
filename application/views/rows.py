"""What views return, and the moment they look from."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from math import isfinite
from typing import Any

from ...domain.calculation.context import Context, context_on
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.records import IndexClose, PriceFixed
from ..ledger import history
from ..ledger.past import PastSession
from ..ledger.session import Connection, Session
from ..ports import Query

Row = dict[str, Any]


@dataclass(frozen=True)
class Page:
    """A titled answer with some facts and some tables."""

    title: str
    facts: Row
    tables: dict[str, list[Row]] = field(default_factory=dict[str, list[Row]])


def known_at(connection: Connection, moment: datetime | None) -> Session:
    """The clock goes back too, so that nothing is overdue which was not overdue then."""
    if moment is None:
        return connection.reading()
    then = min(moment, connection.clock())
    return PastSession(replace(connection, clock=lambda: then), connection.log.position_at(moment))


def checked_view(view: str) -> str:
    if view not in ("current", "first"):
        raise InputError(f"the view is 'current' or 'first', not {view!r}")
    return view


def as_first_published(session: Session, index_id: str, day: date) -> Session:
    """The log just before the first correction that came after the day was published."""
    published = session.events(PriceFixed, Query(stream=index_stream(index_id), first=day, last=day))
    for correction in history.corrections_of(session, index_id):
        if published and correction.position > published[0].position:
            # Before the whole act, which restates a parent ahead of its derived indices.
            before = correction.recorded_at - timedelta(microseconds=1)
            return PastSession(session.connection, session.connection.log.position_at(before))
    return session


def close_of(session: Session, index: Index, day: date) -> IndexClose:
    """The index at the close of a day that has a level."""
    close = history.close_on(session, index.id, day)
    if close is None or close.fix.day != day:
        nearest = f"the last before it is {close.fix.day}" if close else "it has none that early"
        raise NotFoundError(
            f"{index.id} has no level for {day}; {nearest if index.close else 'run it first'}"
        )
    return close


def context_of(session: Session, index: Index, fix: PriceFixed) -> Context[Any]:
    """The inputs exactly as that level saw them."""
    seen = session if fix.inputs == session.head else session.connection.reading(fix.inputs)
    return context_on(seen, index.mandate, fix.day)


def percent(fraction: float | None) -> float | None:
    return None if fraction is None or not isfinite(fraction) else 100 * fraction


def number(value: Any) -> float | None:
    return float(value) if isfinite(value) else None
