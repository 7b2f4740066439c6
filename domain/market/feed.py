"""Where a market gets its recorded inputs."""

from datetime import date
from typing import Protocol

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

    def holidays(self, name: str) -> Holidays: ...


def current_rows(kind: Kind, batches: Batches) -> Table:
    """The latest row of each key that is not withdrawn, sorted by key. `origin` is its batch's position."""
    sizes = [batch.event.rows for batch in batches]
    table = joined(kind, [batch.event.table() for batch in batches])
    table["origin"] = np.repeat(np.array([batch.position for batch in batches], dtype=np.int64), sizes)
    stands = np.repeat(np.array([not batch.event.withdrawn for batch in batches], dtype=bool), sizes)
    latest = {key: row for row, key in enumerate(keys_of(kind, table))}
    rows = np.array([latest[key] for key in sorted(latest)], dtype=np.int64)
    return take(table, rows[stands[rows]])
