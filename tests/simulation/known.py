"""What the inputs on record should be, kept apart from the product as plain dicts."""

from dataclasses import dataclass

import pandas as pd

from .world import DAILY, HOLIDAYS, KEYS, key_of, true_rows, weekdays


@dataclass(frozen=True)
class Change:
    """Rows that were handed to the ledger. They count once it records them, which may take a vote."""

    kind: str
    rows: list
    withdraw: bool = False

    def frame(self):
        frame = pd.DataFrame(self.rows)
        return frame[list(KEYS[self.kind])] if self.withdraw else frame

    def __str__(self):
        shown = [" ".join(str(cell) for cell in row.values() if cell is not None) for row in self.rows]
        return shown[0] if len(shown) == 1 else f"{len(shown)} rows: {shown[0]} .. {shown[-1]}"


class Known:
    def __init__(self):
        self.rows = {kind: {} for kind in KEYS}
        self.corrected = set()  # the keys of prices that a correction gave; a disruption leaves those alone

    def enter(self, change, corrected=()):
        rows = self.rows[change.kind]
        for row in change.rows:
            if change.withdraw:
                rows.pop(key_of(change.kind, row), None)
            else:
                rows[key_of(change.kind, row)] = row
        self.corrected = self.corrected.union(corrected) & self.rows["prices"].keys()

    def of(self, kind):
        return list(self.rows[kind].values())

    def is_open(self, day):
        amended = self.rows["calendars"].get(("XSIF", day))
        return amended["status"] == "open" if amended else day not in HOLIDAYS

    def open_days(self, first, last):
        return [day for day in weekdays(first, last) if self.is_open(day)]

    def rejection(self, day, name):
        """What rejecting a finding's input takes off the record: one row, or a kind's whole file."""
        for kind in DAILY:
            rows = self.rows[kind].items()
            if named := [row for key, row in rows if key[0] == day and name in (kind, " ".join(key[1:]))]:
                return Change(kind, named, withdraw=True)
        return None

    def lacking(self, kind, today):
        """True rows that are not on record."""
        rows = [row for row in true_rows(kind, last=today) if key_of(kind, row) not in self.rows[kind]]
        return [row for row in rows if kind != "prices" or self.is_open(row["date"])]

    def untrue(self, kind, today):
        """Rows on record that the true market does not have, or not yet."""
        known = {key_of(kind, row) for row in true_rows(kind, last=today)}
        return [row for key, row in self.rows[kind].items() if key not in known]

    def mended(self, kind, today):
        """True rows that are not on record as they should be."""
        wrong = [r for r in true_rows(kind, last=today) if self.rows[kind].get(key_of(kind, r), r) != r]
        return wrong + self.lacking(kind, today)
