"""The store, clock, calendars and signatures that the use cases are given."""

import getpass
from datetime import UTC, datetime

from ...application.ledger.session import Connection
from ...application.ports import Signer
from ...domain.advice import option
from ...domain.errors import InputError
from ...domain.text import checked_person
from ..holiday_source import holidays_named
from ..signing import is_signed
from ..store.database import Database
from ..store.log import SqlLog
from .arguments import File


def connect(store: File, actor: str | None, signer: Signer | None = None, create: bool = False) -> Connection:
    name = checked_person(_login() if actor is None else actor)
    return Connection(SqlLog(Database(store), create), name, _now, holidays_named, is_signed, signer)


def log_of(connection: Connection) -> SqlLog:
    assert isinstance(connection.log, SqlLog)
    return connection.log


def _now() -> datetime:
    return datetime.now(UTC)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError(f"there is no login name here; say who you are with {option('actor')}") from None
