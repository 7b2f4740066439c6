"""An index's current records: those that no restatement has superseded."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import Protocol, cast

from ...domain.ledger.decisions import CorrectionIssued
from ...domain.ledger.events import EVENTS, Entry, Event
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.records import IndexClose, RebalanceApplied, Record, SelectionPerformed, folded
from ..ports import Query

RECORD_TOPICS = tuple(topic for topic, kind in EVENTS.items() if issubclass(kind, Record))
_CHOICES = (SelectionPerformed, RebalanceApplied)


class Reader(Protocol):
    def read(self, query: Query) -> list[Entry[Event]]: ...

    def index(self, index_id: str) -> Index: ...

    def restatements(self, index_id: str) -> list[tuple[int, date]]: ...


def corrections_of(session: Reader, index_id: str) -> list[Entry[CorrectionIssued]]:
    found = session.read(Query((CorrectionIssued.topic,), index_stream(index_id)))
    return cast("list[Entry[CorrectionIssued]]", found)


def records(
    session: Reader, index_id: str, first: date | None, last: date | None, topics: Sequence[str] = ()
) -> list[Entry[Record]]:
    """In order of day."""
    found = session.read(Query(topics or RECORD_TOPICS, index_stream(index_id), first, last))
    cuts = session.restatements(index_id) if found else []
    return [
        entry
        for entry in cast("list[Entry[Record]]", found)
        if not any(entry.position < position and entry.event.day >= day for position, day in cuts)
    ]


def closes(session: Reader, index_id: str, first: date, last: date) -> list[IndexClose]:
    """The index after each day, published or withheld, from the last one on or before `first`."""
    latest = session.index(index_id).close
    if latest is None or latest.day <= first:
        return [latest] if latest else []
    close, found = None, list[IndexClose]()
    opened = latest.opening.day if latest.opening.day <= first else _rebalanced_by(session, index_id, first)
    since = records(session, index_id, opened, last)
    for day, of_the_day in groupby((entry.event for entry in since), lambda record: record.day):
        if close := folded(close, of_the_day):
            found = [close] if day <= first else [*found, close]
    return found


def close_on(session: Reader, index_id: str, day: date) -> IndexClose | None:
    found = closes(session, index_id, day, day)
    return found[0] if found else None


def chosen_since(session: Reader, index: Index, day: date) -> set[str]:
    """Every security that the index had bought or selected as `day` began, or has since."""
    chosen: list[Record | None] = [index.close.opening, index.close.selection] if index.close else []
    if any(record and record.day >= day for record in chosen):
        first, topics = (
            _rebalanced_by(session, index.id, day - timedelta(1)),
            [kind.topic for kind in _CHOICES],
        )
        chosen += [entry.event for entry in records(session, index.id, first, None, topics)]
    return set[str]().union(*(record.holdings.ids for record in chosen if isinstance(record, _CHOICES)))


def _rebalanced_by(session: Reader, index_id: str, day: date) -> date | None:
    """The day of the latest rebalance, looked for in ever wider spans."""
    for first in (day - timedelta(35), day - timedelta(400), None):
        if found := records(session, index_id, first, day, (RebalanceApplied.topic,)):
            return found[-1].event.day
    return None
