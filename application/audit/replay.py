"""Proving an index: recalculating every level it ever published from the log alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Any, cast

from ...domain.advice import step
from ...domain.calculation.driver import calculate
from ...domain.errors import IndexLedgerError, StoreError
from ...domain.ledger.decisions import CorrectionIssued
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import Index, fold_index, index_stream
from ...domain.ledger.records import CALCULATION, PriceFixed, Record
from ..ledger import history
from ..ledger.recalculate import first_difference
from ..ledger.session import Connection, Session
from ..ports import Query

_PAGE = 3_000


@dataclass
class ReplayOutcome:
    index: str
    status: str = "identical"
    levels: int = 0  # proved, those since restated included
    restatements: int = 0
    first_difference: date | None = None
    message: str = ""


def chosen(session: Session, ids: Sequence[str]) -> list[str]:
    """All by default. The names come from the log, not from a read table."""
    known = session.index_ids()
    return [index_id if index_id in known else session.index(index_id).id for index_id in ids] or known


def replay(connection: Connection, index_id: str, head: int) -> ReplayOutcome:
    """Each run of records is recalculated from the state before it, on the inputs it was made from."""
    outcome, index = ReplayOutcome(index_id), None
    for entries in _runs(connection, index_id, head):
        first = entries[0]
        if index and isinstance(first.event, Record):
            records = [entry.event for entry in cast("list[Entry[Record]]", entries)]
            if difference := _difference(connection, index, records):
                return _differs(outcome, *difference)
            outcome.levels += sum(isinstance(record, PriceFixed) for record in records)
        elif isinstance(first.event, CorrectionIssued) and first.event.treatment == "restate":
            before = connection.reading(first.position - 1)
            if first.event.resume != history.close_on(before, index_id, first.event.day - timedelta(1)):
                message = f"correction {first.event.number} does not resume from the day before as it stood"
                return _differs(outcome, first.event.day, message)
            outcome.restatements += 1
        index = fold_index(index, entries)
    return outcome


def _differs(outcome: ReplayOutcome, day: date, message: str) -> ReplayOutcome:
    outcome.status, outcome.first_difference, outcome.message = "differs", day, message
    return outcome


def _runs(connection: Connection, index_id: str, head: int) -> Iterator[list[Entry[Event]]]:
    """Each decision alone, and the records between decisions in runs of whole days."""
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
        for are_records, group in groupby(entries, lambda entry: isinstance(entry.event, Record)):
            run = list(group)
            yield from [run] if are_records else ([entry] for entry in run)
    if carried:
        yield carried


def _difference(connection: Connection, index: Index, recorded: list[Record]) -> tuple[date, str] | None:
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
        return None
    old, new = difference
    day = min(record.day for record in difference if record)
    if old is None or new is None or type(old) is not type(new):
        what = f"the log has {_name(old)} where recalculation gives {_name(new)}{failure}"
    else:
        was, now = old.results(), new.results()
        field = next(name for name in ("exact", *was) if was.get(name) != now.get(name))
        what = (
            f"{old.topic}.{field} was recorded as {_short(was[field])} and recalculates as "
            f"{_short(now[field])}"
        )
    stamped = (old or recorded[-1]).calculation
    blame = (
        f"It was recorded by calculation version {stamped} and this is {CALCULATION}: the code has changed"
        if stamped != CALCULATION
        else f"The calculation's version is the same; {step('verify')} tells whether the log was altered"
    )
    return day, f"{what}. {blame}"


def _name(record: Record | None) -> str:
    return f"{record.topic} for {record.day}" if record else "nothing"


def _short(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 100 else text[:100] + "..."
