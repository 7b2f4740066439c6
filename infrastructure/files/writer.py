"""Frames out as CSV, JSON, JSON Lines, Parquet or Excel, at full precision."""

import csv
import datetime
import io
import json
import math
import os
import re
from collections.abc import Callable
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from ...domain.errors import InputError
from .arrow import pa, parquet
from .atomic import atomic

FORMATS = ("csv", "json", "jsonl", "parquet", "xlsx")
SHEET_ROWS = 1_048_576
CELL_LETTERS = 32_767

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

Columns = list[tuple[str, list[Any]]]


def write(frame: pd.DataFrame, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write the whole file, or leave what was there. The format defaults to the extension's."""
    format = (format or Path(path).suffix.removeprefix(".")).lower()
    if format not in FORMATS:
        raise InputError(f"cannot tell how to write {os.fspath(path)}: the formats are {', '.join(FORMATS)}")
    with atomic(path) as temporary:
        content = _RENDER[format](frame)
        temporary.write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)


def to_csv(frame: pd.DataFrame) -> str:
    columns = _columns(frame)
    out = io.StringIO()
    rows = csv.writer(out, lineterminator="\n")
    rows.writerow(_inert(name) for name, _ in columns)
    rows.writerows(zip(*(map(_csv_cell, cells) for _, cells in columns), strict=True))
    return out.getvalue()


def to_json(frame: pd.DataFrame) -> str:
    objects = _objects(frame)
    return "[\n" + ",\n".join(objects) + "\n]\n" if objects else "[]\n"


def to_jsonl(frame: pd.DataFrame) -> str:
    return "".join(line + "\n" for line in _objects(frame))


def _columns(frame: pd.DataFrame) -> Columns:
    return [(str(name), _cells(column)) for name, column in frame.items()]


def _cells(column: "pd.Series[Any]") -> list[Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return column.to_numpy().astype("datetime64[D]").tolist()
    return [_plain(value) for value in column.tolist()]


def _plain(value: Any) -> Any:
    """A built-in value, with None for every way of being missing."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None  # JSON and Excel have no infinity
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[D]").item()
    if isinstance(value, np.generic | np.ndarray):
        return _plain(cast(Any, value).tolist())
    if isinstance(value, Decimal):
        return value if value.is_finite() else None
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date()
    return value


def _json(value: Any) -> str:
    if isinstance(value, dict):
        items = cast(dict[Any, Any], value).items()
        return "{" + ", ".join(f"{json.dumps(str(k))}: {_json(_plain(v))}" for k, v in items) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_json(_plain(item)) for item in cast(list[Any], value)) + "]"
    if value is None:
        return "null"
    return _text(value) if isinstance(value, int | float | Decimal) else json.dumps(_text(value))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return _json(value) if isinstance(value, dict | list | tuple) else str(value)


def _objects(frame: pd.DataFrame) -> list[str]:
    members: list[list[str]] = []
    for name, cells in _columns(frame):
        key = json.dumps(name)
        members.append([f"{key}: {_json(value)}" for value in cells])
    return ["{" + ", ".join(row) + "}" for row in zip(*members, strict=True)]


def _csv_cell(value: Any) -> str:
    if type(value) is float:
        return repr(value)
    if value is None:
        return ""
    return _inert(value) if isinstance(value, str) else _text(value)


def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, nor a terminal obey."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text.replace("\r\n", "\n"))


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
    return pa.array([None if value is None else _text(value) for value in cells], pa.string())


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
    for across, (name, cells) in enumerate(_columns(frame)):
        sheet.set_column(across, across, max(12, len(name) + 2))
        sheet.write_string(0, across, name, bold)
        for down, value in enumerate(cells, 1):
            if isinstance(value, bool):
                sheet.write_boolean(down, across, value)
            elif isinstance(value, int | float | Decimal):
                sheet.write_number(down, across, _Exact(value))
            elif type(value) is datetime.date:
                sheet.write_datetime(down, across, value, day)
            elif value is not None:
                if len(text := _text(value)) > CELL_LETTERS:
                    raise InputError(
                        f"a value of {name} is too long for an Excel cell; write CSV or JSON instead"
                    )
                sheet.write_string(down, across, text)  # a string cell is never a formula
    book.close()
    return out.getvalue()


_RENDER: dict[str, Callable[[pd.DataFrame], str | bytes]] = {
    "csv": to_csv,
    "json": to_json,
    "jsonl": to_jsonl,
    "parquet": _to_parquet,
    "xlsx": _to_xlsx,
}
