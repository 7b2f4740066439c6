"""Files with our own columns, under our names or their usual synonyms."""

import re

import numpy as np

from ....domain.advice import option
from ....domain.days import NO_DAY, day_number, month_numbers, month_starts
from ....domain.inputs.kinds import Column, Kind
from ....domain.inputs.table import blank_column, is_blank
from ....domain.text import listed
from .. import headers
from ..body import body, without_units_row
from ..draft import Draft, Request
from ..findings import UnreadableError, quoted
from ..grid import Cells, Grid
from ..headers import Match
from ..options import ReadOptions
from ..values import dates
from ..values.convert import Field, converted
from ..values.numbers import MONEY

CONTRACT = Column("contract", "text")  # TUU3, in place of a future's root and month

_CONTRACT = re.compile(r"/?([A-Z0-9]{2,4}?) ?([FGHJKMNQUVXZ])(19\d\d|20\d\d|\d\d?)( COMDTY)?")
_AS_OF = re.compile(
    r"\bas[ -]?(?:of|at)\b(.*)|^\W*(?:(?:holdings|valuation|price|pricing) )?date\b(.*)", re.I
)
_SERIES = {"parent-levels": "level", "funding": "level", "cpi": "cpi"}


def columns_of(kind: Kind) -> tuple[Column, ...]:
    return (*kind.columns, CONTRACT) if kind.name == "futures" else kind.columns


def chosen_columns(options: ReadOptions) -> dict[str, str]:
    return {"id" if ours in ("cusip", "isin") else ours: theirs for ours, theirs in options.columns.items()}


def find(request: Request, grid: Grid) -> tuple[Grid, dict[str, Match]]:
    """The table under the row that names the most of our columns. With none, the first row."""
    kind, chosen = request.kind, chosen_columns(request.findings.options)
    required = {column.name for column in kind.columns if column.required}
    header, found, best = next((at for at, line in enumerate(grid.head) if any(line)), 0), {}, (1, False, 0)
    for at, line in enumerate(grid.head):
        these = headers.matches(kind.name, columns_of(kind), line, chosen)
        if len(these) < best[0]:
            continue
        # A detail such as "Date, 2024-01-31" names a column too, but a header holds no dates.
        score = (len(these), not _has_date(line), sum(map(bool, line)))
        if score > best:
            header, found, best = at, these, score
            if required <= these.keys() and len(these) > len(kind.key) and score[1]:
                break
    return grid.under(header), found


def _has_date(line: list[str]) -> bool:
    return any(dates.reading(text) for text in line)


def missing(request: Request, grid: Grid, found: dict[str, Match]) -> list[str]:
    """The columns that the request cannot do without."""
    kind, have = request.kind, set(found)
    names_rows = bool(found) and (request.need != "keys" or len(kind.key) > 1)
    if names_rows and (request.findings.options.date or title_date(grid)):
        have.add("date")
    if "contract" in have:
        have |= {"root", "month"}
    needed = kind.columns if request.need == "all" else kind.key
    absent = [column.name for column in needed if column.required and column.name not in have]
    values = [column.name for column in kind.values]
    bare = request.need == "keys" or kind.name in ("actions", "schedules")
    if not bare and not have & set(values) and not set(absent) & set(values):
        absent.append(" or ".join(values[:2] if request.need == "all" else values))
    chosen = chosen_columns(request.findings.options)
    return absent + [name for name in chosen if name not in {*found, *absent}]


def title_date(grid: Grid) -> str:
    """The date in a title such as "Holdings as of 31 March 2024"."""
    lines = (_AS_OF.search(" ".join(filter(None, line))[:300]) for line in grid.title)
    return next(filter(None, (dates.stated_in(found[1] or found[2] or "") for found in lines if found)), "")


def read(request: Request, grid: Grid, found: dict[str, Match]) -> Draft | None:
    kind, findings = request.kind, request.findings
    found = _with_lone_series(request, grid, found)
    if absent := missing(request, grid, found):
        _report_missing(request, grid, found, absent)
        return None
    fields = fields_of(request, grid, found)
    _report_unused(request, grid, found)
    grid, fields = without_units_row(grid, fields, findings)
    grid, skipped = body(grid, fields, findings)
    if not len(grid.rows) and not findings.problems:
        raise UnreadableError("it has a header but no rows")
    draft = drafted("native", request, grid, fields, skipped)
    if "contract" in draft.table:
        _resolve_contracts(draft)
    if kind.name == "cpi":
        currency = draft.table.get("currency", blank_column(kind.key[0], len(draft.rows)))
        draft.table["currency"] = np.where(is_blank(currency), "USD", currency)
    if "level" in draft.table and "status" in (name.lower() for name in grid.names or ()):
        draft.skip(np.isnan(draft.table["level"]), findings.note, "days with no published level")
    return draft


def fields_of(request: Request, grid: Grid, found: dict[str, Match]) -> list[Field]:
    kind, findings = request.kind, request.findings
    wanted = (*kind.key, CONTRACT) if request.need == "keys" else columns_of(kind)
    if {"root", "month"} <= found.keys():
        wanted = tuple(column for column in wanted if column != CONTRACT)
    fields = [headers.field(c, found[c.name], grid, findings) for c in wanted if c.name in found]
    title = " ".join(text for line in grid.title for text in line)
    if scale := re.search(r"\b(?:in|usd|\$) ?(thousands|millions|billions)\b", title, re.I):
        for name in (f.column.name for f in fields if f.column.name in MONEY[:3] and not f.power):
            if name not in findings.options.units:
                advice = f"pass {option('units', {name: scale[1].lower()})}"
                findings.doubt(f"the title says {quoted(scale[0])}; {advice}")
    return fields


