"""The audit trail: every event in a line of words."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from ...domain.errors import InputError
from ...domain.inputs.kinds import KINDS
from ...domain.inputs.table import cell
from ...domain.ledger import (
    catalogue,
    committees,
    decisions,
    distribution,
    families,
    inputs,
    proposals,
    public,
    records,
)
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import INDEX_PREFIX, IndexSnapshot, index_stream
from ...domain.text import counted, listed
from ..ledger.session import Session
from ..ports import Query
from .rows import Page, Recorded, Row, recorded

_PAGE = 1_000
TOPICS = tuple(sorted(topic for topic in catalogue.EVENTS if topic != IndexSnapshot.topic))
_MAY_NAME_AN_INDEX = {
    event.topic
    for event in (
        inputs.CorrectionRecorded,
        proposals.ProposalOpened,
        public.NoticePublished,
        public.ConsultationOpened,
        public.ComplaintLodged,
        distribution.IssueDistributed,
        committees.CommitteeFormed,
        committees.CommitteeChanged,
    )
}


class TrailRow(Recorded):
    type: str
    index: str | None
    date: date | None
    summary: str


class DetailedRow(TrailRow):
    details: dict[str, Any]  # the event as JSON


class EventFacts(DetailedRow):
    stream: str


def trail(
    session: Session,
    index: str | None = None,
    first: date | None = None,
    last: date | None = None,
    topics: Sequence[str] = (),
    actor: str | None = None,
    security: str | None = None,
    after: int = 0,
    before: int | None = None,
    limit: int | None = None,
    newest_first: bool = False,
    details: bool = True,
) -> list[TrailRow]:
    """`first` and `last` bound the day an event is about. An index's trail has decisions that name it."""
    by_name = {topic.lower(): topic for topic in TOPICS}
    if unknown := [topic for topic in topics if topic.lower() not in by_name]:
        raise InputError(f"there is no event type {unknown[0]!r}; the types are {', '.join(TOPICS)}")
    if limit is not None and limit < 1:
        raise InputError("the limit must be at least 1")
    wanted = [by_name[topic.lower()] for topic in topics]
    query = Query(wanted, None, first, last, after, before, actor, security, newest_first=newest_first)
    queries = [query]
    if index:
        naming = [topic for topic in wanted or TOPICS if topic in _MAY_NAME_AN_INDEX]
        queries = [replace(query, stream=index_stream(session.index(index).id))]
        queries += [replace(query, topics=naming, containing=f'"{index}"')] if naming else []
    found = [entry for each in queries for entry in _search(session, each, security, limit)]
    found = sorted(found, key=lambda entry: entry.position, reverse=newest_first)[:limit]
    rows = [(entry, trail_row(entry, security)) for entry in found]
    return [DetailedRow(**row, details=details_of(entry.event)) if details else row for entry, row in rows]


def _search(
    session: Session, query: Query, security: str | None, limit: int | None
) -> Iterator[Entry[Event]]:
    """The store matches `security` as a substring, so keep only events that have it as a whole id."""
    whole = security and re.compile(rf'(?:"|\\n){re.escape(security)}(?:"|\\n)')
    left = limit or session.base
    while left > 0 and (page := session.read(replace(query, limit=min(_PAGE, left * (4 if whole else 1))))):
        matching = [entry for entry in page if not whole or whole.search(entry.event.model_dump_json())]
        yield from matching
        left -= len(matching)
        query = replace(query, **{"before" if query.newest_first else "after": page[-1].position})


def trail_row(entry: Entry[Event], security: str | None = None) -> TrailRow:
    stream = entry.originator_id
    return {
        **recorded(entry),
        "type": entry.event.topic,
        "index": stream.removeprefix(INDEX_PREFIX) if stream.startswith(INDEX_PREFIX) else None,
        "date": entry.event.about(),
        "summary": _about_a_security(entry.event, security) or _summary(entry.event),
    }


def details_of(event: Event) -> dict[str, Any]:
    """The event's content, without its bulk: what is packed, and the state a restatement resumes from."""
    bulky: Any = {"columns": True, "resume": True, "act": {"uploads": {"__all__": {"columns", "rows"}}}}
    return event.model_dump(mode="json", exclude=bulky | {"content": True})


def input_rows(event: inputs.InputsRecorded, security: str | None = None) -> list[Row]:
    table, columns = event.table(), KINDS[event.kind].columns
    rows = [
        row
        for row in range(event.rows)
        if security is None or ("id" in table and table["id"][row] == security)
    ]
    return [{column.name: cell(column, table[column.name][row]) for column in columns} for row in rows]


def _about_a_security(event: Event, security: str | None) -> str:
    if security and isinstance(event, inputs.InputsRecorded):
        rows = [
            ", ".join(f"{k} {v}" for k, v in row.items() if v is not None)
            for row in input_rows(event, security)
        ]
        return f"{event.kind}{' withdrawn' * event.withdrawn}: {'; '.join(rows)}" if rows else ""
    if security and isinstance(event, records.SelectionPerformed):
        reason = next((reason for reason, ids in event.excluded.items() if security in ids), None)
        return f"{security} {f'out: {reason}' if reason else 'selected'}, for {event.rebalance_day}"
    return ""


