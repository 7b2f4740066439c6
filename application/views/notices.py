"""Public notices, generated from events. A notice's id is the position of the event behind it."""

from datetime import date, datetime
from functools import cache, partial
from typing import TypedDict

from ...domain.advice import step
from ...domain.days import to_date
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.decisions import CorrectionIssued, DisruptionDeclared, IndexTerminated
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import INDEX_PREFIX, Index, index_stream
from ...domain.ledger.public import NOTICES, NoticePublished
from ...domain.ledger.records import PriceFixed, RebalanceApplied, SelectionPerformed
from ...domain.text import counted
from ..ledger import history
from ..ledger.lineage import with_ancestors, with_descendants
from ..ledger.session import Session
from ..ports import Query
from .as_of import one_or_all
from .committee import effect_page
from .overrides import Overrides
from .rows import Page, Row

KINDS = (
    "rebalance",
    "restatement",
    "correction",
    "calendar",
    "override",
    "disruption",
    "methodology-change",
    "discretion",
    "extraordinary-rebalance",
    "annual-review",
    "suspension",
    "resumption",
    "termination",
    "retirement",
    "consultation",
)


class NoticeRow(TypedDict):
    id: int
    kind: str
    date: date
    title: str
    indices: list[str]
    published_at: datetime
    status: str  # current, or superseded by a restatement
    superseded_by_correction: int | None


