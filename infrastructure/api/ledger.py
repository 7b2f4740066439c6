"""The wiring: `open` gives a Ledger."""

import getpass
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Self

import pandas as pd

from ...application.ports import Signer, no_progress
from ...application.session import Books
from ...domain.errors import InputError
from ...domain.text import checked_person
from ..holiday_source import holidays_named
from ..rulebooks.files import built_in_names, read_rulebook, to_toml
from ..signing import KeySigner, is_signed
from ..store.database import Database
from ..store.log import SqlLog
from .arguments import File
from .auditing import Auditing
from .committee import Committee
from .correcting import Correcting
from .frames import frame
from .operating import Operating
from .reading import Reading


class Ledger(Operating, Reading, Correcting, Auditing):
    """One store, used by one actor. Get one from `indexledger.open`."""

    @property
    def committee(self) -> Committee:
        return Committee(self._log, self._books, self._progress)

    def close(self) -> None:
        self._log.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Ledger {self._log.database.name} as {self._books.actor}>"


def open(
    store: File = "indexledger.db",
    *,
    actor: str | None = None,
    key: File | None = None,
    passphrase: str | None = None,
    create: bool = True,
    progress: Callable[[str, int, int], None] | None = None,
) -> Ledger:
    """Open a SQLite file or a PostgreSQL URL.

    `actor` defaults to the login name. `key` is the actor's OpenSSH Ed25519 private key. `progress` is
    called during long work with a label, the steps done and the steps in all.
    """
    books = books_on(store, actor, None if key is None else KeySigner(key, passphrase), create)
    assert isinstance(books.log, SqlLog)
    return Ledger(books.log, books, progress or no_progress)


def books_on(store: File, actor: str | None, signer: Signer | None = None, create: bool = False) -> Books:
    name = checked_person(_login() if actor is None else actor)
    return Books(SqlLog(Database(store), create), name, _now, holidays_named, is_signed, signer)


def rulebooks() -> pd.DataFrame:
    """The built-in rulebooks."""
    shown = {"name", "kind", "currency", "base_date", "live_date", "replica_of", "description", "identifiers"}
    return frame([{"id": name} | read_rulebook(name).model_dump(include=shown) for name in built_in_names()])


def rulebook(name: File) -> str:
    """A built-in rulebook or a file, as TOML with every setting spelled out."""
    return to_toml(read_rulebook(name))


def _now() -> datetime:
    return datetime.now(UTC)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("there is no login name here; say who you are with --actor") from None
