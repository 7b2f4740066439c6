"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

import numpy as np

from ....domain.arrays import Ints
from .. import limits
from ..arrow import pa, pa_csv
from ..findings import Findings, UnreadableError
from ..grid import HEAD_ROWS, Cells, Grid

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_BYTES = 2**18


def grid(data: bytes, findings: Findings) -> Grid:
    data = data.removesuffix(b"\x1a")  # DOS's end of file
    if len(data) > _SAMPLE_BYTES and not re.search(rb"[\r\n]", data[:_SAMPLE_BYTES]):
        raise UnreadableError("the row is too long to be a row of a table", 1)
    separator, width = _dialect(data[:_SAMPLE_BYTES].decode("utf-8", "replace"))
    findings.note(f"text separated by {_SEPARATORS[separator]}")
    terminated = data.endswith((b"\n", b"\r"))
    if len(data) * width > limits.CELLS or len(data) > limits.ROWS:  # a smaller file cannot be over
        limits.check_shape(max(data.count(b"\n"), data.count(b"\r")), width)
    limits.check_count(width, limits.COLUMNS, "columns")
    quotes = b'"' in data
    if quotes and f'{separator} "'.encode() in data:
        data = _without_spaces_before_quotes(data, separator)
    columns, ragged = _split(data if terminated else data + b"\n", separator, width, quotes)
    count = len(columns[0]) + len(ragged)
    if quotes:
        _check_quotes(data, separator, count)
    widths = np.full(count, width)
    if ragged:
        columns = _with_ragged_rows(columns, ragged, widths, separator)
    cells, rows = [Cells(column) for column in columns], np.arange(1, count + 1)
    return Grid(cells, rows, separator=separator, widths=widths, unterminated=None if terminated else count)


def _dialect(sample: str) -> tuple[str, int]:
    """The separator that cuts the most rows evenly, and into how many fields."""
    stated = re.match(r'"?sep=([\t;|,])', sample)
    lines = list(islice(io.StringIO(sample, newline=""), HEAD_ROWS))
    best = (False, 0, 0, ",", 1)
    for rank, separator in enumerate([stated[1]] if stated else _SEPARATORS):
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            rows = [line.split(separator) for line in lines]
        for width, count in Counter(len(row) for row in rows if len(row) > 1).most_common(1):
            headed = any(len(row) == width and not re.search(r"[1-9]\d", "".join(row)) for row in rows)
            # Commas also turn up in titles and numbers, so they count for less.
            weight = count if separator == "," else 2 * count - 1
            best = max(best, (headed and count > 1, weight, -rank, separator, width))
    return best[3], best[4]


def _without_spaces_before_quotes(data: bytes, separator: str) -> bytes:
    """Arrow takes a quote as a quote only at the very start of a field."""
    mark = re.escape(separator).encode()
    return re.sub(rb"(?:(?<=" + mark + rb") +|(?<![^\r\n" + mark + rb']))((?:"[^"]*")+)', rb"\1", data)


def _split(data: bytes, separator: str, width: int, quotes: bool) -> tuple[list[Any], dict[int, str]]:
    """The columns of the rows that have the usual width, and the text of the others by position."""
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    table = pa_csv.read_csv(
        pa.py_buffer(data),
        # Only a single thread knows row numbers.
        pa_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pa_csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=quotes,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pa_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )
    return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns], ragged


def _check_quotes(data: bytes, separator: str, rows: int) -> None:
    """An unclosed quote swallows the rows after it, and Arrow does not say so."""
    lines = data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n") + (not data.endswith((b"\n", b"\r")))
    if lines == rows and data.count(b'"') % 2 == 0:
        return
    row = 0
    try:
        for _ in csv.reader(io.StringIO(data.decode(), newline=""), delimiter=separator, strict=True):
            row += 1
    except csv.Error:
        raise UnreadableError('a quotation mark (") opens a value and does not close it', row + 1) from None


def _with_ragged_rows(columns: list[Any], ragged: dict[int, str], widths: Ints, separator: str) -> list[Any]:
    rows: list[list[str]] = []
    for position, text in ragged.items():
        try:
            rows.append(next(csv.reader([text], delimiter=separator)))
        except csv.Error:
            raise UnreadableError("the row is too long to be a row of a table", position + 1) from None
    positions = np.fromiter(ragged, np.int64)
    widths[positions] = [len(row) for row in rows]
    limits.check_shape(len(widths), int(widths.max()))
    is_ragged = np.zeros(len(widths), dtype=bool)
    is_ragged[positions] = True
    order = np.argsort(np.argsort(is_ragged, kind="stable"))
    merged: list[Any] = []
    for at in range(widths.max()):
        usual = columns[at] if at < len(columns) else pa.nulls(len(columns[0]), pa.string())
        odd = pa.array([row[at] or None if at < len(row) else None for row in rows], pa.string())
        merged.append(pa.concat_arrays([usual, odd]).take(order))
    return merged
