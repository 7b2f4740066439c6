"""Who is behind an event. What a vote executes is recorded under the deciding voter, not its author."""

from typing import TypedDict

from ...domain.ledger.events import Entry, Event
from ...domain.ledger.proposals import PROPOSAL_TOPICS, Proposal
from ..ledger.session import Session
from ..ports import Query


class Who(TypedDict):
    proposer: str | None
    approvers: list[str]
    operator: str | None  # who did it without a vote


class Authors:
    def __init__(self, session: Session) -> None:
        proposals = Proposal.fold(session.read(Query(PROPOSAL_TOPICS))).values()
        # All events of one act share their time.
        self._executed = {p.closed_at: p for p in proposals if p.status == "executed"}

    def of(self, entry: Entry[Event]) -> Who:
        if (proposal := self._executed.get(entry.recorded_at)) is None:
            return {"proposer": None, "approvers": [], "operator": entry.actor}
        votes = [proposal.votes[member] for member in proposal.counted]
        approvers = [vote.actor for vote in votes if vote.event.choice == "approve"]
        return {"proposer": proposal.proposer, "approvers": approvers, "operator": None}

    def author(self, entry: Entry[Event]) -> str:
        return self.of(entry)["proposer"] or entry.actor
