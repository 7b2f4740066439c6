"""A unit of work: the log up to one position, and the events that are about to join it."""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from itertools import compress
from typing import TypeVar, cast

from ...domain.advice import step
from ...domain.errors import ConflictError, NotFoundError
from ...domain.ledger.committees import AUTHORITY, COMMITTEES, AuthorityAdopted, CommitteeFormed, Oversight
from ...domain.ledger.decisions import IndexDefined
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.families import FamilyDefined
from ...domain.ledger.index import INDEX_PREFIX, Index, fold_index, index_stream
from ...domain.ledger.inputs import HolidaysRecorded, InputsRecorded
from ...domain.ledger.records import IndexClose
from ...domain.market.market import Market
from ...domain.rules.rulebook import parent_of
from ...domain.text import listed
from ..ports import HolidaySource, Log, Query, SignatureCheck, Signer
from . import history
from .feed import LogFeed
from .identity import Identity, signature_of

E = TypeVar("E", bound=Event)
T = TypeVar("T")
_MARKETS_KEPT = 3


@dataclass
class Connection:
    """One actor's access to a ledger. It opens sessions."""

    log: Log
    actor: str
    clock: Callable[[], datetime]
    holidays: HolidaySource
    is_signed: SignatureCheck
    signer: Signer | None = None
    markets: OrderedDict[object, Market] = field(default_factory=OrderedDict[object, Market])
    delegation: int | None = None

    @property
    def identity(self) -> Identity:
        return Identity(self.actor, self.signer, self.delegation)

    def reading(self, position: int | None = None) -> "Session":
        """A view of the log. Events recorded on it are seen by it alone, unless it commits."""
        return Session(self, self.log.head() if position is None else position)

    @contextmanager
    def writing(self, authenticated: bool = False) -> Generator["Session"]:
        """An all-or-nothing act, with no other writer between its reading and its recording."""
        with self.log.exclusive():
            session = self.reading()
            if not authenticated:
                session.authenticate()
            yield session
            session.commit()

    def deciding(self, act: Callable[["Session"], T], authenticated: bool = False) -> T:
        """As `writing`, for an act that may take long: others can write until it commits.

        If anyone has, it is done again under the lock, where it cannot lose.
        """
        session = self.reading()
        if not authenticated:
            session.authenticate()
        with suppress(ConflictError):
            result = act(session)
            session.commit()
            return result
        with self.writing(authenticated) as session:
            return act(session)


