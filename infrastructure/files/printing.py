"""Columns as CSV, JSON or JSON Lines, at full precision. It needs no pandas, which is slow to import."""

import csv
import datetime
import io
import json
import math
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any, cast

import numpy as np

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

Columns = dict[str, list[Any]]  # of plain values


def to_csv(columns: Columns) -> str:
    out = io.StringIO()
    rows = csv.writer(out, lineterminator="\n")
    rows.writerow(map(_inert, columns))
    rows.writerows(zip(*(map(_csv_cell, cells) for cells in columns.values()), strict=True))
    return out.getvalue()


def to_json(columns: Columns) -> str:
    objects = _objects(columns)
    return "[\n" + ",\n".join(objects) + "\n]\n" if objects else "[]\n"


def to_jsonl(columns: Columns) -> str:
    return "".join(line + "\n" for line in _objects(columns))


def plain(value: Any) -> Any:
    """A built-in value, with None for every way of being missing."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None  # JSON and Excel have no infinity
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[D]").item()
    if isinstance(value, np.generic | np.ndarray):
        return plain(cast(Any, value).tolist())
    if isinstance(value, Decimal):
        return value if value.is_finite() else None
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date()
    return value


def _json(value: Any) -> str:
    if isinstance(value, dict):
        items = cast(dict[Any, Any], value).items()
        return "{" + ", ".join(f"{json.dumps(str(k))}: {_json(plain(v))}" for k, v in items) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_json(plain(item)) for item in cast(list[Any], value)) + "]"
    if value is None:
        return "null"
    return text_of(value) if isinstance(value, int | float | Decimal) else json.dumps(text_of(value))


def text_of(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return _json(value) if isinstance(value, dict | list | tuple) else str(value)


def _objects(columns: Columns) -> list[str]:
    members: list[list[str]] = []
    for name, cells in columns.items():
        key = json.dumps(name)
        members.append([f"{key}: {_json(value)}" for value in cells])
    return ["{" + ", ".join(row) + "}" for row in zip(*members, strict=True)]


def _csv_cell(value: Any) -> str:
    if type(value) is float:
        return repr(value)
    if value is None:
        return ""
    return _inert(value) if isinstance(value, str) else text_of(value)


@lru_cache(4096)  # a column of text is mostly repeats
def _inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, nor a terminal obey."""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text.replace("\r\n", "\n"))


PRINTERS = {"csv": to_csv, "json": to_json, "jsonl": to_jsonl}
