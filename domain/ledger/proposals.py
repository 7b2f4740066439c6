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
    committees: tuple[str, ...]  # each must approve
    digest: str  # of the three above and the proposer; it is what members sign
    appendix: Effect | None = None  # background for the voters, which the vote does not bind

    def sealed(self, proposer: str) -> "ProposalOpened":
        """With its digest, over every field, as the log will store every field."""
        return self.model_copy(update={"digest": self._digest(proposer, stored_only=False)})

    def is_intact(self, proposer: str) -> bool:
        """For one read from the log. Fields that the models have gained since are unset, so left out."""
        return self.digest == self._digest(proposer, stored_only=True)

    def _digest(self, proposer: str, stored_only: bool) -> str:
        text = self.model_dump_json(include={"act", "effect", "committees"}, exclude_unset=stored_only)
        content = json.loads(text) | {"proposer": person(proposer)}
        return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


class VoteCast(Event, topic="VoteCast"):
    number: int
    choice: Choice
    reason: str
    signature: str | None  # of the ballot; None where the member had no key


class ConflictDeclared(Event, topic="ConflictDeclared"):
    number: int
    reason: str


class ProposalClosed(Event, topic="ProposalClosed"):
    number: int
    status: Status
    reason: str
    counted: tuple[str, ...]  # the members whose votes counted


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
    counted: tuple[str, ...] = ()  # once closed

    @classmethod
    def fold(cls, entries: Iterable[Entry[Event]]) -> "dict[int, Proposal]":
        proposals: dict[int, Proposal] = {}
        for entry in entries:
            if isinstance(event := entry.event, ProposalOpened):
                proposals[event.number] = cls(event, entry.actor, entry.recorded_at)
            elif isinstance(event, VoteCast | ConflictDeclared | ProposalClosed):
                proposals[event.number].apply(entry)
        return proposals

    def apply(self, entry: Entry[Event]) -> None:
        if isinstance(event := entry.event, VoteCast):
            self.votes[person(entry.actor)] = entry.holding(event)
        elif isinstance(event, ConflictDeclared):
            self.conflicts[person(entry.actor)] = event.reason
        elif isinstance(event, ProposalClosed):
            self.status, self.outcome, self.counted = event.status, event.reason, event.counted
            self.closed_at = entry.recorded_at

    def voters(self, committee: Committee) -> list[str]:
        """Today's members, less the proposer and those with a conflict."""
        left_out = {person(self.proposer), *self.conflicts}
        return [member for member in committee.members if person(member) not in left_out]

    def awaited(self, committee: Committee) -> list[str]:
        return [member for member in self.voters(committee) if person(member) not in self.votes]

    def counting(self, committees: Iterable[Committee]) -> tuple[str, ...]:
        """Whose votes count, by `person`."""
        if self.status != "open":
            return self.counted
        voters = {person(member) for committee in committees for member in self.voters(committee)}
        return tuple(member for member in self.votes if member in voters)

    def verdict(self, committee: Committee) -> Choice | None:
        """None until a quorum has voted. Then a tie, or a lead short of the majority, waits for the rest."""
        cast = [self.votes[p].event.choice for p in map(person, self.voters(committee)) if p in self.votes]
        if len(cast) < committee.quorum:
            return None
        approvals, left = cast.count("approve"), len(self.awaited(committee))
        if committee.carries(approvals, len(cast)):
            return "approve"
        hopeless = not committee.carries(approvals + left, len(cast) + left)
        return "reject" if hopeless or 2 * approvals < len(cast) else None

    def joint_verdict(self, committees: Iterable[Committee]) -> Choice | None:
        """Every committee must approve, and any can reject."""
        verdicts = {self.verdict(committee) for committee in committees}
        return "reject" if "reject" in verdicts else "approve" if verdicts == {"approve"} else None


PROPOSAL_TOPICS = tuple(event.topic for event in (ProposalOpened, VoteCast, ConflictDeclared, ProposalClosed))
