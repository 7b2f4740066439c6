"""Checking, from the log alone, that votes were signed by whom they name and decisions had their votes."""

from collections.abc import Iterator
from datetime import datetime

from ...domain.ledger import decisions
from ...domain.ledger.committees import (
    CommitteeChanged,
    CommitteeFormed,
    KeyRegistered,
    Oversight,
    key_statement,
    person,
)
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import INDEX_PREFIX
from ...domain.ledger.proposals import (
    PROPOSAL_TOPICS,
    ConflictDeclared,
    Proposal,
    ProposalClosed,
    ProposalOpened,
    VoteCast,
    ballot,
)
from ..ledger.session import Session
from ..ports import Query

# Under a committee, these are recorded only in the act that executes a proposal.
_DECIDED = (
    decisions.MethodologyChanged,
    decisions.DisruptionConfirmed,
    decisions.DisruptionReviewed,
    decisions.DiscretionExercised,
    decisions.RebalanceOrdered,
    decisions.MethodologyReviewed,
    decisions.IndexSuspended,
    decisions.IndexResumed,
    decisions.TerminationAnnounced,
)
_TOPICS = (
    *PROPOSAL_TOPICS,
    *(e.topic for e in (CommitteeFormed, CommitteeChanged, KeyRegistered, *_DECIDED)),
)


def signature_faults(session: Session) -> Iterator[tuple[int, str]]:
    """The position of each faulty event, and the fault."""
    audit = _Audit(session)
    for entry in session.read(Query(_TOPICS)):
        if fault := audit.fault_in(entry):
            yield entry.position, fault
        audit.apply(entry)


class _Audit:
    """Judges each event by the members, keys and proposals as they stood just before it."""

    def __init__(self, session: Session) -> None:
        self._ledger, self._is_signed = session.connection.log.identity(), session.connection.is_signed
        self._oversight, self._proposals = Oversight(), dict[int, Proposal]()
        self._executed_at: datetime | None = None  # all events of one act share their time

    def apply(self, entry: Entry[Event]) -> None:
        self._oversight.apply(event := entry.event)
        if isinstance(event, ProposalOpened):
            self._proposals |= Proposal.fold([entry])
        elif (
            isinstance(event, VoteCast | ConflictDeclared | ProposalClosed)
            and event.number in self._proposals
        ):
            self._proposals[event.number].apply(entry)
        if isinstance(event, ProposalClosed) and event.status == "executed":
            self._executed_at = entry.recorded_at

    def fault_in(self, entry: Entry[Event]) -> str | None:
        event, oversight = entry.event, self._oversight
        if isinstance(event, KeyRegistered):
            statement = key_statement(self._ledger, event.member, event.public_key, entry.originator_version)
            signer = oversight.keys.get(person(event.member), event.public_key)
            signed = self._is_signed(signer, statement, event.signature)
            return None if signed else f"the key registered for {event.member} is not properly signed"
        if isinstance(event, ProposalOpened):
            intact = event.is_intact(entry.actor) and event.number not in self._proposals
            return None if intact else f"proposal {event.number} is not the content that its votes cover"
        if isinstance(event, VoteCast | ConflictDeclared | ProposalClosed):
            return self._fault_on_a_proposal(entry, event)
        if isinstance(event, CommitteeFormed):
            needs_a_vote = event.committee.name in oversight.committees
        else:
            index = entry.originator_id.removeprefix(INDEX_PREFIX)
            needs_a_vote = isinstance(event, CommitteeChanged) or bool(oversight.over([index]))
        unvoted = needs_a_vote and entry.recorded_at != self._executed_at
        return f"{event.topic} was recorded without a vote of the committee" if unvoted else None

    def _fault_on_a_proposal(
        self, entry: Entry[Event], event: VoteCast | ConflictDeclared | ProposalClosed
    ) -> str | None:
        number, proposal = event.number, self._proposals.get(event.number)
        if proposal is None or proposal.status != "open":
            return f"{event.topic} was recorded while proposal {number} was not open"
        if isinstance(event, VoteCast):
            key = self._oversight.keys.get(person(entry.actor))
            message = ballot(self._ledger, proposal.opened, entry.actor, event.choice)
            if (key or event.signature) and not (
                key and self._is_signed(key, message, event.signature or "")
            ):
                return f"the vote of {entry.actor} on proposal {number} is not properly signed"
            if person(entry.actor) in proposal.votes:
                return f"{entry.actor} voted twice on proposal {number}"
        elif isinstance(event, ProposalClosed) and event.status == "executed":
            names, known = proposal.opened.committees, self._oversight.committees
            if not (
                known.keys() >= set(names) and proposal.joint_verdict(known[n] for n in names) == "approve"
            ):
                return f"proposal {number} was executed without the votes it needed"
        return None
