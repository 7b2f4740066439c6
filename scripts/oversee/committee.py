"""Commands for a committee's own business: members, proposals and votes."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .. import shared as cli
from ..output import show, show_outcome, show_report
from ..shared import Format, say

app = cli.group()
ProposalId = Annotated[int, typer.Argument(metavar="ID", min=1, max=2**31, help="The proposal's number.")]
Covered = Annotated[
    list[str] | None, typer.Option("--index", metavar="ID", help="Once for each index; by default all.")
]
_MAJORITY = "The share of the votes cast that approvals must exceed; 1 is unanimity."
_QUORUM = "How many must vote before anything is decided."
_MEMBERS = "committee member quorum majority indices fingerprint:key"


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
    """Form a committee.

    It cannot be dissolved, and from now on only its own vote changes it.
    """
    with cli.ledger(context, create=True) as ledger:
        formed = ledger.committee.create(members, quorum, name=name, majority=majority, indices=indices or ())
    show(formed, format, brief=_MEMBERS)
    if quorum == len(members):
        say(
            "warning: the quorum is every member, so nothing that a member proposes can pass, "
            "and one absence or lost key stops every decision"
        )


@app.command()
def members(context: typer.Context, format: cli.FormatOption = Format.table) -> None:
    """List the committees, their members and keys."""
    with cli.ledger(context) as ledger:
        show(ledger.committee.members(), format, brief=_MEMBERS)


@app.command()
def change(
    context: typer.Context,
    reason: cli.Reason,
    add: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A new member.")] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A member who leaves.")] = None,
    quorum: Annotated[int | None, typer.Option(metavar="N", help=_QUORUM)] = None,
    majority: Annotated[float | None, typer.Option(metavar="SHARE", help=_MAJORITY)] = None,
    indices: Annotated[
        list[str] | None, typer.Option("--index", metavar="ID", help="One more index to cover.")
    ] = None,
    revoke_keys: Annotated[
        list[str] | None, typer.Option("--revoke-key", metavar="NAME", help="Whose key is lost or stolen.")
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
    """Register your Ed25519 key, or replace it.

    From then on your name works only with the key, and your votes are signed. When you replace a key,
    --key is the old one.

    \b
        indexledger --actor NAME --key FILE committee register-key FILE.pub
    """
    with cli.ledger(context) as ledger:
        ledger.committee.register_key(public_key)
    say("Registered. From now on, give this key's private half with --key or $INDEXLEDGER_KEY.")


@app.command()
def agenda(context: typer.Context, format: cli.FormatOption = Format.table) -> None:
    """List what waits for whom, and what is overdue."""
    with cli.ledger(context) as ledger:
        show(ledger.committee.agenda(), format, brief="item waits_for due overdue about")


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
        page = ledger.committee.proposal(id)
    if format is Format.table:  # the heading has these
        page = replace(page, facts={k: v for k, v in page.facts.items() if k not in ("id", "title")})
    show_report(page, format, brief={"levels": "index date old_level new_level difference_bp"}, most=25)


@app.command()
def vote(
    context: typer.Context,
    id: ProposalId,
    choice: ChoiceArgument,
    reason: cli.Reason = "",
    signature: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Instead of --key; see `committee ballot --help`.")
    ] = None,
    format: cli.FormatOption = Format.table,
) -> None:
    """Vote on a proposal. The deciding vote executes it.

    Read it first with `committee show ID`: a vote cannot be changed. Who you are goes before the command.

    \b
        indexledger --actor NAME [--key FILE] committee vote ID approve
    """
    with cli.ledger(context) as ledger:
        outcome = ledger.committee.vote(id, choice.value, reason=reason, signature=signature)
    show_outcome(outcome, format, voting=True)


@app.command()
def ballot(context: typer.Context, id: ProposalId, choice: ChoiceArgument) -> None:
    """Print a ballot, to sign with a key kept elsewhere.

    \b
        indexledger --actor NAME committee ballot ID approve > ballot
        ssh-keygen -Y sign -n indexledger -f KEY ballot
        indexledger --actor NAME committee vote ID approve --signature "$(cat ballot.sig)"
    """
    with cli.ledger(context) as ledger:
        sys.stdout.buffer.write(ledger.committee.ballot(id, choice.value))


@app.command()
def conflict(
    context: typer.Context, id: ProposalId, reason: cli.Reason, format: cli.FormatOption = Format.table
) -> None:
    """Declare a conflict of interest on a proposal.

    You are left out of its vote, and a vote that you have cast no longer counts.
    """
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
    """Recount a proposal after the committee has changed.

    Needed only when new members or a new quorum leave it decided with no further vote.
    """
    with cli.ledger(context) as ledger:
        show_outcome(ledger.committee.execute(id), format, voting=True)


@app.command()
def pack(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.html")],
    start: cli.Start,
    end: cli.To = None,
) -> None:
    """Write the record of a period as one HTML file.

    The dates are the days on which things were recorded (UTC), not index days; --to is today by default.
    """
    with cli.ledger(context) as ledger:
        ledger.committee.pack(file, start, end)
    say(f"Wrote {file}")
