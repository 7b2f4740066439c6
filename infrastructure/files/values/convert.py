"""Columns of cells as typed arrays. Each different text is read once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....domain.advice import option
from ....domain.arrays import Floats, Ints
from ....domain.days import NO_DAY
from ....domain.inputs.kinds import Column
from ....domain.inputs.table import Table, blank_column
from ....domain.text import listed
from ..findings import Findings, quoted
from ..grid import Cells, Grid
from ..text import looks_garbled
from . import dates, identifiers, numbers, words

_ORDERS = {"dmy": "day first", "mdy": "month first"}


@dataclass(frozen=True)
class Field:
    """One of our columns, and where a file has it."""

    column: Column
    position: int
    header: str
    power: int = 0  # of ten, from the file's unit to ours


def converted(
    grid: Grid, fields: Sequence[Field], findings: Findings, *, date_order: str = "", futures: bool = False
) -> Table:
    """A cell that cannot be read is reported and left blank. `date_order` holds if the dates prove none."""
    reader = _Reader(grid, findings)
    table = reader.days([f for f in fields if f.column.type in ("date", "month")], date_order)
    table |= reader.numbers([f for f in fields if f.column.type in ("number", "price")], futures)
    for field in fields:
        if field.column.type == "security":
            table[field.column.name] = reader.securities(field)
        elif field.column.type == "text":
            table[field.column.name] = reader.words(field)
    return table


@dataclass(frozen=True)
class _Reader:
    grid: Grid
    findings: Findings

    def _cells(self, field: Field) -> Cells:
        return self.grid.columns[field.position]

    def _first_row(self, field: Field, text: str) -> int:
        texts, codes = self._cells(field).distinct
        return int(self.grid.rows[np.argmax(codes == texts.index(text))])

    def _ambiguous(self, field: Field, text: str, cause: str, name: str, choices: tuple[str, str]) -> None:
        """Ask the user to settle it with the option of that name."""
        advice = " or ".join(option(name, choice) for choice in choices)
        self.findings.error(f"{cause}; pass {advice}", self._first_row(field, text), field.header)
        self.findings.undecided = True

    def _each(self, field: Field, read: Callable[[str], Any], at: Ints | None = None) -> NDArray[Any]:
        """The column, or its cells `at` some positions. A ValueError from `read` is reported by row."""
        cells, rows = self._cells(field), self.grid.rows
        if at is not None and len(at) < len(rows):
            cells, rows = cells.take(at), rows[at]
        texts, codes = cells.distinct
        values = blank_column(field.column, len(texts))
        causes: dict[int, str] = {}
        for code, text in enumerate(texts):
            try:
                if text:
                    values[code] = read(text)
            except ValueError as error:
                causes[code] = str(error)
        if causes:
            wrong = np.flatnonzero(np.isin(codes, list(causes)))
            self.findings.errors((causes[code] for code in codes[wrong]), rows[wrong].tolist(), field.header)
        return values[codes]

    def _mind_code_page(self, field: Field) -> None:
        texts = self._cells(field).distinct[0] if self.findings.code_page_assumed else ()
        foreign = [text for text in texts if not text.isascii()]
        garbled = [text for text in foreign if looks_garbled(text)]
        for text in (garbled or foreign)[:1]:
            cause = f"the file is not UTF-8, and as Windows-1252 this is {quoted(text)}"
            tell = self.findings.error if garbled else self.findings.warn
            tell(f"{cause}; see {option('encoding')}", self._first_row(field, text), field.header)

    def words(self, field: Field) -> NDArray[Any]:
        self._mind_code_page(field)
        return self._each(field, lambda text: words.word(text, field.column))

    def securities(self, field: Field) -> NDArray[Any]:
        self._mind_code_page(field)
        standard = any(scheme in field.header.lower() for scheme in ("cusip", "isin"))
        doubts: dict[str, str] = {}
        remarks: defaultdict[str, list[str]] = defaultdict(list)

        def read(text: str) -> str:
            found = identifiers.identifier(text, standard)
            if found.doubt:
                doubts[text] = found.doubt
            if found.remark:
                remarks[found.remark].append(found.id)
            return found.id

        ids = self._each(field, read)
        if doubts:
            texts, codes = self._cells(field).distinct
            for code, first in zip(*np.unique(codes, return_index=True), strict=True):
                if doubt := doubts.pop(texts[int(code)], ""):
                    self.findings.doubt(doubt, int(self.grid.rows[first]), field.header)
        for remark, which in remarks.items():
            self.findings.warn(f"{remark}: {listed(which)}", column=field.header)
        return ids

    def days(self, fields: list[Field], habit: str) -> Table:
        order = self.findings.options.date_order or self._date_order(fields, habit)
        return {field.column.name: self._days(field, order) for field in fields}

    def _date_order(self, fields: list[Field], habit: str) -> str:
        proofs: Counter[str] = Counter()
        unclear: list[tuple[Field, str]] = []
        for field in fields:
            for text in self._cells(field).distinct[0]:
                found = dates.reading(text, month=field.column.type == "month")
                if found and found.proves:
                    proofs[found.proves] += 1
                elif found and found.dmy != found.mdy:
                    unclear.append((field, text))
        if proofs:
            order = proofs.most_common(1)[0][0]
            self.findings.note(f"dates are {_ORDERS[order]}")
            return order
        if unclear and not habit:
            field, text = unclear[0]
            cause = f"{quoted(text)} could be day or month first"
            self._ambiguous(field, text, cause, "date_order", ("dmy", "mdy"))
        return habit or "mdy"

    def _days(self, field: Field, order: str) -> Ints:
        month = field.column.type == "month"
        remarks: set[str] = set()

        def read(text: str) -> int:
            if text.lower() in numbers.NOT_AVAILABLE:
                return NO_DAY
            if (found := dates.reading(text, month=month)) is None:
                raise ValueError(dates.not_a_date(text, month=month))
            if (day := found.dmy if order == "dmy" else found.mdy) is None:
                cause = f"{quoted(text)} is not {_ORDERS[order]}, as this file is read"
                raise ValueError(f"{cause}; see {option('date_order')}")
            remarks.add(found.remark)
            return day

        days = self._each(field, read)
        for remark in sorted(remarks - {""}):
            self.findings.warn(remark, column=field.header)
        return days

    def numbers(self, fields: list[Field], futures: bool) -> Table:
        plain = [self._cells(field).plain_numbers() for field in fields]
        stated = {"point": ".", "comma": ","}.get(self.findings.options.decimal or "")
        usual = self.grid.separator != ";" and all(values is not None for values in plain)
        mark = stated or ("." if usual else self._decimal_mark(fields))
        if mark == ",":
            self.findings.note("numbers have a decimal comma")
        table: Table = {}
        for field, values in zip(fields, plain, strict=True):
            if values is None or mark == "," or field.power:
                values = self._numbers(field, mark, futures)
            table[field.column.name] = values + 0.0  # no negative zero
        return table

    def _decimal_mark(self, fields: list[Field]) -> str:
        proofs: Counter[str] = Counter()
        unclear: list[tuple[Field, str]] = []
        european = self.grid.separator == ";"
        for field in fields:
            cells = self._cells(field)
            texts, codes = cells.distinct
            small = field.column.name in numbers.PRICES + numbers.PERCENTS
            counts = np.bincount(codes[cells.written()], minlength=len(texts)).tolist()
            for text, count in zip(texts, counts, strict=True):
                mark = numbers.decimal_mark(text) if count else ""
                # 1.234 is a decimal unless semicolons hint otherwise; a price is never in thousands.
                likely = (small or not european) if mark == "?." else (small and european)
                if len(mark) == 1 or (mark and likely):
                    proofs[mark] += count
                elif mark:
                    unclear.append((field, text))
        for marks in ((".", ","), ("?.", "?,")):
            if any(proofs[mark] for mark in marks):
                return max(marks, key=lambda mark: proofs[mark])[-1]
        if unclear:
            field, text = unclear[0]
            cause = f"in {quoted(text)} the separator could mark thousands or decimals"
            self._ambiguous(field, text, cause, "decimal", ("point", "comma"))
            return numbers.decimal_mark(text)[-1]
        return "."

    def _numbers(self, field: Field, mark: str, futures: bool) -> Floats:
        name, written = field.column.name, self._cells(field).written()
        absent: list[str] = []

        def read(text: str, mark: str) -> float:
            if text.lower() in numbers.NOT_AVAILABLE:
                absent.append(quoted(text))
            spelled = words.frequency(text) if name == "frequency" else None
            return spelled or numbers.number(text, name, mark, field.power, futures=futures)

        values = np.full(len(self.grid.rows), np.nan)
        for part, its_mark in ((written, mark), (~written, ".")):  # a stored number always has a point
            if len(at := np.flatnonzero(part)):
                values[at] = self._each(field, partial(read, mark=its_mark), at)
        if absent:
            self.findings.note(f"{field.header}: {listed(dict.fromkeys(absent))} read as blank")
        return values