def drafted(
    layout: str, request: Request, grid: Grid, fields: list[Field], skipped: int, date_order: str = ""
) -> Draft:
    """The fields converted, and dated by option or title where the file has no date column."""
    findings, count = request.findings, len(grid.rows)
    given = findings.options.date
    dated = any(column.name == "date" for column in request.kind.key)
    has_column = any(field.column.name == "date" for field in fields)
    if dated and not has_column and not given:
        tell = findings.note if layout == "holdings" else findings.warn
        tell(f"the date is the title's, {quoted(title_date(grid))}")
        fields = [*fields, Field(Column("date", "date"), len(grid.columns), "date")]
        grid = grid.with_column(len(grid.columns), Cells.of([title_date(grid)] * count))
    table = converted(grid, fields, findings, date_order=date_order, futures=request.kind.name == "futures")
    if given and dated and not has_column:
        table["date"] = np.full(count, day_number(given))
    elif given and (not dated or (table["date"] != day_number(given)).any()):
        findings.warn(f"{option('date')} was not used: it is for rows that need a date and have none")
    names = {field.column.name: field.header for field in fields}
    return Draft(layout, table, grid.rows, findings, count + skipped, skipped, names)


def _with_lone_series(request: Request, grid: Grid, found: dict[str, Match]) -> dict[str, Match]:
    """A download of one series names its only value column after the series."""
    value = _SERIES.get(request.kind.name)
    if not value or request.need == "keys" or value in found | chosen_columns(request.findings.options):
        return found
    named = {at for at, name in enumerate(grid.names or ()) if name}
    others = named - {match.position for match in found.values()}
    if len(named) == 2 and len(others) == 1:
        [position] = others
        request.findings.warn(f"{value} is taken from the only other column, {quoted(grid.header(position))}")
        return found | {value: Match(position)}
    return found


def _report_missing(request: Request, grid: Grid, found: dict[str, Match], absent: list[str]) -> None:
    kind, findings = request.kind, request.findings
    row = len(grid.title) + 1 if grid.sheet or grid.separator else None
    names = [grid.header(at) for at, name in enumerate(grid.names or ()) if name]
    has = f"the file has {listed(map(quoted, names), 12) or 'no columns'}"
    chosen = chosen_columns(findings.options)
    if not found and not chosen:
        ours = ", ".join(column.name for column in kind.columns)
        cause = f"no header names a column of {kind.name} ({ours}); {has}; see {option('columns')}"
        findings.error(cause, row)
        return
    for name in absent:
        first = name.split()[0]
        way = option("columns", {first: "HEADER"}) + (f" or {option('date')}" if name == "date" else "")
        label = "id (or cusip or isin)" if name == "id" else name
        cause = f"there is no {label} column; {has}; pass {way}"
        if name in chosen:
            cause = f"{option('columns', {name: chosen[name]})} names no column; {has}"
        findings.error(cause, row, first)


def _report_unused(request: Request, grid: Grid, found: dict[str, Match]) -> None:
    used = {match.position for match in found.values()}
    unused = [grid.header(at) for at, name in enumerate(grid.names or ()) if name and at not in used]
    absent = [column for column in request.kind.columns if column.name not in found]
    if unused:
        request.findings.note(f"columns ignored: {listed(map(quoted, unused), 20)}")
    for header in unused if request.need != "keys" else ():
        if meant := headers.resembled(request.kind.name, header, absent):
            advice = f"if it is {meant}, rename it or use {option('columns')}"
            request.findings.warn(f"column {quoted(header)} was ignored; {advice}")


def _resolve_contracts(draft: Draft) -> None:
    """Codes such as TUU3 as root and month. A year of one or two digits is told from the row's date."""
    codes, days = draft.table.pop("contract"), draft.table["date"]
    roots, months = blank_column(CONTRACT, len(days)), np.full(len(days), NO_DAY)
    now = month_numbers(days).tolist()
    wrong: list[int] = []
    for row, code in enumerate(codes.tolist()):
        if not (found := _CONTRACT.fullmatch(code.upper())):
            wrong.append(row)
        elif days[row] != NO_DAY:
            month = (int(found[3]) - 1970) * 12 + "FGHJKMNQUVXZ".index(found[2])
            cycle = 12 * 10 ** len(found[3])
            # A year back, so that a stale quote is reported as expired and not moved a decade on.
            month = month if len(found[3]) == 4 else now[row] - 12 + (month - now[row] + 12) % cycle
            roots[row], months[row] = found[1], month_starts(np.array([month]))[0]
    header = draft.headers["root"] = draft.headers["month"] = draft.headers["contract"]
    causes = (f"{quoted(codes[row])} is not a contract code such as TUU3 or TUU23" for row in wrong)
    draft.findings.errors(causes, draft.rows[wrong].tolist(), header)
    draft.findings.refused[header].update(draft.rows[days == NO_DAY].tolist())
    draft.table |= {"root": roots, "month": months}
