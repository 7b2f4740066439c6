"""A database's errors in the ledger's words. They are told apart by code: a server may speak any language."""

import os
import re
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from ...domain.advice import step
from ...domain.errors import ConflictError, IndexLedgerError, StoreError
from ..files.sqlite import SIDE_FILES, code_of
from .address import FileAddress, ServerAddress

_NEARLY_FULL = 1 << 16  # bytes; SQLite needs half of this merely to open a store
_READ_TABLE = re.compile(r"(?<![a-z])(levels|snapshots)(?![a-z])")

# Each as SQLite's result code and PostgreSQL's SQLSTATEs.
_CONSTRAINT = (sqlite3.SQLITE_CONSTRAINT, "23505")
_LOCKED = (sqlite3.SQLITE_BUSY, "55P03")
_CORRUPT = (sqlite3.SQLITE_CORRUPT, "XX001", "XX002")
_MISSING = (sqlite3.SQLITE_ERROR, "42P01", "42703")
_READ_ONLY = (sqlite3.SQLITE_READONLY, "25006")
_FULL = (sqlite3.SQLITE_FULL, "53100")
_UNTRANSLATABLE = "22P05"
_NOT_UTF8 = "22021"


class DamagedLogError(StoreError):
    """The database answers, but what it holds is not what was recorded."""


def explained(error: BaseException, address: FileAddress | ServerAddress, timeout: float) -> IndexLedgerError:
    error = (error.orig or error) if isinstance(error, DBAPIError) else error
    code, said = getattr(error, "sqlstate", None) or code_of(error), str(error).strip().split("\n")[0]
    name, cause = address.name, address.without_passwords(said).rstrip(".")
    path = address.path if isinstance(address, FileAddress) else None
    if code in _CONSTRAINT:
        if _READ_TABLE.search(said):
            return DamagedLogError(f"the read tables of {name} are ahead of its log; run {step('verify')}")
        return ConflictError("another writer recorded on the same index first; nothing was recorded twice")
    if code in _LOCKED:
        return ConflictError(f"another writer has held {name} for {timeout} s; try again")
    if code == sqlite3.SQLITE_NOTADB:
        return StoreError(f"{name} is not an indexledger store")
    if code in _CORRUPT:
        return StoreError(f"{name} is corrupt ({cause}); restore it from an export or a backup")
    if code == _NOT_UTF8 or said.startswith("Could not decode to UTF-8"):  # Python's own, which has no code
        return DamagedLogError(f"{name} holds text that is not UTF-8; run {step('verify')}")
    if code == _UNTRANSLATABLE:
        return StoreError(
            f"the encoding of {name} lacks a letter of a name ({cause}); nothing was recorded. Spell it "
            f"otherwise, or move to a UTF8 database with {step('export_log', 'FILE')} and "
            f"{step('import_log', 'FILE')}"
        )
    if code in _MISSING and _READ_TABLE.search(said):
        return StoreError(f"a read table of {name} is missing; {step('rebuild')} makes it again")
    if code in _READ_ONLY:
        return StoreError(f"{name} is read-only; nothing was recorded")
    if code in _FULL or (path and _disk_is_full(path.parent)):
        return StoreError(f"the disk of {name} is full. What was committed is kept; make room and repeat")
    if code == sqlite3.SQLITE_CANTOPEN and path:
        if not path.exists():
            return StoreError(f"cannot create {name}: its folder cannot be written to")
        for file in (Path(f"{path.resolve()}{suffix}") for suffix in ("", *SIDE_FILES)):
            if file.exists() and not os.access(file, os.R_OK):
                return StoreError(f"cannot open {name}: there is no permission to read {file.name}")
    return StoreError(f"cannot use the store {name}: {cause}. What was committed before is kept")


def _disk_is_full(folder: Path) -> bool:
    with suppress(OSError):
        return os.access(folder, os.W_OK) and shutil.disk_usage(folder).free < _NEARLY_FULL
    return False
