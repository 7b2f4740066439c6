"""Commands that put decisions on an index to its committee, or take them at once where it has none."""

from typing import Annotated

import typer

from .. import shared as cli
from ..output import show_outcome
from ..shared import Format

app = cli.group()
Conclusion = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="What was concluded. It is published.")
]


@app.command("change-methodology")
def change_methodology(
    context: typer.Context,
    id: cli.IndexId,
    effective: Annotated[str, typer.Option(metavar="DATE", help="The first day under the new rules.")],
    reason: cli.Reason,
    rulebook: Annotated[
        str | None, typer.Argument(metavar="[RULEBOOK]", help="The new version as a TOML file; or use --set.")
    ] = None,
    settings: cli.Set = None,
    dry_run: cli.DryRun = False,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose a new rulebook version, with a back-test.

    The effective day must leave the rulebook's notice period (30 days unless it says otherwise) after the
    index's latest level, and must still do so at the deciding vote. Earlier days keep their rules.
    """
    with cli.ledger(context) as ledger:
        outcome = ledger.committee.change_methodology(
            id,
            effective,
            reason=reason,
            rulebook=rulebook,
            settings=cli.settings_of(settings),
            dry_run=dry_run,
        )
    show_outcome(outcome, format)


@app.command()
def discretion(
    context: typer.Context,
    id: cli.IndexId,
    start: cli.Start,
    reason: cli.Reason,
    end: cli.To = None,
    include: Annotated[
        list[str] | None, typer.Option(metavar="SECURITY", help="Select it despite the rules.")
    ] = None,
    exclude: Annotated[list[str] | None, typer.Option(metavar="SECURITY", help="Leave it out.")] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose a judgement where the rules are silent.

    --include and --exclude bind the selections made from --from to --to, or until further notice. Holdings
    change at the next rebalance; `committee rebalance` brings that forward.
    """
    with cli.ledger(context) as ledger:
        show_outcome(
            ledger.committee.discretion(
                id, start, end, reason=reason, include=include or (), exclude=exclude or ()
            ),
            format,
        )


@app.command()
def rebalance(
    context: typer.Context,
    id: cli.IndexId,
    date: cli.Date,
    reason: cli.Reason,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose an extraordinary rebalance.

    It is selected and applied at the close of DATE, if the rulebook allows one.
    """
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.rebalance(id, date, reason=reason), format)


@app.command()
def review(
    context: typer.Context, id: cli.IndexId, reason: Conclusion, format: cli.FormatOption = Format.table
) -> None:
    """Propose the conclusion of the annual review."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.review(id, reason=reason), format)


@app.command()
def suspend(
    context: typer.Context,
    id: cli.IndexId,
    date: cli.Date,
    reason: cli.Reason,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose to publish no level from a day on."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.suspend(id, date, reason=reason), format)


@app.command()
def resume(
    context: typer.Context,
    id: cli.IndexId,
    date: cli.Date,
    reason: cli.Reason,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose to publish levels again from a day on."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.resume(id, date, reason=reason), format)


@app.command()
def terminate(
    context: typer.Context,
    id: cli.IndexId,
    date: Annotated[str, typer.Argument(metavar="DATE", help="The day of the final level.")],
    reason: cli.Reason,
    successor: Annotated[
        str | None, typer.Option(metavar="ID", help="The index that takes its place.")
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose to end an index and those derived from it.

    DATE must leave the rulebook's notice period (30 days unless it says otherwise) after the latest level,
    unless the index is suspended. Once approved, it cannot be undone.
    """
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.terminate(id, date, reason=reason, successor=successor), format)
