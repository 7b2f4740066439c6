"""Checking that acts and votes were signed by whom they name, and that proposals had their votes."""

from collections.abc import Iterator

from ...domain.ledger.committees import CommitteeFormed, KeyRegistered, Oversight, key_statement, person
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.proposals import (
    ConflictDeclared,
    Proposal,
    ProposalClosed,
    ProposalOpened,
    VoteCast,
    ballot,
)
from ...domain.ledger.signatures import (
    ActSigned,
    DelegationEnded,
    RunDelegated,
    act_statement,
    is_a_lone_ballot,
    is_delegated,
    needs_an_operator,
)
from ...domain.text import listed
from ..ledger.session import Connection
from .commits import Commit


class Signatures:
    """Judges each commit by the people, keys and proposals as they stood just before it."""

    def __init__(self, connection: Connection) -> None:
        self._log, self._is_signed = connection.log, connection.is_signed
        self._ledger = connection.log.identity()
        self.proposals: dict[int, Proposal] = {}
        self._delegations: dict[int, Entry[RunDelegated]] = {}

    def faults(self, commit: Commit, signed: ActSigned | None) -> Iterator[tuple[int, str]]:
        """The position of each faulty event, and the fault. Give it every commit, in order."""
        if lacking := self._lacking(commit, signed):
            what = listed(dict.fromkeys(entry.event.topic for entry in commit.entries), 3)
            span = (
                f"events {commit.first} to {commit.last}"
                if commit.last > commit.first
                else f"event {commit.first}"
            )
            yield commit.first, f"{span} ({what}), recorded by {commit.actor}: {lacking}"
        for entry in commit.acts:
            if fault := self._fault_in(entry, commit.oversight):
                yield entry.position, fault
            self._apply(entry, sound=not lacking)

    def _apply(self, entry: Entry[Event], sound: bool) -> None:
        if isinstance(event := entry.event, ProposalOpened):
            self.proposals |= Proposal.fold([entry])
        elif isinstance(event, VoteCast | ConflictDeclared | ProposalClosed):
            if event.number in self.proposals:
                self.proposals[event.number].apply(entry)
        elif isinstance(event, RunDelegated) and sound:
            self._delegations[entry.position] = entry.holding(event)
        elif isinstance(event, DelegationEnded):
            self._delegations.pop(event.delegation, None)

    def _lacking(self, commit: Commit, signed: ActSigned | None) -> str | None:
        oversight, act, actor = commit.oversight, commit.entries, commit.actor
        founding = oversight.keeper is None
        if founding:  # the act that founds a committee is signed with the key that it names for the founder
            oversight = Oversight.fold(commit.events(CommitteeFormed))
        if oversight.keeper is None:
            return None
        if not (roles := oversight.roles(actor)):
            return f"keys were required, and the committee had not admitted {actor}"
        if signed is None:
            vouched = is_a_lone_ballot(act) or any(
                is_delegated(oversight, delegation, act) for delegation in self._delegations.values()
            )
            return None if vouched else "keys were required, and it is not signed"
        last_hash = self._log.hash_at(commit.last) or ""
        statement = act_statement(self._ledger, actor, commit.first, commit.last, last_hash)
        key = oversight.keys.get(person(actor))
        if not (key and signed.first == commit.first and self._is_signed(key, statement, signed.signature)):
            return f"keys were required, and its signature is not {actor}'s for these events"
        if "operator" not in roles and needs_an_operator(act) and not (founding and _only_founds(commit)):
            return f"it is for an operator, and {actor} was only a member"
        return None

    def _fault_in(self, entry: Entry[Event], oversight: Oversight) -> str | None:
        if isinstance(event := entry.event, KeyRegistered):
            if oversight.keeper:
                return f"{entry.actor} registered a key for {event.member} that the committee had not named"
            statement = key_statement(self._ledger, event.member, event.public_key, entry.originator_version)
            signer = oversight.keys.get(person(event.member), event.public_key)
            signed = self._is_signed(signer, statement, event.signature)
            return None if signed else f"the key registered for {event.member} is not properly signed"
        if isinstance(event, ProposalOpened):
            intact = event.is_intact(entry.actor) and event.number not in self.proposals
            return None if intact else f"proposal {event.number} is not the content that its votes cover"
        if isinstance(event, VoteCast | ConflictDeclared | ProposalClosed):
            proposal = self.proposals.get(event.number)
            if proposal is None or proposal.status != "open":
                return f"{event.topic} was recorded while proposal {event.number} was not open"
            if isinstance(event, VoteCast):
                return self._fault_in_a_vote(entry.actor, event, proposal, oversight)
            if isinstance(event, ProposalClosed):
                return _fault_in_closing(entry.actor, event, proposal, oversight)
        return None

    def _fault_in_a_vote(
        self, voter: str, vote: VoteCast, proposal: Proposal, oversight: Oversight
    ) -> str | None:
        key, message = (
            proposal.key_of(voter, oversight),
            ballot(self._ledger, proposal.opened, voter, vote.choice),
        )
        if (key or vote.signature) and not (key and self._is_signed(key, message, vote.signature or "")):
            return f"the vote of {voter} on proposal {vote.number} is not properly signed"
        return f"{voter} voted twice on proposal {vote.number}" if person(voter) in proposal.votes else None


def _only_founds(commit: Commit) -> bool:
    return len({entry.originator_id for entry in commit.entries}) == 1


def _fault_in_closing(
    actor: str, closed: ProposalClosed, proposal: Proposal, oversight: Oversight
) -> str | None:
    if closed.status == "withdrawn" and person(actor) != person(proposal.proposer):
        return f"proposal {closed.number} was withdrawn by {actor}, who did not make it"
    if closed.status != "executed":
        return None
    if proposal.predates_keys(oversight):
        return (
            f"proposal {closed.number} was executed by {actor}, though it was made before keys were required"
        )
    try:
        if proposal.joint_verdict(proposal.deciders(oversight)) == "approve":
            return None
    except KeyError:  # it names a committee that there never was
        pass
    return f"proposal {closed.number} was executed by {actor} without the votes it needed"
