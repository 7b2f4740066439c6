"""The store, clock, calendars and signatures that the use cases are given."""

import getpass
from datetime import UTC, datetime

from ...application.ports import Signer
from ...application.session import Books
from ...domain.errors import InputError
from ...domain.text import checked_person
from ..holiday_source import holidays_named
from ..signing import is_signed
from ..store.database import Database
from ..store.log import SqlLog
from .arguments import File


def books_on(store: File, actor: str | None, signer: Signer | None = None, create: bool = False) -> Books:
    name = checked_person(_login() if actor is None else actor)
    return Books(SqlLog(Database(store), create), name, _now, holidays_named, is_signed, signer)


def log_of(books: Books) -> SqlLog:
    assert isinstance(books.log, SqlLog)
    return books.log


def _now() -> datetime:
    return datetime.now(UTC)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("there is no login name here; say who you are with --actor") from None
