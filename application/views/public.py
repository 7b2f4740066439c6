"""Consultations and complaints."""

from datetime import date, datetime
from typing import TypedDict

from ...domain.ledger.inputs import CorrectionRecorded
from ..ledger.session import Session
from ..oversee.complaints import complaints, mismatch
from ..oversee.consultations import consultations


class ConsultationRow(TypedDict):
    number: int
    status: str
    subject: str
    indices: list[str]
    opened_at: datetime
    closes: date
    expected_disruption: date | None
    responses: list[str]
    outcome: str | None
    concluded_at: datetime | None


class ComplaintRow(TypedDict):
    number: int
    status: str
    lodged_at: datetime
    complainant: str
    index: str | None
    id: str | None
    date: date | None
    price: float | None
    text: str
    investigator: str | None
    findings: str | None
    answer: str | None
    correction: int | None
    investigated_at: datetime | None
    answered_at: datetime | None
    warnings: list[str]  # where its correction is about something else


def consultation_rows(session: Session) -> list[ConsultationRow]:
    return [
        {
            "number": number,
            "status": c.status_on(session.today),
            "subject": c.opened.event.subject,
            "indices": list(c.opened.event.indices),
            "opened_at": c.opened.recorded_at,
            "closes": c.opened.event.closes,
            "expected_disruption": c.opened.event.expected_disruption,
            "responses": [f"{r.event.respondent}: {r.event.response}" for r in c.responses],
            "outcome": c.outcome,
            "concluded_at": c.concluded_at,
        }
        for number, c in consultations(session).items()
    ]


def complaint_rows(session: Session) -> list[ComplaintRow]:
    corrections = session.events(CorrectionRecorded)
    return [
        {
            "number": number,
            "status": c.status,
            "lodged_at": c.lodged.recorded_at,
            "complainant": c.lodged.event.complainant,
            "index": c.lodged.event.index,
            "id": c.lodged.event.security,
            "date": c.lodged.event.day,
            "price": c.lodged.event.price,
            "text": c.lodged.event.text,
            "investigator": c.investigated and c.investigated.actor,
            "findings": c.investigated and c.investigated.event.findings,
            "answer": c.answered and c.answered.event.answer,
            "correction": c.correction,
            "investigated_at": c.investigated and c.investigated.recorded_at,
            "answered_at": c.answered and c.answered.recorded_at,
            "warnings": list(mismatch(session, c, corrections[c.correction - 1].event))
            if c.correction
            else [],
        }
        for number, c in complaints(session).items()
    ]
