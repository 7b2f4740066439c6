"""Connections, the write lock and database errors, for SQLite and PostgreSQL."""

import os
import re
import shutil
import threading
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ...domain.advice import step
from ...domain.errors import ConflictError, IndexLedgerError, StoreError
from .address import name_of, url_of, without_passwords
from .sqlite_file import SqliteFile

LOCK_TIMEOUT_SECONDS = 120
_ADVISORY_LOCK = 0x1D8_1ED6E5  # any number will do, so long as every writer uses the same
_NEARLY_FULL = 1 << 16  # bytes; SQLite needs half of this merely to open a store
_READ_TABLE = re.compile(r"(?<![a-z])(levels|snapshots)(?![a-z])")


class DamagedLogError(StoreError):
    """The database answers, but what it holds is not what was recorded."""


class Database:
    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.url = url_of(os.fspath(store))
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.path = Path(self.url.database or "") if self.is_sqlite else None
        self.name = name_of(self.url)
        self._file = SqliteFile(self.path, LOCK_TIMEOUT_SECONDS) if self.path else None
        self._current = threading.local()
        try:
            self.engine = self._engine()
        except ImportError:
            raise StoreError(
                "PostgreSQL needs its driver: install indexledger with the `postgres` extra"
            ) from None
        self._driver: Any = self.engine.dialect.loaded_dbapi

    @property
    def in_transaction(self) -> bool:
        return getattr(self._current, "connection", None) is not None

    @contextmanager
    def connection(self) -> Generator[sa.Connection]:
        """The transaction under way on this thread, else a connection for a single read."""
        try:
            if self.in_transaction:
                yield self._current.connection
                return
            self._reopen_if_changed()
            try:
                with self.engine.connect() as connection:
                    yield connection
            finally:
                if self._reopen_if_changed():
                    raise ConflictError(f"{self.name} was written to while it was being read; try again")
        except (SQLAlchemyError, self._driver.Error) as error:
            raise self._explained(error) from None

    @contextmanager
    def transaction(self, write: bool) -> Generator[sa.Connection]:
        """A write takes the database's own lock first, so commits land in the order of their positions."""
        with self.connection() as connection:
            if self.in_transaction:
                yield connection
                return
            try:
                self._current.connection = connection
                self._begin(connection, write)
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                with suppress(SQLAlchemyError):  # the failure may have ended the transaction already
                    connection.exec_driver_sql("ROLLBACK")
                raise
            finally:
                self._current.connection = None

    def let_readers_pass_the_writer(self) -> None:
        if self._file:
            with self.connection() as connection:
                self._file.wait_to(driver_of(connection), "PRAGMA journal_mode = WAL")

    def close(self) -> None:
        self.engine.dispose()

    def _begin(self, connection: sa.Connection, write: bool) -> None:
        if self._file:
            self._file.wait_to(driver_of(connection), "BEGIN IMMEDIATE" if write else "BEGIN")
        elif write:
            connection.exec_driver_sql("BEGIN ISOLATION LEVEL READ COMMITTED")
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_TIMEOUT_SECONDS}s'")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
        else:
            connection.exec_driver_sql("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def _engine(self) -> sa.Engine:
        # Transactions are begun by hand, in `transaction`, so the driver must not begin its own.
        options: dict[str, Any] = {"isolation_level": "AUTOCOMMIT", "hide_parameters": True}
        if self._file:
            return sa.create_engine(self.url, creator=self._file.connect, **options)
        defaults = {} if "connect_timeout" in self.url.query else {"connect_timeout": 10}
        return sa.create_engine(self.url, connect_args=defaults, **options)

    def _reopen_if_changed(self) -> bool:
        if changed := bool(self._file and self._file.changed_unseen()):
            self.engine.dispose()
        return changed

    def _explained(self, error: BaseException) -> IndexLedgerError:
        error = (error.orig or error) if isinstance(error, DBAPIError) else error
        first_line = str(error).strip().split("\n")[0]
        name, said, cause = self.name, first_line.lower(), without_passwords(first_line, self.url)
        if isinstance(error, self._driver.IntegrityError):
            if _READ_TABLE.search(said):
                return DamagedLogError(
                    f"the read tables of {name} are ahead of its log; run {step('verify')}"
                )
            return ConflictError(
                "another writer recorded on the same index first; nothing was recorded twice"
            )
        if "database is locked" in said or "lock timeout" in said:
            return ConflictError(f"another writer has held {name} for {LOCK_TIMEOUT_SECONDS} s; try again")
        if "not a database" in said:
            return StoreError(f"{name} is not an indexledger store")
        if "malformed" in said:
            return StoreError(f"{name} is corrupt ({cause}); restore it from an export or a backup")
        if "could not decode to utf-8" in said:
            return DamagedLogError(f"{name} holds text that is not UTF-8; run {step('verify')}")
        if _READ_TABLE.search(said) and re.search(
            "no such|has no column|(relation|column) .* not exist", said
        ):
            return StoreError(f"a read table of {name} is missing; {step('rebuild')} makes it again")
        if "readonly database" in said or "read-only transaction" in said:
            return StoreError(f"{name} is read-only; nothing was recorded")
        if "disk is full" in said or "no space left" in said or self._disk_is_full():
            return StoreError(f"the disk of {name} is full. What was committed is kept; make room and repeat")
        if "unable to open" in said and self.path and not self.path.exists():
            return StoreError(f"cannot create {name}: its folder cannot be written to")
        return StoreError(
            f"cannot use the store {name}: {cause.rstrip('.')}. What was committed before is kept"
        )

    def _disk_is_full(self) -> bool:
        with suppress(OSError):
            folder = self.path and self.path.parent
            return bool(
                folder and os.access(folder, os.W_OK) and shutil.disk_usage(folder).free < _NEARLY_FULL
            )
        return False


def driver_of(connection: sa.Connection) -> Any:
    """The connection of sqlite3 or psycopg itself."""
    return connection.connection.driver_connection
