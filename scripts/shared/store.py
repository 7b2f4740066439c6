"""The open ledger that a command is given. It is closed when the command first prints, or ends."""

import os
import sys
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...domain.errors import InputError
from .commands import Provided
from .progress import progress_bar

if TYPE_CHECKING:
    from ...application.ledger import session
    from ...infrastructure.api import ledger as api


@dataclass(frozen=True)
class Settings:
    """The options that come before the command."""

    store: str
    store_was_given: bool
    actor: str | None
    key: Path | None


def open_ledger(create: bool, context: typer.Context) -> "api.Ledger":
    from ...infrastructure.api import ledger as api
    from ...infrastructure.signing import PassphraseError

    given: Settings = context.obj
    bar = context.with_resource(progress_bar())
    opening = partial(api.open, given.store, actor=given.actor, key=given.key, create=create, progress=bar)
    try:
        ledger = opening(passphrase=os.environ.get("INDEXLEDGER_PASSPHRASE"))
    except PassphraseError:
        if not sys.stdin.isatty():
            raise InputError(f"{given.key} needs its passphrase; set INDEXLEDGER_PASSPHRASE") from None
        ledger = opening(passphrase=typer.prompt("Passphrase", hide_input=True, err=True))
    return context.with_resource(ledger)


def open_connection(context: typer.Context) -> "session.Connection":
    from ...infrastructure.api.wiring import connect, log_of

    given: Settings = context.obj
    connection = connect(given.store, given.actor)
    context.with_resource(closing(log_of(connection).database))
    return connection


Ledger = Annotated["api.Ledger", Provided(partial(open_ledger, False))]
NewLedger = Annotated["api.Ledger", Provided(partial(open_ledger, True))]  # creates the store if need be
Connection = Annotated[
    "session.Connection", Provided(open_connection)
]  # for reading without importing pandas
