"""Proposals and the votes on them."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from .acts import Act, ChangeCommittee, Effect
from .committees import SECOND_OPERATOR, Committee, Oversight, person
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

    def deciders(self, oversight: Oversight) -> list[Committee]:
        """Its committees as they are now. A second operator is a committee with a quorum of one."""
        if self.opened.committees != (SECOND_OPERATOR,):
            return [oversight.committees[name] for name in self.opened.committees]
        # Without keys anyone is an operator, so one more can always be waited for.
        anyone = (*(vote.actor for vote in self.votes.values()), SECOND_OPERATOR)
        operators = oversight.keeper.operators if oversight.keeper else anyone
        return [Committee(name=SECOND_OPERATOR, members=operators, quorum=1, majority=0.5, indices=())]

    def predates_keys(self, oversight: Oversight) -> bool:
        """If so, nobody can tell who made it."""
        return oversight.keys_required_at is not None and self.opened_at < oversight.keys_required_at

    def key_of(self, voter: str, oversight: Oversight) -> str | None:
        """Voting to require keys takes the key named for the voter, which proves that a quorum has theirs."""
        act = self.opened.act
        named = act.keys if isinstance(act, ChangeCommittee) and act.require_keys else {}
        return oversight.keys.get(person(voter)) or named.get(person(voter))

    def voters(self, committee: Committee) -> list[str]:
        """Today's members, less the proposer and those with a conflict."""
        left_out = {person(self.proposer), *self.conflicts}
        return [member for member in committee.members if person(member) not in left_out]

    def awaited(self, committee: Committee) -> list[str]:
        return [m for m in self.voters(committee) if person(m) not in (*self.votes, self._key_owner)]

    def counting(self, committees: Iterable[Committee]) -> tuple[str, ...]:
        """Whose votes count, by `person`."""
        if self.status != "open":
            return self.counted
        voters = {person(member) for committee in committees for member in self.voters(committee)}
        return tuple(member for member in self.votes if member in voters)

    def can_make_a_quorum(self, committee: Committee) -> bool:
        _, able, quorum = self._without_the_key_owner(committee)
        return able >= quorum or len(self.voters(committee)) >= committee.quorum

    def verdict(self, committee: Committee) -> Choice | None:
        voters = [person(member) for member in self.voters(committee)]
        usual = _counted(committee, self._cast(voters), len(voters), committee.quorum)
        if usual == "approve" or self._key_owner is None:
            return usual
        return _counted(committee, *self._without_the_key_owner(committee)) or (
            None if self.awaited(committee) else usual
        )

    def joint_verdict(self, committees: Iterable[Committee]) -> Choice | None:
        """Every committee must approve, and any can reject. Nothing passes on its proposer's word alone."""
        committees = list(committees)
        verdicts = {self.verdict(committee) for committee in committees}
        passed = verdicts == {"approve"} and "approve" in self._cast(self.counting(committees))
        return "reject" if "reject" in verdicts else "approve" if passed else None

    @property
    def _key_owner(self) -> str | None:
        return self.opened.act.key_owner() if isinstance(self.opened.act, ChangeCommittee) else None

    def _cast(self, voters: Iterable[str]) -> list[Choice]:
        return [self.votes[voter].event.choice for voter in voters if voter in self.votes]

    def _without_the_key_owner(self, committee: Committee) -> tuple[list[Choice], int, int]:
        """The votes cast, how many can vote, and the quorum, where one key is revoked or replaced.

        Its owner has lost it, or a thief has it, so the others decide, a member who proposes it included.
        """
        owner = self._key_owner
        others = [person(member) for member in self.voters(committee) if person(member) != owner]
        if owner is None:
            return self._cast(others), len(others), committee.quorum
        own: list[Choice] = ["approve"] * (committee.seats(self.proposer) and person(self.proposer) != owner)
        quorum = min(committee.quorum, max(len(committee.members) - committee.seats(owner), 2))
        # The proposer's own approval must not end the vote while others have yet to speak.
        quorum = max(quorum, len(own) + bool(others))
        return own + self._cast(others), len(own) + len(others), quorum


def _counted(committee: Committee, cast: list[Choice], able: int, quorum: int) -> Choice | None:
    """None until a quorum has voted. Then a tie, or a lead short of the majority, waits for the rest."""
    if len(cast) < quorum:
        return None
    approvals, left = cast.count("approve"), able - len(cast)
    if committee.carries(approvals, len(cast)):
        return "approve"
    hopeless = not committee.carries(approvals + left, able)
    return "reject" if hopeless or 2 * approvals < len(cast) else None


PROPOSAL_TOPICS = tuple(event.topic for event in (ProposalOpened, VoteCast, ConflictDeclared, ProposalClosed))
