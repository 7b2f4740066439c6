"""Corrections of inputs, and what each changed."""

from datetime import date, datetime
from typing import TypedDict

from ...domain.errors import NotFoundError
from ...domain.ledger.events import Entry
from ...domain.ledger.inputs import CorrectionRecorded
from ...domain.ledger.public import NoticePublished
from ..ledger.session import Session
from ..oversee.authors import Authors
from ..oversee.gate import proposal_numbered
from .committee import effect_page, votes_on
from .rows import Page


class CorrectionRow(TypedDict):
    number: int
    recorded_at: datetime
    actor: str
    first_day: date | None
    kind: str
    source: str
    treatment: str
    reason: str
    rows: int
    indices: list[str]
    proposal: int | None
    complaint: int | None
    event: int
    proposer: str | None
    approvers: list[str]
    operator: str | None


class CorrectionFacts(CorrectionRow):
    notice: int | None


def correction_rows(session: Session) -> list[CorrectionRow]:
    authors = Authors(session)
    return [_row(entry, authors) for entry in session.events(CorrectionRecorded)]


def correction_page(session: Session, number: int) -> Page[CorrectionFacts]:
    """Inputs and levels before and after, who corrected them and why, and the votes."""
    made = session.events(CorrectionRecorded)
    if not 1 <= number <= len(made):
        raise NotFoundError(f"there is no correction {number}")
    entry = made[number - 1]
    # If a level was affected, a notice that lists the levels was recorded at the same moment.
    notices = session.events(NoticePublished)
    notice = next((each for each in notices if each.recorded_at == entry.recorded_at), None)
    tables = effect_page(notice.event.effect).tables if notice else {"inputs": entry.event.changes}
    facts = CorrectionFacts(**_row(entry, Authors(session)), notice=notice and notice.position)
    if entry.event.proposal:
        proposal = proposal_numbered(session, entry.event.proposal)
        tables = {"votes": votes_on(session, proposal), **tables}
    return Page(f"Correction {number} of {entry.event.kind}", facts, tables)


def _row(entry: Entry[CorrectionRecorded], authors: Authors) -> CorrectionRow:
    event = entry.event
    return {
        "number": event.number,
        "recorded_at": entry.recorded_at,
        "actor": entry.actor,
        "first_day": event.day,
        "kind": event.kind,
        "source": event.source,
        "treatment": event.treatment,
        "reason": event.reason,
        "rows": event.rows,
        "indices": list(event.indices),
        "proposal": event.proposal,
        "complaint": event.complaint,
        "event": entry.position,
        **authors.of(entry),
    }
