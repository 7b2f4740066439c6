"""What the commands share: options, the open ledger and exit codes. Light to import, for `--help`."""

import os
import sys
from collections.abc import Generator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..domain.errors import InputError

if TYPE_CHECKING:
    from ..application.ledger.session import Connection
    from ..infrastructure.api.ledger import Ledger


class Exit(IntEnum):
    DONE = 0
    DIFFERENCE = 1
    BAD_INPUT = 2
    WAITING = 3
    INTERRUPTED = 130


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    jsonl = "jsonl"


class View(StrEnum):
    current = "current"
    first = "first"


@dataclass(frozen=True)
class Settings:
    store: str
    store_was_given: bool
    actor: str | None
    key: Path | None


def group(about: str | None = None) -> typer.Typer:
    # Plain help needs no Rich, which keeps it quick; a traceback must never show a URL's password.
    named: dict[str, Any] = {"help": about} if about else {}
    return typer.Typer(
        **named,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        add_completion=False,
    )


IndexId = Annotated[str, typer.Argument(metavar="ID", help="The index.")]
AnyIndex = Annotated[str | None, typer.Argument(metavar="[ID]", help="One index; by default all.")]
IndexIds = Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="By default every index.")]
Date = Annotated[str, typer.Argument(metavar="DATE", help="YYYY-MM-DD.")]
Number = Annotated[int, typer.Argument(metavar="NUMBER", min=1, max=2**31)]
From = Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day.")]
Start = Annotated[str, typer.Option("--from", metavar="DATE", help="The first day.")]
To = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why. It goes on record.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and record nothing.")]
FormatOption = Annotated[
    Format, typer.Option("--format", help="csv, json and jsonl have every column, unrounded.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write a .csv, .json, .jsonl, .parquet or .xlsx file."
    ),
]
ViewOption = Annotated[View, typer.Option("--view", help="As they stand now, or as first published.")]
KnownAt = Annotated[
    str | None,
    typer.Option("--known-at", metavar="TIME", help="As known then. ISO 8601; UTC unless it says otherwise."),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a rulebook setting, such as weighting.cap=0.1."),
]


@contextmanager
def ledger(context: typer.Context, create: bool = False) -> Generator["Ledger"]:
    from ..infrastructure.api.ledger import open as open_ledger
    from ..infrastructure.signing import PassphraseError
    from .progress import progress_bar

    settings: Settings = context.find_root().obj
    with progress_bar() as progress:
        options: dict[str, Any] = {
            "actor": settings.actor,
            "key": settings.key,
            "create": create,
            "progress": progress,
        }
        try:
            opened = open_ledger(
                settings.store, passphrase=os.environ.get("INDEXLEDGER_PASSPHRASE"), **options
            )
        except PassphraseError:
            if not sys.stdin.isatty():
                raise InputError(f"{settings.key} needs its passphrase; set INDEXLEDGER_PASSPHRASE") from None
            opened = open_ledger(
                settings.store, passphrase=typer.prompt("Passphrase", hide_input=True, err=True), **options
            )
        with opened:
            yield opened


@contextmanager
def reading(context: typer.Context) -> Generator["Connection"]:
    """The store without the rest of the API, which is slow to import."""
    from ..infrastructure.api.wiring import connect, log_of

    settings: Settings = context.find_root().obj
    connection = connect(settings.store, settings.actor)
    with closing(log_of(connection).database):
        yield connection


def pairs(given: list[str] | None, option: str) -> dict[str, str]:
    split = [text.partition("=") for text in given or ()]
    if wrong := [name for name, equals, _ in split if not (name and equals)]:
        raise InputError(f"{option} takes NAME=VALUE, not {wrong[0]!r}")
    return {name.strip(): value.strip() for name, _, value in split}


def price_of(text: str) -> float:
    """A decimal, or 32nds as in files."""
    from ..infrastructure.files.values.numbers import number

    try:
        return number(text.strip(), "bid", ".")
    except ValueError as error:
        raise InputError(str(error)) from None


def settings_of(given: list[str] | None) -> dict[str, Any]:
    from ..infrastructure.rulebooks.files import setting

    return dict(map(setting, given or ()))


def say(message: str) -> None:
    """To stderr, which keeps stdout for data."""
    print("\n".join(map(inert, message.split("\n"))), file=sys.stderr)


def inert(text: str) -> str:
    """Text that a terminal will show and not obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
