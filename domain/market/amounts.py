"""Amounts outstanding and the Fed's holdings, as known on a day."""

from collections.abc import Callable
from datetime import date
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..bonds.terms import Bonds
from ..days import NO_DAY, Days, day_number
from ..inputs.table import Table
from .actions import Actions

_NEVER = day_number(date.max) + 1


class Amounts:
    """Arrays have one entry for each row of `bonds`."""

    def __init__(self, table: Table, bonds: Bonds, actions: Actions) -> None:
        self._table, self._bonds, self._actions = table, bonds, actions
        self._rows = np.array([bonds.row_of.get(security, -1) for security in table["id"]], dtype=np.int64)
        self.outstanding = lru_cache(maxsize=128)(self._outstanding)
        self._soma = lru_cache(maxsize=128)(self._held_by_the_fed)
        self._known_from = {
            column: np.where(
                np.isnan(table[column]) | (self._rows < 0),
                _NEVER,
                np.maximum(table["date"], table[available]),
            )
            for column, available in (("outstanding", "available_from"), ("soma", "soma_available_from"))
        }

    def net(self, day: date, deduct_soma: bool, settlement: date) -> Floats:
        """NaN where no amount is known. Sinking instalments count by `settlement`, as they do for holders."""
        outstanding, sinks = self.outstanding(day), self._bonds.sinks
        if len(due := sinks.due(day_number(day), day_number(settlement))):
            outstanding = outstanding.copy()
            np.multiply.at(outstanding, sinks.row[due], 1 - sinks.fraction[due])
        return outstanding - self._soma(day) if deduct_soma else outstanding

    def _outstanding(self, day: date) -> Floats:
        """The latest stated amount, moved on by what was repaid, bought back or issued since."""
        amounts, stated_on = self._latest("outstanding", day)
        changes: list[tuple[int, int, Callable[[float], float]]] = []
        sinks = self._bonds.sinks
        for i in np.flatnonzero((sinks.day <= day_number(day)) & (sinks.day > stated_on[sinks.row])):
            changes.append((sinks.day[i], sinks.row[i], float(1 - sinks.fraction[i]).__mul__))
        for action in self._actions.between(date.min, day):
            row = self._bonds.row_of.get(action.id)
            if row is not None and day_number(action.day) > stated_on[row]:
                changes.append((day_number(action.day), row, action.outstanding_after))
        for _, row, change in sorted(changes, key=lambda entry: entry[0]):
            if not np.isnan(amounts[row]):
                amounts[row] = change(float(amounts[row]))
        return amounts

    def _held_by_the_fed(self, day: date) -> Floats:
        return np.nan_to_num(self._latest("soma", day)[0])

    def _latest(self, column: str, day: date) -> tuple[Floats, Days]:
        table = self._table
        chosen = last_of_each(self._rows, np.flatnonzero(self._known_from[column] <= day_number(day)))
        values = np.full(len(self._bonds.ids), np.nan)
        stated_on = np.full(len(self._bonds.ids), NO_DAY)
        values[self._rows[chosen]] = table[column][chosen]
        stated_on[self._rows[chosen]] = table["date"][chosen]
        return values, stated_on


def last_of_each(groups: Ints, rows: Ints) -> Ints:
    """Of ascending `rows`, the last in each run of equal `groups`."""
    return rows[np.diff(groups[rows], append=-2) != 0]
