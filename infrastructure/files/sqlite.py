"""Naming and recognising SQLite's files, without disturbing a connection that has them open."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PurePath
from urllib.parse import quote

SIDE_FILES = ("-wal", "-shm", "-journal")
_SMALLEST = 512  # bytes: one page


def uri_of(path: PurePath) -> str:
    """Of an absolute path. `as_uri` makes a Windows share's server the URI's host, which SQLite refuses."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def is_database(path: Path) -> bool:
    """SQLite itself looks, since closing a file that we opened would drop all this process's locks on it."""
    if not path.is_file() or path.stat().st_size < _SMALLEST:
        return False
    try:
        with closing(sqlite3.connect(f"{uri_of(path.absolute())}?mode=ro&immutable=1", uri=True)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return code_of(error) not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CANTOPEN)
    return True


def is_side_file(path: Path) -> bool:
    """By its name, since SQLite makes and removes these files as it works."""
    owner, dash, suffix = path.name.rpartition("-")
    return bool(owner) and dash + suffix.lower() in SIDE_FILES and is_database(path.with_name(owner))


def belongs_to_database(path: Path) -> bool:
    """Such a file must be neither written nor opened."""
    return is_side_file(path) or is_side_file(Path(os.path.realpath(path))) or is_database(path)


def code_of(error: BaseException) -> int:
    """SQLite's primary result code, or 0."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