def _summary(event: Event) -> str:
    match event:
        case records.PriceFixed():
            carried = f", {counted(len(event.carried), 'input')} carried" if event.carried else ""
            return f"level {event.level}, {100 * event.daily_return:+.4f}%{carried}"
        case records.SelectionPerformed():
            out = sum(map(len, event.excluded.values()))
            return f"{len(event.holdings.ids)} selected and {out} left out, for {event.rebalance_day}"
        case records.RebalanceApplied() if event.holdings.ids:
            return f"{len(event.holdings.ids)} held: {len(event.added)} added, {len(event.removed)} removed"
        case records.RebalanceApplied():
            legs = event.basket.legs if event.basket else ()
            return ", ".join(f"{leg.contract} {leg.weight:.1%}" for leg in legs) or "exchange rates reset"
        case records.CouponReinvested():
            return "reinvested " + ", ".join(
                f"{currency} {cash:,.2f}" for currency, cash in event.cash.items()
            )
        case records.CorporateActionApplied():
            return f"{event.action} of {event.security}, effective {event.effective}"
        case inputs.FileLoaded():
            return (
                f"{event.kind} from {event.file} ({event.layout}): {event.rows_recorded:,} of "
                f"{event.rows_read:,} rows"
            )
        case inputs.InputsRecorded():
            by = f", by correction {event.correction}" if event.correction else ""
            source = f" from {event.source}" if event.source else ""
            return f"{counted(event.rows, 'row')} of {event.kind}{source}{' withdrawn' * event.withdrawn}{by}"
        case inputs.HolidaysRecorded():
            return (
                f"calendar {event.name}, {event.holidays.first_year} to {event.holidays.last_year} "
                f"({event.origin})"
            )
        case inputs.PriceReviewed(loaded_bid=None, bid=None):
            return f"{event.security} {event.verdict}. {event.reason}"
        case inputs.PriceReviewed():
            return (
                f"{event.security} {event.verdict}: {'bid' if event.kind == 'prices' else event.kind} "
                f"{event.loaded_bid} stands as {event.bid}. {event.reason}"
            )
        case inputs.CorrectionRecorded():
            return (
                f"correction {event.number} of {event.kind} in {listed(event.indices) or 'no index'}: "
                f"{event.reason}"
            )
        case decisions.CorrectionIssued():
            size = f"{counted(event.days_changed, 'level')}, up to {event.largest_bp:+.2f} bp"
            return f"correction {event.number} ({event.treatment}), {size}: {event.reason}"
        case decisions.LevelsOutdated():
            return f"the levels from this day on differ under version {event.calculation} of the calculation"
        case families.FamilyDefined():
            return f"family {event.name}, from {event.origin}: {listed(event.adopted + event.defined)}"
        case decisions.IndexDefined():
            return f"{event.rules.name}, from {event.origin}" + "".join(
                f", {k} = {v}" for k, v in event.overrides.items()
            )
        case decisions.DayHeld():
            return f"held for {listed([f'{f.security} ({f.check})' for f in event.findings])}"
        case decisions.DisruptionDeclared():
            return f"disruption {event.number} ({event.treatment}): {event.cause}"
        case proposals.ProposalOpened():
            return f"proposal {event.number}: {event.effect.title}"
        case proposals.VoteCast():
            signed = ", signed" if event.signature else ""
            return f"{event.choice} proposal {event.number}{signed}. {event.reason}".strip()
        case public.NoticePublished():
            return f"notice: {event.effect.title}"
        case distribution.IssueDistributed():
            signed = "signed" if event.public_key else "unsigned"
            return f"issue {event.path}, {signed}: {listed(event.changes or event.indices)}"
        case distribution.CatalogueDistributed():
            return f"edition {event.edition} of the catalogue, {'signed' if event.public_key else 'unsigned'}"
        case committees.CommitteeFormed() | committees.CommitteeChanged():
            return (
                f"{event.committee.name}: {', '.join(event.committee.members)}; quorum "
                f"{event.committee.quorum}"
            )
        case _:
            facts = event.model_dump(
                mode="json", exclude={"day", "rules", "signature", *records.Record.model_fields}
            )
            return ", ".join(
                f"{key.replace('_', ' ')}: {value}" for key, value in facts.items() if value not in (None, [])
            )


def event_page(session: Session, position: int) -> Page[EventFacts]:
    entry = session.entry(position)
    facts = EventFacts(**trail_row(entry), stream=entry.originator_id, details=details_of(entry.event))
    tables = {"rows": input_rows(entry.event)} if isinstance(entry.event, inputs.InputsRecorded) else {}
    return Page(f"Event {position}: {entry.event.topic}", facts, tables)
