"""Committees: their members, proposals and votes."""

from datetime import datetime
from typing import Literal, TypedDict

from ...domain.ledger import acts
from ...domain.ledger.committees import fingerprint, person
from ...domain.ledger.proposals import Proposal
from ..ledger.session import Session
from ..oversee.gate import committees_of, outlook, proposal_numbered, proposals
from ..oversee.lasting import with_its_bound
from .rows import Page, Row


class MemberRow(TypedDict):
    committee: str
    member: str
    key: str | None
    fingerprint: str | None
    quorum: int
    majority: float
    indices: list[str] | Literal["all"]


class PersonRow(TypedDict):
    name: str
    roles: list[str]
    committees: list[str]  # that they sit on
    key: str | None
    fingerprint: str | None
    key_required: bool


class ProposalRow(TypedDict):
    id: int
    status: str
    type: str
    title: str
    proposer: str
    approvals: int
    rejections: int
    waits_for: list[str]
    reason: str
    indices: list[str]
    committees: list[str]
    opened_at: datetime
    closed_at: datetime | None
    outcome: str | None


class VoteRow(TypedDict):
    member: str
    vote: str
    signed: bool
    counted: bool
    recorded_at: datetime
    reason: str
    event: int


class ConflictRow(TypedDict):
    member: str
    reason: str


def members(session: Session) -> list[MemberRow]:
    oversight = session.oversight
    return [
        {
            "committee": committee.name,
            "member": member,
            "key": (key := oversight.keys.get(person(member))),
            "fingerprint": key and fingerprint(key),
            "quorum": committee.quorum,
            "majority": committee.majority,
            "indices": list(committee.indices) or "all",
        }
        for committee in oversight.committees.values()
        for member in committee.members
    ]


def people(session: Session) -> list[PersonRow]:
    oversight = session.oversight
    return [
        {
            "name": name,
            "roles": oversight.roles(name),
            "committees": [committee.name for committee in oversight.seating(name)],
            "key": (key := oversight.keys.get(known_as)),
            "fingerprint": key and fingerprint(key),
            "key_required": oversight.keeper is not None,
        }
        for known_as, name in oversight.people().items()
    ]


def proposal_rows(session: Session) -> list[ProposalRow]:
    return [proposal_row(session, proposal) for proposal in proposals(session).values()]


def proposal_page(session: Session, number: int) -> Page[Row]:
    proposal = proposal_numbered(session, number)
    opened, facts = proposal.opened, dict(proposal_row(session, proposal))
    page = effect_page(with_its_bound(opened.act, opened.effect), opened.appendix)
    tables = {"votes": votes_on(session, proposal), "conflicts": conflicts_on(proposal), **page.tables}
    if proposal.status == "open":
        facts["since_proposed"] = outlook(session, opened) or None
    if isinstance(act := opened.act, acts.Correct):
        files = [upload.file for upload in act.uploads]
        facts |= {"files": files, "source": act.source or None, "complaint": act.complaint}
    return Page(f"Proposal {number}: {page.title}", {**page.facts, **facts, "digest": opened.digest}, tables)


def effect_page(effect: acts.Effect, appendix: acts.Effect | None = None) -> Page[Row]:
    """What an act does. Its facts and tables are stored as plain JSON, and differ from act to act."""
    facts = effect.facts | ({"back_test": appendix.title} if appendix else {})
    tables = effect.tables | (appendix.tables if appendix else {})
    return Page(effect.title, facts, {name: list(rows) for name, rows in tables.items()})


def proposal_row(session: Session, proposal: Proposal) -> ProposalRow:
    opened = proposal.opened
    choices = [proposal.votes[m].event.choice for m in proposal.counting(committees_of(session, proposal))]
    return {
        "id": opened.number,
        "status": proposal.status,
        "type": acts.parts(opened.act)[0].act,
        "title": opened.effect.title,
        "proposer": proposal.proposer,
        "approvals": choices.count("approve"),
        "rejections": choices.count("reject"),
        "waits_for": awaited(session, proposal),
        "reason": opened.act.reason,
        "indices": list(opened.effect.indices),
        "committees": list(opened.committees),
        "opened_at": proposal.opened_at,
        "closed_at": proposal.closed_at,
        "outcome": proposal.outcome or None,
    }


def awaited(session: Session, proposal: Proposal) -> list[str]:
    undecided = [
        c for c in committees_of(session, proposal) if proposal.status == "open" and not proposal.verdict(c)
    ]
    return list(dict.fromkeys(member for committee in undecided for member in proposal.awaited(committee)))


def votes_on(session: Session, proposal: Proposal) -> list[VoteRow]:
    counting = proposal.counting(committees_of(session, proposal))
    return [
        {
            "member": vote.actor,
            "vote": vote.event.choice,
            "signed": vote.event.signature is not None,
            "counted": member in counting,
            "recorded_at": vote.recorded_at,
            "reason": vote.event.reason,
            "event": vote.position,
        }
        for member, vote in proposal.votes.items()
    ]


def conflicts_on(proposal: Proposal) -> list[ConflictRow]:
    return [{"member": member, "reason": reason} for member, reason in proposal.conflicts.items()]
