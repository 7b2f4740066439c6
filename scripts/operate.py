"""Commands that take data in and publish levels."""

from collections.abc import Iterator
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..domain.advice import step
from ..domain.errors import InputError
from ..domain.text import by_message, counted, listed
from .shared import Exit, args, inert, say
from .shared.commands import Section, argument, flag
from .shared.output import Exportable, Formatted, Plain
from .shared.progress import progress_bar
from .shared.store import Ledger, NewLedger, open_connection, open_ledger

if TYPE_CHECKING:
    import pandas as pd

    from ..infrastructure.api.frames import Report

section = Section("Operate")
_WARNINGS_SHOWN = 8
_ROWS_SHOWN = 100
_GRAVITY = {"failed": 0, "waiting": 1, "done": 2}


class OnMissing(StrEnum):
    stop = "stop"
    carry = "carry"


@section.command
def fetch(
    dataset: Annotated[
        str,
        argument(
            "DATASET",
            "auctions, mspd or buybacks (Fiscal Data); soma (New York Fed); treasury (all but mspd).",
        ),
    ],
    folder: Annotated[Path | None, argument("[FOLDER]", "By default, named after the dataset.")] = None,
    start: args.From = None,
    end: args.To = None,
    base_url: Annotated[str | None, flag("--base-url URL", "Of a mirror or proxy.")] = None,
    timeout: Annotated[float, flag("--timeout SECONDS", "For each request.")] = 60.0,
    retries: Annotated[int, flag("--retries N", "For each request.")] = 4,
) -> None:
    """Download public Treasury data, ready to load.

    Run it again to resume or to bring the folder up to date.
    """
    from ..infrastructure.api.arguments import span_of
    from ..infrastructure.fetch import DAYS_TO_PUBLISH
    from ..infrastructure.fetch import fetch as download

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
        print(inert(str(file)))
    lag = DAYS_TO_PUBLISH[dataset]
    advice = f"Load them with {step('load', 'amounts', folder or dataset, available_lag=lag)}"
    say(advice if files else "There are no records for those days.")


@section.command
def load(
    ledger: NewLedger,
    out: Formatted,
    kind: args.Kind,
    files: args.Files,
    reading: args.Reading,
    source: Annotated[str, flag("--source NAME", "Who supplied them; rulebooks choose by it.")] = "",
    dry_run: args.DryRun = False,
) -> None:
    """Record market data, creating the store if there is none.

    All the files are recorded or none is. Rows already on record are passed over, so it is safe to repeat.
    """
    loaded = ledger.load(kind, *files, source=source, dry_run=dry_run, **reading)
    out.table(loaded, "file layout rows new changed unchanged skipped")
    for file, notes, warnings in zip(loaded["file"], loaded["notes"], loaded["warnings"], strict=True):
        for note in notes:
            if dry_run or note.startswith("columns ignored"):
                say(f"{file}: {note}")
        for warning in warnings:
            say(f"warning: {warning if warning.startswith(file) else f'{file}: {warning}'}")
    if dry_run:
        say("Dry run: nothing was recorded.")


@section.command
def rulebook(
    context: typer.Context,
    out: Formatted,
    name: Annotated[str | None, argument("[RULEBOOK]", "A built-in name or a TOML file.")] = None,
    index: Annotated[str | None, flag("--index ID", "Print a defined index's rules instead.")] = None,
    version: Annotated[
        int | None, flag("--version N", "Of that index's rules; by default the latest.")
    ] = None,
) -> None:
    """List the built-in rulebooks, or print one to edit."""
    from ..infrastructure.api import ledger as api

    if (name and index) or (version is not None and not index):
        raise InputError("give a rulebook, or --index with an optional --version")
    if index:
        out.print(open_ledger(create=False, context=context).rulebook(index, version=version), end="")
    elif name:
        out.print(api.rulebook(name), end="")
    else:
        out.table(api.rulebooks(), "id description")


