"""Errors a user can act on. Each message names the cause and, where there is one, the way on."""

from collections.abc import Sequence
from dataclasses import dataclass


class IndexLedgerError(Exception):
    """Base of every error that indexledger raises on purpose."""


@dataclass(frozen=True)
class Problem:
    """One fault in an input, and where it is."""

    cause: str
    file: str = ""
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row}"
        column = f"column {self.column}" if self.column else ""
        place = ", ".join(part for part in (self.file, row, column) if part)
        return f"{place}: {self.cause}" if place else self.cause


class InputError(IndexLedgerError):
    """A file, rulebook or argument is wrong. Nothing was recorded."""

    SHOWN = 200

    def __init__(self, problems: str | Sequence[Problem]) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [f"{len(self.problems):,} problems:", *(f"  {p}" for p in self.problems[: self.SHOWN])]
        if len(self.problems) > self.SHOWN:
            lines.append(f"  and {len(self.problems) - self.SHOWN:,} more")
        return "\n".join(lines)


class NotFoundError(IndexLedgerError):
    """The ledger has no such index, security, day or proposal."""


class RefusedError(IndexLedgerError):
    """The request is well formed but breaks a rule of the ledger. Nothing was recorded."""


class WaitingError(IndexLedgerError):
    """Work cannot go on until data arrives or someone decides."""


class ConflictError(IndexLedgerError):
    """Another writer got there first. Nothing was recorded, and it is safe to try again."""


class StoreError(IndexLedgerError):
    """The store cannot be opened, read or written."""
