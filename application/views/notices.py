"""Public notices, generated from events. A notice's id is the position of the event behind it."""

from datetime import date, datetime
from typing import TypedDict

from ...domain.advice import step
from ...domain.days import to_date
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.decisions import DisruptionDeclared, IndexTerminated
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import INDEX_PREFIX, index_stream
from ...domain.ledger.public import NOTICES, NoticePublished
from ...domain.ledger.records import SelectionPerformed
from ..ledger import history
from ..ledger.session import Session
from ..ports import Query
from .committee import effect_page
from .rows import Page, Row

KINDS = (
    "rebalance",
    "restatement",
    "correction",
    "calendar",
    "disruption",
    "methodology-change",
    "discretion",
    "extraordinary-rebalance",
    "annual-review",
    "suspension",
    "resumption",
    "termination",
    "consultation",
)


class NoticeRow(TypedDict):
    id: int
    kind: str
    date: date
    title: str
    indices: list[str]
    published_at: datetime


def notices(
    session: Session, index_id: str | None, kind: str | None, first: date | None, last: date | None
) -> list[NoticeRow]:
    """Dated by the day they are about, or else by the day they were published."""
    if kind is not None and kind not in KINDS:
        raise InputError(f"there is no kind of notice {kind!r}; the kinds are {', '.join(KINDS)}")
    entries: list[Entry[Event]] = [*session.read(Query(stream=NOTICES))]
    for each in [session.index(index_id).id] if index_id else session.index_ids():
        if kind in (None, "rebalance"):
            entries += history.records(session, each, first, last, (SelectionPerformed.topic,))
        entries += session.read(Query((DisruptionDeclared.topic, IndexTerminated.topic), index_stream(each)))
    rows = [row for entry in sorted(entries, key=lambda entry: entry.position) if (row := _heading(entry))]
    return [
        row
        for row in rows
        if kind in (None, row["kind"])
        and index_id in (None, *row["indices"])
        and (first or date.min) <= row["date"] <= (last or date.max)
    ]


def notice(session: Session, position: int) -> Page[Row]:
    entry = session.entry(position)
    if (heading := _heading(entry)) is None:
        raise NotFoundError(f"there is no notice {position}; see {step('notices')}")
    title, event = heading["title"], entry.event
    facts = {name: fact for name, fact in heading.items() if name != "title"}
    if isinstance(event, NoticePublished):
        return _decision(title, facts, event)
    index = heading["indices"][0]
    if isinstance(event, SelectionPerformed):
        restating = [c for c in history.corrections_of(session, index) if c.event.treatment == "restate"]
        later = [c.event.number for c in restating if c.position > position and c.event.day <= event.day]
        facts["superseded_by_correction"] = later[0] if later else None
        return _rebalance(session.connection.reading(position), index, title, facts, event)
    if isinstance(event, IndexTerminated) and (ending := session.index(index).mandate.termination):
        facts |= {"reason": ending.reason, "successor": ending.successor}
    return Page(title, facts | event.model_dump(include={"final_level", "cause", "treatment"}))


def _decision(title: str, facts: dict[str, object], notice: NoticePublished) -> Page[Row]:
    page = effect_page(notice.effect)
    # The corrected inputs may be licensed prices, so they stay out of what is public.
    tables = {name: rows for name, rows in page.tables.items() if name != "inputs"}
    # In JSON, facts and tables share one object, so a correction's own kind and indices need other names.
    tables = {"impact" if name == "indices" else name: rows for name, rows in tables.items()}
    terms = {"corrected" if name == "kind" else name: fact for name, fact in page.facts.items()}
    return Page(title, facts | terms | {"reason": notice.reason, "proposal": notice.proposal}, tables)


def _heading(entry: Entry[Event]) -> NoticeRow | None:
    event, index = entry.event, entry.originator_id.removeprefix(INDEX_PREFIX)
    match event:
        case NoticePublished():
            kind, title, indices = event.kind, event.effect.title, list(event.effect.indices)
        case SelectionPerformed():
            kind, title, indices = "rebalance", f"Rebalance of {index} on {event.rebalance_day}", [index]
        case DisruptionDeclared(automatic=True):
            kind, title, indices = "disruption", f"Prices carried in {index} on {event.day}", [index]
        case IndexTerminated():
            kind, title, indices = "termination", f"Final level of {index}", [index]
        case _:
            return None
    return {
        "id": entry.position,
        "kind": kind,
        "date": event.about() or entry.recorded_at.date(),
        "title": title,
        "indices": indices,
        "published_at": entry.recorded_at,
    }


def _rebalance(
    session: Session, index: str, title: str, facts: dict[str, object], selection: SelectionPerformed
) -> Page[Row]:
    before = history.close_on(session, index, selection.day)
    held, chosen = set(before.holdings.ids if before else ()), set(selection.holdings.ids)
    reasons = {security: reason for reason, ids in selection.excluded.items() for security in ids}
    bonds = session.market().bonds

    def described(security: str) -> dict[str, object]:
        row = bonds.row_of[security]
        coupon, maturity = float(bonds.coupon[row]), to_date(bonds.maturity[row])
        return {"id": security, "coupon": coupon, "maturity_date": maturity}

    facts |= {
        "selection_date": selection.selection_day,
        "rebalance_date": selection.rebalance_day,
        "holdings": len(chosen),
    }
    tables = {
        "additions": [described(security) for security in sorted(chosen - held)],
        "deletions": [
            described(s) | {"reason": reasons.get(s, "repaid or exchanged")} for s in sorted(held - chosen)
        ],
    }
    return Page(title, facts, tables)
