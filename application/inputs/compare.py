"""Comparing delivered rows with those on record."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np

from ...domain.arrays import Bools, Ints
from ...domain.days import to_date
from ...domain.errors import Problem
from ...domain.inputs.kinds import Kind
from ...domain.inputs.table import Delivery, Table, cell, completed, is_blank, keys_of, row_count, take
from ...domain.inputs.validation import faults
from ...domain.market.feed import latest_rows
from ..ledger.session import Session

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
    kept: Bools  # a column for each value: whether the delivery leaves it as recorded
    overrules: Ints  # the latest correction among those that set the values it replaces, else 0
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
        self, delivery: Delivery, mode: Mode, not_in_effect: Callable[[Table, Ints], Bools] | None = None
    ) -> Revision:
        """In a load a blank erases nothing; in a correction it does.

        `not_in_effect` marks recorded rows that do not count in full, so that restating them is a change.
        It is given the rows, and the corrections that set the values being stated.
        """
        kind, given = self._kind, delivery.table
        old, known, corrections = self._recorded(given)
        new, changed = (old, known.copy()) if mode == "withdraw" else (old | given, ~known)
        kept = np.zeros(corrections.shape, dtype=bool)
        for place, column in enumerate(kind.values if known.any() and mode != "withdraw" else ()):
            before, after = old[column.name], new[column.name]
            if mode == "load":
                after = new[column.name] = np.where(is_blank(after), before, after)
            same = (before == after) | (is_blank(before) & is_blank(after))
            changed |= ~same
            kept[:, place] = known & (same if mode == "load" else column.name not in given)
        replaced = np.where(kept, 0, corrections)
        if not_in_effect:
            changed |= not_in_effect(old, replaced) & (known if mode != "withdraw" else replaced.any(axis=1))
        rows = slice(None) if changed.all() else changed
        new, old, withdrawn = take(new, rows), take(old, rows), mode == "withdraw"
        if not kind.daily:
            self._add(new, not withdrawn, np.where(kept, corrections, 0)[rows])
        overrules = replaced[rows].max(axis=1) if replaced.any() else np.zeros(row_count(new), dtype=np.int64)
        return Revision(
            kind, delivery, withdrawn, new, old, known[rows], kept[rows], overrules, delivery.rows[rows]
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
            return old, np.zeros(count, dtype=bool), np.zeros((count, len(kind.values)), dtype=np.int64)
        found = np.array([self._place.get(key, -1) for key in keys_of(kind, given)], dtype=np.int64)
        known = np.logical_and(found >= 0, self.table["in_force"][found])
        for column in kind.values:
            old[column.name][known] = self.table[column.name][found[known]]
        return old, known, np.where(found[:, None] >= 0, self.table["corrections"][found], 0)

    def _add(self, rows: Table, in_force: bool, corrections: Ints) -> None:
        count, keys = row_count(rows), keys_of(self._kind, rows)
        self.table["in_force"][[self._place[key] for key in keys if key in self._place]] = False
        self._place |= {key: row for row, key in enumerate(keys, row_count(self.table))}
        added = rows | {"in_force": np.full(count, in_force), "corrections": corrections}
        self.table = {name: np.concatenate([self.table[name], added[name]]) for name in self.table}


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value
