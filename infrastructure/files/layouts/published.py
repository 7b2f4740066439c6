"""What the publishers' layouts share: finding their columns by the names that they print."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ....domain.arrays import Bools
from ....domain.inputs.kinds import Column
from ....domain.inputs.table import Table, blank_column
from ..draft import Draft, Request
from ..findings import Findings
from ..grid import Cells, Grid
from ..values.convert import Field, converted
from ..values.words import squeezed

HEADER_ROWS = 12  # publishers put their headers near the top

# Each column, with the publisher's names for it: in its service, then in its downloads.
Names = Mapping[Column, str]


@dataclass(frozen=True)
class Layout:
    name: str
    what: str
    kinds: tuple[str, ...]
    locate: Callable[[Grid], Grid | None]  # its table, if the grid is in this layout
    read: Callable[[Request, Grid], Draft]


def position(names: list[str] | None, spellings: str) -> int | None:
    keys = [squeezed(name) for name in names or ()]
    return next((keys.index(spelling) for spelling in spellings.split() if spelling in keys), None)


def under_header(grid: Grid, *signature: str) -> Grid | None:
    """The table under the first row that has one of each group of spellings."""
    for at, line in enumerate(grid.head[:HEADER_ROWS]):
        if all(position(line, spellings) is not None for spellings in signature):
            return grid.under(at)
    return None


def fields(grid: Grid, names: Names) -> list[Field]:
    found = ((column, position(grid.names, spellings)) for column, spellings in names.items())
    return [Field(column, at, grid.header(at)) for column, at in found if at is not None]


def texts(grid: Grid, spellings: str) -> list[str]:
    at = position(grid.names, spellings)
    return [""] * len(grid.rows) if at is None else grid.columns[at].texts()


def american(grid: Grid, names: Names, findings: Findings) -> Table:
    """Every named column, blank if the file lacks it. These publishers put the month first."""
    table = converted(grid, fields(grid, names), findings, date_order="mdy")
    return {c.name: table[c.name] if c.name in table else blank_column(c, len(grid.rows)) for c in names}


def drafted(layout: str, grid: Grid, names: Names, findings: Findings, skipped: int) -> Draft:
    headers = {field.column.name: field.header for field in fields(grid, names)}
    table = american(grid, names, findings)
    return Draft(layout, table, grid.rows, findings, len(grid.rows) + skipped, skipped, headers)


def is_dated(grid: Grid, names: Names) -> bool:
    return any(field.column.name == "date" for field in fields(grid, names))


def blanked(grid: Grid, at: int, where: Bools) -> Grid:
    """The grid with some cells of one column emptied."""
    cells = grid.columns[at]
    kept = Cells.of([None if gone else text for text, gone in zip(cells.texts(), where, strict=True)])
    return grid.with_column(at, Cells(kept.values, ~cells.written()))


def flags(values: list[bool]) -> Bools:
    return np.array(values, dtype=bool)
