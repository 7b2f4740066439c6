"""Indices as they stood at a past position, where their snapshots are too new to help."""

from ...domain.ledger.catalogue import EVENTS
from ...domain.ledger.decisions import CorrectionIssued, DayHeld
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import Index, fold_index
from ...domain.ledger.records import PriceFixed, RebalanceApplied
from ..ports import Log, Query
from .history import RECORD_TOPICS
from .session import Session

_DECISIONS = tuple(topic for topic in EVENTS if topic not in RECORD_TOPICS)


class PastSession(Session):
    def _loaded(self, stream: str) -> Index | None:
        if index := index_at(self.connection.log, stream, self.base):
            self._indices[stream] = index
        return index


def index_at(log: Log, stream: str, upto: int) -> Index | None:
    """The same as folding every event. A rebalance starts afresh, so most records need not be read."""
    decisions = log.read(Query(_DECISIONS, stream), upto)
    entries, end, afresh = [*decisions], upto, False
    for count in range(len(decisions), 0, -1):
        if afresh and not any(_depends_on_the_day_reached(entry.event) for entry in decisions[: count + 1]):
            break
        records, afresh = _closing_records(log, stream, decisions[count - 1].position, end)
        entries += records
        end = decisions[count - 1].position - 1
    return fold_index(None, sorted(entries, key=lambda entry: entry.position))


def _closing_records(log: Log, stream: str, after: int, upto: int) -> tuple[list[Entry[Event]], bool]:
    """Of the records between two decisions, those from the last rebalance day; else all, and False."""
    latest = Query((RebalanceApplied.topic,), stream, after=after, limit=1, newest_first=True)
    for rebalance in log.read(latest, upto):
        records = log.read(Query(RECORD_TOPICS, stream, rebalance.event.about(), after=after), upto)
        if any(isinstance(r.event, PriceFixed) and r.position < rebalance.position for r in records):
            return records, True
    return log.read(Query(RECORD_TOPICS, stream, after=after), upto), False


def _depends_on_the_day_reached(event: Event) -> bool:
    return isinstance(event, DayHeld) or (
        isinstance(event, CorrectionIssued) and event.treatment != "restate"
    )
