"""Proposals and the votes on them."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from .acts import Act, Effect
from .committees import Committee, person
from .events import Entry, Event

Choice = Literal["approve", "reject"]
Status = Literal["open", "executed", "rejected", "withdrawn", "stale"]


def proposal_stream(number: int) -> str:
    return f"proposal/{number}"


class ProposalOpened(Event, topic="ProposalOpened"):
    number: int
    act: Act
    effect: Effect
    committees: tuple[str, ...]
    digest: str
    appendix: Effect | None = None  # background for the voters, which the vote does not bind


class VoteCast(Event, topic="VoteCast"):
    number: int
    choice: Choice
    reason: str
    signature: str | None


class ConflictDeclared(Event, topic="ConflictDeclared"):
    number: int
    reason: str


class ProposalClosed(Event, topic="ProposalClosed"):
    number: int
    status: Status
    reason: str


def digest_of(act: Act, effect: Effect) -> str:
    content = [act.model_dump(mode="json"), effect.model_dump(mode="json")]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def ballot(ledger: str, proposal: ProposalOpened, member: str, choice: Choice) -> bytes:
    """What a member signs. It is good for one choice on one proposal in one ledger."""
    return (
        f"indexledger vote 1\nledger {ledger}\nproposal {proposal.number}\ncontent {proposal.digest}\n"
        f"member {person(member)}\nvote {choice}\n"
    ).encode()


@dataclass
class Proposal:
    opened: ProposalOpened
    proposer: str
    opened_at: datetime
    votes: dict[str, Entry[VoteCast]] = field(default_factory=dict[str, Entry[VoteCast]])  # by `person`
    conflicts: dict[str, str] = field(default_factory=dict[str, str])  # the reason, by `person`
    status: Status = "open"
    outcome: str = ""
    closed_at: datetime | None = None

    @classmethod
    def fold(cls, entries: Iterable[Entry[Event]]) -> "dict[int, Proposal]":
        proposals: dict[int, Proposal] = {}
        for entry in entries:
            match entry.event:
                case ProposalOpened() as event:
                    proposals[event.number] = cls(event, entry.actor, entry.recorded_at)
                case VoteCast() as event:
                    proposals[event.number].votes[person(entry.actor)] = entry.holding(event)
                case ConflictDeclared() as event:
                    proposals[event.number].conflicts[person(entry.actor)] = event.reason
                case ProposalClosed() as event:
                    closed = proposals[event.number]
                    closed.status, closed.outcome = event.status, event.reason
                    closed.closed_at = entry.recorded_at
                case _:
                    pass
        return proposals

    def voters(self, committee: Committee) -> list[str]:
        """Today's members, less the proposer and those with a conflict."""
        left_out = {person(self.proposer), *self.conflicts}
        return [member for member in committee.members if person(member) not in left_out]

    def awaited(self, committee: Committee) -> list[str]:
        return [member for member in self.voters(committee) if person(member) not in self.votes]

    def verdict(self, committee: Committee) -> Choice | None:
        """None until a quorum has voted and the count is clear, or nobody is left to vote."""
        cast = [self.votes[p].event.choice for p in map(person, self.voters(committee)) if p in self.votes]
        if len(cast) < committee.quorum:
            return None
        approvals, left = cast.count("approve"), len(self.awaited(committee))
        if _carries(committee, approvals, len(cast)):
            return "approve"
        hopeless = not _carries(committee, approvals + left, len(cast) + left)
        return "reject" if hopeless or 2 * approvals < len(cast) else None


def _carries(committee: Committee, approvals: int, cast: int) -> bool:
    return approvals == cast or approvals > committee.majority * cast
