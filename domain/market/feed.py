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


def latest_rows(kind: Kind, batches: Batches) -> Table:
    """The last row recorded for each key, sorted by key.

    Two more columns say whether it `stands` or was withdrawn, and the `correction` it came with, else 0.
    """
    events = [batch.event for batch in batches]
    sizes = [event.rows for event in events]
    table = joined(kind, [event.table() for event in events])
    table["stands"] = np.repeat(np.array([not event.withdrawn for event in events], dtype=bool), sizes)
    table["correction"] = np.repeat(
        np.array([event.correction or 0 for event in events], dtype=np.int64), sizes
    )
    latest = {key: row for row, key in enumerate(keys_of(kind, table))}
    return take(table, np.array([latest[key] for key in sorted(latest)], dtype=np.int64))
