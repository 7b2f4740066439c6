"""The rows of a table that are data: not blanks, comments, repeated headers, totals or footers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...domain.arrays import Bools
from ...domain.text import listed
from .findings import Findings, quoted
from .grid import Grid
from .headers import unit_in
from .values import dates, identifiers
from .values.convert import Field
from .values.numbers import UNIT_POWERS

_TOTAL = re.compile(r"(grand |sub-? ?)?totals?( (portfolio|index|fund|holdings|net assets))?:?|sum:?", re.I)
_TOTAL_OF = re.compile(r"(grand |sub-? ?)?totals?\b", re.I)
_COMMENT = re.compile(r"#(?![A-Z/]{3}|#*$)|//")
_REMARK = re.compile(r"(source|notes?|generated|exported|rows|records|count)(:|$)|.*:$", re.I)
_UNIT = re.compile(r"[(\[]?([^\d]{1,30}|[^\d]*(000s?|per 100)[^\d]*)[)\]]?")


def body(grid: Grid, fields: Sequence[Field], findings: Findings) -> tuple[Grid, int]:
    """The data, and how many other rows were not blank. Any row that might be data stays, to be judged."""
    # A row is data if its dates and identifier look right; only the others are looked at one by one.
    anchors = [f for f in fields if f.column.name in ("date", "month", "id", "issue_date")] or fields[:1]
    odd = np.zeros(len(grid.rows), dtype=bool)
    for anchor in anchors:
        odd |= ~grid.columns[anchor.position].satisfy(partial(_fits, anchor=anchor))
    keep = np.ones(len(grid.rows), dtype=bool)
    skipped: list[str] = []
    if odd.any():
        at = np.flatnonzero(odd)
        in_footer, after = True, len(keep)
        for row, line in zip(at[::-1].tolist(), reversed(grid.lines(at)), strict=True):
            in_footer, after = in_footer and row == after - 1, row
            if not any(line):
                keep[row] = False
            elif _is_aside(line, grid, anchors) or (in_footer and _is_prose(line, fields, anchors)):
                keep[row] = False
                skipped.append(f"{grid.rows[row]} ({quoted(next(filter(None, line)))})")
            else:
                in_footer = False
    if skipped:
        findings.note(f"rows that are not data: {listed(reversed(skipped))}")
    data = grid.where(keep)
    return data.where(_well_formed(data, fields, findings)), len(skipped)


def without_units_row(grid: Grid, fields: list[Field], findings: Findings) -> tuple[Grid, list[Field]]:
    """A row of units under the header is taken as part of it."""
    [line] = grid.lines(slice(1)) or [[]]
    cells = {field: line[field.position] for field in fields} if any(line) else {}
    typed = [text for field, text in cells.items() if field.column.type not in ("text", "security")]
    named = [text for field, text in cells.items() if field.column.name == "id"]
    marked = any(unit_in(text) or re.search(r"^[(\[]|yyyy|^([A-Z]{3}|-)$|\$|per 100", text) for text in typed)
    # A lone word under `id` could be a security, whose blank values must be reported.
    if not marked or any(text.isupper() and text not in ("CUSIP", "ISIN") for text in named):
        return grid, fields
    if not all(_UNIT.fullmatch(text) for text in typed + named if text):
        return grid, fields
    findings.note(f"row {grid.rows[0]} gives units")
    with_units: list[Field] = []
    for field, text in cells.items():
        power = UNIT_POWERS.get(field.column.name, {}).get(unit_in(text))
        if power and field.column.name not in findings.options.units:
            findings.note(f"{field.column.name} is in {unit_in(text)}")
            field = replace(field, power=power)
        with_units.append(field)
    return grid.take(slice(1, None)), with_units


def _fits(text: str, anchor: Field) -> bool:
    if anchor.column.type in ("date", "month"):
        return dates.reading(text, month=anchor.column.type == "month") is not None
    is_label = text.startswith(("#", "//", "-", "*")) or _TOTAL.fullmatch(text)
    return bool(text) and " " not in text and ":" not in text and text != anchor.header and not is_label


def _is_aside(line: list[str], grid: Grid, anchors: Sequence[Field]) -> bool:
    """A repeated header, a comment, a ruled line or a total."""
    first = next(filter(None, line))
    if line == grid.names or _COMMENT.match(first) or all(re.fullmatch(r"[-=_]{3,}|", text) for text in line):
        return True
    ids = [line[f.position] for f in anchors if f.column.name == "id"]
    if any(_TOTAL.fullmatch(text) for text in ids):
        return True
    return bool(_TOTAL_OF.match(first)) and not any(
        line[f.position] not in ("", first) for f in anchors if _fits(line[f.position], f)
    )


def _is_prose(line: list[str], fields: Sequence[Field], anchors: Sequence[Field]) -> bool:
    """Words with no figures beside them, or a label with its one value."""
    first = next(filter(None, line))
    keys = [line[anchor.position] for anchor in anchors if _fits(line[anchor.position], anchor)]
    if first in keys or identifiers.CUSIP.match(first):
        return False
    if _REMARK.match(first) and sum(map(bool, line)) <= 2:
        return True
    others = [line[field.position] for field in fields if line[field.position] != first]
    if not others or any(_has_digits(text) and len(text) < 30 for text in others):
        return False
    return len(re.findall(r"[^\W\d_]{2,}", first)) >= 2 or not _has_digits(first)


def _has_digits(text: str) -> bool:
    return re.search(r"\d", text) is not None


def _well_formed(grid: Grid, fields: Sequence[Field], findings: Findings) -> Bools:
    """A row of text with too many fields has its values under the wrong headers."""
    good = np.ones(len(grid.rows), dtype=bool)
    widths, expected = grid.widths, grid.header_width
    if widths is None or not len(widths) or (widths == expected).all():
        return good
    spilled = widths > expected
    if (widths == widths[0]).all():  # a separator at the end of every row is harmless
        spilled[:] = False
        for column in grid.columns[expected:]:
            spilled |= column.satisfy(bool)
    hint = "a value that holds the separator, such as 1,234, must be in quotes"
    causes = (f"it has {width} fields and the header {expected}; {hint}" for width in widths[spilled])
    findings.errors(causes, grid.rows[spilled].tolist())
    short = widths <= max(field.position for field in fields)
    if grid.rows[-1] == grid.unterminated and widths[-1] < widths[:-1].min(initial=expected):
        findings.doubt("the last row stops short, so the file was probably cut off", int(grid.rows[-1]))
    elif short.any():
        rows = listed(grid.rows[short].tolist())
        findings.warn(f"rows with too few fields were filled with blanks: {rows}")
    return ~spilled
