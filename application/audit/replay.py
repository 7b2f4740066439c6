"""Proving an index: recalculating every level it ever published from the log alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple, cast

from ...domain.advice import step
from ...domain.calculation.driver import calculate
from ...domain.calculation.versions import changes_since
from ...domain.errors import IndexLedgerError, RefusedError, StoreError
from ...domain.ledger.decisions import CorrectionIssued
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import Index, fold_index, index_stream
from ...domain.ledger.records import CALCULATION, PriceFixed, Record
from ...domain.text import counted
from ..correct.outdated import outdated, way_on, what_changed
from ..ledger import history
from ..ledger.recalculate import first_difference
from ..ledger.session import Connection, Session
from ..ports import Query
from .exclusions import wrong_reasons

_PAGE = 3_000


@dataclass
class ReplayOutcome:
    index: str
    status: str = "identical"
    levels: int = 0  # proved, those since restated included
    restatements: int = 0
    first_difference: date | None = None
    message: str = ""
    superseded: int = 0  # levels of an older calculation that cannot be proved now, and have been restated


class _Difference(NamedTuple):
    day: date
    what: str
    changes: list[str]  # to the calculation since, which could explain it


def replay(connection: Connection, index_id: str, head: int) -> ReplayOutcome:
    """Each run of records is recalculated from the state before it, on the inputs it was made from."""
    outcome, index, unproved = ReplayOutcome(index_id), None, list[date]()
    for entries in _runs(connection, index_id, head):
        first = entries[0]
        if index and isinstance(first.event, Record):
            records = [entry.event for entry in cast("list[Entry[Record]]", entries)]
            difference = _difference(connection, index, records)
            if difference and not difference.changes:
                blame = _no_change_explains_it(records[0].calculation)
                return _differs(outcome, difference.day, f"{difference.what}. {blame}")
            days = [record.day for record in records if isinstance(record, PriceFixed)]
            unproved += [day for day in days if difference and day >= difference.day]
            outcome.levels += sum(not difference or day < difference.day for day in days)
        elif isinstance(first.event, CorrectionIssued) and first.event.treatment == "restate":
            before = connection.reading(first.position - 1)
            if first.event.resume != history.close_on(before, index_id, first.event.day - timedelta(1)):
                message = f"correction {first.event.number} does not resume from the day before as it stood"
                return _differs(outcome, first.event.day, message)
            outcome.restatements += 1
            outcome.superseded += sum(day >= first.event.day for day in unproved)
            unproved = [day for day in unproved if day < first.event.day]
        index = fold_index(index, entries)
    return _judged_as_it_stands(outcome, connection.reading(head), index) if index else outcome


def _judged_as_it_stands(outcome: ReplayOutcome, session: Session, index: Index) -> ReplayOutcome:
    """An older calculation's records are outdated just when recalculating would restate them."""
    try:
        found = outdated(session, index)
    except RefusedError as error:
        outcome.status = "outdated"
        outcome.message = f"the code has changed since its levels were made, and {error}"
        return outcome
    if found:
        what = _described(first_difference(found.old, found.new) or (found.old[0], None))
        if changed := found.level_changes():
            size = f"by up to {found.largest_bp():+.2f} bp"
            what = f"{counted(len(changed), 'level')} from {changed[0][0]} on would change, {size}"
        outcome.status, outcome.first_difference = "outdated", found.day
        outcome.message = (
            f"{what}. Version {found.calculation} of the calculation made its levels, and the code has "
            f"changed since ({what_changed(session, found)}). {way_on(index.id)}"
        )
    return outcome


def _no_change_explains_it(version: int) -> str:
    if version > CALCULATION:
        return (
            f"It was recorded by calculation version {version} and this is {CALCULATION}: upgrade indexledger"
        )
    why = (
        "The calculation's version is the same"
        if version == CALCULATION
        else f"Nothing that has changed since version {version} of the calculation touches this index"
    )
    return f"{why}; {step('verify')} tells whether the log was altered"


def _differs(outcome: ReplayOutcome, day: date, message: str) -> ReplayOutcome:
    outcome.status, outcome.first_difference, outcome.message = "differs", day, message
    return outcome


def _runs(connection: Connection, index_id: str, head: int) -> Iterator[list[Entry[Event]]]:
    """Each decision alone, and the records between them in runs of whole days by one calculation."""
    carried: list[Entry[Event]] = []
    after = 0
    while page := connection.log.read(Query(stream=index_stream(index_id), after=after, limit=_PAGE), head):
        after, entries, carried = page[-1].position, carried + page, []
        if len(page) == _PAGE:  # its last day may go on in the next page
            while (
                entries
                and isinstance(entries[-1].event, Record)
                and entries[-1].event.about() == page[-1].event.about()
            ):
                carried.insert(0, entries.pop())
        for version, group in groupby(entries, _calculation):
            run = list(group)
            yield from ([entry] for entry in run) if version is None else [run]
    if carried:
        yield carried


def _calculation(entry: Entry[Event]) -> int | None:
    return entry.event.calculation if isinstance(entry.event, Record) else None


def _difference(connection: Connection, index: Index, recorded: list[Record]) -> _Difference | None:
    # A load never alters a result and a correction that does ends the run, so the last inputs serve for all.
    sources, last = connection.reading(recorded[-1].inputs), recorded[-1].day
    recalculated: list[Record] = []
    failure = ""
    try:
        for records in calculate(sources, index.mandate, index.close, last, None):
            recalculated += records
    except StoreError:
        raise
    except (IndexLedgerError, ArithmeticError, LookupError, ValueError) as error:
        failure = f" ({error})"
    if (difference := first_difference(recorded, recalculated)) is None:
        wrong = next(wrong_reasons(sources, index, recorded, recalculated), None)
        return wrong and _Difference(*wrong, [])
    day = min(record.day for record in difference if record)
    changes = changes_since(recorded[0].calculation, sources.market(), index.mandate)
    return _Difference(day, _described(difference, failure), changes)


def _described(difference: tuple[Record | None, Record | None], failure: str = "") -> str:
    old, new = difference
    if old is None or new is None or type(old) is not type(new):
        return f"the log has {_name(old)} where recalculation gives {_name(new)}{failure}"
    was, now = old.results(), new.results()
    field = next(name for name in ("exact", *was) if was.get(name) != now.get(name))
    return (
        f"{old.topic}.{field} was recorded as {_short(was[field])} and recalculates as {_short(now[field])}"
    )


def _name(record: Record | None) -> str:
    return f"{record.topic} for {record.day}" if record else "nothing"


def _short(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 100 else text[:100] + "..."
