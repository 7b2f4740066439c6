"""Excel workbooks, xlsx and xls."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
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
_PLACED = re.compile(rb'(<(?:\w+:)?(?:c|row) [^>]*?\br=")([A-Z]*)(\d+)"')
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"[^>]*(?<!/)>')
_WIDEST_GAP = 50  # of empty rows or columns
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)</v>')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?(?: t="n")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def sheets(data: bytes, findings: Findings) -> Iterator[Grid]:
    book = _guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))
    findings.note("Excel workbook")
    for name in _chosen(book, findings.options.sheet):
        yield _guarded(lambda name=name: _grid(book, name, data))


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


def _sheet_xml(data: bytes, name: str) -> tuple[str, bytes]:
    """The sheet's member of the archive, and its content. An xls workbook has neither."""
    if not data.startswith(b"PK"):
        return "", b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        member = target[1:] if target.startswith("/") else f"xl/{target}"
        return member, archive.read(member)


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _letters(position: int) -> bytes:
    return (_letters(position // 26 - 1) if position >= 26 else b"") + bytes([65 + position % 26])


def _closed_up(used: Iterable[int]) -> dict[int, int]:
    """Where each row or column that is in use goes, once wide gaps are narrowed. Both count from 0."""
    places, before, place = dict[int, int](), -1, -1
    for position in sorted(used):
        place += min(position - before, _WIDEST_GAP + 1)
        places[position], before = place, position
    return places


def _moved(xml: bytes, down: dict[int, int], across: dict[int, int]) -> bytes:
    def move(found: re.Match[bytes]) -> bytes:
        # What has no place holds nothing, and calamine passes over it wherever it is.
        column = found[2] and _letters(across.get(_position(found[2]), 0))
        return b'%s%s%d"' % (found[1], column, down.get(int(found[3]) - 1, 0) + 1)

    return _PLACED.sub(move, xml)


def _with_member(data: bytes, member: str, content: bytes) -> CalamineWorkbook:
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, content if name == member else old.read(name))
    return CalamineWorkbook.from_filelike(io.BytesIO(out.getvalue()))


def _grid(book: CalamineWorkbook, name: str, data: bytes) -> Grid:
    # Calamine holds a sheet as a full rectangle, so one stray cell in a far corner would make millions.
    member, xml = _sheet_xml(data, name)
    numbers, columns = set[bytes](), {b"A"}
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        numbers.add(cell[2])
    down = _closed_up(int(number) - 1 for number in numbers or set(_ROW.findall(xml)))
    across = _closed_up(map(_position, columns))
    height, width = max(down.values(), default=-1) + 1, max(across.values()) + 1
    limits.check_count(width, limits.COLUMNS, f"columns in sheet {quoted(name)}")
    limits.check_count(height * width, limits.SHEET_CELLS, f"cells in sheet {quoted(name)}")
    if max(down, default=-1) >= height or max(across) >= width:
        book = _with_member(data, member, xml := _moved(xml, down, across))

    rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    # Calamine reads these as blank, which would hide a broken formula.
    lost = _ERROR.findall(xml) if b't="e"' in xml else []
    lost += [(*cell, b"#UNCALCULATED") for cell in (_UNCALCULATED.findall(xml) if b"<f>" in xml else [])]
    if lost:
        rows += [[] for _ in range(height - len(rows))]
        rows = [row + [""] * (width - len(row)) for row in rows]
        for letters, number, text in lost:
            rows[int(number) - 1][_position(letters)] = text.decode()
    if not member:  # an xls sheet, whose gaps can be narrowed only now
        down = _closed_up(at for at, row in enumerate(rows) if row.count("") < len(row))
        filled = {place: rows[at] for at, place in down.items()}
        rows = [filled.get(place, [""] * len(rows[0])) for place in range(max(filled, default=-1) + 1)]
    as_seen = np.arange(1, len(rows) + 1)
    for at, place in down.items():
        if at != place and place < len(rows):
            as_seen[place] = at + 1
    return Grid([Cells.of(column) for column in zip(*rows, strict=True)], as_seen, sheet=name)