@section.command
def define(
    ledger: NewLedger,
    out: Plain,
    rulebook: Annotated[str, argument("RULEBOOK", "A built-in name or a TOML file.")],
    settings: args.RuleSettings,
    id: Annotated[
        str | None, flag("--id ID", "Of the index or family; by default the rulebook's name.")
    ] = None,
    base_date: args.BaseDate = None,
    base_level: args.BaseLevel = None,
    parent: args.Parent = None,
) -> None:
    """Define an index, or a family of them, from a rulebook.

    It is safe to repeat. Given a family that has gained values, it defines only the new members.
    """
    defined = ledger.define(
        rulebook, id=id, base_date=base_date, base_level=base_level, parent=parent, settings=settings
    )
    members: list[str] = ledger.families().query("family == @defined")["index"].tolist()
    seats: list[Any] = ledger.committee.members()["indices"].tolist() if members else []
    covered = {each for indices in seats if indices != "all" for each in indices}
    what = f"{defined}, a family of {len(members):,}" if members else defined
    out.say(f"Defined {what}. Calculate it with `indexledger run {defined}`.")
    if 0 < len(bare := [each for each in members if each not in covered]) < len(members):
        say(
            f"warning: no committee covers {listed(bare)}, unlike the rest of the family; "
            f"propose that with `indexledger committee change --index {defined} --reason TEXT`"
        )


@section.command
def close(
    ledger: NewLedger,
    out: Formatted,
    date: Annotated[str, flag("--date DATE", "The day to close.")],
    inbox: Annotated[Path, flag("--inbox DIR", "With a folder for each kind: prices/2024-06-28.csv.")],
    folder: Annotated[Path, flag("--out DIR", "Where the clients' files go.")],
    ids: args.IndexIds = None,
) -> None:
    """Load what is new in an inbox, check it, run through a day and distribute.

    It never moves or changes your files, and is safe to repeat at any point. A finding that nobody has
    reviewed holds its index. It exits with 3 while an index that is open that day lacks its level, with 2
    if only a file was refused, and otherwise with 0, on a holiday too.
    """
    done = ledger.close_day(*ids or (), date=date, inbox=inbox, out=folder)
    if out.for_people:
        for line in _summary(done):
            out.print("\n  ".join(map(inert, line.split("\n"))))
    else:
        out.report(done, "indices")
    raise typer.Exit(
        {"waiting": Exit.WAITING, "refused": Exit.BAD_INPUT}.get(done.facts["status"], Exit.DONE)
    )


def _summary(done: "Report") -> Iterator[str]:
    files, indices, issues = (done.tables[name] for name in ("files", "indices", "issues"))
    yield done.title + " (a holiday)" * (done.facts["status"] == "holiday")
    if loaded := files["file"][files["status"] == "loaded"].unique().tolist():
        yield f"Loaded {listed(loaded)}"
    for row in files.dropna(subset="message").to_dict("records"):
        yield f"{'Refused' if row['status'] == 'refused' else 'Warning on'} {row['file']}: {row['message']}"
    for status, rows in indices[indices["status"] != "waiting"].groupby("status"):
        named = (rows["index"] + " " + rows["level"].fillna("").astype(str)).str.strip()
        yield f"{str(status).capitalize()}: {listed(named, 20)}"
    if len(late := indices.dropna(subset="minutes_late")):
        yield f"Late: {listed(late['index'], 20)}, by up to {counted(late['minutes_late'].max(), 'minute')}"
    sent = [
        f"{row['date']:%Y-%m-%d}/{row['issue']}"
        for row in issues.to_dict("records")
        if row["status"] != "found"
    ]
    yield f"Sent {listed(sent[::-1])}" if sent else "Nothing new to send"
    for warning in done.facts["warnings"][-_WARNINGS_SHOWN:]:
        yield f"Warning: {warning}"
    causes = indices.dropna(subset="waits_for").groupby("waits_for")
    for cause, rows in islice(causes, 20):
        yield f"Waiting: {listed(rows['index'], 20)}\n{cause}"
    if causes.ngroups > 20:
        yield f"And {causes.ngroups - 20:,} more causes of waiting; --format json gives them all"


