"""Columns of cells as typed arrays. Each different text is read once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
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
    """A cell that cannot be read is reported and left blank. `date_order` is the publisher's habit."""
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

    def _each(self, field: Field, cells: Cells, rows: Ints, read: Callable[[str], Any]) -> NDArray[Any]:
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
            cause = (
                f"the file is not UTF-8, and as Windows-1252 this is {quoted(text)}; see {option('encoding')}"
            )
            tell = self.findings.error if garbled else self.findings.warn
            tell(cause, self._first_row(field, text), field.header)

    def words(self, field: Field) -> NDArray[Any]:
        self._mind_code_page(field)
        return self._each(
            field, self._cells(field), self.grid.rows, lambda text: words.word(text, field.column)
        )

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

        cells = self._cells(field)
        ids = self._each(field, cells, self.grid.rows, read)
        if doubts:
            texts, codes = cells.distinct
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
            cause = (
                f"{quoted(text)} could be day or month first; pass {option('date_order', 'dmy')} or "
                f"{option('date_order', 'mdy')}"
            )
            self.findings.error(cause, self._first_row(field, text), field.header)
            self.findings.undecided = True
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
                raise ValueError(
                    f"{quoted(text)} is not {_ORDERS[order]}, as this file is read; see "
                    f"{option('date_order')}"
                )
            remarks.add(found.remark)
            return day

        days = self._each(field, self._cells(field), self.grid.rows, read)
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
                if (
                    len(mark) == 1
                    or (mark == "?." and (small or not european))
                    or (mark and small and european)
                ):
                    proofs[mark] += count
                elif mark:
                    unclear.append((field, text))
        for marks in ((".", ","), ("?.", "?,")):
            if any(proofs[mark] for mark in marks):
                return max(marks, key=lambda mark: proofs[mark])[-1]
        if unclear:
            field, text = unclear[0]
            cause = (
                f"in {quoted(text)} the separator could mark thousands or decimals; pass "
                f"{option('decimal', 'point')} or {option('decimal', 'comma')}"
            )
            self.findings.error(cause, self._first_row(field, text), field.header)
            self.findings.undecided = True
            return numbers.decimal_mark(text)[-1]
        return "."

    def _numbers(self, field: Field, mark: str, futures: bool) -> Floats:
        name, cells = field.column.name, self._cells(field)
        absent: list[str] = []

        def read(text: str, mark: str) -> float:
            if text.lower() in numbers.NOT_AVAILABLE:
                absent.append(quoted(text))
            spelled = words.frequency(text) if name == "frequency" else None
            return spelled or numbers.number(text, name, mark, field.power, futures=futures)

        values = np.full(len(self.grid.rows), np.nan)
        written = cells.written()
        for part, its_mark in ((written, mark), (~written, ".")):
            at = np.flatnonzero(part)
            if len(at):
                these = cells if part.all() else cells.take(at)
                values[at] = self._each(field, these, self.grid.rows[at], lambda t, m=its_mark: read(t, m))
        if absent:
            self.findings.note(f"{field.header}: {listed(dict.fromkeys(absent))} read as blank")
        return values


_ORDERS = {"dmy": "day first", "mdy": "month first"}
