"""An index's records as they stand in a session, with what restatements superseded left out."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import TYPE_CHECKING, cast

from ..domain.ledger.decisions import CorrectionIssued
from ..domain.ledger.events import EVENTS, Entry
from ..domain.ledger.index import index_stream
from ..domain.ledger.records import Position, RebalanceApplied, Record, folded
from .ports import Query

if TYPE_CHECKING:
    from .session import Session

RECORD_TOPICS = tuple(topic for topic, kind in EVENTS.items() if issubclass(kind, Record))


def corrections_of(session: "Session", index_id: str) -> list[Entry[CorrectionIssued]]:
    return session.events(CorrectionIssued, Query(stream=index_stream(index_id)))


def records(
    session: "Session", index_id: str, first: date | None, last: date | None, topics: Sequence[str] = ()
) -> list[Entry[Record]]:
    """In order of day."""
    found = session.read(Query(topics or RECORD_TOPICS, index_stream(index_id), first, last))
    cuts = [
        (c.position, c.event.day) for c in corrections_of(session, index_id) if c.event.treatment == "restate"
    ]
    return [
        entry
        for entry in cast("list[Entry[Record]]", found)
        if not any(entry.position < position and entry.event.day >= day for position, day in cuts)
    ]


def closes(session: "Session", index_id: str, first: date, last: date) -> list[Position]:
    """The position after each day dealt with, from the last one on or before `first`."""
    latest = session.index(index_id).position
    if latest is None or latest.day <= first:
        return [latest] if latest else []
    position, found = None, list[Position]()
    since = records(session, index_id, _rebalanced_by(session, index_id, first), last)
    for day, of_the_day in groupby((entry.event for entry in since), lambda record: record.day):
        if position := folded(position, of_the_day):
            found = [position] if day <= first else [*found, position]
    return found


def position_on(session: "Session", index_id: str, day: date) -> Position | None:
    found = closes(session, index_id, day, day)
    return found[0] if found else None


def _rebalanced_by(session: "Session", index_id: str, day: date) -> date | None:
    """The day of the latest rebalance, looked for in ever wider spans."""
    for first in (day - timedelta(35), day - timedelta(400), None):
        if found := records(session, index_id, first, day, (RebalanceApplied.topic,)):
            return found[-1].event.day
    return None