@section.command
def retire(ledger: Ledger, out: Formatted, id: args.SomeIndices, reason: args.Reason) -> None:
    """Take an index that was defined by mistake out of use.

    It is no longer run or restated, nor are the indices derived from it; its levels stay on record. If it
    ever had a live level, its committee must agree. To end an index with notice, see `committee terminate`.
    """
    out.outcome(ledger.retire(id, reason=reason))


@section.command
def coverage(
    ledger: Ledger, out: Exportable, id: args.AnyIndex = None, start: args.From = None, end: args.To = None
) -> None:
    """List the data that a run will lack."""
    out.table(ledger.coverage(id, start, end))


@section.command
def run(
    ledger: Ledger,
    out: Formatted,
    ids: args.IndexIds = None,
    to: args.To = None,
    on_missing: Annotated[
        OnMissing, flag("--on-missing", "At an open day with no prices: stop, or carry the last.")
    ] = OnMissing.stop,
    jobs: args.Jobs = 1,
    scheduler: args.Scheduler = None,
) -> None:
    """Calculate and publish the days that are due.

    It goes on from the last level, runs parents first, and is safe to repeat.
    """
    ran = ledger.run(
        *ids or (), to=to, on_missing=on_missing.value, check=False, jobs=jobs, scheduler=scheduler
    )
    if ran.empty:
        raise InputError("no index is defined; start with `indexledger define`")
    if out.for_people and len(ran) > _ROWS_SHOWN:
        alike = ran.groupby(["status", "days", "last_day"], dropna=False)["index"]
        out.table(alike.agg(indices="size", example="first").reset_index())
    else:
        out.table(ran, "index status days last_day level")
    say_how_it_went(ran, "; --format json gives them all")


def say_how_it_went(ran: "pd.DataFrame", more: str = "") -> None:
    """The warnings and messages of each index. Exits if one has failed or must wait."""
    warnings = [f"{row['index']} {text}" for row in ran.to_dict("records") for text in row["warnings"]]
    for warning in warnings[-_WARNINGS_SHOWN:]:
        say(f"warning: {warning}")
    if len(warnings) > _WARNINGS_SHOWN:
        say(f"and {len(warnings) - _WARNINGS_SHOWN:,} earlier warnings{more}")
    gravest_first = ran.sort_values("status", key=lambda s: s.map(_GRAVITY), kind="stable")
    told = gravest_first if len(ran) > _ROWS_SHOWN else ran
    for line in by_message(zip(told["index"], told["message"], strict=True)):
        say(line)
    if stopped := set(ran["status"]) & {"failed", "waiting"}:
        raise typer.Exit(Exit.BAD_INPUT if "failed" in stopped else Exit.WAITING)


@section.command
def status(
    context: typer.Context,
    out: Exportable,
    ids: args.IndexIds = None,
    state: Annotated[
        str | None, flag("--state STATE", "Only those held, waiting, due, defined, up-to-date and so on.")
    ] = None,
    page: Annotated[int | None, flag("--page N", "That hundred of them.", min=1)] = None,
    summary: Annotated[bool, flag("--summary", "Count them by family and state.")] = False,
    known_at: args.KnownAt = None,
) -> None:
    """List the indices, what each waits for, and the command that ends the wait.

    A table of more than a hundred is summed up, unless you ask for a page of it.
    """
    brief = "id state date level daily_return:day% mtd_return:month% yield duration attention"
    if summary and page:
        raise InputError("give --summary or --page, not both")
    if summary:
        out.table(open_ledger(False, context).summary(*ids or (), state=state, known_at=known_at))
    elif page or not out.for_people:
        found = open_ledger(False, context).indices(*ids or (), state=state, page=page, known_at=known_at)
        out.table(found, brief)
        if page and out.for_people:
            say(f"Page {page}: {len(found)} of {found.attrs['indices']:,} indices.")
    else:
        from ..application.ports import no_progress
        from ..infrastructure.api.listing import listed_status

        connection, bar = open_connection(context), context.with_resource(progress_bar())
        columns, is_summary = listed_status(connection, ids or (), state, known_at, bar or no_progress)
        out.columns(columns, {"level": "decimals"}, "" if is_summary else brief)
        if is_summary:
            say(f"{sum(columns['indices']):,} indices. To list some, name them, or give --state or --page 1.")
