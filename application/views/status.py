"""The state of each index, and what needs attention."""

from collections.abc import Iterator
from datetime import date, timedelta

from ...domain.calculation.bond_index.eligibility import days_priced
from ...domain.calculation.context import context_on
from ...domain.calculation.driver import data_reach
from ...domain.days import add_months
from ...domain.errors import InputError
from ...domain.ledger.decisions import DayHeld
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import (
    CORRECTIONS,
    FILES,
    PRICE_REVIEWS,
    CorrectionRecorded,
    FileLoaded,
    PriceReviewed,
)
from ...domain.ledger.mandate import Disruption
from ...domain.ledger.records import Finding, PriceFixed
from ..ledger.session import Session
from ..ports import Query
from .rows import Row, percent


def indices(session: Session) -> list[Row]:
    return [index_row(session, session.index(index_id)) for index_id in session.index_ids()]


def index_row(session: Session, index: Index) -> Row:
    rules, fix = index.rules, index.close.fix if index.close else None
    state, attention = _state(session, index)
    return {
        "id": index.id,
        "state": state,
        "date": fix and fix.day,
        "level": fix and float(fix.level),
        "daily_return": fix and 100 * fix.daily_return,
        "mtd_return": fix and 100 * (fix.exact / fix.month_start - 1),
        "yield": fix and percent(fix.index_yield),
        "duration": fix and fix.duration,
        "attention": attention,
        "name": rules.name,
        "kind": rules.kind,
        "currency": rules.currency,
        "parent": index.mandate.parent,
        "base_date": rules.base_date,
        "live_date": rules.live_date,
        "rulebook": index.mandate.version_on(index.last_day or date.min).number,
        "decimals": rules.rounding.level,
        "identifiers": rules.identifiers,
        "replica_of": rules.replica_of or None,
        "committee": next((committee.name for committee in session.oversight.over([index.id])), None),
        "review_due": None if index.terminated else review_due(index),
    }


def review_due(index: Index) -> date:
    return add_months(index.reviewed_on or index.defined_on, 12)


def disruptions(session: Session, index_id: str | None) -> list[Row]:
    return [
        disruption_row(session, index, disruption)
        for index in map(session.index, [index_id] if index_id else session.index_ids())
        for disruption in index.mandate.disruptions
    ]


def disruption_row(session: Session, index: Index, disruption: Disruption) -> Row:
    declared, last, latest = disruption.declared, disruption.last_day, index.last_day or date.min
    due = None
    if last and last < declared.day:
        status = "dismissed"
    elif (last and last <= latest) or index.terminated:
        status = "ended"
    else:
        calendar = context_on(session, index.mandate, declared.day).calendar
        due = calendar.shifted(disruption.reviewed_on, index.rules.governance.disruption_review_days)
        status = (
            "awaiting committee"
            if disruption.awaiting_committee
            else "review overdue"
            if latest > due
            else "open"
        )
    return {
        "index": index.id,
        "number": declared.number,
        "status": status,
        "first_day": declared.day,
        "last_day": last,
        "treatment": declared.treatment,
        "scope": list(declared.securities) or "all",
        "review_due": due,
        "cause": declared.cause,
        "automatic": declared.automatic,
    }


def findings(session: Session, index_id: str | None, first: date | None, last: date | None) -> list[Row]:
    """What the price checks found: on days published, since restated, or held."""
    reviews = {
        (e.event.day, e.event.security): e for e in session.events(PriceReviewed, Query(stream=PRICE_REVIEWS))
    }
    rows: dict[tuple[date, str, str, str], Row] = {}
    for index in map(session.index, [index_id] if index_id else session.index_ids()):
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


def files(session: Session) -> list[Row]:
    loads = session.events(FileLoaded, Query(stream=FILES))
    return [
        {"event": e.position, "recorded_at": e.recorded_at, "actor": e.actor} | e.event.model_dump()
        for e in loads
    ]


def corrections(session: Session) -> list[Row]:
    return [
        {"number": e.event.number, "recorded_at": e.recorded_at, "actor": e.actor, "first_day": e.event.day}
        | e.event.model_dump(exclude={"number", "day", "changes"})
        | {"indices": list(e.event.indices), "event": e.position}
        for e in session.events(CorrectionRecorded, Query(stream=CORRECTIONS))
    ]


def _state(session: Session, index: Index) -> tuple[str, list[str]]:
    if index.terminated:
        successor = index.mandate.termination and index.mandate.termination.successor
        return "terminated", [f"succeeded by {successor}"] if successor else []
    attention: list[str] = []
    for disruption in index.mandate.disruptions:
        row = disruption_row(session, index, disruption)
        if row["review_due"]:
            attention.append(f"disruption {row['number']}: {row['status']} (review due {row['review_due']})")
    if session.today > review_due(index):
        attention.append(f"annual review overdue since {review_due(index)}")
    if index.mandate.termination:
        attention.append(f"terminates on {index.mandate.termination.day}")
    if index.held:
        return "held", [f"{index.held.day} is held by the price checks", *attention]
    if index.close is None:
        return "defined", attention
    if index.close.fix.findings:
        attention.append(f"price checks warned on {index.close.fix.day}")
    try:
        context = context_on(session, index.mandate, index.close.day + timedelta(1))
        coming = context.calendar.after(index.close.day)
    except InputError as error:
        return "waiting", [str(error), *attention]
    if index.mandate.suspension_on(coming):
        return "suspended", attention
    if any(
        last is None or last < coming for last in data_reach(session, index.mandate, coming, True).values()
    ):
        return "up to date", attention
    is_due = index.rules.kind == "bonds" and context.market_calendar.is_open(coming)
    unpriced = is_due and coming not in days_priced(context, coming)
    if unpriced and not index.mandate.disruptions_on(coming):
        return "waiting", [f"no prices for {coming}", *attention]
    return "due", attention
