"""Checking the log against its hashes and the read tables against the log, and rebuilding the tables."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from datetime import date
from itertools import takewhile
from operator import methodcaller

import sqlalchemy as sa

from ...application.ports import LevelRow, Progress
from ...domain.advice import step
from ...domain.ledger.decisions import CorrectionIssued
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.families import FamilyRules
from ...domain.ledger.index import INDEX_PREFIX, Index, IndexSnapshot, fold_index
from ...domain.ledger.records import PriceFixed, Record
from .chain import Chain, Fault, is_well_typed, sound_pages
from .database import DamagedLogError, Database, driver_of
from .log import SqlLog
from .mapping import Row, entry_of
from .projection import level_row, project
from .recorders import COLUMNS
from .schema import READ_TABLES, events, guard, levels, missing_guards, snapshots, unusable_read_tables


def verify(log: SqlLog, progress: Progress, reader: Callable[[list[Entry[Event]]], None]) -> list[Fault]:
    """The faults of the log itself come first, since the others often follow from them.

    `reader` is given each page of events too.
    """
    head = log.head()
    with log.database.transaction(write=False) as connection, _any_text(log.database, connection):
        faults, lesser = _file_faults(log.database, connection), list[Fault]()
        absent = unusable_read_tables(connection)
        chain, folds = Chain(), _Folds()
        tables = None if levels in absent else _LevelsCheck(connection)
        for page in log.recorder.pages():
            faults += filter(None, map(chain.fault, page))
            read = list(_readable(page, faults, log.family_rules))
            folds.add(entries := [entry for _, entry in read], faults)
            reader(entries)
            lesser += tables.faults(read, page[-1].id) if tables else []
            progress("verifying", min(page[-1].id, head), head)
        lesser += tables.faults([], None) if tables else []
        lesser += [] if snapshots in absent else _snapshot_faults(connection, folds.indices)
        lesser += [
            Fault("read table", None, f"the table {t.name} is missing or altered{_or_rebuild()}")
            for t in absent
        ]
        lesser += [
            Fault("triggers", None, f"the log's guard {name} is missing or altered{_or_rebuild()}")
            for name in missing_guards(log.database)
        ]
    return faults + lesser


def rebuild(log: SqlLog, progress: Progress) -> int:
    """Make the read tables again from the log, and put back any missing guard."""
    head = log.head()
    with log.database.transaction(write=True) as connection:
        for table in unusable_read_tables(connection):
            table.drop(connection, checkfirst=True)
            table.create(connection)
        for table in READ_TABLES:  # emptied, not dropped, to keep what was granted on them
            connection.execute(table.delete())
        chain, folds, faults = Chain(), _Folds(), list[Fault]()
        for page in sound_pages(log, chain):
            entries = [entry_of(row, log.family_rules) for row in page]
            folds.add(entries, faults)
            if faults:
                raise DamagedLogError(f"the log is damaged: {faults[0].detail}. Run {step('verify')}")
            project(connection, zip(page, (entry.event for entry in entries), strict=True))
            progress("rebuilding", min(page[-1].id, head), head)
        log.keep_snapshots(list(folds.indices.values()))
        guard(log.database)
    return chain.end[0]


@contextmanager
def _any_text(database: Database, connection: sa.Connection) -> Generator[None]:
    """SQLite will store text that is not UTF-8. To say where, we must be able to read it."""
    if not database.is_sqlite:
        yield
        return
    driver = driver_of(connection)
    driver.text_factory = methodcaller("decode", "utf-8", "replace")
    try:
        yield
    finally:
        driver.text_factory = str


def _file_faults(database: Database, connection: sa.Connection) -> list[Fault]:
    """A damaged SQL index gives wrong answers even though every row is sound."""
    found = connection.exec_driver_sql("PRAGMA integrity_check(5)").scalars() if database.is_sqlite else ()
    return [Fault("file", None, f"the file is corrupt: {' '.join(t.split())}") for t in found if t != "ok"]


def _readable(
    page: list[Row], faults: list[Fault], family_rules: FamilyRules | None = None
) -> Iterator[tuple[Row, Entry[Event]]]:
    for row in filter(is_well_typed, page):  # the chain reports the others
        try:
            yield row, entry_of(row, family_rules)
        except DamagedLogError:
            faults.append(
                Fault("unreadable", row.id, f"event {row.id} ({row.topic}) cannot be read by this version")
            )


class _Folds:
    """Every index, folded from the log a page at a time."""

    def __init__(self) -> None:
        self.indices: dict[str, Index] = {}
        self._waiting: dict[str, list[Entry[Event]]] = defaultdict(list)

    def add(self, entries: list[Entry[Event]], faults: list[Fault]) -> None:
        by_stream: dict[str, list[Entry[Event]]] = defaultdict(list)
        for entry in entries:
            if entry.originator_id.startswith(INDEX_PREFIX):
                by_stream[entry.originator_id].append(entry)
        for stream, new in by_stream.items():
            # A first level and its holdings fold only together, and a page may end between them.
            own = self._waiting.pop(stream, []) + new
            try:
                index = fold_index(self.indices.get(stream), own)
            except (ArithmeticError, LookupError, ValueError):
                faults.append(
                    Fault("unreadable", own[0].position, f"the events of {stream} do not fit together")
                )
                continue
            if index:
                self.indices[stream] = index
                if index.close is None:
                    self._waiting[stream] = [*takewhile(lambda e: isinstance(e.event, Record), own[::-1])][
                        ::-1
                    ]


class _LevelsCheck:
    def __init__(self, connection: sa.Connection) -> None:
        self._connection, self._after = connection, -(2**62)
        self._cuts: dict[str, list[tuple[int, date]]] = defaultdict(list)
        issued = connection.execute(COLUMNS.where(events.c.topic == CorrectionIssued.topic))
        for row, entry in _readable(sorted(map(Row._make, issued)), []):
            if isinstance(entry.event, CorrectionIssued) and entry.event.treatment == "restate":
                self._cuts[row.originator_id].append((row.id, entry.event.day))

    def faults(self, read: list[tuple[Row, Entry[Event]]], through: int | None) -> Iterator[Fault]:
        """Compare the rows up to position `through`; with None, all that are left."""
        query = levels.select().where(levels.c.position > self._after)
        query = query if through is None else query.where(levels.c.position <= through)
        found = {row.position: row for row in map(LevelRow._make, self._connection.execute(query).all())}
        self._after = self._after if through is None else through
        for row, entry in read:
            if isinstance(fix := entry.event, PriceFixed):
                cuts = self._cuts.get(row.originator_id)
                cut = next((at for at, day in cuts if at > row.id and fix.day >= day), None) if cuts else None
                expected, actual = level_row(row, fix, cut), found.pop(row.id, None)
                if actual != expected:
                    yield Fault("read table", row.id, f"levels: {_mismatch(expected, actual)}{_or_rebuild()}")
        for extra in found.values():
            yield Fault(
                "read table",
                extra.position,
                f"levels has a row for {extra.index_id} on {extra.day} with no event behind it; "
                "either it was added, or the log has lost that event",
            )


def _mismatch(expected: LevelRow, actual: LevelRow | None) -> str:
    where = f"{expected.index_id} on {expected.day}"
    if actual is None:
        return f"the row for {where} is missing"
    column = next(name for name in LevelRow._fields if getattr(expected, name) != getattr(actual, name))
    return (
        f"{column} of {where} is {getattr(actual, column)!r} and the log says {getattr(expected, column)!r}"
    )


def _snapshot_faults(connection: sa.Connection, indices: dict[str, Index]) -> Iterator[Fault]:
    """A missing snapshot is no fault: the index is then read from its events."""
    for stream, version, state in connection.execute(snapshots.select()):
        index = indices.get(stream)
        try:
            agrees = (
                index and version == index.version and IndexSnapshot.model_validate_json(state).index == index
            )
        except (TypeError, ValueError):
            agrees = False
        if not agrees:
            ahead = not index or not isinstance(version, int) or version > index.version
            cause = (
                "is ahead of the log, which may have lost its last events"
                if ahead
                else f"disagrees with the log{_or_rebuild()}"
            )
            yield Fault("read table", None, f"the snapshot of {stream} {cause}")


def _or_rebuild() -> str:
    return f"; if the log itself is sound, {step('rebuild')} mends this"
