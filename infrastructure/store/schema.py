"""The tables, the triggers that keep the log append-only, and the format stamp."""

import struct
from typing import Any, cast

import sqlalchemy as sa
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.models import EventRecord

from ...domain.advice import option, step
from ...domain.errors import StoreError
from ..files.sqlite import is_side_file
from .address import FileAddress
from .database import Database
from .deflate import State

FORMAT = 2  # as 1, but that records and snapshots are deflated. A store keeps the format it was made with
_ONE_WRITER_WINS = "events_aggregate_idx"  # as the library names its unique index on stream and version
_POSITION = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


class _Bits(sa.TypeDecorator[float]):
    """A float that PostgreSQL sends as its eight bytes.

    As text it has only the digits that `extra_float_digits` allows, and behind a pooler we cannot set that.
    """

    impl, cache_ok = sa.Double, True

    def column_expression(self, column: sa.ColumnElement[float]) -> sa.ColumnElement[float]:
        return sa.func.float8send(column, type_=self)

    def result_processor(self, dialect: sa.Dialect, coltype: object) -> Any:
        def unpacked(sent: bytes | None) -> float | None:
            return None if sent is None else struct.unpack(">d", sent)[0]

        return unpacked


_FLOAT = sa.Double[float]().with_variant(_Bits(), "postgresql")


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
    state = sa.Column(State, nullable=False)  # last, so that reading the rest skips it
    __table_args__ = (sa.Index(_ONE_WRITER_WINS, "originator_id", "originator_version", unique=True),)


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
    sa.Column("state", State, nullable=False),
)
levels = sa.Table(
    "levels",
    _own,
    sa.Column("position", _POSITION, primary_key=True, autoincrement=False),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("index_id", "day", "recorded_at")),
    sa.Column("superseded_by", _POSITION),
    sa.Column("level", sa.Text, nullable=False),
    *(
        sa.Column(name, _FLOAT, nullable=False)
        for name in (
            "exact",
            "price_level",
            "interest_level",
            "daily_return",
            "interest_return",
            "month_start",
        )
    ),
    sa.Column("index_yield", _FLOAT),
    sa.Column("duration", _FLOAT),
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
        f"there is no store at {database.name}; {step('load')} creates one, {option('store')} names another"
    )
    if isinstance(database.address, FileAddress):
        create = create and database.address.mode == "rwc"
        if is_side_file(database.address.path.resolve()):
            raise StoreError(f"{database.name} is a working file of the database beside it, not a store")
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
    database.deflates = version == FORMAT
    if version not in (1, FORMAT):
        raise StoreError(
            f"{database.name} has store format {version} and this indexledger reads formats 1 and {FORMAT}"
            + (
                "; it is newer, so upgrade indexledger"
                if isinstance(version, int) and version > FORMAT
                else ""
            )
        )


def missing_guards(database: Database) -> list[str]:
    """The triggers and the unique index that the log should have and does not."""
    with database.connection() as connection:
        if database.is_sqlite:
            found = connection.exec_driver_sql("SELECT sql FROM sqlite_master WHERE tbl_name = 'events'")
            stated = set(found.scalars())
            present = {n for n, body in _SQLITE_TRIGGERS.items() if f"CREATE TRIGGER {n} {body}" in stated}
        else:
            found = connection.exec_driver_sql(
                "SELECT tgname FROM pg_trigger WHERE tgrelid = 'events'::regclass AND tgenabled IN ('O', 'A')"
            )
            present = set(found.scalars())
        present |= {
            index["name"] for index in sa.inspect(connection).get_indexes("events") if index["unique"]
        }
    return [name for name in (*_triggers(database), _ONE_WRITER_WINS) if name not in present]


def guard(database: Database) -> None:
    """Put the guards in place, where they are not."""
    with database.connection() as connection:
        execute = connection.exec_driver_sql
        for name in missing_guards(database):
            if name == _ONE_WRITER_WINS:
                execute(f"DROP INDEX IF EXISTS {name}")
                next(index for index in events.indexes if index.unique).create(connection)
            elif database.is_sqlite:
                execute(f"DROP TRIGGER IF EXISTS {name}")
                execute(f"CREATE TRIGGER {name} {_SQLITE_TRIGGERS[name]}")
            else:
                execute(_POSTGRES_FUNCTION)
                execute(f"DROP TRIGGER IF EXISTS {name} ON events")
                execute(f"CREATE TRIGGER {name} {_POSTGRES_TRIGGERS[name]}")
                execute(f"ALTER TABLE events ENABLE ALWAYS TRIGGER {name}")  # in a replica's session too


def unusable_read_tables(connection: sa.Connection) -> list[sa.Table]:
    """Those that are missing, or have other columns."""
    inspector = sa.inspect(connection)
    present = inspector.get_table_names()
    return [
        table
        for table in READ_TABLES
        if table.name not in present
        or [column["name"] for column in inspector.get_columns(table.name)] != table.c.keys()
    ]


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
    database.let_readers_pass_the_writer()
    with database.transaction(write=True) as connection:
        if not _is_stamped(database):  # another process may have won the lock first
            events.create(connection)
            _own.create_all(connection)
            guard(database)
            connection.execute(store_format.insert().values(version=FORMAT))
