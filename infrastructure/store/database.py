"""Connections and the write lock, for SQLite and PostgreSQL."""

import os
import threading
from collections.abc import Generator
from contextlib import contextmanager, suppress
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from ...domain.errors import ConflictError, StoreError
from .address import FileAddress, address_of
from .failures import DamagedLogError as DamagedLogError
from .failures import explained
from .sqlite_file import SqliteFile

LOCK_TIMEOUT_SECONDS = 120


class Database:
    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.address = address = address_of(os.fspath(store))
        self.name = address.name
        self._current = threading.local()
        # Transactions are begun by hand, in `transaction`, so the driver must not begin its own.
        options: dict[str, Any] = {"isolation_level": "AUTOCOMMIT", "hide_parameters": True}
        if isinstance(address, FileAddress):
            self.path, self._file = address.path, SqliteFile(address, LOCK_TIMEOUT_SECONDS)
            url = sa.URL.create("sqlite", database=address.name)
            self.engine = sa.create_engine(url, creator=self._file.connect, **options)
        else:
            self.path, self._file = None, None
            try:
                from .postgres import engine_for
            except ImportError:
                raise StoreError(
                    "PostgreSQL needs its driver: install indexledger with the `postgres` extra"
                ) from None
            self.engine = engine_for(address, **options)
        self.is_sqlite = self._file is not None
        self.deflates = False  # its format says, once that has been read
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
            raise explained(error, self.address, LOCK_TIMEOUT_SECONDS) from None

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
            if write and self._file:
                self._file.fold_in_a_long_log()

    def let_readers_pass_the_writer(self) -> None:
        if self._file:
            with self.connection() as connection:
                self._file.wait_to(driver_of(connection), "PRAGMA journal_mode = WAL")

    def close(self) -> None:
        self.engine.dispose()
        if self._file:
            self._file.drop_copy()

    def _begin(self, connection: sa.Connection, write: bool) -> None:
        if self._file:
            self._file.wait_to(driver_of(connection), "BEGIN IMMEDIATE" if write else "BEGIN")
        else:
            from .postgres import begin

            begin(connection, write, LOCK_TIMEOUT_SECONDS)

    def _reopen_if_changed(self) -> bool:
        if changed := bool(self._file and self._file.changed_unseen()):
            self.close()
        return changed


def driver_of(connection: sa.Connection) -> Any:
    """The connection of sqlite3 or psycopg itself."""
    return connection.connection.driver_connection
