"""Where a market gets its recorded inputs."""

from datetime import date
from typing import Any, Protocol

import numpy as np

from ..inputs.kinds import Kind
from ..inputs.table import Table, joined, keys_of, take
from ..ledger.events import Entry
from ..ledger.inputs import InputsRecorded
from ..rules.calendar import Holidays

Batches = list[Entry[InputsRecorded]]


class Feed(Protocol):
    """The log's inputs up to one position."""

    def batches(self, kind: str, source: str, first: date | None = None, last: date | None = None) -> Batches:
        """In the order they were recorded."""
        ...

    def span(self, kind: str, source: str) -> tuple[date, date] | None:
        """The first and last day recorded of a daily kind."""
        ...

    def sources(self, kind: str) -> list[str]:
        """Those that have ever sent a kind, in alphabetical order."""
        ...

    def holidays(self, name: str) -> Holidays: ...


def latest_rows(kind: Kind, batches: Batches) -> Table:
    """The last row recorded for each key, sorted by key.

    It has two more entries: whether each row is `in_force` or was withdrawn, and for each of its values the
    number among the `corrections` of the one that set it, else 0.
    """
    events = [batch.event for batch in batches]
    sizes = [event.rows for event in events]
    table = joined(kind, [event.table() for event in events])
    table["in_force"] = np.repeat(np.array([not event.withdrawn for event in events], dtype=bool), sizes)
    numbers = np.repeat(np.array([event.correction or 0 for event in events], dtype=np.int64), sizes)
    table["corrections"] = np.repeat(numbers[:, None], len(kind.values), axis=1)
    keys, latest, start = keys_of(kind, table), dict[tuple[Any, ...], int](), 0
    for event in events:
        own = keys[start : start + event.rows]
        if event.kept:
            # A repeated value follows the row before it, which differs where a correction is left out.
            before = np.array([latest.get(key, -1) for key in own])
            for place, column in enumerate(kind.values):
                rows = np.flatnonzero(event.keeps(column) & (before >= 0) & table["in_force"][before])
                table[column.name][start + rows] = table[column.name][before[rows]]
                table["corrections"][start + rows, place] = table["corrections"][before[rows], place]
        latest.update({key: row for row, key in enumerate(own, start)})
        start += event.rows
    return take(table, np.array([latest[key] for key in sorted(latest)], dtype=np.int64))
