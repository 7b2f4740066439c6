"""What is particular to SQLite: read-only files, waiting for its lock, and its write-ahead log."""

import os
import shutil
import sqlite3
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from ...domain.errors import StoreError
from ..files.sqlite import code_of, uri_of
from .address import FileAddress

_SLICE_MS = 100
_LONG_LOG_BYTES = 4 << 20  # about where SQLite would fold it in by itself
_SETTINGS = (
    "synchronous = FULL",
    "fullfsync = ON",  # on macOS a plain fsync stops at the drive's cache
    "cache_size = -65536",  # kB; a large act is then written out only once
    "wal_autocheckpoint = 0",  # see `fold_in_a_long_log`
    f"journal_size_limit = {_LONG_LOG_BYTES}",  # so that a log which has started again is no longer long
)


class SqliteFile:
    def __init__(self, address: FileAddress, timeout: float) -> None:
        self.path, self._mode, self._timeout = address.path, address.mode, timeout
        self._frozen_as: object = None
        self._copy: TemporaryDirectory[str] | None = None
        self._copying = threading.Lock()

    def connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._uri(), timeout=self._timeout, uri=True, check_same_thread=False)
        try:
            for setting in _SETTINGS:
                connection.execute(f"PRAGMA {setting}").fetchall()
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def changed_unseen(self) -> bool:
        """Whether someone has written to a file that we read without locks. Says so once."""
        if self._frozen_as is None or self._frozen_as == self._state():
            return False
        self._frozen_as = None
        return True

    def wait_to(self, connection: sqlite3.Connection, statement: str) -> None:
        """SQLite's own wait is deaf to Ctrl-C, and a change of journal mode does not wait at all."""
        deadline = time.monotonic() + self._timeout
        connection.execute(f"PRAGMA busy_timeout = {_SLICE_MS}")
        try:
            while True:
                try:
                    connection.execute(statement).fetchall()
                    return
                except sqlite3.OperationalError as error:
                    if code_of(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise
                    time.sleep(0.002)
        finally:
            connection.execute(f"PRAGMA busy_timeout = {int(self._timeout * 1000)}")

    def fold_in_a_long_log(self) -> None:
        """Copy the write-ahead log into the file, while a second connection holds the write lock.

        SQLite does this with no such lock, and before 3.51.3 a commit at that moment can corrupt the file
        (its "WAL-reset bug"). A failure loses nothing: the next writer tries, and so does the last to leave.
        """
        with suppress(OSError, sqlite3.Error):
            if self._beside("-wal").stat().st_size > _LONG_LOG_BYTES:
                with closing(self.connect()) as copier, closing(self.connect()) as holder:
                    holder.execute("PRAGMA busy_timeout = 0")
                    holder.execute("BEGIN IMMEDIATE")
                    copier.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def drop_copy(self) -> None:
        with self._copying:
            if self._copy:
                self._copy.cleanup()
            self._copy = None

    def _uri(self) -> str:
        # Even to read, SQLite makes two files beside the store. In a read-only folder it cannot, and beside
        # a read-only file it makes them read-only and leaves them to block the next writer. Unless both are
        # there, nobody has the store open, and it can be read with no locks.
        if not self._is_read_only() or (self._beside("-wal").exists() and self._beside("-shm").exists()):
            return f"{uri_of(self.path)}?mode={self._mode}"
        self._frozen_as = self._frozen_as or self._state()
        if self._beside("-wal").exists():
            return f"{uri_of(self._copied())}?mode=ro"
        return f"{uri_of(self.path)}?mode=ro&immutable=1"

    def _copied(self) -> Path:
        """The latest commits are in the write-ahead log, which SQLite reads only where it can index it."""
        with self._copying:
            try:
                if self._copy is None:
                    folder = TemporaryDirectory(prefix="indexledger-", ignore_cleanup_errors=True)
                    for suffix in ("", "-wal"):
                        shutil.copyfile(self._beside(suffix), Path(folder.name, f"store{suffix}"))
                    self._copy = folder
            except OSError as error:
                raise StoreError(
                    f"{self.path} is read-only and has a -wal file but no -shm file, so it can be read only "
                    f"from a copy, and making one failed ({error.strerror}). Copy both files to a folder "
                    "that you can write to"
                ) from None
            return Path(self._copy.name, "store")

    def _is_read_only(self) -> bool:
        real = self.path.resolve()
        return real.exists() and not (os.access(real, os.W_OK) and os.access(real.parent, os.W_OK))

    def _beside(self, suffix: str) -> Path:
        return Path(f"{self.path.resolve()}{suffix}")

    def _state(self) -> object:
        with suppress(OSError):
            status = self.path.stat()
            beside = [self._beside(suffix).exists() for suffix in ("-wal", "-shm")]
            return status.st_ino, status.st_size, status.st_mtime_ns, beside
        return "gone"
