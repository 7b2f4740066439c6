"""Checking, from the log alone, that keys and votes were signed by whom they name."""

from collections.abc import Iterator

from ...domain.ledger.committees import COMMITTEES, KeyRegistered, Oversight, key_statement, person
from ...domain.ledger.proposals import (
    ConflictDeclared,
    Proposal,
    ProposalClosed,
    ProposalOpened,
    VoteCast,
    ballot,
    digest_of,
    proposal_stream,
)
from ..ports import Query
from ..session import Session


def signature_faults(session: Session) -> Iterator[tuple[int, str]]:
    """The position of each faulty event, and the fault."""
    ledger, is_signed = session.books.log.identity(), session.books.is_signed
    topics = [event.topic for event in (ProposalOpened, VoteCast, ConflictDeclared, ProposalClosed)]
    entries = sorted(
        session.read(Query(stream=COMMITTEES)) + session.read(Query(topics)), key=lambda e: e.position
    )
    oversight, opened = Oversight(), dict[int, ProposalOpened]()
    for entry in entries:
        event, key = entry.event, oversight.keys.get(person(entry.actor))
        if isinstance(event, KeyRegistered):
            statement = key_statement(ledger, event.member, event.public_key, entry.originator_version)
            if not is_signed(
                oversight.keys.get(person(event.member), event.public_key), statement, event.signature
            ):
                yield entry.position, f"the key registered for {event.member} is not properly signed"
        elif isinstance(event, ProposalOpened):
            opened[event.number] = event
            if event.digest != digest_of(event.act, event.effect):
                yield entry.position, f"proposal {event.number} is not the content that its votes cover"
        elif isinstance(event, VoteCast | ProposalClosed) and event.number not in opened:
            yield entry.position, f"proposal {event.number} was never opened"
        elif isinstance(event, VoteCast) and (key or event.signature):
            message = ballot(ledger, opened[event.number], entry.actor, event.choice)
            if not (key and event.signature and is_signed(key, message, event.signature)):
                yield (
                    entry.position,
                    f"the vote of {entry.actor} on proposal {event.number} is not properly signed",
                )
        elif isinstance(event, ProposalClosed) and event.status == "executed":
            stream = proposal_stream(event.number)
            proposal = Proposal.fold(e for e in entries if e.originator_id == stream)[event.number]
            # The committee as it stood before this act, which may itself have changed it.
            before = Oversight.fold(e for e in entries if e.recorded_at < entry.recorded_at).committees
            if not all(
                n in before and proposal.verdict(before[n]) == "approve" for n in proposal.opened.committees
            ):
                yield entry.position, f"proposal {event.number} was executed without the votes it needed"
        oversight.apply(event)
