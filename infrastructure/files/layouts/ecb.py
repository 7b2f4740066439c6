"""The European Central Bank's reference rates: a row a day, a column a currency, all per euro."""

import re

import numpy as np

from ....domain.inputs.kinds import Column
from ..body import body
from ..draft import Draft, Request
from ..grid import Grid
from ..values.convert import Field, converted
from . import published


def _locate(grid: Grid) -> Grid | None:
    for at, line in enumerate(grid.head[: published.HEADER_ROWS]):
        names = [name.upper() for name in line if name]
        codes = set(names) - {"DATE"}
        are_codes = all(re.fullmatch("[A-Z]{3}", code) for code in codes) and len(codes) == len(names) - 1
        if are_codes and "DATE" in names and "USD" in codes and "EUR" not in codes:
            return grid.under(at)
    return None


def _read(request: Request, grid: Grid) -> Draft:
    findings = request.findings
    fields = [
        Field(Column("date", "date") if name.upper() == "DATE" else Column(name.upper(), "number"), at, name)
        for at, name in enumerate(grid.names or ())
        if name
    ]
    grid, skipped = body(grid, fields, findings)
    noted = len(findings.notes)
    wide = converted(grid, fields, findings)
    findings.notes[noted:] = [note for note in findings.notes[noted:] if not note.endswith("read as blank")]
    days, codes = wide.pop("date"), sorted(wide)
    spots = np.column_stack([wide[code] for code in codes])
    row, currency = np.nonzero(~np.isnan(spots))
    pairs = np.array([f"EUR{code}" for code in codes], dtype=object)
    findings.note(f"{len(codes)} currencies, each in units for one euro; N/A is no rate")
    table = {"date": days[row], "pair": pairs[currency], "spot": spots[row, currency]}
    headers = {field.column.name: field.header for field in fields}
    return Draft("ecb", table, grid.rows[row], findings, len(grid.rows) + skipped, skipped, headers)


LAYOUT = published.Layout("ecb", "the ECB's reference rates", ("fx",), _locate, _read)
