"""`open` gives a Ledger."""

from collections.abc import Callable
from typing import Self

import pandas as pd

from ...application.ports import no_progress
from ..rulebooks.files import built_in_names, read_rulebook, to_toml
from ..signing import KeySigner
from .arguments import File
from .audit import AuditApi
from .backtest import BacktestApi
from .close import CloseApi
from .correct import CorrectApi
from .frames import frame
from .operate import OperateApi
from .oversee import Committee
from .views import ViewsApi
from .wiring import connect, log_of


class Ledger(OperateApi, BacktestApi, CloseApi, ViewsApi, CorrectApi, AuditApi):
    """One store, used by one actor. Get one from `indexledger.open`."""

    @property
    def committee(self) -> Committee:
        return Committee(self._log, self._connection, self._progress)

    def close(self) -> None:
        self._log.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Ledger {self._log.database.name} as {self._connection.actor}>"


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
    connection = connect(store, actor, None if key is None else KeySigner(key, passphrase), create)
    return Ledger(log_of(connection), connection, progress or no_progress)


def rulebooks() -> pd.DataFrame:
    """The built-in rulebooks."""
    shown = {"name", "kind", "currency", "base_date", "live_date", "replica_of", "description", "identifiers"}
    return frame([{"id": name} | read_rulebook(name).model_dump(include=shown) for name in built_in_names()])


def rulebook(name: File) -> str:
    """A built-in rulebook or a file, as TOML with every setting spelled out."""
    return to_toml(read_rulebook(name))
