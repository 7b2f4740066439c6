"""Excel workbooks, xlsx and xls."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any, TypeVar
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ....domain.advice import option
from ....domain.text import listed
from .. import limits
from ..findings import Findings, UnreadableError, quoted
from ..grid import Cells, Grid

T = TypeVar("T")

_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)</v>')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?(?: t="n")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def sheets(data: bytes, findings: Findings) -> Iterator[Grid]:
    book = _guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
    findings.note("Excel workbook")
    for name in _chosen(book, findings.options.sheet):
        yield _guarded(lambda name=name: _grid(book, name, _sheet_xml(data, name)))


def _guarded(read: Callable[[], T]) -> T:
    try:
        return read()
    except PasswordError:
        raise UnreadableError("the workbook needs a password; save a copy without one") from None
    except (UnreadableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust parser is not an Exception
        raise UnreadableError(
            f"it is damaged, or not an xlsx or xls workbook ({quoted(str(error))})"
        ) from None


def _chosen(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in worksheets]
    known = {str(position): name for position, name in enumerate(names, 1)}
    known |= {name.strip().casefold(): name for name in names}
    if (key := str(wanted).strip().casefold()) not in known:
        raise UnreadableError(
            f"{option('sheet')} {wanted!r} is not in the workbook, which has {listed(map(quoted, names), 20)}"
        )
    return [known[key]]


def _sheet_xml(data: bytes, name: str) -> bytes:
    if not data.startswith(b"PK"):
        return b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _grid(book: CalamineWorkbook, name: str, xml: bytes) -> Grid:
    # One stray cell in a far corner would make calamine allocate the whole rectangle.
    height, columns = 0, {b"A"}
    for cell in _FILLED.finditer(xml):
        height = max(height, int(cell[2]))
        columns.add(cell[1])
    width = max(map(_position, columns)) + 1
    limits.check_count(width, limits.COLUMNS, f"columns in sheet {quoted(name)}")
    limits.check_count(height * width, limits.SHEET_CELLS, f"cells in sheet {quoted(name)}")

    rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    # Calamine reads these as blank, which would hide a broken formula.
    lost = _ERROR.findall(xml) if b't="e"' in xml else []
    lost += [(*cell, b"#UNCALCULATED") for cell in (_UNCALCULATED.findall(xml) if b"<f>" in xml else [])]
    if lost:
        rows += [[] for _ in range(height - len(rows))]
        rows = [row + [""] * (width - len(row)) for row in rows]
        for letters, number, text in lost:
            rows[int(number) - 1][_position(letters)] = text.decode()
    return Grid(
        [Cells.of(column) for column in zip(*rows, strict=True)], np.arange(1, len(rows) + 1), sheet=name
    )
