"""What the price checks found, and what became of it."""

from collections.abc import Iterator
from datetime import date
from typing import TypedDict

from ...domain.ledger.decisions import DayHeld
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import PriceReviewed
from ...domain.ledger.records import Finding, PriceFixed
from ..ledger.session import Session
from ..ports import Query
from .as_of import one_or_all


class FindingRow(TypedDict):
    date: date
    index: str
    id: str
    check: str
    status: str
    detail: str
    reviewed_by: str | None


def finding_rows(
    session: Session, index_id: str | None, first: date | None, last: date | None
) -> list[FindingRow]:
    """Covers published days, levels that were later restated, and days that are held."""
    reviews = {(e.event.day, e.event.security): e for e in session.events(PriceReviewed)}
    rows: dict[tuple[date, str, str, str], FindingRow] = {}
    for index in one_or_all(session, index_id):
        for day, finding, status in _found_in(session, index, first, last):
            review = reviews.get((day, finding.security))
            rows[day, index.id, finding.security, finding.check] = {
                "date": day,
                "index": index.id,
                "id": finding.security,
                "check": finding.check,
                "status": review.event.verdict if review else status,
                "detail": finding.detail,
                "reviewed_by": review and review.actor,
            }
    return [rows[key] for key in sorted(rows)]


def _found_in(
    session: Session, index: Index, first: date | None, last: date | None
) -> Iterator[tuple[date, Finding, str]]:
    for entry in session.events(DayHeld, Query(stream=index_stream(index.id), first=first, last=last)):
        status = "holding" if entry.event == index.held else "corrected"
        yield from ((entry.event.day, finding, status) for finding in entry.event.findings)
    for row in session.connection.log.levels(index.id, first, last, session.base):
        unpriced = row.carried and not row.disrupted and index.rules.kind == "bonds"
        if (row.findings or unpriced) and isinstance(fix := session.entry(row.position).event, PriceFixed):
            status = "corrected" if row.superseded_by and row.superseded_by <= session.base else "warned"
            missing = [Finding.missing(name, since) for name, since in fix.carried.items() if unpriced]
            yield from ((fix.day, finding, status) for finding in (*fix.findings, *missing))
