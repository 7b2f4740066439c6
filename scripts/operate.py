"""Commands that take data in and publish levels."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..domain.errors import InputError
from ..domain.inputs.kinds import KINDS
from . import shared as cli
from .file_options import Reading, reads_files
from .output import show
from .shared import Exit, Format, say

app = cli.group()
_WARNINGS_SHOWN = 8

KindName = Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(KINDS)}.")]
Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="CSV, Excel, Parquet, JSON, gzip, zip or a folder.")
]
Source = Annotated[str, typer.Option(metavar="NAME", help="Who supplied them; rulebooks choose by it.")]

Jobs = Annotated[
    int, typer.Option("--jobs", "-j", metavar="N", min=1, help="Share the indices among N processes.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Share them among a Dask cluster. Needs PostgreSQL.")
]


class OnMissing(StrEnum):
    stop = "stop"
    carry = "carry"


@app.command()
@reads_files
def load(
    context: typer.Context,
    kind: KindName,
    files: Files,
    reading: Reading,
    source: Source = "",
    dry_run: cli.DryRun = False,
    format: cli.FormatOption = Format.table,
) -> None:
    """Record market data. Creates the store.

    All the files are recorded or none is. Rows already on record are passed over, so it is safe to repeat.
    """
    with cli.ledger(context, create=True) as ledger:
        loaded = ledger.load(kind, *files, source=source, dry_run=dry_run, **reading)
    show(loaded, format, brief="file layout rows new changed unchanged skipped")
    for file, notes, warnings in zip(loaded["file"], loaded["notes"], loaded["warnings"], strict=True):
        for note in notes:
            if dry_run or note.startswith("columns ignored"):
                say(f"{file}: {note}")
        for warning in warnings:
            say(f"warning: {warning if warning.startswith(file) else f'{file}: {warning}'}")
    if dry_run:
        say("Dry run: nothing was recorded.")


@app.command()
def fetch(
    dataset: Annotated[
        str,
        typer.Argument(
            metavar="DATASET", help="auctions, mspd or buybacks (Fiscal Data); soma (New York Fed)."
        ),
    ],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="By default, named after the dataset.")
    ] = None,
    start: cli.From = None,
    end: cli.To = None,
    base_url: Annotated[str | None, typer.Option(metavar="URL", help="Of a mirror or proxy.")] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="For each request.")] = 60.0,
    retries: Annotated[int, typer.Option(metavar="N", help="For each request.")] = 4,
) -> None:
    """Download public Treasury data, ready to load.

    Run it again to resume or to bring the folder up to date.
    """
    from ..infrastructure.api.arguments import span_of
    from ..infrastructure.fetch import fetch as download
    from .progress import progress_bar

    first, last = span_of(start, end)
    with progress_bar() as bar:
        files = download(
            dataset,
            folder or Path(dataset),
            start=first,
            end=last,
            base_url=base_url,
            timeout=timeout,
            retries=retries,
            progress=bar and (lambda done, total: bar(dataset, done, total)),
        )
    for file in files:
        print(cli.inert(str(file)))
    say(
        f"Load them with `indexledger load amounts {folder or dataset}`"
        if files
        else "There are no records for those days."
    )


@app.command()
def rulebook(
    context: typer.Context,
    name: Annotated[
        str | None, typer.Argument(metavar="[RULEBOOK]", help="A built-in name or a TOML file.")
    ] = None,
    index: Annotated[
        str | None, typer.Option(metavar="ID", help="Print a defined index's rules instead.")
    ] = None,
    version: Annotated[
        int | None, typer.Option(metavar="N", help="Of that index's rules; by default the latest.")
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """List the built-in rulebooks, or print one to edit."""
    from ..infrastructure.api import ledger as api

    if (name and index) or (version is not None and not index):
        raise InputError("give a rulebook, or --index with an optional --version")
    if index:
        with cli.ledger(context) as ledger:
            print(ledger.rulebook(index, version=version), end="")
    elif name:
        print(api.rulebook(name), end="")
    else:
        show(api.rulebooks(), format, brief="id description")


@app.command()
def define(
    context: typer.Context,
    rulebook: Annotated[str, typer.Argument(metavar="RULEBOOK", help="A built-in name or a TOML file.")],
    id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="By default the rulebook's name.")
    ] = None,
    base_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="By default the rulebook's, or the parent's.")
    ] = None,
    base_level: Annotated[float | None, typer.Option(metavar="X", help="The level on the base date.")] = None,
    parent: Annotated[str | None, typer.Option(metavar="ID", help="Derive it from this index.")] = None,
    settings: cli.Set = None,
) -> None:
    """Define an index from a rulebook."""
    with cli.ledger(context, create=True) as ledger:
        defined = ledger.define(
            rulebook,
            id=id,
            base_date=base_date,
            base_level=base_level,
            parent=parent,
            settings=cli.settings_of(settings),
        )
    say(f"Defined {defined}. Calculate it with `indexledger run {defined}`.")


@app.command()
def run(
    context: typer.Context,
    ids: cli.IndexIds = None,
    to: cli.To = None,
    on_missing: Annotated[
        OnMissing, typer.Option(help="At an open day with no prices: stop, or carry the last.")
    ] = OnMissing.stop,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Calculate and publish the days that are due.

    It goes on from the last level, runs parents first, and is safe to repeat.
    """
    with cli.ledger(context) as ledger:
        ran = ledger.run(
            *ids or (), to=to, on_missing=on_missing.value, check=False, jobs=jobs, scheduler=scheduler
        )
    if ran.empty:
        raise InputError("no index is defined; start with `indexledger define`")
    show(ran, format, brief="index status days last_day level")
    warnings = [
        f"warning: {index} {text}"
        for index, texts in zip(ran["index"], ran["warnings"], strict=True)
        for text in texts
    ]
    for warning in warnings[-_WARNINGS_SHOWN:]:
        say(warning)
    if len(warnings) > _WARNINGS_SHOWN:
        say(f"and {len(warnings) - _WARNINGS_SHOWN:,} earlier warnings; --format json gives them all")
    for message in dict.fromkeys(text for text in ran["message"].tolist() if text):
        say(f"{', '.join(ran['index'][ran['message'] == message])}: {message}")
    statuses = set(ran["status"])
    raise typer.Exit(
        Exit.BAD_INPUT if "failed" in statuses else Exit.WAITING if "waiting" in statuses else Exit.DONE
    )


@app.command()
def coverage(
    context: typer.Context,
    id: cli.AnyIndex = None,
    start: cli.From = None,
    end: cli.To = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """List what a run will lack."""
    with cli.ledger(context) as ledger:
        show(ledger.coverage(id, start, end), format, output)
