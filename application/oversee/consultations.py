"""Asking the public before deciding."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from ...domain.advice import step
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.ledger import acts
from ...domain.ledger.events import Entry
from ...domain.ledger.public import (
    CONSULTATIONS,
    ConsultationAnswered,
    ConsultationClosed,
    ConsultationOpened,
)
from ...domain.text import LONG_TEXT, checked_person, checked_text
from ..ledger.acts import ActResult
from ..ledger.session import Connection, Session
from ..ports import Query

_AHEAD_OF_A_DISRUPTION = timedelta(30)


@dataclass
class Consultation:
    opened: Entry[ConsultationOpened]
    responses: list[Entry[ConsultationAnswered]] = field(default_factory=list[Entry[ConsultationAnswered]])
    outcome: str | None = None
    concluded_at: datetime | None = None

    def status_on(self, day: date) -> str:
        if self.outcome:
            return "concluded"
        return "open" if day <= self.opened.event.closes else "closed"


def consultations(session: Session) -> dict[int, Consultation]:
    found: dict[int, Consultation] = {}
    for entry in session.read(Query(stream=CONSULTATIONS)):
        if isinstance(event := entry.event, ConsultationOpened):
            found[event.number] = Consultation(entry.holding(event))
        elif isinstance(event, ConsultationAnswered):
            found[event.number].responses.append(entry.holding(event))
        elif isinstance(event, ConsultationClosed):
            found[event.number].outcome, found[event.number].concluded_at = event.reason, entry.recorded_at
    return found


def open_consultation(session: Session, act: acts.OpenConsultation) -> ActResult:
    indices = tuple(dict.fromkeys(session.index(index_id).id for index_id in act.indices))
    subject, expected = checked_text(act.subject, "the subject"), act.expected_disruption
    if not indices:
        raise InputError("name the indices that the consultation is about")
    if act.closes < session.today:
        raise InputError(f"the closing date, {act.closes}, has passed")
    if expected and not act.closes <= expected <= session.today + _AHEAD_OF_A_DISRUPTION:
        raise InputError(
            "a consultation on an expected disruption opens at most 30 days ahead, and closes by that day"
        )
    earlier = consultations(session)
    number = len(earlier) + 1
    opened = ConsultationOpened(
        number=number,
        indices=indices,
        subject=subject,
        reason=act.reason,
        closes=act.closes,
        expected_disruption=expected,
    )
    facts = {"closes": str(act.closes)} | ({"expected_disruption": str(expected)} if expected else {})
    effect = acts.Effect(title=f"Consultation: {subject}", indices=indices, facts=facts)
    if any(other.opened.event.model_copy(update={"number": number}) == opened for other in earlier.values()):
        return ActResult(effect, idle=True)
    session.record(CONSULTATIONS, opened)
    return ActResult(effect, "consultation", number=number)


def respond(connection: Connection, number: int, respondent: str, response: str) -> None:
    answered = ConsultationAnswered(
        number=number,
        respondent=checked_person(respondent),
        response=checked_text(response, "the response", LONG_TEXT),
    )
    with connection.writing() as session:
        if session.today > (closes := _numbered(session, number).opened.event.closes):
            raise RefusedError(f"consultation {number} closed on {closes}")
        session.record(CONSULTATIONS, answered)


def close_consultation(session: Session, act: acts.CloseConsultation) -> ActResult:
    consultation = _numbered(session, act.number)
    opened = consultation.opened.event
    if consultation.outcome is not None:
        raise RefusedError(f"consultation {act.number} already has its outcome")
    if session.today <= opened.closes:
        raise RefusedError(f"consultation {act.number} takes responses through {opened.closes}")
    session.record(CONSULTATIONS, ConsultationClosed(number=act.number, reason=act.reason))
    facts = {"closed": str(opened.closes), "responses": len(consultation.responses)}
    effect = acts.Effect(
        title=f"Outcome of the consultation: {opened.subject}", indices=opened.indices, facts=facts
    )
    return ActResult(effect, "consultation", number=act.number)


def _numbered(session: Session, number: int) -> Consultation:
    if (consultation := consultations(session).get(number)) is None:
        raise NotFoundError(f"there is no consultation {number}; see {step('committee.consultations')}")
    return consultation
