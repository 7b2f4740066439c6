"""Commands that trace, prove and hand over the record."""

from pathlib import Path
from typing import Annotated

import typer

from . import shared as cli
from .file_options import Reading, reads_files
from .operate import Jobs, Scheduler
from .output import show, show_report
from .shared import Exit, Format, View, say

app = cli.group()
File = Annotated[Path, typer.Argument(metavar="FILE")]


@app.command()
def explain(
    context: typer.Context,
    id: cli.IndexId,
    date: cli.Date,
    security: Annotated[
        str | None, typer.Option(metavar="ID", help="Say why it was in or out at the selection.")
    ] = None,
    view: cli.ViewOption = View.current,
    known_at: cli.KnownAt = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Take a level apart, bond by bond."""
    with cli.ledger(context) as ledger:
        found = ledger.explain(id, date, security=security, view=view.value, known_at=known_at)
    columns = (
        "id weight previous_price price accrued coupon since_rebalance contribution:contribution% file note"
    )
    show_report(
        found,
        format,
        output,
        "contributions",
        {"contributions": columns, "events": "event actor type summary"},
    )


@app.command()
def trail(
    context: typer.Context,
    id: cli.AnyIndex = None,
    start: cli.From = None,
    end: cli.To = None,
    types: Annotated[
        list[str] | None, typer.Option("--type", metavar="EVENT", help="Such as CorrectionIssued.")
    ] = None,
    actor: Annotated[
        str | None, typer.Option("--actor", metavar="NAME", help="Only what this actor recorded.")
    ] = None,
    security: Annotated[
        str | None, typer.Option(metavar="ID", help="Only events that name this security.")
    ] = None,
    last: Annotated[int | None, typer.Option(metavar="N", help="Only the latest N.")] = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Print the audit trail. Dates are those the events are about."""
    with cli.ledger(context) as ledger:
        found = ledger.trail(id, start, end, types=types or (), actor=actor, security=security, last=last)
    show(found, format, output, "event recorded_at actor type index date summary")


@app.command()
def event(
    context: typer.Context,
    number: cli.Number,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Print one event whole."""
    with cli.ledger(context) as ledger:
        show_report(ledger.event(number), format, output, "rows")


@app.command()
def files(context: typer.Context, format: cli.FormatOption = Format.table, output: cli.Output = None) -> None:
    """List the files loaded: name, hash, layout and row counts."""
    with cli.ledger(context) as ledger:
        show(
            ledger.files(),
            format,
            output,
            "event recorded_at actor kind source file layout rows_read rows_recorded sha256",
        )


@app.command()
def replay(
    context: typer.Context,
    ids: cli.IndexIds = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Recalculate every published level from the log and compare."""
    with cli.ledger(context) as ledger:
        found = ledger.replay(*ids or (), jobs=jobs, scheduler=scheduler)
    show(found, format, brief="index status levels restatements first_difference")
    differing = found[found["status"] != "identical"]
    for row in differing.to_dict("records"):
        place = f" first differs on {row['first_difference']:%Y-%m-%d}" if row["status"] == "differs" else ""
        say(f"{row['index'] or 'error'}{place}: {row['message']}")
    statuses = set(differing["status"])
    raise typer.Exit(Exit.DIFFERENCE if statuses - {"failed"} else Exit.BAD_INPUT if statuses else Exit.DONE)


@app.command()
def verify(
    context: typer.Context,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also compare with a signed checkpoint.")
    ] = None,
    public_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The key that must have signed it.")
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Check the hash chain, the read tables and the signatures."""
    with cli.ledger(context) as ledger:
        faults = ledger.verify(checkpoint=checkpoint, public_key=public_key)
    if len(faults) or format is not Format.table:
        show(faults, format)
    else:
        print(
            f"Verified {faults.attrs['events']:,} "
            f"events{' and the checkpoint' if checkpoint else ''}: no faults."
        )
    if checkpoint and not public_key:
        say("warning: without --public-key, anyone could have signed this checkpoint")
    raise typer.Exit(Exit.DIFFERENCE if len(faults) else Exit.DONE)


@app.command()
def checkpoint(context: typer.Context, file: File) -> None:
    """Sign the head of the log with --key, to keep elsewhere."""
    with cli.ledger(context) as ledger:
        say(f"Signed the log through event {ledger.checkpoint(file):,}. Keep {file} away from the database.")


@app.command()
def rebuild(context: typer.Context) -> None:
    """Make the read tables again from the log."""
    with cli.ledger(context) as ledger:
        count = ledger.rebuild()
    say(f"Rebuilt the read tables from {count:,} events.")


@app.command()
def export(context: typer.Context, file: File) -> None:
    """Write the whole log to a portable file (.jsonl or .jsonl.gz)."""
    with cli.ledger(context) as ledger:
        count = ledger.export_log(file)
    say(
        f"Exported {count:,} events to {file}. It holds every price you loaded; check your "
        "licence before sharing it."
    )


@app.command("import")
def import_(context: typer.Context, file: File) -> None:
    """Fill an empty store from an exported log."""
    with cli.ledger(context, create=True) as ledger:
        count = ledger.import_log(file)
    say(f"Imported {count:,} events. Prove them with `indexledger verify` and `indexledger replay`.")


@app.command()
@reads_files
def reconcile(
    context: typer.Context,
    id: cli.IndexId,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Dates and levels published elsewhere.")],
    reading: Reading,
    tolerance: Annotated[
        float, typer.Option(metavar="BP", help="Exit with 1 if a level differs by more.")
    ] = 1.0,
    rescale: Annotated[
        bool, typer.Option("--rescale", help="First bring the file to our level on its first day.")
    ] = False,
    view: cli.ViewOption = View.current,
    format: cli.FormatOption = Format.table,
) -> None:
    """Compare with levels published elsewhere."""
    with cli.ledger(context) as ledger:
        found = ledger.reconcile(
            id, file, tolerance_bp=tolerance, rescale=rescale, view=view.value, **reading
        )
    show_report(found, format)
    raise typer.Exit(Exit.DONE if found.facts["within_tolerance"] else Exit.DIFFERENCE)
