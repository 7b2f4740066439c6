"""The command line."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..domain.advice import spelled
from ..infrastructure.files.streams import make_streams_exact, refuse_protected_streams
from ..infrastructure.garbage import collecting_rarely
from . import audit, backtest, correct, demo, distribute, oversee, views
from .advice import CommandLine
from .shared import Exit, say
from .shared.commands import flag, menu
from .shared.ending import ending_cleanly
from .shared.store import Settings

_STORE = "INDEXLEDGER_STORE"
_BEFORE_THE_COMMAND = ("--store", "--actor", "--key")

app = menu(
    demo.section,
    backtest.section,  # with the rest of operate's commands
    distribute.section,
    correct.section,
    audit.section,
    oversee.section,
    views.section,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"indexledger {version('indexledger')}")
        raise typer.Exit


@app.callback()
def options(
    context: typer.Context,
    store: Annotated[
        str | None,
        flag("--store FILE|URL", f"SQLite or PostgreSQL. By default ${_STORE}, else indexledger.db."),
    ] = None,
    actor: Annotated[str | None, flag("--actor NAME", "Who is acting. By default the login name.")] = None,
    key: Annotated[
        Path | None, flag("--key FILE", "The actor's Ed25519 private key.", envvar="INDEXLEDGER_KEY")
    ] = None,
    version: Annotated[
        bool, flag("--version", "Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Calculate, correct, audit and govern bond indices. New here? Run `indexledger demo`.

    Exits with 0 on success, 1 if an audit finds a difference, 2 on bad input, 3 if data or a vote is awaited.
    """
    chosen = store if store is not None else os.environ.get(_STORE) or "indexledger.db"
    refuse_protected_streams([Path(chosen), *([key] if key else [])])
    context.obj = Settings(chosen, store is not None, actor, key)


def main() -> None:
    atexit.register(gc.freeze)  # exit sooner, by skipping the last garbage collection
    with collecting_rarely(), spelled(CommandLine()):
        ending_cleanly(_run)


def _run() -> None:
    refuse_protected_streams()
    make_streams_exact()
    try:
        app(prog_name="indexledger")
    except SystemExit as stop:
        if stop.code == Exit.BAD_INPUT and (late := _out_of_place(sys.argv[1:])):
            say(f"{late} goes before the command, as in `indexledger {late} VALUE COMMAND ...`")
        raise


def _out_of_place(arguments: list[str]) -> str | None:
    """An option that belongs before the command but was given after it."""
    while arguments and arguments[0].partition("=")[0] in _BEFORE_THE_COMMAND:
        arguments = arguments[1 if "=" in arguments[0] else 2 :]
    own = ("--actor",) if arguments[:1] == ["trail"] else ()
    given = [argument.partition("=")[0] for argument in arguments]
    return next((name for name in _BEFORE_THE_COMMAND if name in given and name not in own), None)
