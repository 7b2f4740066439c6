"""Rows of input as columns of arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Ints
from ..days import NO_DAY, to_date
from .kinds import Column, Kind

# Text is an object array of str (blank: ""), a date an int64 day number (blank: NO_DAY),
# a month the number of its first day, and a number float64 (blank: NaN).
Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Delivery:
    """One file as it was understood."""

    table: Table  # every key column and the value columns the file had; sorted by key, no key twice
    rows: Ints  # for each row of the table, its row in the file
    file: str
    sha256: str
    layout: str
    rows_read: int
    rows_skipped: int = 0
    notes: tuple[str, ...] = ()  # how the file was read: encoding, separator, columns, units
    warnings: tuple[str, ...] = ()


def blank_column(column: Column, length: int) -> NDArray[Any]:
    if column.type in ("text", "security"):
        return np.full(length, "", dtype=object)
    if column.type in ("date", "month"):
        return np.full(length, NO_DAY, dtype=np.int64)
    return np.full(length, np.nan)


def from_rows(columns: Iterable[Column], rows: Sequence[Mapping[str, Any]]) -> Table:
    """A cell that its row does not name is blank."""
    blanks = {column.name: blank_column(column, 1) for column in columns}
    return {name: np.array([row.get(name, b[0]) for row in rows], b.dtype) for name, b in blanks.items()}


def is_blank(values: NDArray[Any]) -> Bools:
    if values.dtype == np.float64:
        return np.isnan(values)
    return values == (NO_DAY if values.dtype == np.int64 else "")


def row_count(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def take(table: Table, rows: Ints | Bools | slice) -> Table:
    return {name: values[rows] for name, values in table.items()}


def completed(kind: Kind, table: Table) -> Table:
    """The table with every column of its kind, blank where it had none."""
    length = row_count(table)
    return {c.name: table[c.name] if c.name in table else blank_column(c, length) for c in kind.columns}


def joined(kind: Kind, tables: Sequence[Table]) -> Table:
    full = [completed(kind, table) for table in tables or [{}]]
    return {c.name: np.concatenate([table[c.name] for table in full]) for c in kind.columns}


def keys_of(kind: Kind, table: Table) -> list[tuple[Any, ...]]:
    return list(zip(*(table[column.name].tolist() for column in kind.key), strict=True))


def cell(column: Column, value: Any) -> Any:
    """A cell as a plain value: None where blank, a date for a day number."""
    if column.type in ("date", "month"):
        return None if value == NO_DAY else to_date(value)
    if column.type in ("text", "security"):
        return value or None
    return None if np.isnan(value) else float(value)
