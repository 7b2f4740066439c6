"""Putting delivered rows on record: only those that are new or differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from ..domain.arrays import Bools, Ints
from ..domain.days import add_months, to_date
from ..domain.errors import InputError, Problem
from ..domain.inputs.checks import faults
from ..domain.inputs.kinds import Kind
from ..domain.inputs.table import Delivery, Table, cell, completed, is_blank, keys_of, row_count, take
from ..domain.ledger.inputs import FILES, FileLoaded, InputsRecorded, input_stream, packed_column
from ..domain.market.feed import current_rows
from .session import Session


@dataclass(frozen=True)
class Revision:
    """What a delivery adds to the record."""

    delivery: Delivery
    new: Table  # whole rows
    old: Table  # the same rows as recorded; blank where they are new
    known: Bools  # whether each was recorded before
    rows: Ints  # in the file


def revise(
    session: Session,
    kind: Kind,
    source: str,
    delivery: Delivery,
    mode: str,
    without: frozenset[int] = frozenset(),
) -> Revision:
    """`mode` is load, correct or withdraw. In a load a blank erases nothing; in a correction it does."""
    given = delivery.table
    recorded = _recorded(session, kind, source, given, without)
    old, known = (
        completed(kind, {c.name: given[c.name] for c in kind.key}),
        np.zeros(row_count(given), dtype=bool),
    )
    if row_count(recorded):
        place = {key: row for row, key in enumerate(keys_of(kind, recorded))}
        found = np.array([place.get(key, -1) for key in keys_of(kind, given)], dtype=np.int64)
        known = found >= 0
        for column in kind.values:
            old[column.name][known] = recorded[column.name][found[known]]
    if mode == "withdraw":
        return Revision(delivery, take(old, known), take(old, known), known[known], delivery.rows[known])
    new, differs = old | given, ~known
    if not known.any():
        return Revision(delivery, new, old, known, delivery.rows)
    for column in kind.values:
        before, after = old[column.name], new[column.name]
        if mode == "load":
            after = new[column.name] = np.where(is_blank(after), before, after)
        differs = differs | ((before != after) & ~(is_blank(before) & is_blank(after)))
    return Revision(delivery, take(new, differs), take(old, differs), known[differs], delivery.rows[differs])


def require_valid(kind: Kind, revision: Revision) -> None:
    """A row that was valid in its file may not be once it is merged with the record."""
    problems = [
        Problem(fault.cause, revision.delivery.file, int(revision.rows[fault.row]), fault.column)
        for fault in faults(kind, revision.new)
    ]
    if problems:
        raise InputError(problems)


def record(
    session: Session,
    kind: Kind,
    source: str,
    revision: Revision,
    withdrawn: bool = False,
    correction: int | None = None,
) -> None:
    table, delivery = revision.new, revision.delivery
    if not row_count(table):
        return
    loaded = FileLoaded(
        kind=kind.name,
        source=source,
        file=delivery.file,
        sha256=delivery.sha256,
        layout=delivery.layout,
        rows_read=delivery.rows_read,
        rows_skipped=delivery.rows_skipped,
        rows_recorded=row_count(table),
    )
    session.record(FILES, loaded)
    columns = list(kind.key[kind.daily :])
    columns += [c for c in kind.values if not withdrawn and not is_blank(table[c.name]).all()]
    starts = [0, *(np.flatnonzero(np.diff(table["date"])) + 1).tolist()] if kind.daily else [0]
    batches = [
        InputsRecorded(
            kind=kind.name,
            source=source,
            day=to_date(table["date"][start]) if kind.daily else None,
            rows=stop - start,
            columns={c.name: packed_column(c, table[c.name][start:stop]) for c in columns},
            file=session.head,
            withdrawn=withdrawn,
            correction=correction,
        )
        for start, stop in zip(starts, [*starts[1:], row_count(table)], strict=True)
    ]
    session.record(input_stream(kind.name, source), *batches)


def changes(kind: Kind, revision: Revision, withdrawn: bool, most: int) -> list[dict[str, Any]]:
    """Each changed cell with its key, as plain JSON."""
    found: list[dict[str, Any]] = []
    for row in range(min(row_count(revision.new), most)):
        key = {c.name: _plain(cell(c, revision.new[c.name][row])) for c in kind.key}
        for column in kind.values:
            old, new = (_plain(cell(column, t[column.name][row])) for t in (revision.old, revision.new))
            if old != (new := None if withdrawn else new):
                found.append(key | {"column": column.name, "old": old, "new": new})
    return found[:most]


def earliest_day(session: Session, kind: Kind, revisions: Sequence[Revision]) -> date | None:
    """No day before this can depend on the revised rows."""
    tables = [revision.new for revision in revisions if row_count(revision.new)]
    if not tables:
        return None
    if kind.name in ("securities", "schedules"):
        return _first_priced(session, {security for table in tables for security in table["id"]})
    first = to_date(min(table["month" if kind.name == "cpi" else "date"].min() for table in tables))
    if kind.name == "cpi":  # first used two months on, by a day that settles then
        return add_months(first, 2) - timedelta(10)
    if kind.name == "calendars":  # a selection looks as far as the rebalance after the next
        return first - timedelta(400)
    return first


def sources_of(session: Session, kind: str) -> list[str]:
    prefix = input_stream(kind, "")
    streams = session.books.log.streams(InputsRecorded.topic, session.base)
    return [stream.removeprefix(prefix) for stream in streams if stream.startswith(prefix)]


def _first_priced(session: Session, ids: set[str]) -> date | None:
    """A security's terms matter only once it has a price."""
    feed, found = session.market().feed, list[date]()
    for source in sources_of(session, "prices"):
        first, last = feed.span("prices", source) or (date.max, date.min)
        for year in range(first.year, last.year + 1):
            batches = feed.batches("prices", source, date(year, 1, 1), date(year, 12, 31))
            if days := [
                b.event.day for b in batches if b.event.day and not ids.isdisjoint(b.event.texts("id"))
            ]:
                found.append(min(days))
                break
    return min(found, default=None)


def _recorded(session: Session, kind: Kind, source: str, given: Table, without: frozenset[int]) -> Table:
    if not kind.daily:
        return session.market(without).table(kind.name, source)
    first, last = to_date(given["date"][0]), to_date(given["date"][-1])
    batches = session.market().feed.batches(kind.name, source, first, last)
    days = set(map(to_date, np.unique(given["date"]))) if batches else set[date]()
    return current_rows(
        kind, [b for b in batches if b.event.day in days and b.event.correction not in without]
    )


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value
