"""Connections, the write lock and database errors, for SQLite and PostgreSQL."""

import os
import sqlite3
import threading
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.event import listen
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError, SQLAlchemyError

from ...domain.errors import ConflictError, IndexLedgerError, InputError, StoreError

LOCK_TIMEOUT_SECONDS = 120
_ADVISORY_LOCK = 0x1D8_1ED6E5  # any number will do, so long as every writer uses the same


class Database:
    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.url = _url_of(os.fspath(store))
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.path = Path(self.url.database or "") if self.is_sqlite else None
        # No query string either: it may hold a password.
        self.name = str(self.path or self.url.set(query={}).render_as_string(hide_password=True))
        self._current = threading.local()
        try:
            self.engine = self._engine()
        except ImportError:
            raise StoreError(
                "PostgreSQL needs its driver: install indexledger with the `postgres` extra"
            ) from None

    @contextmanager
    def connection(self) -> Generator[sa.Connection]:
        """The transaction under way on this thread, else a connection for a single read."""
        try:
            if (current := getattr(self._current, "connection", None)) is not None:
                yield current
            else:
                with self.engine.connect() as connection:
                    yield connection
        except (SQLAlchemyError, sqlite3.Error) as error:
            raise self._explained(error) from None

    @contextmanager
    def transaction(self, write: bool) -> Generator[sa.Connection]:
        """A write takes the database's own lock first, so commits land in the order of their positions."""
        with self.connection() as connection:
            if getattr(self._current, "connection", None) is not None:
                yield connection
                return
            self._current.connection = connection
            try:
                for statement in self._begin(write):
                    connection.exec_driver_sql(statement)
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                with suppress(SQLAlchemyError):  # the failure may have ended the transaction already
                    connection.exec_driver_sql("ROLLBACK")
                raise
            finally:
                self._current.connection = None

    def close(self) -> None:
        self.engine.dispose()

    def _begin(self, write: bool) -> list[str]:
        if self.is_sqlite:
            return ["BEGIN IMMEDIATE" if write else "BEGIN"]
        if not write:
            return ["BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"]
        return [
            "BEGIN ISOLATION LEVEL READ COMMITTED",
            f"SET LOCAL lock_timeout = '{LOCK_TIMEOUT_SECONDS}s'",
            f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})",
        ]

    def _engine(self) -> sa.Engine:
        # Transactions are begun by hand, in `transaction`, so the driver must not begin its own.
        options: dict[str, Any] = {"isolation_level": "AUTOCOMMIT", "hide_parameters": True}
        if not self.is_sqlite:
            return sa.create_engine(self.url, connect_args={"connect_timeout": 10}, **options)
        engine = sa.create_engine(self.url, connect_args={"timeout": LOCK_TIMEOUT_SECONDS}, **options)
        listen(engine, "connect", _make_durable)
        return engine

    def _explained(self, error: Exception) -> IndexLedgerError:
        cause = str(error.orig if isinstance(error, DBAPIError) else error).strip().split("\n")[0]
        for secret in (self.url.password, self.url.query.get("password")):
            cause = cause.replace(secret, "***") if isinstance(secret, str) and secret else cause
        said = cause.lower()
        if isinstance(error, IntegrityError):
            return ConflictError(
                "another writer recorded on the same index first; nothing was recorded twice"
            )
        if "database is locked" in said or "lock timeout" in said:
            return ConflictError(
                f"another writer has held {self.name} for {LOCK_TIMEOUT_SECONDS} s; try again"
            )
        if "not a database" in said:
            return StoreError(f"{self.name} is not an indexledger store")
        if "malformed" in said:
            return StoreError(f"{self.name} is corrupt ({cause}); restore it from an export or a backup")
        if any(
            f"no such table: {t}" in said or f'"{t}" does not exist' in said for t in ("levels", "snapshots")
        ):
            return StoreError(f"a read table of {self.name} is missing; `indexledger rebuild` makes it again")
        return StoreError(f"cannot use the store {self.name}: {cause}. What was committed before is kept")


def _make_durable(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")


def _url_of(store: str) -> sa.URL:
    if "://" not in store:
        if not store.strip():
            raise InputError("the store needs a name: a file, or a PostgreSQL URL")
        return sa.URL.create("sqlite", database=str(Path(store).expanduser().absolute()))
    try:
        url = sa.make_url(store)
    except (ArgumentError, ValueError):
        raise InputError("the store is neither a file name nor a valid URL") from None
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InputError(f"a store is SQLite or PostgreSQL, not {backend}: only they order commits safely")
    if url.database in (None, "", ":memory:"):
        raise InputError("a SQLite store must be a file")
    return sa.URL.create("sqlite", database=str(Path(url.database or "").absolute()))
