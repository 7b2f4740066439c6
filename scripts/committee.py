"""Commands for a committee's own business: members, proposals and votes."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from . import shared as cli
from .output import show, show_outcome, show_report
from .shared import Format, say

app = cli.group()
ProposalId = Annotated[int, typer.Argument(metavar="ID", min=1, max=2**31, help="The proposal.")]
Covered = Annotated[list[str] | None, typer.Option("--index", metavar="ID", help="An index that it covers.")]
_MAJORITY = "The share of the votes cast that approvals must exceed; 1 is unanimity."
_QUORUM = "How many must vote."


class Choice(StrEnum):
    approve = "approve"
    reject = "reject"


ChoiceArgument = Annotated[Choice, typer.Argument(metavar="approve|reject")]


@app.command()
def create(
    context: typer.Context,
    members: Annotated[list[str], typer.Option("--member", metavar="NAME", help="Once for each member.")],
    quorum: Annotated[int, typer.Option(metavar="N", help=_QUORUM)],
    majority: Annotated[float, typer.Option(metavar="SHARE", help=_MAJORITY)] = 0.5,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="To tell committees apart.")
    ] = "oversight",
    indices: Covered = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Form a committee, by default for every index. It cannot be undone."""
    with cli.ledger(context, create=True) as ledger:
        show(
            ledger.committee.create(members, quorum, name=name, majority=majority, indices=indices or ()),
            format,
        )


@app.command()
def members(context: typer.Context, format: cli.FormatOption = Format.table) -> None:
    """List the committees, their members and keys."""
    with cli.ledger(context) as ledger:
        show(ledger.committee.members(), format)


@app.command()
def change(
    context: typer.Context,
    reason: cli.Reason,
    add: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A new member.")] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A member who leaves.")] = None,
    quorum: Annotated[int | None, typer.Option(metavar="N", help=_QUORUM)] = None,
    majority: Annotated[float | None, typer.Option(metavar="SHARE", help=_MAJORITY)] = None,
    indices: Covered = None,
    revoke_keys: Annotated[
        list[str] | None, typer.Option("--revoke-key", metavar="NAME", help="A member whose key is lost.")
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The committee, if there are several.")
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Propose a change of members or voting rules."""
    with cli.ledger(context) as ledger:
        outcome = ledger.committee.change(
            reason=reason,
            name=name,
            add=add or (),
            remove=remove or (),
            quorum=quorum,
            majority=majority,
            indices=indices or (),
            revoke_keys=revoke_keys or (),
        )
    show_outcome(outcome, format)


@app.command("register-key")
def register_key(
    context: typer.Context, public_key: Annotated[Path, typer.Argument(metavar="FILE.pub")]
) -> None:
    """Register your Ed25519 key; give its private half with --key."""
    with cli.ledger(context) as ledger:
        ledger.committee.register_key(public_key)
    say("Registered. From now on, acting under your name needs this key.")


@app.command()
def agenda(context: typer.Context, format: cli.FormatOption = Format.table) -> None:
    """List what waits for whom, and what is overdue."""
    with cli.ledger(context) as ledger:
        show(ledger.committee.agenda(), format)


@app.command()
def proposals(
    context: typer.Context, format: cli.FormatOption = Format.table, output: cli.Output = None
) -> None:
    """List the proposals."""
    with cli.ledger(context) as ledger:
        show(
            ledger.committee.proposals(),
            format,
            output,
            "id status type proposer approvals rejections waits_for title",
        )


@app.command("show")
def show_proposal(context: typer.Context, id: ProposalId, format: cli.FormatOption = Format.table) -> None:
    """Show a proposal: its content, impact and votes."""
    with cli.ledger(context) as ledger:
        show_report(ledger.committee.proposal(id), format, most=40)


@app.command()
def vote(
    context: typer.Context,
    id: ProposalId,
    choice: ChoiceArgument,
    reason: cli.Reason = "",
    signature: Annotated[
        str | None, typer.Option(metavar="BASE64", help="Of the ballot, instead of --key.")
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Vote. The deciding vote executes the proposal."""
    with cli.ledger(context) as ledger:
        show_outcome(
            ledger.committee.vote(id, choice.value, reason=reason, signature=signature), format, voting=True
        )


@app.command()
def ballot(context: typer.Context, id: ProposalId, choice: ChoiceArgument) -> None:
    """Print the bytes to sign with a key that is kept elsewhere."""
    with cli.ledger(context) as ledger:
        sys.stdout.buffer.write(ledger.committee.ballot(id, choice.value))


@app.command()
def conflict(
    context: typer.Context, id: ProposalId, reason: cli.Reason, format: cli.FormatOption = Format.table
) -> None:
    """Declare a conflict of interest, and be left out of the vote."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.declare_conflict(id, reason=reason), format, voting=True)


@app.command()
def withdraw(
    context: typer.Context, id: ProposalId, reason: cli.Reason, format: cli.FormatOption = Format.table
) -> None:
    """Withdraw your own proposal."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.withdraw(id, reason=reason), format, voting=True)


@app.command()
def execute(context: typer.Context, id: ProposalId, format: cli.FormatOption = Format.table) -> None:
    """Count the votes again after the committee has changed."""
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.execute(id), format, voting=True)


@app.command()
def pack(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.html")],
    start: cli.Start,
    end: cli.To = None,
) -> None:
    """Write a self-contained HTML pack for a period."""
    with cli.ledger(context) as ledger:
        ledger.committee.pack(file, start, end)
    say(f"Wrote {file}")
