"""Commands for dealings with the public: consultations and complaints."""

from typing import Annotated

from ..shared import args
from ..shared.commands import Section, argument, flag
from ..shared.output import Exportable, Formatted, Plain
from ..shared.store import Ledger
from .decisions import Conclusion

section = Section("The public")
Text = Annotated[str, argument("TEXT", "In full, in quotes.")]
By = Annotated[str | None, flag("--by NAME", "Who sent it; by default you.")]


@section.command
def consult(
    ledger: Ledger,
    out: Formatted,
    ids: Annotated[list[str], argument("ID...", "The indices concerned.")],
    subject: Annotated[str, flag("--subject TEXT", "What the public is asked.")],
    closes: Annotated[str, flag("--closes DATE", "The last day for responses.")],
    reason: args.Reason,
    expected: Annotated[
        str | None,
        flag("--expected-disruption DATE", "The day of the disruption it is about, at most 30 days ahead."),
    ] = None,
) -> None:
    """Propose a public consultation."""
    out.outcome(ledger.committee.consult(ids, subject, closes, reason=reason, expected_disruption=expected))


@section.command
def respond(ledger: Ledger, out: Plain, number: args.Number, text: Text, by: By = None) -> None:
    """Record a response to a consultation."""
    ledger.committee.respond(number, text, respondent=by)
    out.say(f"Recorded the response to consultation {number}.")


@section.command
def conclude(ledger: Ledger, out: Formatted, number: args.Number, reason: Conclusion) -> None:
    """Propose the outcome of a closed consultation."""
    out.outcome(ledger.committee.conclude(number, reason=reason))


@section.command
def consultations(ledger: Ledger, out: Exportable) -> None:
    """List the consultations and their responses."""
    out.table(ledger.committee.consultations(), "number status closes subject outcome responses")


@section.command
def complain(
    ledger: Ledger,
    out: Plain,
    text: Text,
    by: By = None,
    index: Annotated[str | None, flag("--index ID", "The index concerned.")] = None,
    security: Annotated[str | None, flag("--security ID", "Whose price is challenged.")] = None,
    date: Annotated[str | None, flag("--date DATE", "The day concerned.")] = None,
    price: Annotated[float | None, flag("--price P", "The bid held to be right.")] = None,
) -> None:
    """Lodge a complaint or a price challenge.

    A price challenge names --security and --date. The complaint's number is printed.
    """
    number = ledger.committee.complain(
        text, complainant=by, id=index, security=security, date=date, price=price
    )
    out.print(number)


@section.command
def investigate(ledger: Ledger, out: Plain, number: args.Number, findings: Text) -> None:
    """Record the findings on a complaint.

    Under a committee, this is not for whoever made the complaint, supplied or reviewed the price, or
    published the level.
    """
    ledger.committee.investigate(number, findings)
    out.say(f"Recorded the findings on complaint {number}.")


@section.command
def answer(
    ledger: Ledger,
    out: Plain,
    number: args.Number,
    text: Text,
    upheld: Annotated[bool, flag("--upheld/--dismissed", "Whether the complaint was justified.")],
    correction: Annotated[
        int | None,
        flag("--correction N", "The correction it led to, unless made with `correct --complaint`."),
    ] = None,
) -> None:
    """Answer an investigated complaint."""
    for warning in ledger.committee.answer(number, text, upheld=upheld, correction=correction):
        out.say(f"warning: {warning}")
    out.say(f"Answered complaint {number}.")


@section.command
def complaints(ledger: Ledger, out: Exportable) -> None:
    """List the complaints and what came of them."""
    brief = "number status complainant index id date investigator correction text warnings"
    out.table(ledger.committee.complaints(), brief)
