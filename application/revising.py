"""Comparing delivered rows with those on record."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np

from ..domain.arrays import Bools, Ints
from ..domain.days import to_date
from ..domain.errors import Problem
from ..domain.inputs.checks import faults
from ..domain.inputs.kinds import Kind
from ..domain.inputs.table import Delivery, Table, cell, completed, is_blank, keys_of, row_count, take
from ..domain.market.feed import latest_rows
from .session import Session

Mode = Literal["load", "correct", "withdraw"]


@dataclass(frozen=True)
class Revision:
    """What a delivery adds to the record."""

    kind: Kind
    delivery: Delivery
    withdrawn: bool
    new: Table  # whole rows
    old: Table  # the same rows as recorded; blank where they are new
    known: Bools  # whether each was recorded before
    corrected_by: Ints  # the correction that last set or withdrew each, else 0
    rows: Ints  # in the file

    def problems(self) -> list[Problem]:
        """A row that was valid in its file may not be once it is merged with the record."""
        found = faults(self.kind, self.new)
        return [Problem(f.cause, self.delivery.file, int(self.rows[f.row]), f.column) for f in found]

    def changes(self, most: int) -> list[dict[str, Any]]:
        """Each changed cell with its key, as plain JSON."""
        found: list[dict[str, Any]] = []
        for row in range(min(len(self.rows), most)):
            key = {c.name: _plain(cell(c, self.new[c.name][row])) for c in self.kind.key}
            for column in self.kind.values:
                old, new = (_plain(cell(column, t[column.name][row])) for t in (self.old, self.new))
                if old != (new := None if self.withdrawn else new):
                    found.append(key | {"column": column.name, "old": old, "new": new})
        return found[:most]


class OnRecord:
    """The rows of one kind and source, kept up to date through the files of one act."""

    def __init__(self, session: Session, kind: Kind, source: str) -> None:
        self._session, self._kind, self._source = session, kind, source
        # A daily kind is read back only for the days that a file covers.
        self.table = latest_rows(kind, [] if kind.daily else session.market().feed.batches(kind.name, source))
        self._place = {key: row for row, key in enumerate(keys_of(kind, self.table))}

    def revise(
        self, delivery: Delivery, mode: Mode, dormant: Callable[[Table, Ints], Bools] | None = None
    ) -> Revision:
        """In a load a blank erases nothing; in a correction it does.

        `dormant` marks recorded rows that are not in full effect, so that stating them again is a change.
        """
        kind, given = self._kind, delivery.table
        old, known, corrected_by = self._recorded(given)
        new, changed = old | given, ~known
        if mode == "withdraw":
            new, changed = old, known.copy()
        elif known.any():
            for column in kind.values:
                before, after = old[column.name], new[column.name]
                if mode == "load":
                    after = new[column.name] = np.where(is_blank(after), before, after)
                changed |= (before != after) & ~(is_blank(before) & is_blank(after))
        if dormant:
            changed |= dormant(old, corrected_by) & (known if mode != "withdraw" else corrected_by > 0)
        rows = slice(None) if changed.all() else changed
        new, old = take(new, rows), take(old, rows)
        if not kind.daily:
            self._add(new, stands=mode != "withdraw")
        return Revision(
            kind, delivery, mode == "withdraw", new, old, known[rows], corrected_by[rows], delivery.rows[rows]
        )

    def _recorded(self, given: Table) -> tuple[Table, Bools, Ints]:
        kind, count = self._kind, row_count(given)
        if kind.daily and count:
            span = to_date(given["date"][0]), to_date(given["date"][-1])
            batches = self._session.market().feed.batches(kind.name, self._source, *span)
            days = set(map(to_date, np.unique(given["date"]))) if batches else set[date]()
            self.table = latest_rows(kind, [batch for batch in batches if batch.event.day in days])
            self._place = {key: row for row, key in enumerate(keys_of(kind, self.table))}
        old = completed(kind, {column.name: given[column.name] for column in kind.key})
        if not self._place:
            return old, np.zeros(count, dtype=bool), np.zeros(count, dtype=np.int64)
        found = np.array([self._place.get(key, -1) for key in keys_of(kind, given)], dtype=np.int64)
        known = np.logical_and(found >= 0, self.table["stands"][found])
        for column in kind.values:
            old[column.name][known] = self.table[column.name][found[known]]
        return old, known, np.where(found >= 0, self.table["correction"][found], 0)

    def _add(self, rows: Table, stands: bool) -> None:
        count, keys = row_count(rows), keys_of(self._kind, rows)
        self.table["stands"][[self._place[key] for key in keys if key in self._place]] = False
        self._place |= {key: row for row, key in enumerate(keys, row_count(self.table))}
        added = rows | {"stands": np.full(count, stands), "correction": np.zeros(count, dtype=np.int64)}
        self.table = {name: np.concatenate([self.table[name], added[name]]) for name in self.table}


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value
