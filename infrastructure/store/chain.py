"""Checking rows of the log against the hashes that chain them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from ...domain.advice import step
from .database import DamagedLogError
from .log import SqlLog
from .mapping import GENESIS, Row

_TYPES = [[int, str, int, str, int, day, str, str, str, bytes] for day in (str, type(None))]


@dataclass(frozen=True)
class Fault:
    check: str
    event: int | None
    detail: str


class Chain:
    """Each row is checked against the stored hash before it, so one fault does not hide the next."""

    def __init__(self) -> None:
        self.last: Row | None = None
        self._time = ""  # of the last event that matched its hash
        self._versions: dict[str, int] = defaultdict(int)

    @property
    def end(self) -> tuple[int, str]:
        return (self.last.id, self.last.hash) if self.last else (0, GENESIS)

    def fault(self, row: Row) -> Fault | None:
        if row.id < 1:
            return Fault("inserted", row.id, f"{_name(row)} was inserted before the start of the log")
        (before, previous), self.last = self.end, row
        in_order = row.originator_version == self._versions[row.originator_id] + 1
        typed = is_well_typed(row)
        self._versions[row.originator_id] = (
            row.originator_version if typed else self._versions[row.originator_id] + 1
        )
        if row.id > before + 1:
            gone = (
                f"events {before + 1} to {row.id - 1} are"
                if row.id > before + 2
                else f"event {before + 1} is"
            )
            return Fault("removed", before + 1, f"{gone} missing, before {_name(row)}")
        if not typed:
            return Fault("edited", row.id, f"{_name(row)} has a value of the wrong type: it was edited")
        if row.hash != row.hash_after(previous):
            if in_order:
                how = "it was edited or moved, or the event before it was inserted or given another hash"
                return Fault("edited", row.id, f"{_name(row)} does not match its hash: {how}")
            how = "it was moved, inserted or renumbered"
            return Fault("reordered", row.id, f"{_name(row)} does not match its hash or its stream: {how}")
        earliest, self._time = self._time, row.recorded_at
        if row.id <= before or row.recorded_at < earliest:
            return Fault(
                "reordered", row.id, f"{_name(row)} is timed or numbered before the event ahead of it"
            )
        return None


def is_well_typed(row: Row) -> bool:
    """SQLite lets an edit put any type in any column."""
    return [*map(type, row)] in _TYPES


def sound_pages(log: SqlLog, chain: Chain) -> Iterator[list[Row]]:
    """The whole log, up to the first fault, which is raised."""
    for page in log.recorder.pages():
        for row in page:
            if fault := chain.fault(row):
                raise DamagedLogError(f"the log is damaged: {fault.detail}. Run {step('verify')}")
        yield page


def sound_end(log: SqlLog) -> Row | None:
    """The last event, once every hash up to it has been checked."""
    chain = Chain()
    for _ in sound_pages(log, chain):
        pass
    return chain.last


def _name(row: Row) -> str:
    return f"event {row.id} ({row.topic} in {row.originator_id}{f' for {row.day}' if row.day else ''})"
