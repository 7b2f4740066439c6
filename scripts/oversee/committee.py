"""Commands for a committee's own business: members, proposals and votes."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from ..shared import args
from ..shared.commands import Section, argument, flag
from ..shared.output import IMPACT, Exportable, Formatted, Plain
from ..shared.store import Ledger, NewLedger

section = Section("The committee's own business")
_MAJORITY = flag(
    "--majority SHARE", "The share of the votes cast that approvals must exceed; 1 is unanimity."
)
_QUORUM = flag("--quorum N", "How many must vote before anything is decided.")
_PEOPLE = "name roles committees fingerprint:key key_required"
_MEMBERS = "committee member quorum majority indices fingerprint:key"


class Choice(StrEnum):
    approve = "approve"
    reject = "reject"


ProposalId = Annotated[int, argument("ID", "The proposal's number.", min=1, max=2**31)]
RequireKeys = Annotated[
    bool,
    flag("--require-keys", "For good: only members and operators record anything, and each act is signed."),
]
PublicKeys = Annotated[
    list[str] | None, flag("--public-key NAME=FILE.pub", "Someone's first key, or one to replace theirs.")
]
Vote = Annotated[Choice, argument("approve|reject")]


@section.command
def create(
    ledger: NewLedger,
    out: Formatted,
    members: Annotated[list[str], flag("--member NAME", "Once for each member.")],
    quorum: Annotated[int, _QUORUM],
    majority: Annotated[float, _MAJORITY] = 0.5,
    name: Annotated[str, flag("--name NAME", "To tell committees apart.")] = "oversight",
    indices: Annotated[list[str] | None, flag("--index ID", "Once for each index; by default all.")] = None,
    require_keys: RequireKeys = False,
    operators: Annotated[
        list[str] | None, flag("--operator NAME", "With --require-keys, once for each operator.")
    ] = None,
    public_keys: PublicKeys = None,
) -> None:
    """Form a committee.

    It cannot be dissolved, and from now on only its own vote changes it.
    """
    formed = ledger.committee.create(
        members,
        quorum,
        name=name,
        majority=majority,
        indices=indices or (),
        require_keys=require_keys,
        operators=operators or (),
        public_keys=args.pairs(public_keys, "--public-key"),
    )
    out.table(*((ledger.committee.people(), _PEOPLE) if require_keys else (formed, _MEMBERS)))
    if quorum == len(members):
        out.say(
            "warning: the quorum is every member, so nothing that a member proposes can pass, "
            "and one absence stops every decision"
        )


@section.command
def members(ledger: Ledger, out: Formatted) -> None:
    """List the committees, their members and keys."""
    out.table(ledger.committee.members(), _MEMBERS)


@section.command
def people(ledger: Ledger, out: Formatted) -> None:
    """List every member and operator, with roles and key."""
    out.table(ledger.committee.people(), _PEOPLE)


@section.command
def change(
    ledger: Ledger,
    out: Formatted,
    reason: args.Reason,
    add: Annotated[list[str] | None, flag("--add NAME", "A new member.")] = None,
    remove: Annotated[list[str] | None, flag("--remove NAME", "A member who leaves.")] = None,
    quorum: Annotated[int | None, _QUORUM] = None,
    majority: Annotated[float | None, _MAJORITY] = None,
    indices: Annotated[list[str] | None, flag("--index ID", "One more index to cover.")] = None,
    revoke_keys: Annotated[
        list[str] | None, flag("--revoke-key NAME", "Whose key is lost or stolen.")
    ] = None,
    name: Annotated[str | None, flag("--name NAME", "The committee, if there are several.")] = None,
    require_keys: RequireKeys = False,
    add_operators: Annotated[list[str] | None, flag("--add-operator NAME", "A new operator.")] = None,
    remove_operators: Annotated[
        list[str] | None, flag("--remove-operator NAME", "An operator who leaves.")
    ] = None,
    public_keys: PublicKeys = None,
) -> None:
    """Propose a change of members, operators, keys or voting rules."""
    outcome = ledger.committee.change(
        reason=reason,
        name=name,
        add=add or (),
        remove=remove or (),
        quorum=quorum,
        majority=majority,
        indices=indices or (),
        revoke_keys=revoke_keys or (),
        require_keys=require_keys,
        add_operators=add_operators or (),
        remove_operators=remove_operators or (),
        public_keys=args.pairs(public_keys, "--public-key"),
    )
    out.outcome(outcome)


@section.command
def register_key(ledger: Ledger, out: Plain, public_key: Annotated[Path, argument("FILE.pub")]) -> None:
    """Register your Ed25519 key, or replace it.

    From then on your name works only with the key, and your votes are signed. When you replace a key,
    --key is the old one.

    \b
        indexledger --actor NAME --key FILE committee register-key FILE.pub
    """
    ledger.committee.register_key(public_key)
    out.say("Registered. From now on, give this key's private half with --key or $INDEXLEDGER_KEY.")


@section.command
def agenda(ledger: Ledger, out: Formatted) -> None:
    """List what waits for whom, and what is overdue."""
    out.table(ledger.committee.agenda(), "item waits_for due overdue about")


@section.command
def proposals(ledger: Ledger, out: Exportable) -> None:
    """List the proposals."""
    out.table(ledger.committee.proposals(), "id status type proposer approvals rejections waits_for title")


@section.command
def show(ledger: Ledger, out: Formatted, id: ProposalId) -> None:
    """Show a proposal: its content, impact and votes."""
    page = ledger.committee.proposal(id)
    if out.for_people:  # the heading already gives the id and title
        page = replace(page, facts={k: v for k, v in page.facts.items() if k not in ("id", "title")})
    out.report(page, brief=IMPACT, most=25)


@section.command
def vote(
    ledger: Ledger,
    out: Formatted,
    id: ProposalId,
    choice: Vote,
    reason: args.Reason = "",
    signature: Annotated[
        str | None, flag("--signature TEXT", "Instead of --key; see `committee ballot --help`.")
    ] = None,
) -> None:
    """Vote on a proposal. The deciding vote executes it.

    Read it first with `committee show ID`: a vote cannot be changed. Who you are goes before the command.

    \b
        indexledger --actor NAME [--key FILE] committee vote ID approve
    """
    out.outcome(ledger.committee.vote(id, choice.value, reason=reason, signature=signature), voting=True)


@section.command
def ballot(ledger: Ledger, id: ProposalId, choice: Vote) -> None:
    """Print a ballot, to sign with a key kept elsewhere.

    \b
        indexledger --actor NAME committee ballot ID approve > ballot
        ssh-keygen -Y sign -n indexledger -f KEY ballot
        indexledger --actor NAME committee vote ID approve --signature "$(cat ballot.sig)"
    """
    sys.stdout.buffer.write(ledger.committee.ballot(id, choice.value))


@section.command
def conflict(ledger: Ledger, out: Formatted, id: ProposalId, reason: args.Reason) -> None:
    """Declare a conflict of interest on a proposal.

    You are left out of its vote, and a vote that you have cast no longer counts.
    """
    out.outcome(ledger.committee.declare_conflict(id, reason=reason), voting=True)


@section.command
def withdraw(ledger: Ledger, out: Formatted, id: ProposalId, reason: args.Reason) -> None:
    """Withdraw your own proposal."""
    out.outcome(ledger.committee.withdraw(id, reason=reason), voting=True)


@section.command
def execute(ledger: Ledger, out: Formatted, id: ProposalId) -> None:
    """Recount a proposal, and act on the result.

    Needed only when new members, a new quorum or a ballot signed elsewhere leave it decided but open.
    """
    out.outcome(ledger.committee.execute(id), voting=True)


@section.command
def pack(
    ledger: Ledger,
    out: Plain,
    file: Annotated[Path, argument("FILE.html")],
    start: args.Start,
    end: args.To = None,
) -> None:
    """Write the record of a period as one HTML file.

    The dates are the days on which things were recorded (UTC), not index days; --to is today by default.
    """
    ledger.committee.pack(file, start, end)
    out.say(f"Wrote {file}")
