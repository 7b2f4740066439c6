"""Formats that name their own columns: JSON, Parquet and DataFrames. Rows count records from 1."""

import hashlib
import json
import re
from collections import Counter
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .. import limits
from ..arrow import pa, parquet, pc
from ..findings import Findings, UnreadableError, quoted
from ..grid import Cells, Grid, tidy

if TYPE_CHECKING:
    import pandas as pd


def from_json(data: bytes, findings: Findings) -> Grid:
    limits.check_bytes(len(data), limits.JSON_BYTES, "the JSON text")
    text = data.decode()
    documents, lines = _documents(text)
    findings.note("JSON" if len(documents) == 1 else "JSON Lines")
    records = _records(documents[0]) if len(documents) == 1 else documents
    rows = np.array(lines) if len(documents) > 1 else np.arange(1, len(records) + 1)
    if not records:
        raise UnreadableError("it has no rows")
    if all(isinstance(record, list) for record in records):
        limits.check_shape(len(records), max(map(len, records)))
        return Grid([Cells.of(column) for column in zip_longest(*records)], rows)
    for row, record in zip(rows.tolist(), records, strict=True):
        if not isinstance(record, dict):
            raise UnreadableError("each JSON record must be an object of named values", row)
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check_shape(len(records), len(names))
    columns = [Cells.of([record.get(name) for record in records]) for name in names]
    return Grid(columns, rows, [tidy(str(name)) for name in names])


def _documents(text: str) -> tuple[list[Any], list[int]]:
    """Each top-level value and the line it starts on."""
    decoder, start = json.JSONDecoder(object_pairs_hook=_object), re.compile(r"\S")
    documents: list[Any] = []
    lines: list[int] = []
    line, counted, end = 1, 0, 0
    try:
        while found := start.search(text, end):
            line, counted = line + text.count("\n", counted, found.start()), found.start()
            document, end = decoder.raw_decode(text, found.start())
            documents.append(document)
            lines.append(line)
    except json.JSONDecodeError as error:
        cause = f"the JSON is broken at character {error.colno}: {error.msg}"
        raise UnreadableError(cause, error.lineno) from None
    except (RecursionError, ValueError):
        raise UnreadableError("the JSON is nested too deeply, or has an absurdly long number") from None
    return documents, lines


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        twice = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise UnreadableError(f"a JSON object has {quoted(twice)} twice")
    return found


def _records(document: Any) -> list[Any]:
    """The rows of a list, of a service's envelope, or of one of the shapes pandas writes."""
    if not isinstance(document, dict):
        return cast(list[Any], document) if isinstance(document, list) else [document]
    named = cast(dict[str, Any], document)
    values = list(named.values())
    if "error" in named and "data" not in named:
        message = str(named.get("message", named["error"]))
        raise UnreadableError(f"it is a service's error reply: {quoted(message)}")
    if type(named.get("columns")) is list and type(named.get("data")) is list:
        return [named["columns"], *named["data"]]
    for envelope in ("data", "soma", "holdings"):
        if isinstance(named.get(envelope), list | dict) and not _are_columns(values):
            return _records(named[envelope])
    if _are_columns(values):
        cells = [_by_label(column) for column in values]
        return [{name: column[row] for name, column in zip(named, cells, strict=True)} for row in cells[0]]
    lists: list[Any] = [value for value in values if _is_list_of_objects(value)]
    return lists[0] if len(lists) == 1 else [named]


def _by_label(column: dict[Any, Any] | list[Any]) -> dict[Any, Any]:
    return column if isinstance(column, dict) else dict(enumerate(column))


def _is_list_of_objects(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in cast(list[Any], value)[:1])


def _are_columns(values: list[Any]) -> bool:
    if len(values) < 2 or any(map(_is_list_of_objects, values)):
        return False
    if all(isinstance(value, dict) for value in values):
        return all(value.keys() == values[0].keys() for value in values)
    return all(isinstance(value, list) for value in values) and len(set(map(len, values))) == 1


def from_parquet(data: bytes) -> Grid:
    try:
        file = parquet().ParquetFile(pa.BufferReader(data))
        facts = file.metadata
        limits.check_shape(facts.num_rows, facts.num_columns)
        size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        limits.check_bytes(size, limits.UNPACKED_BYTES, "its unpacked size")
        table = file.read()
        table.validate(full=True)
        columns = [_from_arrow(column) for column in table.columns]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise UnreadableError(f"the Parquet file is damaged or cut short ({quoted(str(error))})") from None
    return Grid(columns, np.arange(1, int(table.num_rows) + 1), [tidy(name) for name in table.column_names])


def from_frame(frame: "pd.DataFrame") -> Grid:
    if frame.index.dtype.kind == "M" and frame.index.name is None and "date" not in frame.columns:
        frame = frame.rename_axis("date")
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    limits.check_shape(*frame.shape)
    columns: list[Cells] = []
    for _, series in frame.items():
        # Arrow would read a Period as its ordinal, and force one type on a mixed column.
        if series.dtype.kind in "fiubM" or series.dtype in ("str", "string"):
            columns.append(_from_arrow(pa.array(series, from_pandas=True)))
        else:
            cells = zip(series.tolist(), series.isna().tolist(), strict=True)
            columns.append(Cells.of([None if blank else value for value, blank in cells]))
    return Grid(columns, np.arange(1, len(frame) + 1), [tidy(str(name)) for name in frame.columns])


def _from_arrow(values: Any) -> Cells:
    kinds = pa.types
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if kinds.is_dictionary(values.type):
        values = values.dictionary_decode()
    held = values.type
    if kinds.is_string(held) or kinds.is_large_string(held):
        return Cells(values.cast(pa.string()))
    if kinds.is_floating(held):
        return Cells(pc.if_else(pc.is_nan(values), None, values))
    if kinds.is_integer(held) or kinds.is_decimal(held) or kinds.is_date(held) or kinds.is_timestamp(held):
        return Cells(values)
    return Cells.of(values.to_pylist())


def fingerprint(grid: Grid) -> str:
    """A DataFrame has no bytes, so its hash is of its names and cells."""
    digest = hashlib.sha256(json.dumps(grid.names).encode())
    for column in grid.columns:
        numbers = column.plain_numbers() if column.values.type == pa.float64() else None
        if numbers is None:
            texts, codes = column.distinct
            digest.update(json.dumps(texts).encode() + codes.astype("<i8").tobytes())
        else:
            digest.update(numbers.astype("<f8").tobytes())
    return digest.hexdigest()
