"""Commands that mend errors and handle disruptions."""

from enum import StrEnum
from typing import Annotated

import typer

from . import shared as cli
from .file_options import Reading, reads_files
from .operate import Files, KindName
from .output import show, show_outcome, show_report
from .shared import Format, say

app = cli.group()
price = cli.group("Review prices: findings, accept, reject, override.")
disruption = cli.group("Declare, review and end disruptions.")
app.add_typer(price, name="price")
app.add_typer(disruption, name="disruption")

Security = Annotated[str, typer.Argument(metavar="SECURITY")]
AnySource = Annotated[
    str | None, typer.Option(metavar="NAME", help="Needed only where several sources have the value.")
]


class CorrectionTreatment(StrEnum):
    restate = "restate"
    prospective = "prospective"


class Treatment(StrEnum):
    carry = "carry"
    prices = "prices"
    no_level = "no-level"
    postpone = "postpone"


@app.command()
@reads_files
def correct(
    context: typer.Context,
    kind: KindName,
    files: Files,
    reason: cli.Reason,
    reading: Reading,
    source: AnySource = None,
    withdraw: Annotated[
        bool, typer.Option("--withdraw", help="Take these rows off the record; only keys are read.")
    ] = False,
    treatment: Annotated[
        CorrectionTreatment,
        typer.Option(help="Restate past levels, or leave them and correct from today on."),
    ] = CorrectionTreatment.restate,
    complaint: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The complaint that it answers.")
    ] = None,
    dry_run: cli.DryRun = False,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Correct inputs and restate every index that used them.

    The file needs only the key columns and those that change. Nothing published is erased. Where a
    committee must decide, this opens a proposal and exits with 3.
    """
    with cli.ledger(context) as ledger:
        outcome = ledger.correct(
            kind,
            *files,
            reason=reason,
            source=source,
            withdraw=withdraw,
            treatment=treatment.value,
            complaint=complaint,
            dry_run=dry_run,
            **reading,
        )
    show_outcome(outcome, format, output)


@app.command()
def corrections(
    context: typer.Context,
    number: Annotated[int | None, typer.Argument(metavar="[NUMBER]", help="Show this one whole.")] = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """List the corrections, or show one: before, after, who and why."""
    with cli.ledger(context) as ledger:
        if number is None:
            show(
                ledger.corrections(),
                format,
                output,
                "number recorded_at actor kind treatment first_day proposal reason indices",
            )
        else:
            show_report(ledger.correction(number), format, output, "levels")


@price.command()
def findings(
    context: typer.Context,
    id: cli.AnyIndex = None,
    start: cli.From = None,
    end: cli.To = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """List what the price checks found."""
    with cli.ledger(context) as ledger:
        show(ledger.findings(id, start, end), format, output)


@price.command()
def accept(
    context: typer.Context,
    date: cli.Date,
    reason: cli.Reason,
    securities: Annotated[
        list[str] | None, typer.Argument(metavar="[SECURITY]...", help="By default all that hold the day.")
    ] = None,
    source: AnySource = None,
) -> None:
    """Let prices stand despite a finding."""
    with cli.ledger(context) as ledger:
        accepted = ledger.accept_price(date, *securities or (), reason=reason, source=source)
    say(f"Accepted {', '.join(accepted)} on {date}.")


@price.command()
def reject(
    context: typer.Context,
    date: cli.Date,
    security: Security,
    reason: cli.Reason,
    source: AnySource = None,
    dry_run: cli.DryRun = False,
    format: cli.FormatOption = Format.table,
) -> None:
    """Withdraw a price, so that the one before is carried."""
    with cli.ledger(context) as ledger:
        outcome = ledger.reject_price(date, security, reason=reason, source=source, dry_run=dry_run)
    show_outcome(outcome, format)


@price.command()
def override(
    context: typer.Context,
    date: cli.Date,
    security: Security,
    bid: Annotated[str, typer.Option(metavar="P", help="Clean, per 100: 98.5 or 98-16.")],
    reason: cli.Reason,
    ask: Annotated[str | None, typer.Option(metavar="P", help="By default the recorded ask stays.")] = None,
    source: AnySource = None,
    dry_run: cli.DryRun = False,
    format: cli.FormatOption = Format.table,
) -> None:
    """Replace a price, or supply a missing one."""
    with cli.ledger(context) as ledger:
        outcome = ledger.override_price(
            date,
            security,
            cli.price_of(bid),
            reason=reason,
            ask=cli.price_of(ask) if ask else None,
            source=source,
            dry_run=dry_run,
        )
    show_outcome(outcome, format)


@disruption.command("list")
def list_disruptions(
    context: typer.Context,
    id: cli.AnyIndex = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """List the disruptions and when each is due for review."""
    with cli.ledger(context) as ledger:
        show(ledger.disruptions(id), format, output)


@disruption.command()
def declare(
    context: typer.Context,
    id: cli.IndexId,
    start: cli.Start,
    reason: cli.Reason,
    end: cli.To = None,
    treatment: Annotated[
        Treatment,
        typer.Option(
            help="Keep the last prices, take those you supply, skip the level, or delay the rebalance."
        ),
    ] = Treatment.carry,
    securities: Annotated[
        list[str] | None, typer.Option("--security", metavar="ID", help="By default all.")
    ] = None,
    prices: Annotated[
        list[str] | None, typer.Option("--price", metavar="ID=BID", help="For the treatment prices.")
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Declare a disruption. It goes to the committee, if there is one."""
    given = {security: cli.price_of(bid) for security, bid in cli.pairs(prices, "--price").items()}
    with cli.ledger(context) as ledger:
        outcome = ledger.declare_disruption(
            id,
            start,
            end,
            reason=reason,
            treatment=treatment.value,
            securities=securities or (),
            prices=given,
        )
    show_outcome(outcome, format)


@disruption.command()
def review(
    context: typer.Context,
    id: cli.IndexId,
    number: cli.Number,
    reason: cli.Reason,
    format: cli.FormatOption = Format.table,
) -> None:
    """Keep a disruption going, and start its review period again."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.review_disruption(id, number, reason=reason), format)


@disruption.command()
def end(
    context: typer.Context,
    id: cli.IndexId,
    number: cli.Number,
    reason: cli.Reason,
    last: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="DATE", help="The last disrupted day; by default the latest calculated."
        ),
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """End a disruption."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.end_disruption(id, number, last, reason=reason), format)