class Session:
    def __init__(self, connection: Connection, base: int, racing: bool = False) -> None:
        """A `racing` session holds no lock, so its pending events do not know their positions yet."""
        self.connection, self.base, self.racing = connection, base, racing
        self.pending: list[Entry[Event]] = []
        self._by_stream: dict[str, list[Entry[Event]]] = defaultdict(list)
        self._indices: dict[str, Index] = {}
        self._markets: dict[frozenset[int], Market] = {}
        self._parents: dict[str, str | None] | None = None
        self._children: tuple[object, dict[str | None, list[str]]] = None, {}  # and of which parents
        self._restatements: dict[str, list[tuple[int, date]]] = {}
        self.proposal: int | None = None  # the one being executed
        self._now = connection.clock()

    @property
    def head(self) -> int:
        return self.base if self.racing else self.base + len(self.pending)

    @property
    def today(self) -> date:
        return self._now.date()

    def branch(self) -> "Session":
        """A copy on which to try something out."""
        copy = Session(self.connection, self.base, self.racing)
        copy.pending, copy._indices, copy._markets = [*self.pending], {**self._indices}, {**self._markets}
        copy._by_stream.update({stream: [*entries] for stream, entries in self._by_stream.items()})
        copy.proposal = self.proposal
        return copy

    def adopt(self, branch: "Session", first: Event) -> None:
        """Take over what a branch has recorded, with `first` in the place that was kept for it."""
        self._indices, self._markets = {**branch._indices}, {**branch._markets}
        self._parents, self._restatements = None, {}
        self.__dict__.pop("oversight", None)
        kept, *rest = branch.pending[len(self.pending) :]
        for entry in (kept._replace(event=first), *rest):
            self.pending.append(entry := entry._replace(recorded_at=self._now))
            self._by_stream[entry.originator_id].append(entry)

    def read(self, query: Query) -> list[Entry[Event]]:
        """Pending events are filtered by topic, stream and day only."""
        pending = self.pending if query.stream is None else self._by_stream.get(query.stream, [])
        return self.connection.log.read(query, self.base) + [e for e in pending if _matches(e, query)]

    def events(self, kind: type[E], query: Query | None = None) -> list[Entry[E]]:
        return cast("list[Entry[E]]", self.read(replace(query or Query(), topics=(kind.topic,))))

    def entry(self, position: int) -> Entry[Event]:
        if not 1 <= position <= self.base:
            raise NotFoundError(f"there is no event {position}; the log ends at {self.base}")
        return self.connection.log.read(Query(after=position - 1), position)[0]

    def version(self, stream: str) -> int:
        pending = self._by_stream.get(stream)
        return pending[-1].originator_version if pending else self.connection.log.version(stream, self.base)

    def record(self, stream: str, *events: Event, is_new: bool = False) -> None:
        """A stream that `is_new` is not looked for in the log."""
        index = self._indices.get(stream) or (
            self._loaded(stream) if stream.startswith(INDEX_PREFIX) and not is_new else None
        )
        version = index.version if index else 0 if is_new else self.version(stream)
        position, actor = self.base + len(self.pending), self.connection.actor
        entries = [
            Entry(position + n, stream, version + n, actor, self._now, event)
            for n, event in enumerate(events, 1)
        ]
        self.pending += entries
        self._by_stream[stream] += entries
        if stream.startswith(INDEX_PREFIX):
            self._parents = None if isinstance(events[0], IndexDefined) else self._parents
            self._restatements.pop(stream.removeprefix(INDEX_PREFIX), None)
            if index := fold_index(index, entries):
                self._indices[stream] = index
        elif any(isinstance(event, InputsRecorded | HolidaysRecorded) for event in events):
            self._markets = {}
        elif stream == COMMITTEES:
            self.__dict__.pop("oversight", None)

    def commit(self) -> None:
        if not self.pending:
            return
        log = self.connection.log
        with log.exclusive():
            if not (log.only_indices_moved_since(self.base) if self.racing else log.head() == self.base):
                raise ConflictError("another writer changed the ledger meanwhile; nothing was recorded")
            if self.oversight.committees and self.oversight.authority < AUTHORITY:
                self.record(COMMITTEES, AuthorityAdopted(version=AUTHORITY))
            signer, now = self._signer(), self.connection.clock()
            snapshots = [self._indices[stream] for stream in self._by_stream if stream in self._indices]
            last = log.append(self.pending, snapshots, now)
            self.base = (
                log.append([signature_of(self.pending, last, signer, log)], [], now) if signer else last
            )
        self.pending, self._indices, self._restatements = [], {}, {}
        self._by_stream.clear()

    def authenticate(self, as_operator: bool = False) -> None:
        self.connection.identity.authenticate(self.oversight, as_operator)

    def _signer(self) -> Signer | None:
        """An act is judged by who was admitted before it, unless it founds the committee that admits."""
        connection, oversight = self.connection, self.oversight
        if oversight.keeper and self._by_stream.get(COMMITTEES):
            before = Oversight.fold(connection.log.read(Query(stream=COMMITTEES), self.base))
            if not before.keeper and isinstance(self.pending[0].event, CommitteeFormed):
                self.authenticate()
                return connection.signer
            oversight = before
        return oversight.keeper and connection.identity.signer_of(self.pending, oversight, connection.log)

    @cached_property
    def oversight(self) -> Oversight:
        return Oversight.fold(self.read(Query(stream=COMMITTEES)))

    def index_ids(self, having: type[Event] = IndexDefined) -> list[str]:
        """All, or those that have an event of some kind."""
        pending = (entry.originator_id for entry in self.pending if type(entry.event) is having)
        streams = {*self.connection.log.streams(having.topic, self.base), *pending}
        return sorted(stream.removeprefix(INDEX_PREFIX) for stream in streams)

    def parents(self) -> dict[str, str | None]:
        """Of every index. Reading each definition would be slow, and few mention a parent."""
        if self._parents is None:
            named = self.events(IndexDefined, Query(containing='"parent'))
            families = [entry.event for entry in self.events(FamilyDefined) if parent_of(entry.event.rules)]
            derived = {entry.originator_id.removeprefix(INDEX_PREFIX) for entry in named}
            derived.update(member for family in families for member in family.defined)
            self._parents = dict.fromkeys(self.index_ids()) | {
                index.id: index.mandate.parent for index in self.indices(sorted(derived))
            }
        return self._parents

    def children(self) -> dict[str | None, list[str]]:
        if (parents := self.parents()) is not self._children[0]:
            self._children = parents, {}
            for child, parent in parents.items():
                self._children[1].setdefault(parent, []).append(child)
        return self._children[1]

    def find_index(self, index_id: str) -> Index | None:
        return self._indices.get(index_stream(index_id)) or self._loaded(index_stream(index_id))

    def index(self, index_id: str) -> Index:
        if index := self.find_index(index_id):
            return index
        known = self.index_ids()
        hint = f"the indices are {listed(known, 12)}" if known else f"define one with {step('define')}"
        raise NotFoundError(f"there is no index {index_id!r}; {hint}")

    def indices(self, ids: Sequence[str], wanted: Callable[[Index], object] = bool) -> Iterator[Index]:
        """Those of `ids` that are `wanted`, in order and loaded in bulk. The others take no memory."""
        streams = list(map(index_stream, ids))
        absent = [stream not in self._indices for stream in streams]
        snapshots = self._snapshots(list(compress(streams, absent)))
        for index_id, stream, was_absent in zip(ids, streams, absent, strict=True):
            stored = next(snapshots) if was_absent else None
            if wanted(index := self._indices.get(stream) or stored or self.index(index_id)):
                self._indices[stream] = index
                yield index

    def restatements(self, index_id: str) -> list[tuple[int, date]]:
        """The position and first day of each. Every read of an index's records asks."""
        if index_id not in self._restatements:
            issued = history.corrections_of(self, index_id)
            cuts = [(c.position, c.event.day) for c in issued if c.event.treatment == "restate"]
            self._restatements[index_id] = cuts
        return self._restatements[index_id]

    def closes(self, index_id: str, first: date, last: date) -> list[IndexClose]:
        return history.closes(self, index_id, first, last)

    def market(self, without: frozenset[int] = frozenset()) -> Market:
        if without not in self._markets:
            self._markets[without] = self._market(without)
        return self._markets[without]

    def _market(self, without: frozenset[int]) -> Market:
        """Sessions that see the same inputs share one decoded market."""
        connection = self.connection
        if pending := [e for e in self.pending if isinstance(e.event, InputsRecorded | HolidaysRecorded)]:
            return Market(LogFeed(connection.log, self.base, pending, connection.holidays), without)
        upto = max(
            connection.log.last_position(e.topic, self.base) for e in (InputsRecorded, HolidaysRecorded)
        )
        market = connection.markets.pop((upto, without), None)
        market = market or Market(LogFeed(connection.log, upto, [], connection.holidays), without)
        connection.markets[upto, without] = market
        while len(connection.markets) > _MARKETS_KEPT:
            connection.markets.popitem(last=False)
        return market

    def _snapshots(self, streams: Sequence[str]) -> Iterator[Index | None]:
        return self.connection.log.snapshots(streams, self.base)

    def _loaded(self, stream: str) -> Index | None:
        if index := self.connection.log.index(stream, self.base):
            self._indices[stream] = index
        return index


def _matches(entry: Entry[Event], query: Query) -> bool:
    if query.topics and entry.event.topic not in query.topics:
        return False
    if query.first is None and query.last is None:
        return True
    day = entry.event.about()
    return day is not None and (query.first or date.min) <= day <= (query.last or date.max)
