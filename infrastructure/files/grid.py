"""Cells as a file holds them, whatever its format."""

import datetime
import json
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from ...domain.arrays import Bools, Floats, Ints
from .arrow import pa, pc

LONGEST = 2_000  # characters of a cell that are looked at; no valid value comes near
HEAD_ROWS = 200  # a header is looked for this far down

_PLAIN = str.maketrans(
    dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | {"\u2044": "/", "\u00bc": " 1/4", "\u00bd": " 1/2", "\u00be": " 3/4"}
    | {"\u215b": " 1/8", "\u215c": " 3/8", "\u215d": " 5/8", "\u215e": " 7/8"}
    # Normalising would turn a footnote's raised digit into a digit of the number.
    | dict.fromkeys("\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079", "\u2020")
)


def tidy(text: str) -> str:
    """Trimmed, with typographic and full-width characters as their plain forms."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_PLAIN))).strip()


@dataclass(frozen=True)
class Cells:
    """One column. An Arrow array of text, or of the type the file stored; blank cells are null."""

    values: Any
    stored: Bools | None = None  # in a column of mixed types, the cells that were stored as numbers

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Cells":
        stored = np.array([isinstance(value, int | float | Decimal) for value in values], dtype=bool)
        return cls(pa.array([_as_text(value) for value in values], pa.string()), stored)

    def take(self, rows: Ints | slice) -> "Cells":
        values = self.values[rows] if isinstance(rows, slice) else self.values.take(rows)
        return Cells(values, None if self.stored is None else self.stored[rows])

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        """The different texts, and which of them each cell holds."""
        encoded = pc.dictionary_encode(self.values, null_encoding="encode")
        return Cells(encoded.dictionary).texts(), _view(encoded.indices, np.int32).astype(np.int64)

    def satisfy(self, test: Callable[[str], object]) -> Bools:
        """Which cells pass the test, trying each different text once."""
        texts, codes = self.distinct
        return np.array([bool(test(text)) for text in texts], dtype=bool)[codes]

    def texts(self) -> list[str]:
        return [tidy(text[:LONGEST]) if text else "" for text in self.values.cast(pa.string()).to_pylist()]

    def written(self) -> Bools:
        """The cells held as text, in which a point or a comma may mark decimals or thousands."""
        if self.stored is not None:
            return ~self.stored
        return np.full(len(self.values), pa.types.is_string(self.values.type))

    def plain_numbers(self) -> Floats | None:
        """The column if every cell is blank or a finite number in plain notation, correctly rounded."""
        values = self.values if self.values.type == pa.float64() else self.values.cast(pa.string())
        try:
            values = values.cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        numbers = _view(values, np.float64).copy()
        if values.null_count:
            numbers[_view(values.is_null().cast(pa.uint8()), np.bool_)] = np.nan
        return numbers if np.count_nonzero(~np.isfinite(numbers)) == values.null_count else None


@dataclass(frozen=True)
class Grid:
    columns: list[Cells]
    rows: Ints  # each row's number, as an editor or a spreadsheet shows it
    names: list[str] | None = None  # None until the header is found, unless the format has names
    title: list[list[str]] = field(default_factory=list[list[str]])  # the rows above the header
    sheet: str = ""
    separator: str = ""
    widths: Ints | None = None  # fields in each row of delimited text
    header_width: int = 0
    unterminated: int | None = None  # the last row, if no line end follows it

    def take(self, rows: Ints | slice) -> "Grid":
        widths = None if self.widths is None else self.widths[rows]
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows], widths=widths)

    def with_column(self, position: int, cells: Cells) -> "Grid":
        return replace(self, columns=[*self.columns[:position], cells, *self.columns[position + 1 :]])

    def where(self, keep: Bools) -> "Grid":
        return self if keep.all() else self.take(np.flatnonzero(keep))

    def lines(self, rows: Ints | slice) -> list[list[str]]:
        return [list(line) for line in zip(*(c.take(rows).texts() for c in self.columns), strict=True)]

    @cached_property
    def head(self) -> list[list[str]]:
        """The rows that could be the header."""
        return [self.names] if self.names is not None else self.lines(slice(HEAD_ROWS))

    def under(self, header: int) -> "Grid":
        """The table whose header is that row of `head`."""
        if self.names is not None:
            return self
        width = 0 if self.widths is None else int(self.widths[header])
        body = self.take(slice(header + 1, None))
        return replace(body, names=self.head[header], title=self.head[:header], header_width=width)

    def header(self, position: int) -> str:
        name = self.names[position] if self.names else ""
        return " ".join(name.split()) if " ".join(name.split()).isprintable() else repr(name)


def _view(array: Any, dtype: type[np.generic]) -> Any:
    """Arrow's own `to_numpy` imports pandas, which takes longer than reading six years of prices."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)


def _as_text(value: Any) -> str | None:
    if isinstance(value, str):
        return (value if value.isascii() else value.encode("utf-8", "replace").decode()) or None
    if value is None:
        return None
    if isinstance(value, float):
        return None if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, default=str, skipkeys=True) if isinstance(value, dict | list) else str(value)
