"""Frames written to CSV, JSON, JSON Lines, Parquet or Excel files, at full precision."""

import datetime
import io
import os
from decimal import Decimal
from importlib import import_module
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...domain.errors import InputError
from .arrow import pa, parquet
from .atomic import atomic
from .printing import PRINTERS, Columns, plain, text_of

FORMATS = ("csv", "json", "jsonl", "parquet", "xlsx")
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
CELL_LETTERS = 32_767


def write(frame: pd.DataFrame, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write the whole file, or leave what was there. The format defaults to the extension's."""
    format = (format or Path(path).suffix.removeprefix(".")).lower()
    if format not in FORMATS:
        raise InputError(f"cannot tell how to write {os.fspath(path)}: the formats are {', '.join(FORMATS)}")
    with atomic(path) as temporary:
        if format in PRINTERS:
            temporary.write_bytes(PRINTERS[format](columns_of(frame)).encode("utf-8", "backslashreplace"))
        else:
            temporary.write_bytes(_to_parquet(frame) if format == "parquet" else _to_xlsx(frame))


def columns_of(frame: pd.DataFrame) -> Columns:
    return {str(name): _cells(column) for name, column in frame.items()}


def _cells(column: "pd.Series[Any]") -> list[Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return column.to_numpy().astype("datetime64[D]").tolist()
    return [None if value is pd.NaT or value is pd.NA else plain(value) for value in column.tolist()]


def _to_parquet(frame: pd.DataFrame) -> bytes:
    arrays = [_arrow_column(column) for _, column in frame.items()]
    out = io.BytesIO()
    parquet().write_table(pa.table(arrays, names=[str(name) for name in frame.columns]), out)
    return out.getvalue()


def _arrow_column(column: "pd.Series[Any]") -> Any:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return pa.array(_cells(column), pa.date32())
    if column.dtype != object:
        return pa.array(column, from_pandas=True)
    cells = [float(value) if isinstance(value, Decimal) else value for value in _cells(column)]
    types: set[Any] = {type(value) for value in cells if value is not None}
    if types <= {int, float} or types in ({bool}, {datetime.date}):
        return pa.array(cells)
    return pa.array([None if value is None else text_of(value) for value in cells], pa.string())


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a float can need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def _to_xlsx(frame: pd.DataFrame) -> bytes:
    if len(frame) >= SHEET_ROWS:
        raise InputError(f"{len(frame):,} rows do not fit an Excel sheet; write CSV or Parquet instead")
    out = io.BytesIO()
    book = import_module("xlsxwriter").Workbook(out, {"in_memory": True})
    sheet = book.add_worksheet()
    bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
    sheet.freeze_panes(1, 0)
    for across, (name, cells) in enumerate(_within_cells(columns_of(frame)).items()):
        sheet.set_column(across, across, max(12, len(name) + 2))
        sheet.write_string(0, across, name, bold)
        for down, value in enumerate(cells, 1):
            if isinstance(value, bool):
                sheet.write_boolean(down, across, value)
            elif isinstance(value, int | float | Decimal):
                sheet.write_number(down, across, _Exact(value))
            elif type(value) is datetime.date:
                sheet.write_datetime(down, across, value, day)
            elif isinstance(value, str) and value.startswith("<r>"):  # XlsxWriter would take it for markup
                sheet.write_rich_string(down, across, value[:1], value[1:2], value[2:])
            elif value is not None:
                sheet.write_string(down, across, value)  # a string cell is never a formula
    book.close()
    return out.getvalue()


def _within_cells(columns: Columns) -> Columns:
    """Text too long for a cell goes on in columns at the right: `details (2)`, `details (3)` and so on."""
    fitted: Columns = {}
    continued: Columns = {}
    for name, cells in columns.items():
        first, *rest = list(zip_longest(*map(_pieces, cells))) or [()]
        fitted[name] = list(first)
        continued |= {f"{name} ({number})": list(part) for number, part in enumerate(rest, 2)}
    if len(fitted) + len(continued) > SHEET_COLUMNS or fitted.keys() & continued.keys():
        raise InputError("the columns do not fit an Excel sheet; write CSV or Parquet instead")
    return fitted | continued


def _pieces(value: Any) -> list[Any]:
    if value is None or isinstance(value, int | float | Decimal) or type(value) is datetime.date:
        return [value]
    text = text_of(value).encode("utf-8", "backslashreplace").decode()
    size = CELL_LETTERS if max(text, default="") <= "\uffff" else CELL_LETTERS // 2  # Excel counts in UTF-16
    return [text[start : start + size] for start in range(0, len(text) or 1, size)]
