"""The log, on the eventsourcing library's event store and repository."""

from bisect import bisect_right
from collections.abc import Generator, Hashable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sa
from eventsourcing.application import AggregateNotFoundError, Repository
from eventsourcing.persistence import EventStore

from ...application.ports import LevelRow, Query
from ...domain.advice import step
from ...domain.errors import StoreError
from ...domain.ledger.distribution import DISTRIBUTIONS
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.families import FamilyDefined, family_stream
from ...domain.ledger.index import INDEX_PREFIX, Index, IndexSnapshot, fold_index, index_stream
from ...domain.ledger.signatures import SIGNATURES
from ...domain.rules.rulebook import Rulebook
from . import statements, summaries
from .database import DamagedLogError, Database
from .mapping import GENESIS, EntryMapper, Row, entry_of, timestamp
from .projection import project
from .recorders import ChainRecorder, SnapshotRecorder
from .schema import events, levels, prepare

_SNAPSHOTS_AT_ONCE = 100


class SqlLog:
    def __init__(self, database: Database, create: bool) -> None:
        self.database, self._create, self._prepared = database, create, False
        self.recorder = ChainRecorder(database)
        self.family_rules = cache(self._family_rules)
        mapper = EntryMapper(self.family_rules)
        self._events: EventStore[str] = EventStore(mapper, self.recorder)
        self._snapshots: EventStore[str] = EventStore(mapper, SnapshotRecorder(database))
        self._repository: Any = Repository(self._events, snapshot_store=self._snapshots)
        self._without_snapshots: Any = Repository(self._events)

    def open(self) -> None:
        """Put off until first use, so that a load that is refused leaves no new file behind."""
        if not self._prepared:
            prepare(self.database, self._create)
            self._prepared = True

    @contextmanager
    def or_scratch(self, wanted: bool) -> Generator["SqlLog"]:
        """For a preview that needs no data: an empty stand-in where the store does not exist yet."""
        if not (wanted and self.database.path and not self.database.path.exists()):
            yield self
            return
        with TemporaryDirectory() as folder, closing(Database(f"{folder}/scratch.db")) as database:
            yield SqlLog(database, create=True)

    def head(self) -> int:
        self.open()
        return self.recorder.max_notification_id() or 0

    def identity(self) -> str:
        return self.hash_at(1) or GENESIS

    def hash_at(self, position: int) -> str | None:
        return self._scalar(sa.select(events.c.hash).where(events.c.id == position)) if position else GENESIS

    def position_at(self, moment: datetime) -> int:
        def recorded_at(position: int) -> str:
            return self._scalar(sa.select(events.c.recorded_at).where(events.c.id == position)) or ""

        return bisect_right(range(1, self.head() + 1), timestamp(moment), key=recorded_at)

    def read(self, query: Query, upto: int) -> list[Entry[Event]]:
        rows = self.recorder.select(*statements.reading(query, upto, self.database.is_sqlite))
        return [entry_of(row, self.family_rules) for row in sorted(rows, reverse=query.newest_first)]

    def span(self, topic: str, stream: str, upto: int) -> tuple[date, date] | None:
        with self.database.connection() as connection:
            given = {"topic": topic, "stream": stream, "upto": upto}
            first, last = connection.execute(statements.SPAN, given).one()
        return None if first is None else (date.fromisoformat(first), date.fromisoformat(last))

    def streams(self, topic: str, upto: int) -> list[str]:
        with self.database.connection() as connection:
            found = connection.scalars(statements.STREAMS, {"topic": topic, "upto": upto}).all()
        if not all(isinstance(stream, str) for stream in found):
            raise DamagedLogError(f"a {topic} event has no valid stream; run {step('verify')}")
        return sorted(found)

    def version(self, stream: str, upto: int) -> int:
        return self._scalar(statements.VERSION, stream=stream, upto=upto) or 0

    def last_position(self, topic: str, upto: int) -> int:
        return self._scalar(statements.LAST_POSITION, topic=topic, upto=upto) or 0

    def index(self, stream: str, upto: int) -> Index | None:
        if index := next(self.snapshots([stream], upto)):
            return index
        if not (version := self.version(stream, upto)):
            return None
        try:
            return self._repository.get(stream, version=version, projector_func=fold_index)
        except (StoreError, AggregateNotFoundError):
            pass  # a snapshot is only a short cut; one that is lost or from another release is passed over
        try:
            return self._without_snapshots.get(stream, version=version, projector_func=fold_index)
        except AggregateNotFoundError:
            raise DamagedLogError(f"the definition of {stream} is missing; run {step('verify')}") from None

    def levels(self, index_id: str, first: date | None, last: date | None, upto: int) -> list[LevelRow]:
        query = levels.select().where(
            levels.c.index_id == index_id,
            levels.c.day.between((first or date.min).isoformat(), (last or date.max).isoformat()),
            levels.c.position + 0 <= upto,
        )
        with self.database.connection() as connection:
            return sorted(map(LevelRow._make, connection.execute(query)))

    def days_reached(self, upto: int) -> dict[str, Hashable]:
        with self.database.connection() as connection:
            return summaries.days_reached(connection, upto)

    def read_repeated(self, topics: Sequence[str], upto: int) -> list[tuple[int, str, Event]]:
        with self.database.connection() as connection:
            return summaries.read_repeated(connection, topics, upto)

    @contextmanager
    def exclusive(self) -> Generator[None]:
        self.open()
        with self.database.transaction(write=True):
            yield

    def only_indices_moved_since(self, position: int) -> bool:
        others = sa.select(events.c.id).where(
            events.c.id > position,
            ~events.c.originator_id.startswith(INDEX_PREFIX),
            ~events.c.originator_id.startswith(DISTRIBUTIONS),  # no calculation reads what was sent
            events.c.originator_id != SIGNATURES,
        )
        return self._scalar(others.limit(1)) is None

    def append(self, entries: Sequence[Entry[Event]], snapshots: Sequence[Index], now: datetime) -> int:
        def with_read_tables(connection: sa.Connection, rows: list[Row]) -> None:
            project(connection, zip(rows, (entry.event for entry in entries), strict=True))
            self.keep_snapshots(snapshots)

        stored: Any = entries
        with self.database.transaction(write=True):
            self._events.put(stored, now=now, project=with_read_tables)
            return self.head()

    def keep_snapshots(self, indices: Sequence[Index]) -> None:
        never = datetime.fromtimestamp(0, UTC)
        for start in range(0, len(indices), _SNAPSHOTS_AT_ONCE):
            taken: Any = [
                Entry(0, index_stream(i.id), i.version, "", never, IndexSnapshot(index=i))
                for i in indices[start : start + _SNAPSHOTS_AT_ONCE]
            ]
            self._snapshots.put(taken)

    def snapshots(self, streams: Sequence[str], upto: int) -> Iterator[Index | None]:
        """The usual case in one query for many, where the repository takes three for each."""
        for start in range(0, len(streams), _SNAPSHOTS_AT_ONCE):
            page = streams[start : start + _SNAPSHOTS_AT_ONCE]
            for state in map(self._current_snapshots(page, upto).get, page):
                try:
                    yield IndexSnapshot.model_validate_json(state).index if isinstance(state, bytes) else None
                except ValueError:
                    yield None

    def _current_snapshots(self, streams: Sequence[str], upto: int) -> dict[str, object]:
        try:
            with self.database.connection() as connection:
                found = connection.execute(statements.CURRENT_SNAPSHOTS, {"streams": streams, "upto": upto})
                return dict(found.tuples().all())
        except StoreError:
            if self.database.in_transaction:
                raise  # a failed statement ends a PostgreSQL transaction, and a writer needs the table anyway
            return {}

    def _family_rules(self, name: str, digest: str) -> Rulebook:
        for row in self.recorder.select_events(family_stream(name)):
            if isinstance(event := entry_of(row).event, FamilyDefined) and event.digest == digest:
                return event.rules
        raise DamagedLogError(f"the rulebook of the family {name} is missing; run {step('verify')}")

    def _scalar(self, query: sa.Select[Any], **values: object) -> Any:
        with self.database.connection() as connection:
            return connection.scalar(query, values)
