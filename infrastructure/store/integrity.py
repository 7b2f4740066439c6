"""Checking the log against its hashes and the read tables against the log, and rebuilding the tables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from ...application.ports import LevelRow, Progress
from ...domain.errors import StoreError
from ...domain.ledger.decisions import CorrectionIssued
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import INDEX_PREFIX, Index, IndexSnapshot, fold_index
from ...domain.ledger.records import PriceFixed
from .log import SqlLog
from .mapping import GENESIS, Row, entry_of
from .projection import level_row, project
from .recorders import COLUMNS
from .schema import READ_TABLES, events, guard, levels, missing_triggers, snapshots

_REBUILD = "; if the log itself is sound, `indexledger rebuild` mends this"


@dataclass(frozen=True)
class Fault:
    check: str
    event: int | None
    detail: str


def verify(log: SqlLog, progress: Progress) -> list[Fault]:
    head = log.head()
    with log.database.transaction(write=False) as connection:
        faults = [
            Fault("triggers", None, f"the append-only trigger {t} is missing{_REBUILD}")
            for t in missing_triggers(log.database)
        ]
        present = sa.inspect(connection).get_table_names()
        absent = [table.name for table in READ_TABLES if table.name not in present]
        faults += [Fault("read table", None, f"the table {name} is missing{_REBUILD}") for name in absent]
        chain, folds, tables = Chain(), _Folds(), _LevelsCheck(connection) if not absent else None
        for page in log.recorder.pages():
            faults += [fault for row in page for fault in chain.faults(row)]
            read = list(_readable(page, faults))
            folds.add([entry for _, entry in read], faults)
            faults += tables.faults(read, page[-1].id) if tables else []
            progress("verifying", min(page[-1].id, head), head)
        if tables:
            faults += [*tables.faults([], None), *_snapshot_faults(connection, folds.indices)]
    return faults


def rebuild(log: SqlLog, progress: Progress) -> int:
    """Make the read tables again from the log, and put back any missing trigger."""
    head = log.head()
    with log.database.transaction(write=True) as connection:
        for table in READ_TABLES:
            table.create(connection, checkfirst=True)
            connection.execute(table.delete())
        chain, folds, faults = Chain(), _Folds(), list[Fault]()
        for page in log.recorder.pages():
            faults += [fault for row in page for fault in chain.faults(row)]
            read = list(_readable(page, faults))
            folds.add([entry for _, entry in read], faults)
            if faults:
                raise StoreError(f"the log is damaged, so nothing was changed: {faults[0].detail}")
            project(connection, ((row, entry.event) for row, entry in read))
            progress("rebuilding", min(page[-1].id, head), head)
        log.keep_snapshots(list(folds.indices.values()))
        guard(log.database)
    return chain.last.id if chain.last else 0


class Chain:
    """Each row is checked against the stored hash before it, so one fault does not hide the next."""

    def __init__(self) -> None:
        self.last: Row | None = None
        self._versions: dict[str, int] = defaultdict(int)

    def faults(self, row: Row) -> Iterator[Fault]:
        last, self.last = self.last, row
        expected, version = last.id + 1 if last else 1, self._versions[row.originator_id] + 1
        self._versions[row.originator_id] = row.originator_version
        name = f"event {row.id} ({row.topic} in {row.originator_id}{f' for {row.day}' if row.day else ''})"
        if row.id > expected:
            gone = (
                f"event {expected} is" if row.id == expected + 1 else f"events {expected} to {row.id - 1} are"
            )
            yield Fault("removed", expected, f"{gone} missing, before {name}")
        elif row.id < expected:
            yield Fault("inserted", row.id, f"{name} stands before the start of the log")
        elif not _hashes(row, last.hash if last else GENESIS):
            in_order = row.originator_version == version
            how = (
                "it was edited, or the event before it was inserted"
                if in_order
                else "it was moved or inserted"
            )
            yield Fault(
                "edited" if in_order else "reordered", row.id, f"{name} does not match its hash: {how}"
            )
        elif last and row.recorded_at < last.recorded_at:
            yield Fault("reordered", row.id, f"{name} is timed before the event ahead of it")


def _hashes(row: Row, previous: str) -> bool:
    try:
        return row.hash == row.hash_after(previous)
    except TypeError:  # SQLite lets an edit put any type in any column
        return False


def _readable(page: list[Row], faults: list[Fault]) -> Iterator[tuple[Row, Entry[Event]]]:
    for row in page:
        try:
            yield row, entry_of(row)
        except (StoreError, TypeError):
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
            except (LookupError, ValueError):
                faults.append(
                    Fault("unreadable", own[0].position, f"the events of {stream} do not fit together")
                )
                continue
            if index:
                self.indices[stream] = index
                if index.position is None and isinstance(own[-1].event, PriceFixed):
                    self._waiting[stream] = own[-1:]


class _LevelsCheck:
    def __init__(self, connection: sa.Connection) -> None:
        self._connection, self._after = connection, -(2**62)
        self._cuts: dict[str, list[tuple[int, str]]] = defaultdict(list)
        issued = connection.execute(COLUMNS.where(events.c.topic == CorrectionIssued.topic))
        for row, entry in _readable(sorted(map(Row._make, issued)), []):
            if isinstance(entry.event, CorrectionIssued) and entry.event.treatment == "restate":
                self._cuts[row.originator_id].append((row.id, entry.event.day.isoformat()))

    def faults(self, read: list[tuple[Row, Entry[Event]]], through: int | None) -> Iterator[Fault]:
        """Compare the rows up to position `through`; with None, all that are left."""
        query = levels.select().where(levels.c.position > self._after)
        query = query if through is None else query.where(levels.c.position <= through)
        found = {row.position: LevelRow._make(row) for row in self._connection.execute(query)}
        self._after = through or self._after
        for row, entry in read:
            if isinstance(fix := entry.event, PriceFixed):
                cut = next(
                    (
                        at
                        for at, day in self._cuts[row.originator_id]
                        if at > row.id and fix.day.isoformat() >= day
                    ),
                    None,
                )
                expected, actual = level_row(row, fix, cut), found.pop(row.id, None)
                if actual != expected:
                    yield Fault("read table", row.id, f"levels: {_mismatch(expected, actual)}{_REBUILD}")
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
        except ValueError:
            agrees = False
        if not agrees:
            ahead = not index or not isinstance(version, int) or version > index.version
            cause = (
                "is ahead of the log, which may have lost its last events"
                if ahead
                else f"disagrees with the log{_REBUILD}"
            )
            yield Fault("read table", None, f"the snapshot of {stream} {cause}")
