"""What is particular to SQLite: read-only files, and waiting for its lock."""

import os
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

_SLICE_MS = 100


class SqliteFile:
    def __init__(self, path: Path, timeout: float) -> None:
        self.path, self._timeout = path, timeout
        self._frozen_as: object = None

    def connect(self) -> sqlite3.Connection:
        # Even to read, SQLite makes two files beside the store. In a read-only folder it cannot, and beside
        # a read-only file it makes them read-only and leaves them to block the next writer. If they are not
        # there, the file itself holds everything and can be read as it is.
        options = ""
        if self._is_read_only() and not self._journal().exists():
            options, self._frozen_as = "?immutable=1", self._state()
        connection = sqlite3.connect(
            self.path.as_uri() + options, self._timeout, uri=True, check_same_thread=False
        )
        try:
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA cache_size = -65536")  # kB; a large act is then written out only once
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
                    if "database is locked" not in str(error) or time.monotonic() > deadline:
                        raise
                    time.sleep(0.002)
        finally:
            connection.execute(f"PRAGMA busy_timeout = {int(self._timeout * 1000)}")

    def _is_read_only(self) -> bool:
        real = self.path.resolve()
        return real.exists() and not (os.access(real, os.W_OK) and os.access(real.parent, os.W_OK))

    def _journal(self) -> Path:
        return Path(f"{self.path.resolve()}-wal")

    def _state(self) -> object:
        with suppress(OSError):
            status = self.path.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns, self._journal().exists()
        return "gone"
