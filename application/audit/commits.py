"""The log as a series of commits, each with the ledger as it stood before and after."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from functools import cached_property
from typing import TypeVar, cast

from ...domain.ledger.committees import AuthorityAdopted, Oversight
from ...domain.ledger.decisions import IndexDefined
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import INDEX_PREFIX, Index, fold_index
from ..ledger.history import RECORD_TOPICS
from ..ledger.session import Connection, Session

E = TypeVar("E", bound=Event)


class Commit:
    """The events of one act: they share an actor and a moment."""

    def __init__(
        self,
        connection: Connection,
        entries: list[Entry[Event]],
        oversight: Oversight,
        indices: MutableMapping[str, Index],
    ) -> None:
        """`oversight` and `indices`, by stream, are as they stood before it."""
        self.connection, self.entries, self.oversight, self.indices = connection, entries, oversight, indices
        self.first, self.last, self.actor = entries[0].position, entries[-1].position, entries[0].actor
        self.acts = [entry for entry in entries if entry.event.topic not in RECORD_TOPICS]  # not results
        self.by_index: dict[str, list[Entry[Event]]] = defaultdict(list)
        for entry in entries:
            if entry.originator_id.startswith(INDEX_PREFIX):
                self.by_index[entry.originator_id].append(entry)

    def events(self, kind: type[E]) -> list[Entry[E]]:
        return cast("list[Entry[E]]", [entry for entry in self.acts if type(entry.event) is kind])

    @cached_property
    def changed(self) -> dict[str, Index]:
        folded = {stream: fold_index(self.indices.get(stream), own) for stream, own in self.by_index.items()}
        return {stream: index for stream, index in folded.items() if index}

    @cached_property
    def before(self) -> Session:
        return _Folded(self.connection, self.first - 1, self.indices)

    @cached_property
    def after(self) -> Session:
        return _Folded(self.connection, self.last, ChainMap(self.changed, self.indices))

    @property
    def is_by_release_1(self) -> bool:
        """Any newer act under a committee leaves a mark, after which release 1 cannot write."""
        return self.oversight.authority == 1 and not self.events(AuthorityAdopted)


def index_of(entry: Entry[Event]) -> str:
    return entry.originator_id.removeprefix(INDEX_PREFIX)


class _Folded(Session):
    """Its indices are folded from the log, so that no read table has a say."""

    def __init__(self, connection: Connection, base: int, indices: Mapping[str, Index]) -> None:
        super().__init__(connection, base)
        self._known = indices

    def index_ids(self, having: type[Event] = IndexDefined) -> list[str]:
        known = {index.id for index in self._known.values()}
        return sorted(known if having is IndexDefined else known.intersection(super().index_ids(having)))

    def parents(self) -> dict[str, str | None]:
        if self._parents is None:
            self._parents = {index.id: index.mandate.parent for index in self._known.values()}
        return self._parents

    def _snapshots(self, streams: Sequence[str]) -> Iterator[Index | None]:
        return map(self._known.get, streams)

    def _loaded(self, stream: str) -> Index | None:
        return self._known.get(stream)
