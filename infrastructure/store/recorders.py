"""The library's recorders, on SQLAlchemy Core for bulk work and inside the database's own write lock."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from eventsourcing.persistence import AggregateRecorder
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder

from ...application.ledger.history import RECORD_TOPICS
from ...domain.advice import step
from ...domain.ledger.index import IndexSnapshot
from .database import DamagedLogError, Database, driver_of
from .deflate import deflated
from .mapping import GENESIS, Row, chained, timestamp
from .schema import Datastore, events, snapshots

_PAGE = 500
_RECORDS = frozenset(RECORD_TOPICS)
COLUMNS = sa.select(*(events.c[name] for name in Row._fields))


def insert_rows(connection: sa.Connection, table: sa.Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Tuples in the order of its columns go straight to the driver: several times faster than dicts."""
    if not rows:
        return
    names = Row._fields if table is events else table.c.keys()
    columns = f"{table.name} ({', '.join(names)})"
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(names))
        connection.exec_driver_sql(f"INSERT INTO {columns} VALUES ({marks})", list(rows))
        return
    with driver_of(connection).cursor() as cursor, cursor.copy(f"COPY {columns} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


class ChainRecorder(SQLAlchemyApplicationRecorder):
    """Gives each event the next position, with no gaps, and a hash over it and all before it."""

    def __init__(self, database: Database) -> None:
        super().__init__(Datastore(), events_table_name=events.name)
        self._database = database

    def insert_events(self, stored_events: Sequence[Any], **kwargs: Any) -> None:
        with self._database.transaction(write=True) as connection:
            latest = sa.select(events.c.id, events.c.hash, events.c.recorded_at).order_by(events.c.id.desc())
            head, previous, last_time = connection.execute(latest.limit(1)).first() or (0, GENESIS, "")
            # One time for the whole act, and never an earlier one, so "known at" is a position in the log.
            now = timestamp(kwargs["now"])
            try:
                if now <= last_time:
                    now = timestamp(datetime.fromisoformat(last_time) + timedelta(microseconds=1))
            except (TypeError, ValueError, OverflowError):
                raise DamagedLogError(f"event {head} has no valid time; run {step('verify')}") from None
            rows: list[Row] = []
            for position, event in enumerate(stored_events, head + 1):
                envelope = (position, *event[1:7], now)
                previous = chained(previous, envelope, event.state)
                rows.append(Row._make((*envelope, previous, event.state)))
            self.store(connection, rows)
            kwargs["project"](connection, rows)

    def store(self, connection: sa.Connection, rows: list[Row]) -> None:
        """Only records are deflated: they are nearly all the log, and SQL searches the text of the rest."""
        topics = _RECORDS if self._database.deflates else ()
        stored = [(*row[:-1], deflated(row.state)) if row.topic in topics else row for row in rows]
        insert_rows(connection, events, stored)

    def select_events(
        self,
        originator_id: Any,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[Any]:
        version = events.c.originator_version
        query = COLUMNS.where(events.c.originator_id == originator_id, version > (gt or 0))
        query = query if lte is None else query.where(version <= lte)
        return self.select(query.order_by(version.desc() if desc else version).limit(limit))

    def select_notifications(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> list[Any]:
        query = COLUMNS if start is None else COLUMNS.where(events.c.id >= start + (not inclusive_of_start))
        query = query if stop is None else query.where(events.c.id <= stop)
        query = query.where(events.c.topic.in_(topics)) if topics else query
        return self.select(query.order_by(events.c.id).limit(limit))

    def max_notification_id(self) -> int | None:
        with self._database.connection() as connection:
            return connection.scalar(sa.select(sa.func.max(events.c.id)))

    def select(self, query: sa.Select[Any], values: dict[str, Any] | None = None) -> list[Row]:
        with self._database.connection() as connection:
            return list(map(Row._make, connection.execute(query, values).all()))

    def pages(self) -> Iterator[list[Row]]:
        """The whole log, in bounded memory."""
        after = None
        while page := self.select_notifications(after, _PAGE, inclusive_of_start=False):
            yield page
            after = page[-1].id


class SnapshotRecorder(AggregateRecorder):
    """Keeps only the latest snapshot of each index."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def insert_events(self, stored_events: Sequence[Any], **kwargs: Any) -> None:
        if stored_events:
            with self._database.transaction(write=True) as connection:
                rows: Sequence[Row] = stored_events
                stale = snapshots.c.originator_id.in_([row.originator_id for row in rows])
                connection.execute(snapshots.delete().where(stale))
                packed = deflated if self._database.deflates else bytes
                taken = [(row.originator_id, row.originator_version, packed(row.state)) for row in rows]
                insert_rows(connection, snapshots, taken)

    def select_events(
        self,
        originator_id: Any,
        *,
        gt: int | None = None,
        lte: int | None = None,
        desc: bool = False,
        limit: int | None = None,
    ) -> list[Any]:
        with self._database.connection() as connection:
            found = connection.execute(
                snapshots.select().where(snapshots.c.originator_id == originator_id)
            ).all()
        topic, epoch = IndexSnapshot.topic, "1970-01-01T00:00:00+00:00"
        return [
            Row(0, stream, version, topic, IndexSnapshot.schema_version, None, "", epoch, "", state)
            for stream, version, state in found
            if version > (gt or 0) and (lte is None or version <= lte)
        ]
