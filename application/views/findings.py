"""What the checks found, and what became of it."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple, TypedDict

from ...domain.ledger.decisions import DayHeld
from ...domain.ledger.events import Entry
from ...domain.ledger.findings import Finding
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import PriceReviewed
from ...domain.ledger.records import PriceFixed
from ..ledger.holds import hold_on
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
    kind: str


class _Found(NamedTuple):
    day: date
    finding: Finding
    status: str  # unless it was reviewed
    position: int


def finding_rows(
    session: Session, index_id: str | None, first: date | None, last: date | None
) -> list[FindingRow]:
    """Covers published days, levels that were later restated, and days that are held."""
    reviews: dict[tuple[str, date], list[Entry[PriceReviewed]]] = {}
    for entry in session.events(PriceReviewed):
        reviews.setdefault((entry.event.kind, entry.event.dated or entry.event.day), []).append(entry)
    rows: dict[tuple[date, str, str, str, str], FindingRow] = {}
    for index in one_or_all(session, index_id):
        for found in _found_in(session, index, first, last):
            day, finding = found.day, found.finding
            about = reviews.get((finding.kind, finding.dated or day), []) if found.status != "holding" else []
            review = next((entry for entry in reversed(about) if _decides(entry, found)), None)
            rows[day, index.id, finding.security, finding.check, finding.kind] = {
                "date": day,
                "index": index.id,
                "id": finding.security,
                "check": finding.check,
                "status": review.event.verdict if review else found.status,
                "detail": finding.detail,
                "reviewed_by": review and review.actor,
                "kind": finding.kind,
            }
    return [rows[key] for key in sorted(rows)]


def _decides(entry: Entry[PriceReviewed], found: _Found) -> bool:
    """A decision on one value says nothing of another that was loaded in its place."""
    review, finding = entry.event, found.finding
    removes_it = review.verdict != "accepted" and entry.position > found.position
    if review.security == finding.security:
        return removes_it or finding.subject in review.covers() or not finding.seen
    return review.security == review.kind and (removes_it or finding.check == "missing")  # on the whole day


def _found_in(session: Session, index: Index, first: date | None, last: date | None) -> Iterator[_Found]:
    for entry in session.events(DayHeld, Query(stream=index_stream(index.id), first=first, last=last)):
        day, now = entry.event.day, hold_on(session, index) if entry.event == index.held else None
        holding = now.findings if now and now.day == day else ()
        yield from (_Found(day, finding, "corrected", entry.position) for finding in entry.event.findings)
        yield from (_Found(day, finding, "holding", entry.position) for finding in holding)
    for row in session.connection.log.levels(index.id, first, last, session.base):
        unpriced = row.carried and not row.disrupted and index.rules.kind == "bonds"
        if (row.findings or unpriced) and isinstance(fix := session.entry(row.position).event, PriceFixed):
            status = "corrected" if row.superseded_by and row.superseded_by <= session.base else "warned"
            missing = [
                Finding.missing(
                    name, fix.day, since, "prices" if name in session.market().bonds.row_of else "fx"
                )
                for name, since in fix.carried.items()
                if unpriced
            ]
            yield from (
                _Found(fix.day, finding, status, row.position) for finding in (*fix.findings, *missing)
            )
