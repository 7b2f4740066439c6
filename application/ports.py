"""What the use cases need from the outside."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple, Protocol

from ..domain.ledger.events import Entry, Event
from ..domain.ledger.index import Index
from ..domain.rules.calendar import Holidays

Progress = Callable[[str, int, int], None]  # what is being done, how much is done, of how much


def no_progress(task: str, done: int, total: int) -> None:
    pass


@dataclass(frozen=True)
class Query:
    """Which events to read. They come in the order recorded."""

    topics: Sequence[str] = ()  # empty: any
    stream: str | None = None
    first: date | None = None  # of the day an event is about
    last: date | None = None
    after: int = 0  # position
    before: int | None = None
    actor: str | None = None
    containing: str | None = None  # in the JSON of an event that is no Record
    limit: int | None = None
    newest_first: bool = False


class LevelRow(NamedTuple):
    """One publication of one day, as the read table keeps it."""

    position: int
    index_id: str
    day: str
    recorded_at: str
    superseded_by: int | None  # the position of the correction that replaced it
    level: str
    exact: float
    price_level: float
    interest_level: float
    daily_return: float
    interest_return: float
    month_start: float
    index_yield: float | None
    duration: float | None
    measures: str  # JSON
    back_tested: bool
    disrupted: bool
    carried: int
    findings: int
    rulebook: int


class Log(Protocol):
    """The append-only log. `upto` bounds every read by position, so reads need no transaction."""

    def head(self) -> int: ...

    def identity(self) -> str:
        """The hash of the first event, which names this ledger in signatures."""
        ...

    def hash_at(self, position: int) -> str | None: ...

    def position_at(self, moment: datetime) -> int: ...

    def read(self, query: Query, upto: int) -> list[Entry[Event]]: ...

    def span(self, topic: str, stream: str, upto: int) -> tuple[date, date] | None: ...

    def streams(self, topic: str, upto: int) -> list[str]: ...

    def version(self, stream: str, upto: int) -> int: ...

    def last_position(self, topic: str, upto: int) -> int: ...

    def index(self, stream: str, upto: int) -> Index | None: ...

    def snapshots(self, streams: Sequence[str], upto: int) -> Iterator[Index | None]:
        """Each index in turn, read many at a time; None where `index` must be asked."""
        ...

    def levels(self, index_id: str, first: date | None, last: date | None, upto: int) -> list[LevelRow]: ...

    def days_reached(self, upto: int) -> dict[str, Hashable]:
        """By id. Equal for indices whose last day is the same, and so are its minute and its warnings."""
        ...

    def read_repeated(self, topics: Sequence[str], upto: int) -> list[tuple[int, str, Event]]:
        """With position and stream, in order. Events that are the same in many streams are one object."""
        ...

    def exclusive(self) -> AbstractContextManager[None]:
        """Hold the write lock. All that is appended inside commits together or not at all."""
        ...

    def only_indices_moved_since(self, position: int) -> bool:
        """Signatures, which change no result, aside."""
        ...

    def append(self, entries: Sequence[Entry[Event]], snapshots: Sequence[Index], now: datetime) -> int:
        """Give the entries the next positions and one time, and return the new head."""
        ...


class Signer(Protocol):
    @property
    def public_key(self) -> str: ...

    def sign(self, message: bytes) -> str: ...


SignatureCheck = Callable[[str, bytes, str], bool]  # public key, message, signature
HolidaySource = Callable[[str], tuple[Holidays, str]]  # by name: the days, and where they came from
