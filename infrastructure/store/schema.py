"""The tables, the triggers that keep the log append-only, and the format stamp."""

from typing import Any, cast

import sqlalchemy as sa
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.models import EventRecord

from ...domain.errors import StoreError
from .database import Database

FORMAT = 1
_POSITION = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


class LogRecord(EventRecord):
    """The library's columns, and the envelope that every event has. The hash covers them all."""

    __abstract__ = True
    id = sa.Column(_POSITION, primary_key=True, autoincrement=False)
    originator_id = cast("Any", sa.Column(sa.Text, nullable=False))  # a name, where the library has a UUID
    originator_version = sa.Column(_POSITION, nullable=False)
    topic = sa.Column(sa.Text, nullable=False)
    schema_version = sa.Column(sa.Integer, nullable=False)
    day = sa.Column(sa.Text)  # ISO text, here and below, reads and hashes the same in both databases
    actor = sa.Column(sa.Text, nullable=False)
    recorded_at = sa.Column(sa.Text, nullable=False)
    hash = sa.Column(sa.Text, nullable=False)
    state = sa.Column(sa.LargeBinary, nullable=False)  # last, so that reading the rest skips it
    __table_args__ = (sa.Index("stream", "originator_id", "originator_version", unique=True),)


class Datastore(SQLAlchemyDatastore):
    base_stored_event_record_cls: Any = LogRecord


_record: Any = Datastore.define_record_class("Event", "events", None, LogRecord)
events = cast("sa.Table", _record.__table__)
sa.Index("events_by_topic", events.c.topic, events.c.originator_id, events.c.day)

_own = sa.MetaData()
store_format = sa.Table("store_format", _own, sa.Column("version", sa.Integer, nullable=False))
snapshots = sa.Table(
    "snapshots",
    _own,
    sa.Column("originator_id", sa.Text, primary_key=True),
    sa.Column("originator_version", _POSITION, nullable=False),
    sa.Column("state", sa.LargeBinary, nullable=False),
)
levels = sa.Table(
    "levels",
    _own,
    sa.Column("position", _POSITION, primary_key=True, autoincrement=False),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("index_id", "day", "recorded_at")),
    sa.Column("superseded_by", _POSITION),
    sa.Column("level", sa.Text, nullable=False),
    *(
        sa.Column(name, sa.Double[float](), nullable=False)
        for name in (
            "exact",
            "price_level",
            "interest_level",
            "daily_return",
            "interest_return",
            "month_start",
        )
    ),
    sa.Column("index_yield", sa.Double[float]()),
    sa.Column("duration", sa.Double[float]()),
    sa.Column("measures", sa.Text, nullable=False),
    *(sa.Column(name, sa.Boolean, nullable=False) for name in ("back_tested", "disrupted")),
    *(sa.Column(name, sa.Integer, nullable=False) for name in ("carried", "findings", "rulebook")),
    sa.Index("levels_by_day", "index_id", "day"),
)
READ_TABLES = (levels, snapshots)

_REFUSE = "SELECT RAISE(ABORT, 'the event log is append-only')"
_SQLITE_TRIGGERS = {
    "events_no_update": f"BEFORE UPDATE ON events BEGIN {_REFUSE}; END",
    "events_no_delete": f"BEFORE DELETE ON events BEGIN {_REFUSE}; END",
    # INSERT OR REPLACE deletes the row in its way without firing the delete trigger.
    "events_no_replace": (
        "BEFORE INSERT ON events WHEN NEW.id <= (SELECT max(id) FROM events) OR EXISTS (SELECT 1 FROM events "
        "WHERE originator_id = NEW.originator_id AND originator_version = NEW.originator_version) "
        f"BEGIN {_REFUSE}; END"
    ),
}
_POSTGRES_FUNCTION = (
    "CREATE OR REPLACE FUNCTION indexledger_refuse() RETURNS trigger LANGUAGE plpgsql "
    "AS $$ BEGIN RAISE EXCEPTION 'the event log is append-only'; END $$"
)
_POSTGRES_TRIGGERS = {
    "events_append_only": (
        "BEFORE UPDATE OR DELETE OR TRUNCATE ON events FOR EACH STATEMENT EXECUTE FUNCTION "
        "indexledger_refuse()"
    )
}


def prepare(database: Database, create: bool) -> None:
    """Check that this is a store we can read, making a new one where there is nothing and `create` allows."""
    absent = StoreError(
        f"there is no store at {database.name}; `indexledger load` creates one, --store names another"
    )
    if database.path and not database.path.exists():
        if not create:
            raise absent
        if not database.path.parent.is_dir():
            raise StoreError(f"cannot create {database.name}: its folder does not exist")
    if database.path and database.path.is_dir():
        raise StoreError(f"{database.name} is a folder, not a store")
    if not _is_stamped(database):
        if not create:
            raise absent
        _create(database)
    with database.connection() as connection:
        version = connection.scalar(sa.select(sa.func.max(store_format.c.version)))
    if version != FORMAT:
        raise StoreError(
            f"{database.name} has store format {version} and this indexledger reads format {FORMAT}"
            + (
                "; it is newer, so upgrade indexledger"
                if isinstance(version, int) and version > FORMAT
                else ""
            )
        )


def missing_triggers(database: Database) -> list[str]:
    query = (
        "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'events'"
        if database.is_sqlite
        else "SELECT tgname FROM pg_trigger WHERE tgrelid = 'events'::regclass AND tgenabled <> 'D'"
    )
    with database.connection() as connection:
        present = set(connection.exec_driver_sql(query).scalars())
    return [name for name in _triggers(database) if name not in present]


def guard(database: Database) -> None:
    """Put the append-only triggers in place, where they are not."""
    with database.connection() as connection:
        for name in missing_triggers(database):
            if not database.is_sqlite:
                connection.exec_driver_sql(_POSTGRES_FUNCTION)
                connection.exec_driver_sql(f"DROP TRIGGER IF EXISTS {name} ON events")
            connection.exec_driver_sql(f"CREATE TRIGGER {name} {_triggers(database)[name]}")


def _triggers(database: Database) -> dict[str, str]:
    return _SQLITE_TRIGGERS if database.is_sqlite else _POSTGRES_TRIGGERS


def _is_stamped(database: Database) -> bool:
    with database.connection() as connection:
        tables = set(sa.inspect(connection).get_table_names())
    ours = {events.name, *_own.tables}
    # A PostgreSQL schema may be shared with other tables; someone else's SQLite file is left alone.
    if store_format.name not in tables and (tables if database.is_sqlite else tables & ours):
        raise StoreError(f"{database.name} is not an indexledger store")
    return store_format.name in tables


def _create(database: Database) -> None:
    if database.is_sqlite:
        with database.connection() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # readers never wait for the writer
    with database.transaction(write=True) as connection:
        if not _is_stamped(database):  # another process may have won the lock first
            events.create(connection)
            _own.create_all(connection)
            guard(database)
            connection.execute(store_format.insert().values(version=FORMAT))
