"""Checks on one series of values. Each row is judged by the rows before it alone."""

from collections.abc import Collection, Iterator
from datetime import date
from math import sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats
from ...days import Days, day_number, to_date
from ...ledger.findings import Check, Finding, Seen
from .period import Doubt

_MEMORY = 3  # rows after a jump, within which a move straight back is its undoing
_DEVIATIONS = 4 * 1.4826  # four standard deviations, in median moves
_HISTORY = 10  # moves, before they say anything about the next


def allowance(earlier: int, later: int) -> float:
    """Moves grow with the root of time. One weekday between two rows may be a holiday."""
    weekdays = np.busday_count(np.datetime64(earlier, "D"), np.datetime64(later, "D"))
    return sqrt(max(1, int(weekdays) - 1))


def usual_limit(values: Floats) -> float:
    """The largest move that a series' own history makes likely; 0 if that is too short to say."""
    moves = np.sort(np.abs(np.diff(values)))
    return _DEVIATIONS * float(moves[len(moves) // 2]) if len(moves) >= _HISTORY else 0.0


def jumps(values: Floats, limit: float, days: Days | None = None) -> list[int]:
    """Rows further than `limit` from the one before; with `days`, gaps get their allowance.

    The move back after a bad value is no second fault.
    """

    def far(row: int, other: int) -> bool:
        scale = sqrt(row - other) if days is None else allowance(int(days[other]), int(days[row]))
        return abs(values[row] - values[other]) > limit * scale

    found: list[int] = []
    sound = None  # the last row before a jump that has not been undone
    for row in (np.flatnonzero(np.abs(values[1:] - values[:-1]) > limit) + 1).tolist():
        sound = sound if sound is not None and row - sound <= _MEMORY + 1 else None
        if sound is not None and not far(row, sound):
            sound = None
        elif far(row, row - 1):
            found.append(row)
            sound = row - 1 if sound is None else sound
    return found


def standstills(unchanged: Bools, patience: int) -> Iterator[int]:
    """Rows that end `patience` rows with no change, in a series that moved on nearly every day before."""
    start = 0
    for row in np.flatnonzero(unchanged).tolist():
        start = start if unchanged[row - 1] else row
        earlier = unchanged[max(1, start - _HISTORY) : start]
        if row - start + 1 >= patience and len(earlier) and np.count_nonzero(earlier) <= len(earlier) / 5:
            yield row


class Track(NamedTuple):
    """One input's recent rows, none of them blank."""

    kind: str
    name: str
    days: Days
    values: Floats

    @classmethod
    def of(cls, kind: str, name: str, days: Days, values: Floats, without: Collection[int] = ()) -> "Track":
        kept = ~np.isnan(values)
        if without:
            kept &= ~np.isin(days, list(without))
        return cls(kind, name, days[kept], values[kept])

    def on(self, days: Days) -> Floats:
        """NaN on a day with no row."""
        rows = self.days.searchsorted(days)
        return np.where(np.append(self.days, 0)[rows] == days, np.append(self.values, np.nan)[rows], np.nan)

    def doubt(self, row: int, check: Check, detail: str, seen: Seen = ()) -> Doubt:
        day = to_date(self.days[row])
        until = to_date(self.days[row + 1]) if row + 1 < len(self.days) else date.max
        seen = seen or (float(self.values[row]),)
        return Doubt(Finding.on(self.kind, self.name, day, seen, check, detail), day, until)

    def moved(self, row: int) -> str:
        now, then = self.values[row], self.values[row - 1]
        return f"{now:.10g} moved {now / then - 1:+.2%} from {then:.10g} on {to_date(self.days[row - 1])}"

    def jumped(self, limit: float) -> list[Doubt]:
        """`limit` is a fraction of the value."""
        return [self.doubt(r, "jump", self.moved(r)) for r in jumps(np.log(self.values), limit, self.days)]

    def strayed(self, witness: "Track", limit: float, month: date) -> list[Doubt]:
        """Rows that leave a series which moves as this one does, by more than they did before `month`."""
        gaps = Track.of(self.kind, self.name, self.days, np.log(self.values / witness.on(self.days)))
        limit = max(limit, usual_limit(gaps.values[gaps.days < day_number(month)]))
        doubts: list[Doubt] = []
        for place in jumps(gaps.values, limit, gaps.days):
            row = self.days.tolist().index(int(gaps.days[place]))
            gap = np.expm1(gaps.values[place] - gaps.values[place - 1])
            doubts.append(self.doubt(row, "jump", f"{self.moved(row)}, {gap:+.2%} against {witness.name}"))
        return doubts

    def stood_still(self, patience: int, beside: Floats | None = None) -> list[Doubt]:
        """A change in the row's other value, `beside`, shows that it is fresh."""
        unchanged = np.append(False, self.values[1:] == self.values[:-1])
        if beside is not None:
            unchanged[1:] &= ~(np.abs(beside[1:] - beside[:-1]) > 0)
        return [
            self.doubt(
                row,
                "stale",
                f"{self.values[row]:.10g} is unchanged from {to_date(self.days[row - patience])}",
            )
            for row in standstills(unchanged, patience)
        ]
