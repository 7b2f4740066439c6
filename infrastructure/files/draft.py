"""A file's rows once a layout has read them, before they are checked and sorted."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from ...domain.arrays import Bools, Ints
from ...domain.inputs.kinds import Kind
from ...domain.inputs.table import Table, take
from .findings import Findings

# The columns that a file must have: all the required ones, the key and any one value, or the key alone.
Need = Literal["all", "some", "keys"]


@dataclass(frozen=True)
class Request:
    kind: Kind
    need: Need
    findings: Findings
    member: bool = False  # the file was found in a folder or an archive


@dataclass
class Draft:
    layout: str
    table: Table
    rows: Ints
    findings: Findings
    rows_read: int
    rows_skipped: int = 0
    headers: dict[str, str] = field(default_factory=dict[str, str])  # ours -> the file's, for messages

    def header(self, column: str) -> str:
        return self.headers.get(column, column)

    def keep(self, rows: Ints | Bools) -> None:
        self.table, self.rows = take(self.table, rows), self.rows[rows]

    def skip(self, rows: Bools, tell: Callable[[str], None], why: str) -> None:
        """Leave rows out, and say so as a note or a warning."""
        if count := int(rows.sum()):
            tell(f"{count:,} {'row' if count == 1 else 'rows'} left out: {why}")
            self.rows_skipped += count
            self.keep(~rows)
