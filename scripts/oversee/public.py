"""Commands for dealings with the public: consultations and complaints."""

from typing import Annotated

import typer

from .. import shared as cli
from ..output import show, show_outcome
from ..shared import Format, say
from .decisions import Conclusion

app = cli.group()
Text = Annotated[str, typer.Argument(metavar="TEXT", help="In full, in quotes.")]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who sent it; by default you.")]


@app.command()
def consult(
    context: typer.Context,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="The indices concerned.")],
    subject: Annotated[str, typer.Option(metavar="TEXT", help="What the public is asked.")],
    closes: Annotated[str, typer.Option(metavar="DATE", help="The last day for responses.")],
    reason: cli.Reason,
    expected_disruption: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The day of the disruption it is about, at most 30 days ahead."),
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose a public consultation."""
    with cli.ledger(context) as ledger:
        show_outcome(
            ledger.committee.consult(
                ids, subject, closes, reason=reason, expected_disruption=expected_disruption
            ),
            format,
        )


@app.command()
def respond(context: typer.Context, number: cli.Number, text: Text, by: By = None) -> None:
    """Record a response to a consultation."""
    with cli.ledger(context) as ledger:
        ledger.committee.respond(number, text, respondent=by)
    say(f"Recorded the response to consultation {number}.")


@app.command()
def conclude(
    context: typer.Context, number: cli.Number, reason: Conclusion, format: cli.FormatOption = Format.table
) -> None:
    """Propose the outcome of a closed consultation."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.conclude(number, reason=reason), format)


@app.command()
def consultations(
    context: typer.Context, format: cli.FormatOption = Format.table, output: cli.Output = None
) -> None:
    """List the consultations and their responses."""
    with cli.ledger(context) as ledger:
        show(
            ledger.committee.consultations(), format, output, "number status closes subject outcome responses"
        )


@app.command()
def complain(
    context: typer.Context,
    text: Text,
    by: By = None,
    index: Annotated[str | None, typer.Option(metavar="ID", help="The index concerned.")] = None,
    security: Annotated[str | None, typer.Option(metavar="ID", help="Whose price is challenged.")] = None,
    date: Annotated[str | None, typer.Option("--date", metavar="DATE", help="The day concerned.")] = None,
    price: Annotated[float | None, typer.Option(metavar="P", help="The bid held to be right.")] = None,
) -> None:
    """Lodge a complaint or a price challenge.

    A price challenge names --security and --date. The complaint's number is printed.
    """
    with cli.ledger(context) as ledger:
        print(
            ledger.committee.complain(
                text, complainant=by, id=index, security=security, date=date, price=price
            )
        )


@app.command()
def investigate(context: typer.Context, number: cli.Number, findings: Text) -> None:
    """Record the findings on a complaint.

    Under a committee, this is not for whoever made the complaint, supplied or reviewed the price, or
    published the level.
    """
    with cli.ledger(context) as ledger:
        ledger.committee.investigate(number, findings)
    say(f"Recorded the findings on complaint {number}.")


@app.command()
def answer(
    context: typer.Context,
    number: cli.Number,
    text: Text,
    upheld: Annotated[
        bool, typer.Option("--upheld/--dismissed", help="Whether the complaint was justified.")
    ],
    correction: Annotated[
        int | None,
        typer.Option(metavar="N", help="The correction it led to, unless made with `correct --complaint`."),
    ] = None,
) -> None:
    """Answer an investigated complaint."""
    with cli.ledger(context) as ledger:
        ledger.committee.answer(number, text, upheld=upheld, correction=correction)
    say(f"Answered complaint {number}.")


@app.command()
def complaints(
    context: typer.Context, format: cli.FormatOption = Format.table, output: cli.Output = None
) -> None:
    """List the complaints and what came of them."""
    with cli.ledger(context) as ledger:
        show(
            ledger.committee.complaints(),
            format,
            output,
            "number status complainant index id date investigator correction text",
        )
