"""Large results that are kept for the next index, in bounded memory."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Generic, Protocol, TypeVar


class Sized(Protocol):
    @property
    def size(self) -> int: ...


S = TypeVar("S", bound=Sized)


@dataclass
class _Slot(Generic[S]):
    item: S
    size: int = 0  # as last counted


class Kept(Generic[S]):
    """Each index sweeps its history in order, so dropping the oldest would miss every time.

    What is dropped instead is the newest, apart from the few that are `in_use`.
    """

    def __init__(self, limit: int, in_use: int) -> None:
        self._limit, self._in_use = limit, in_use
        self._slots: OrderedDict[object, _Slot[S]] = OrderedDict()
        self._latest: _Slot[S] | None = None
        self._total = 0

    def get(self, key: object, make: Callable[[], S]) -> S:
        if (slot := self._slots.get(key)) is None:
            slot = self._slots[key] = _Slot(make())
        if slot is not self._latest:
            self._slots.move_to_end(key)
            self._count(self._latest)  # it may have grown in use
            self._count(slot)
            self._latest = slot
            while self._total > self._limit and len(self._slots) > self._in_use:
                self._total -= self._slots.pop(next(islice(reversed(self._slots), self._in_use, None))).size
        return slot.item

    def _count(self, slot: _Slot[S] | None) -> None:
        if slot:
            counted, slot.size = slot.size, slot.item.size
            self._total += slot.size - counted
