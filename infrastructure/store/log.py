"""The log, on the eventsourcing library's event store and repository."""

from bisect import bisect_right
from collections.abc import Generator, Hashable, Sequence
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
from . import summaries
from .database import DamagedLogError, Database
from .mapping import GENESIS, EntryMapper, Row, entry_of, timestamp
from .projection import project
from .recorders import COLUMNS, ChainRecorder, SnapshotRecorder
from .schema import events, levels, prepare, snapshots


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
        c = events.c
        # "+ 0" keeps the planner off the primary key when a narrower index will serve.
        position = c.id + 0 if query.stream is not None or (query.topics and not query.limit) else c.id
        where = [position <= min(upto, (query.before or upto + 1) - 1)]
        where += [position > query.after] if query.after else []
        where += [c.topic.in_(query.topics)] if query.topics else []
        where += [c.originator_id == query.stream] if query.stream is not None else []
        where += [c.day >= query.first.isoformat()] if query.first else []
        where += [c.day <= query.last.isoformat()] if query.last else []
        where += [c.actor == query.actor] if query.actor is not None else []
        if query.containing is not None:
            needle = sa.literal(query.containing.encode(), sa.LargeBinary)
            found = (
                sa.func.instr(c.state, needle)
                if self.database.is_sqlite
                else sa.func.pg_catalog.position(c.state, needle)
            )
            where.append(found > 0)
        statement = COLUMNS.where(*where)
        if query.limit:
            order = c.originator_version if query.stream is not None else c.id
            statement = statement.order_by(order.desc() if query.newest_first else order).limit(query.limit)
        rows = sorted(self.recorder.select(statement), reverse=query.newest_first)
        return [entry_of(row, self.family_rules) for row in rows]

    def span(self, topic: str, stream: str, upto: int) -> tuple[date, date] | None:
        c = events.c
        days = sa.select(c.day).where(c.topic == topic, c.originator_id == stream, c.id + 0 <= upto).limit(1)
        if (first := self._scalar(days.order_by(c.day))) is None:
            return None
        return date.fromisoformat(first), date.fromisoformat(self._scalar(days.order_by(c.day.desc())))

    def streams(self, topic: str, upto: int) -> list[str]:
        query = sa.select(events.c.originator_id).where(events.c.topic == topic, events.c.id + 0 <= upto)
        with self.database.connection() as connection:
            found = connection.scalars(query.distinct()).all()
        if not all(isinstance(stream, str) for stream in found):
            raise DamagedLogError(f"a {topic} event has no valid stream; run {step('verify')}")
        return sorted(found)

    def version(self, stream: str, upto: int) -> int:
        with self.database.connection() as connection:
            return connection.scalar(_VERSION, {"stream": stream, "upto": upto}) or 0

    def last_position(self, topic: str, upto: int) -> int:
        position = events.c.id + 0
        return (
            self._scalar(sa.select(sa.func.max(position)).where(events.c.topic == topic, position <= upto))
            or 0
        )

    def index(self, stream: str, upto: int) -> Index | None:
        if index := self._current_snapshot(stream, upto):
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
        return self._events.put(stored, now=now, project=with_read_tables)[-1].notification.id

    def keep_snapshots(self, indices: Sequence[Index]) -> None:
        never = datetime.fromtimestamp(0, UTC)
        taken: Any = [
            Entry(0, index_stream(i.id), i.version, "", never, IndexSnapshot(index=i)) for i in indices
        ]
        self._snapshots.put(taken)

    def _current_snapshot(self, stream: str, upto: int) -> Index | None:
        """The usual case in one query, where the repository takes three."""
        try:
            with self.database.connection() as connection:
                state = connection.scalar(_CURRENT_SNAPSHOT, {"stream": stream, "upto": upto})
            return IndexSnapshot.model_validate_json(state).index if isinstance(state, bytes) else None
        except ValueError:
            return None
        except StoreError:
            if self.database.in_transaction:
                raise  # a failed statement ends a PostgreSQL transaction, and a writer needs the table anyway
            return None

    def _family_rules(self, name: str, digest: str) -> Rulebook:
        for row in self.recorder.select_events(family_stream(name)):
            if isinstance(event := entry_of(row).event, FamilyDefined) and event.digest == digest:
                return event.rules
        raise DamagedLogError(f"the rulebook of the family {name} is missing; run {step('verify')}")

    def _scalar(self, query: sa.Select[Any]) -> Any:
        with self.database.connection() as connection:
            return connection.scalar(query)


_VERSION = (
    sa.select(events.c.originator_version)
    .where(events.c.originator_id == sa.bindparam("stream"), events.c.id + 0 <= sa.bindparam("upto"))
    .order_by(events.c.originator_version.desc())
    .limit(1)
)
_CURRENT_SNAPSHOT = sa.select(snapshots.c.state).where(
    snapshots.c.originator_id == sa.bindparam("stream"),
    snapshots.c.originator_version == _VERSION.scalar_subquery(),
)
