"""What reading one file turned up: problems, warnings and notes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from ...domain.advice import option
from ...domain.errors import Problem
from .options import ReadOptions

LISTED = 1_000  # problems of one sort in one column; the rest are counted


class UnreadableError(Exception):
    """The file cannot be read any further."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.row = cause, row


class OtherKindError(UnreadableError):
    """The file is sound, but holds another kind of input. In a folder it is passed over."""


@dataclass
class Findings:
    file: str
    options: ReadOptions
    problems: list[Problem] = field(default_factory=list[Problem])
    warnings: list[str] = field(default_factory=list[str])
    notes: list[str] = field(default_factory=list[str])
    code_page_assumed: bool = False
    undecided: bool = False  # an ambiguity was reported, so the values are not worth checking
    # By column, the rows whose cell was refused, so that it is not also reported as missing.
    refused: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))

    def error(self, cause: str, row: int | None = None, column: str = "") -> None:
        self.problems.append(Problem(cause, self.file, row, column))

    def errors(self, causes: Iterable[str], rows: Sequence[int], column: str = "") -> None:
        self.refused[column].update(rows)
        for row, cause in islice(zip(rows, causes, strict=False), LISTED):
            self.error(cause, row, column)
        if len(rows) > LISTED:
            self.error(f"{len(rows) - LISTED:,} more rows are wrong, from this one on", rows[LISTED], column)

    def doubt(self, cause: str, row: int | None = None, column: str = "") -> None:
        """A likely mistake, refused unless the user vouches for the file."""
        if self.options.accept_implausible:
            self.warn(cause, row, column)
        else:
            advice = f"If the file is right, pass {option('accept_implausible', True)}"
            self.error(f"{cause}. {advice}", row, column)

    def warn(self, text: str, row: int | None = None, column: str = "") -> None:
        self.warnings.append(str(Problem(text, "", row, column)))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def quoted(text: str) -> str:
    """A cell for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()
