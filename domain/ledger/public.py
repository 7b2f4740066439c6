"""Dealings with the public: notices, consultations and complaints."""

from datetime import date

from .acts import Effect
from .events import Event

NOTICES = "notices"
CONSULTATIONS = "consultations"
COMPLAINTS = "complaints"


class NoticePublished(Event, topic="NoticePublished"):
    """Its id is its position in the log."""

    kind: str
    reason: str
    effect: Effect
    proposal: int | None


class ConsultationOpened(Event, topic="ConsultationOpened"):
    number: int
    indices: tuple[str, ...]
    subject: str
    reason: str
    closes: date
    expected_disruption: date | None


class ConsultationAnswered(Event, topic="ConsultationAnswered"):
    number: int
    respondent: str
    response: str


class ConsultationClosed(Event, topic="ConsultationClosed"):
    number: int
    reason: str


class ComplaintLodged(Event, topic="ComplaintLodged"):
    """With a security and a day, it is a price challenge."""

    number: int
    complainant: str
    text: str
    index: str | None
    security: str | None
    day: date | None
    price: float | None  # what the challenger holds to be right


class ComplaintInvestigated(Event, topic="ComplaintInvestigated"):
    number: int
    findings: str


class ComplaintAnswered(Event, topic="ComplaintAnswered"):
    number: int
    upheld: bool
    answer: str
    correction: int | None
