"""Complaints and price challenges: lodged, investigated, answered."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from ...domain.advice import step
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.ledger.committees import person
from ...domain.ledger.decisions import DisruptionDeclared
from ...domain.ledger.events import Entry
from ...domain.ledger.index import index_stream
from ...domain.ledger.inputs import (
    CORRECTIONS,
    PRICE_REVIEWS,
    CorrectionRecorded,
    InputsRecorded,
    PriceReviewed,
)
from ...domain.ledger.public import COMPLAINTS, ComplaintAnswered, ComplaintInvestigated, ComplaintLodged
from ...domain.ledger.records import PriceFixed, same_level
from ...domain.text import LONG_TEXT, checked_person, checked_text
from ..ledger import history
from ..ledger.session import Connection, Session
from ..ports import Query
from .authors import Authors
from .lifecycle import require_known


@dataclass
class Complaint:
    lodged: Entry[ComplaintLodged]
    investigated: Entry[ComplaintInvestigated] | None = None
    answered: Entry[ComplaintAnswered] | None = None
    correction: int | None = None

    @property
    def status(self) -> str:
        if self.answered:
            return "upheld" if self.answered.event.upheld else "dismissed"
        return "investigated" if self.investigated else "lodged"


def complaints(session: Session) -> dict[int, Complaint]:
    found: dict[int, Complaint] = {}
    for entry in session.read(Query(stream=COMPLAINTS)):
        if isinstance(event := entry.event, ComplaintLodged):
            found[event.number] = Complaint(entry.holding(event))
        elif isinstance(event, ComplaintInvestigated):
            found[event.number].investigated = entry.holding(event)
        elif isinstance(event, ComplaintAnswered):
            found[event.number].answered = entry.holding(event)
            found[event.number].correction = event.correction
    for entry in session.events(CorrectionRecorded):
        if complaint := found.get(entry.event.complaint or 0):
            complaint.correction = complaint.correction or entry.event.number
    return found


def lodge(
    connection: Connection,
    complainant: str,
    text: str,
    index: str | None,
    security: str | None,
    day: date | None,
    price: float | None,
) -> int:
    if (security and not day) or (price is not None and not (security and 0 < price < 1e6)):
        raise InputError("a price challenge names the security and the day, and may give a price above zero")
    with connection.writing() as session:
        require_known(session, [security] if security else [])
        lodged = ComplaintLodged(
            number=len(complaints(session)) + 1,
            complainant=checked_person(complainant),
            text=checked_text(text, "the complaint", LONG_TEXT),
            index=session.index(index).id if index else None,
            security=security,
            day=day,
            price=price,
        )
        session.record(COMPLAINTS, lodged)
        return lodged.number


def investigate(connection: Connection, number: int, findings: str) -> None:
    with connection.writing() as session:
        _open_to_the_actor(session, number)
        session.record(
            COMPLAINTS,
            ComplaintInvestigated(number=number, findings=checked_text(findings, "the findings", LONG_TEXT)),
        )


def answer(connection: Connection, number: int, upheld: bool, text: str, correction: int | None) -> list[str]:
    """Returns warnings."""
    with connection.writing() as session:
        complaint = _open_to_the_actor(session, number)
        if complaint.investigated is None:
            raise RefusedError(
                f"complaint {number} has not been investigated; record the findings first, with "
                f"{step('committee.investigate')}"
            )
        if correction is not None and not 1 <= correction <= session.version(CORRECTIONS):
            raise NotFoundError(f"there is no correction {correction}")
        answered = ComplaintAnswered(
            number=number,
            upheld=upheld,
            answer=checked_text(text, "the answer", LONG_TEXT),
            correction=correction or complaint.correction,
        )
        session.record(COMPLAINTS, answered)
        cited = [e.event for e in session.events(CorrectionRecorded) if e.event.number == answered.correction]
        return [warning for each in cited for warning in mismatch(session, complaint, each)]


def mismatch(session: Session, complaint: Complaint, correction: CorrectionRecorded) -> Iterator[str]:
    """How a correction that is said to answer a complaint is about something else."""
    about = complaint.lodged.event
    start = f"complaint {about.number} is about"
    if about.index and about.index not in correction.indices:
        yield f"{start} {about.index}, which correction {correction.number} does not touch"
    elif about.day and not _touches(session, correction, about.index, about.day):
        yield f"{start} {about.day}, and correction {correction.number} changes no level or input of that day"
    if (
        about.security
        and correction.changes
        and all(c.get("id") != about.security for c in correction.changes)
    ):
        yield f"{start} {about.security}, which correction {correction.number} does not name"


def _touches(session: Session, correction: CorrectionRecorded, index_id: str | None, day: date) -> bool:
    if any(change.get("date") == day.isoformat() for change in correction.changes):
        return True
    for each in [index_id] if index_id else correction.indices:
        issued = next(c for c in history.corrections_of(session, each) if c.event.number == correction.number)
        if issued.event.treatment != "restate":  # no new level is on record to compare
            return issued.event.day <= day
        fixes = session.events(PriceFixed, Query(stream=index_stream(each), first=day, last=day))
        old = [fix.event.exact for fix in fixes if fix.position < issued.position][-1:]
        new = [fix.event.exact for fix in fixes if fix.position > issued.position][:1]
        if issued.event.day <= day and not (old and new and same_level(old[0], new[0])):
            return True
    return False


def _open_to_the_actor(session: Session, number: int) -> Complaint:
    if (complaint := complaints(session).get(number)) is None:
        raise NotFoundError(f"there is no complaint {number}; see {step('committee.complaints')}")
    if complaint.answered:
        raise RefusedError(f"complaint {number} has been answered")
    lodged, oversight = complaint.lodged, session.oversight
    # With no committee there may be nobody else to ask.
    overseen = oversight.over([lodged.event.index]) if lodged.event.index else oversight.committees
    if overseen and (part := _involved(session, lodged).get(person(session.connection.actor))):
        raise RefusedError(
            f"{session.connection.actor} {part}, so someone else must deal with complaint {number}"
        )
    return complaint


def _involved(session: Session, lodged: Entry[ComplaintLodged]) -> dict[str, str]:
    """Who had a hand in the matter before the complaint, and how."""
    complaint, parts, authors = lodged.event, dict[str, str](), Authors(session)
    on_the_day = Query(first=complaint.day, last=complaint.day, before=lodged.position)
    if complaint.index:
        published = session.events(PriceFixed, replace(on_the_day, stream=index_stream(complaint.index)))
        parts |= {
            person(authors.author(entry)): f"published levels of {complaint.index}" for entry in published
        }
    if complaint.security:
        for batch in session.events(InputsRecorded, on_the_day):
            if batch.event.kind == "prices" and complaint.security in batch.event.texts("id"):
                how = "proposed" if authors.of(batch)["proposer"] else "loaded"
                parts[person(authors.author(batch))] = f"{how} the challenged price"
        for review in session.events(PriceReviewed, replace(on_the_day, stream=PRICE_REVIEWS)):
            if review.event.security == complaint.security:
                did = "overrode" if review.event.verdict == "overridden" else review.event.verdict
                parts.setdefault(person(authors.author(review)), f"{did} the challenged price")
        for entry in session.events(DisruptionDeclared, Query(last=complaint.day, before=lodged.position)):
            ended = (entry.event.last_day or date.max) < (complaint.day or date.min)
            if complaint.security in entry.event.prices and not ended:
                parts[person(authors.author(entry))] = "supplied the challenged price"
    return parts | {person(complaint.complainant): "made the complaint"}
