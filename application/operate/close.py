"""Closing a day: which files are new, which indices may run, and which have their level."""

from collections.abc import Iterable
from datetime import date
from math import inf
from typing import Literal, NamedTuple, TypedDict

from ...domain.calculation.context import context_on
from ...domain.inputs.kinds import KINDS
from ...domain.ledger.index import Index
from ...domain.ledger.inputs import FileLoaded
from ...domain.rules.rulebook import reads
from ..ledger import history
from ..ledger.lineage import with_ancestors, with_descendants
from ..ledger.session import Session
from ..ledger.timeliness import minutes_late

Status = Literal["published", "waiting", "withheld", "closed", "not started", "ended"]
SERIES = ("prices", "fx", "futures", "funding", "parent-levels")  # each day has its own rows


class Refusal(NamedTuple):
    """A file of the inbox that could not be loaded."""

    place: str
    kind: str
    source: str
    day: date | None  # in its name
    is_about_the_past: bool  # it revises a series on published days, so the next level can do without it


class DayRow(TypedDict):
    index: str
    status: Status
    level: str | None  # as published
    minutes_late: int | None
    waits_for: str | None  # with the step that ends the wait


def files_seen(session: Session) -> set[tuple[str, str, str, str]]:
    """The kind, source, name and hash of each file that was loaded or came with a correction."""
    return {(e.event.kind, e.event.source, e.event.file, e.event.sha256) for e in session.events(FileLoaded)}


def is_withdrawn(session: Session, kind: str, source: str, day: date) -> bool:
    """Whether a day had rows of a daily kind, and has none now."""
    market = session.market()
    had = KINDS[kind].daily and market.feed.batches(kind, source, day, day)
    return bool(had) and not market.panel(kind, [source]).has_day(day)


def held_by_files(session: Session, refusals: Iterable[Refusal]) -> dict[str, str]:
    """The indices that must not run, as a refused file may hold what their next level needs; and the file."""
    held: dict[str, str] = {}
    for refusal in refusals:
        for index in map(session.index, () if refusal.is_about_the_past else session.index_ids()):
            is_published = refusal.kind in SERIES and (refusal.day or date.max) <= (
                index.last_day or date.min
            )
            if not is_published and reads(index.rules, refusal.kind, refusal.source):
                for each in with_descendants(session, index.id):
                    held.setdefault(each, refusal.place)
    return held


def day_row(session: Session, index: Index, day: date, stopped: dict[str, str]) -> DayRow:
    """`stopped` says, by index, why the run went no further."""
    published = session.connection.log.levels(index.id, day, day, session.base)
    fix = next((row for row in published if (row.superseded_by or inf) > session.base), None)
    withheld = not fix and history.records(session, index.id, day, day)
    status = "published" if fix else "withheld" if withheld else _without_a_record(session, index, day)
    waits_for = None
    if status == "waiting":
        behind = [each for each in with_ancestors(session, index) if (each.last_day or date.min) < day]
        first = next((each for each in reversed(behind) if stopped.get(each.id)), index)
        whose = "" if first is index else f"its parent {first.id}: "
        waits_for = whose + (stopped.get(first.id) or f"{day} is still to come")
    late = minutes_late(index, published[0]) if fix else None
    return {
        "index": index.id,
        "status": status,
        "level": fix and fix.level,
        "minutes_late": late,
        "waits_for": waits_for,
    }


def _without_a_record(session: Session, index: Index, day: date) -> Status:
    context, ending = context_on(session, index.mandate, day), index.mandate.termination
    if index.terminated or (ending and ending.day < day):
        return "ended"
    if day < context_on(session, index.mandate, date.min).base_day:
        return "not started"
    if not context.calendar.is_open(day):
        return "closed"
    # No level is owed, though the run has not got there: a suspension is often for lack of prices.
    for each in with_ancestors(session, index):
        stops = [x for x in each.mandate.disruptions_on(day) if x.declared.treatment == "no-level"]
        if each.mandate.suspension_on(day) or any(not x.awaiting_committee for x in stops):
            return "withheld"
        if each.rules.kind == "mirror-futures":  # it needs no level of its parent
            break
    return "waiting"