def notices(
    session: Session,
    index_id: str | None,
    kind: str | None,
    first: date | None,
    last: date | None,
    routine: bool = True,
) -> list[NoticeRow]:
    """Dated by the day they are about, or else by the day they were published.

    Without `routine`, only those of decisions.
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"there is no kind of notice {kind!r}; the kinds are {', '.join(KINDS)}")
    entries: list[Entry[Event]] = [*session.read(Query(stream=NOTICES))]
    above, headings = list[Entry[Event]](), _Headings(session)
    indices = one_or_all(session, index_id) if routine or index_id else []
    for index in indices if routine else ():
        stream = index_stream(index.id)
        if kind in (None, "rebalance"):
            entries += session.events(SelectionPerformed, Query(stream=stream, first=first, last=last))
            if index.mandate.disruptions or index.mandate.suspensions:  # one may have been postponed
                entries += session.events(RebalanceApplied, Query(stream=stream, first=first, last=last))
        if kind in (None, "override") and headings.overrides.days:
            levels = session.connection.log.levels(index.id, first, last, session.base)
            entries += map(session.entry, headings.overrides.by_level(index, levels))
        entries += session.read(Query((DisruptionDeclared.topic, IndexTerminated.topic), stream))
        for parent in with_ancestors(session, index)[1:] if index_id else ():
            above += session.events(DisruptionDeclared, Query(stream=index_stream(parent.id)))
    ids = {index.id for index in indices}
    once = {entry.position: entry for entry in entries + above}
    rows = [row for entry in sorted(once.values(), key=lambda e: e.position) if (row := headings.of(entry))]
    return [
        row
        for row in rows
        if kind in (None, row["kind"])
        and (index_id is None or not ids.isdisjoint(row["indices"]))
        and (first or date.min) <= row["date"] <= (last or date.max)
    ]


def notice(session: Session, position: int) -> Page[Row]:
    entry = session.entry(position)
    headings = _Headings(session)
    if (heading := headings.of(entry)) is None:
        raise NotFoundError(f"there is no notice {position}; see {step('notices')}")
    title, event = heading["title"], entry.event
    facts = {name: fact for name, fact in heading.items() if name != "title"}
    if isinstance(event, NoticePublished):
        return _decision(title, facts, event)
    index = heading["indices"][0]
    if isinstance(event, SelectionPerformed):
        facts |= {
            "selection_date": event.selection_day,
            "rebalance_date": headings.rebalanced_on(entry.holding(event)),
        }
        facts |= (
            {} if facts["rebalance_date"] == event.rebalance_day else {"scheduled_for": event.rebalance_day}
        )
        return _rebalance(session.connection.reading(position), index, title, facts, event)
    if isinstance(event, RebalanceApplied):
        changes = {"additions": event.added, "deletions": event.removed}
        facts |= {"rebalance_date": event.day, "scheduled_for": event.scheduled}
        return Page(title, facts, {name: [{"id": each} for each in ids] for name, ids in changes.items()})
    if isinstance(event, PriceFixed):  # the values may be licensed, so they stay out
        reviews = [e.event for e in headings.overrides.under(session.index(index), event)]
        rows = [{"id": r.security, "input": r.kind, "date": r.day, "reason": r.reason} for r in reviews]
        return Page(title, facts | {"level": event.level}, {"overrides": rows})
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
    terms.pop("warnings", None)  # they were for those who decided
    return Page(title, facts | terms | {"reason": notice.reason, "proposal": notice.proposal}, tables)


def _was_postponed(index: Index, rebalance: RebalanceApplied) -> bool:
    mandate, planned = index.mandate, rebalance.scheduled
    stopped = mandate.disruptions_on(planned) or mandate.suspension_on(planned)
    late = planned < rebalance.day and rebalance.day not in mandate.extra_rebalances
    return bool(stopped and late and rebalance.holdings.ids)


class _Headings:
    """What a notice is about. For a rebalance, that depends on what the index did afterwards."""

    def __init__(self, session: Session) -> None:
        self._session, self.overrides = session, Overrides(session)
        self._corrections = cache(partial(history.corrections_of, session))
        self._rebalances = cache(self._read_rebalances)

    def of(self, entry: Entry[Event]) -> NoticeRow | None:
        event, index = entry.event, entry.originator_id.removeprefix(INDEX_PREFIX)
        indices, superseded = [index], None
        match event:
            case NoticePublished():
                kind, title, indices = event.kind, event.effect.title, list(event.effect.indices)
            case SelectionPerformed():
                day, superseded = (
                    self.rebalanced_on(entry.holding(event)),
                    self._superseding(index, entry, event.day),
                )
                when = f"on {day}" if day else f"of {event.rebalance_day}, postponed"
                moved = " (postponed)" * (day not in (None, event.rebalance_day))
                kind, title = "rebalance", f"Rebalance of {index} {when}{moved}"
            case DisruptionDeclared(automatic=True):
                kind, title = "disruption", f"Prices carried in {index} on {event.day}"
                indices = list(with_descendants(self._session, index))
            case PriceFixed() if by_hand := self.overrides.under(self._session.index(index), event):
                values = counted(len(by_hand), "overridden value")
                kind, superseded = "override", self._superseding(index, entry, event.day)
                title = f"The level of {index} on {event.day} rests on {values}"
            case RebalanceApplied() if _was_postponed(self._session.index(index), event):
                kind, superseded = "rebalance", self._superseding(index, entry, event.day)
                title = f"Postponed rebalance of {index} done on {event.day}"
            case IndexTerminated():
                kind, title = "termination", f"Final level of {index}"
            case _:
                return None
        return {
            "id": entry.position,
            "kind": kind,
            "date": event.about() or entry.recorded_at.date(),
            "title": title,
            "indices": indices,
            "published_at": entry.recorded_at,
            "status": "superseded" if superseded else "current",
            "superseded_by_correction": superseded and superseded.event.number,
        }

    def rebalanced_on(self, entry: Entry[SelectionPerformed]) -> date | None:
        """The day it happened, or else is planned for. None if it is postponed to a day not yet known."""
        planned, index = (
            entry.event.rebalance_day,
            self._session.index(entry.originator_id.removeprefix(INDEX_PREFIX)),
        )
        if planned < entry.event.day:  # the first holdings, of an index that starts between rebalances
            return planned
        superseding = self._superseding(index.id, entry, entry.event.day)
        for applied in self._rebalances(entry.originator_id):
            if applied.position > entry.position and applied.event.day >= planned:
                if superseding is None and self._superseding(index.id, applied, applied.event.day):
                    continue
                return (
                    applied.event.day
                    if superseding is None or applied.position < superseding.position
                    else planned
                )
        delayed = index.mandate.suspension_on(planned) or any(
            disruption.declared.treatment in ("postpone", "no-level") and not disruption.awaiting_committee
            for disruption in index.mandate.disruptions_on(planned)
        )
        return None if delayed and not superseding else planned

    def _read_rebalances(self, stream: str) -> list[Entry[RebalanceApplied]]:
        return self._session.events(RebalanceApplied, Query(stream=stream))

    def _superseding(self, index: str, entry: Entry[Event], day: date) -> Entry[CorrectionIssued] | None:
        later = [c for c in self._corrections(index) if c.position > entry.position and c.event.day <= day]
        return next((c for c in later if c.event.treatment == "restate"), None)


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

    facts["holdings"] = len(chosen)
    tables = {
        "additions": [described(security) for security in sorted(chosen - held)],
        "deletions": [
            described(s) | {"reason": reasons.get(s, "repaid or exchanged")} for s in sorted(held - chosen)
        ],
    }
    return Page(title, facts, tables)
