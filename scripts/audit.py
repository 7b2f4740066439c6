"""Commands that trace, prove and hand over the record."""

from pathlib import Path
from typing import Annotated

import typer

from .shared import Exit, args, say
from .shared.commands import Section, argument, flag
from .shared.output import Exportable, Formatted, Plain
from .shared.store import Ledger, NewLedger, Settings

section = Section("Audit")
File = Annotated[Path, argument("FILE")]


@section.command
def explain(
    ledger: Ledger,
    out: Exportable,
    id: args.IndexId,
    date: args.Date,
    security: Annotated[
        str | None, flag("--security ID", "Say why it was in or out at the selection.")
    ] = None,
    view: args.WhichView = args.View.current,
    known_at: args.KnownAt = None,
) -> None:
    """Take a level apart, bond by bond."""
    found = ledger.explain(id, date, security=security, view=view.value, known_at=known_at)
    bonds = (
        "id weight previous_price price accrued coupon since_rebalance contribution:contribution% file note"
    )
    who = "operator proposer approvers"
    brief = {
        "contributions": bonds,
        "publications": f"event published_at level exact {who}",
        "corrections": f"correction recorded_at {who} treatment from reason",
        "events": "event type summary",
    }
    out.report(found, "contributions", brief)


@section.command
def trail(
    ledger: Ledger,
    out: Exportable,
    id: args.AnyIndex = None,
    start: args.From = None,
    end: args.To = None,
    types: Annotated[list[str] | None, flag("--type EVENT", "Such as CorrectionIssued.")] = None,
    actor: Annotated[str | None, flag("--actor NAME", "Only what this actor recorded.")] = None,
    security: Annotated[str | None, flag("--security ID", "Only events that name this security.")] = None,
    last: Annotated[int | None, flag("--last N", "Only the latest N.")] = None,
) -> None:
    """Print the audit trail.

    --from and --to go by the day that an event is about, not the day it was recorded.
    """
    found = ledger.trail(id, start, end, types=types or (), actor=actor, security=security, last=last)
    out.table(found, "event recorded_at actor type index date summary")


@section.command
def event(ledger: Ledger, out: Exportable, number: args.Number) -> None:
    """Print one event in full."""
    out.report(ledger.event(number), "rows")


@section.command
def files(ledger: Ledger, out: Exportable) -> None:
    """List the files loaded: name, hash, layout and row counts."""
    out.table(
        ledger.files(), "event recorded_at actor kind source file layout rows_read rows_recorded sha256"
    )


@section.command
def replay(
    ledger: Ledger,
    out: Formatted,
    ids: args.IndexIds = None,
    jobs: args.Jobs = 1,
    scheduler: args.Scheduler = None,
) -> None:
    """Recalculate every published level from the log and compare."""
    found = ledger.replay(*ids or (), jobs=jobs, scheduler=scheduler)
    superseded = " superseded" if found["superseded"].any() else ""
    out.table(found, f"index status levels restatements{superseded} first_difference")
    differing = found[found["status"] != "identical"]
    for row in differing.to_dict("records"):
        place = f" first differs on {row['first_difference']:%Y-%m-%d}" if row["status"] == "differs" else ""
        place = " is outdated" if row["status"] == "outdated" else place
        say(f"{row['index'] or 'error'}{place}: {row['message']}")
    statuses = set(differing["status"])
    raise typer.Exit(Exit.DIFFERENCE if statuses - {"failed"} else Exit.BAD_INPUT if statuses else Exit.DONE)


@section.command
def verify(
    ledger: Ledger,
    out: Formatted,
    checkpoint: Annotated[
        Path | None, flag("--checkpoint FILE", "Also compare with a signed checkpoint.")
    ] = None,
    public_key: Annotated[Path | None, flag("--public-key FILE", "The key that must have signed it.")] = None,
    distributed: Annotated[
        Path | None, flag("--distributed DIR", "Also hold a folder that clients read against the log.")
    ] = None,
) -> None:
    """Check the hash chain, the read tables and the signatures."""
    faults = ledger.verify(checkpoint=checkpoint, public_key=public_key, distributed=distributed)
    if len(faults) or not out.for_people:
        out.table(faults)
    else:
        also = (" and the checkpoint" if checkpoint else "") + (f" and {distributed}" if distributed else "")
        out.print(f"Verified {faults.attrs['events']:,} events{also}: no faults.")
    if checkpoint and not public_key:
        say("warning: without --public-key, anyone could have signed this checkpoint")
    raise typer.Exit(Exit.DIFFERENCE if len(faults) else Exit.DONE)


@section.command
def reconcile(
    ledger: Ledger,
    out: Formatted,
    id: args.IndexId,
    file: Annotated[Path, argument("FILE", "Dates and levels published elsewhere.")],
    reading: args.Reading,
    tolerance: Annotated[float, flag("--tolerance BP", "Exit with 1 if a level differs by more.")] = 1.0,
    rescale: Annotated[
        bool, flag("--rescale", "First bring the file to our level on its first day.")
    ] = False,
    view: args.WhichView = args.View.current,
) -> None:
    """Compare with levels published elsewhere."""
    found = ledger.reconcile(id, file, tolerance_bp=tolerance, rescale=rescale, view=view.value, **reading)
    out.report(found)
    raise typer.Exit(Exit.DONE if found.facts["within_tolerance"] else Exit.DIFFERENCE)


@section.command
def checkpoint(ledger: Ledger, out: Plain, file: File) -> None:
    """Sign the head of the log with --key, to keep elsewhere."""
    out.say(f"Signed the log through event {ledger.checkpoint(file):,}. Keep {file} away from the database.")


@section.command
def rebuild(ledger: Ledger, out: Plain) -> None:
    """Make the read tables again from the log."""
    out.say(f"Rebuilt the read tables from {ledger.rebuild():,} events.")


@section.command
def export(ledger: Ledger, out: Plain, file: File) -> None:
    """Write the whole log to a portable file (.jsonl or .jsonl.gz)."""
    caution = "It holds every price you loaded; check your licence before sharing it."
    out.say(f"Exported {ledger.export_log(file):,} events to {file}. {caution}")


@section.command
def import_(ledger: NewLedger, out: Plain, file: File) -> None:
    """Fill an empty store from an exported log."""
    count = ledger.import_log(file)
    out.say(f"Imported {count:,} events. Prove them with `indexledger verify` and `indexledger replay`.")


@section.command
def serve(
    context: typer.Context,
    host: Annotated[
        str, flag("--host H", "The address to listen on. Only loopback needs no token.")
    ] = "127.0.0.1",
    port: Annotated[int, flag("--port N", "0 takes any free port.", min=0, max=65535)] = 8000,
    token: Annotated[
        str | None,
        flag(
            "--token TEXT",
            "Ask every visitor for this. The variable keeps it out of the process list.",
            envvar="INDEXLEDGER_TOKEN",
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None, flag("--allow-host NAME", "Also answer to this host name. Needs a token.")
    ] = None,
) -> None:
    """Open the ledger in a read-only web console, with a JSON API."""
    from .console.access import Access

    access = Access.checked(host, token, allow_host or ())
    from .console.server import run

    settings: Settings = context.obj
    run(settings.store, access, port)
