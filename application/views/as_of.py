"""The ledger as a view sees it: now, at a past moment, or when a level was first published."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from ...domain.calculation.context import Context, context_on
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.records import IndexClose, PriceFixed
from ..ledger import history
from ..ledger.names import named_or_all
from ..ledger.past import PastSession
from ..ledger.session import Connection, Session
from ..ports import Query


def known_at(connection: Connection, moment: datetime | None) -> Session:
    """The ledger at a past moment. The clock is set back too, so deadlines are judged as they were then."""
    if moment is None:
        return connection.reading()
    then = min(moment, connection.clock())
    return PastSession(replace(connection, clock=lambda: then), connection.log.position_at(moment))


def checked_view(view: str) -> str:
    if view not in ("current", "first"):
        raise InputError(f"the view is 'current' or 'first', not {view!r}")
    return view


def in_view(session: Session, index_id: str, day: date, view: str) -> Session:
    """For the view "first", the ledger just before the first correction since the day was published."""
    if checked_view(view) == "current":
        return session
    published = session.events(PriceFixed, Query(stream=index_stream(index_id), first=day, last=day))
    for correction in history.corrections_of(session, index_id):
        if published and correction.position > published[0].position:
            # By time, not position: the same correction may have restated a parent a few events earlier.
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
    """The rules and inputs that this level was calculated from."""
    seen = session if fix.inputs == session.head else session.connection.reading(fix.inputs)
    return context_on(seen, index.mandate, fix.day)


def one_or_all(session: Session, index_id: str | None) -> list[Index]:
    """Or those of a family or a pattern."""
    return list(session.indices(named_or_all(session, [index_id] if index_id else [])))
