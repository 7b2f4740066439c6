"""The Monthly Statement of the Public Debt: one row a tranche, in millions, among total rows."""

import math
import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ....domain.arrays import Ints
from ....domain.days import NO_DAY, Days, month_numbers, to_date
from ....domain.inputs.kinds import SECURITY_TYPES, Column
from ....domain.inputs.table import Table, take
from ....domain.inputs.validation import coupon_date
from ..draft import Draft, Request
from ..findings import UnreadableError
from ..grid import Cells, Grid
from ..values import dates
from ..values.identifiers import bare
from ..values.words import choice, squeezed
from . import published

_CLASS = "securityclass1desc securityclass1description"
_CUSIP = "securityclass2desc securityclass2description"
_NAMES = {
    Column("id", "security"): _CUSIP,
    Column("date", "date"): "recorddate",
    Column("coupon", "number"): "interestratepct interestrate",
    Column("issue_date", "date"): "issuedate",
    Column("maturity_date", "date"): "maturitydate",
    Column("issued", "number"): "issuedamt issuedamountinmillions",
    Column("redeemed", "number"): "redeemedamt redeemedamountinmillions",
    Column("outstanding", "number"): "outstandingamt outstandingamountinmillions",
}
_PRINTED = {  # the workbook's headers, and the service's name for each
    "cusip": "security_class2_desc",
    "interestrate": "interest_rate",
    "issuedate": "issue_date",
    "maturitydate": "maturity_date",
    "issued": "issued_amt",
    "redeemed": "redeemed_amt",
    "outstanding": "outstanding_amt",
}
_SECTIONS = {
    "floatingrate": "frn",
    "inflation": "tips",
    "tips": "tips",
    "bill": "bill",
    "note": "note",
    "bond": "bond",
}
_FILLER = re.compile(r"[*.\u2026]+|various", re.I)


def _locate(grid: Grid) -> Grid | None:
    return published.under_header(grid, _CLASS, _CUSIP, "recorddate", "maturitydate") or _from_workbook(grid)


def _type(label: str) -> str:
    named = (its for word, its in _SECTIONS.items() if word in squeezed(label))
    return choice(label, SECURITY_TYPES) or next(named, "")


def _from_workbook(grid: Grid) -> Grid | None:
    """Table III as printed, rearranged as the service gives it."""
    top = [text for line in grid.head[:4] for text in line if "detail of treasury securities" in text.lower()]
    if not top or not any(squeezed(text) == "cusip" for line in grid.head for text in line):
        return None
    lines = grid.lines(slice(None))
    at: dict[str, int] = {}
    for line in lines:
        at = {squeezed(text): place for place, text in enumerate(line) if squeezed(text) in _PRINTED} | at
    if at.keys() != _PRINTED.keys():
        return None
    ids: list[str] = []
    classes: list[str] = []
    section = ""
    for line in lines:
        label = next(filter(None, line[: at["interestrate"]]), "")
        if label.lower().startswith(("treasury", "marketable", "federal", "total marketable")):
            section = _type(label)
        ids.append(label)
        classes.append(section)
    day = dates.stated_in(top[0])
    columns = [Cells.of(ids), *(grid.columns[at[name]] for name in list(_PRINTED)[1:])]
    names = [*_PRINTED.values(), "security_class1_desc", "record_date"]
    columns += [Cells.of(classes), Cells.of([day] * len(lines))]
    return Grid(columns, grid.rows, names, sheet=grid.sheet)


def _read(request: Request, grid: Grid) -> Draft:
    findings = request.findings
    types = np.array([_type(label) for label in published.texts(grid, _CLASS)], dtype=object)
    labels = published.texts(grid, _CUSIP)
    # Any lone word with digits: a damaged CUSIP must be reported, not taken for a heading.
    cusips = published.flags([bool(re.fullmatch(r"\d\S{5,}", bare(label))) for label in labels])
    listed = cusips & (types != "")
    totals = published.flags([label.lower().startswith("total") for label in labels]) & (types != "")
    grid = _without_fillers(grid)
    table = published.american(grid.where(listed), _NAMES, findings) | {"type": types[listed]}
    if (table["date"] == NO_DAY).all() and len(table["date"]) and not findings.problems:
        raise UnreadableError("this Monthly Statement of the Public Debt does not say which month it is for")
    stated = {column: names for column, names in _NAMES.items() if column.name in ("date", "outstanding")}
    printed = published.american(grid.where(totals), stated, findings) | {"type": types[totals]}
    if not findings.problems:
        # A reply of the service may be a chosen part of a statement; a workbook is all of it.
        _check_totals(table, printed, findings.doubt if grid.sheet else findings.warn)

    by_security, first = _by_security(table)
    draft = Draft("mspd", by_security, grid.rows[listed][first], findings, len(grid.rows))
    draft.rows_skipped = int(np.count_nonzero(~listed))
    findings.note(f"{listed.sum():,} tranches; amounts are in millions, and TIPS at par before inflation")
    matured = (draft.table["maturity_date"] != NO_DAY) & (draft.table["maturity_date"] < draft.table["date"])
    draft.skip(matured, findings.note, "securities that had matured")
    if request.kind.name == "securities":
        _as_terms(draft)
    return draft


def _without_fillers(grid: Grid) -> Grid:
    """The statement prints dots in empty cells, and a star for under half a million."""
    for field in published.fields(grid, _NAMES):
        if (fillers := grid.columns[field.position].satisfy(_FILLER.fullmatch)).any():
            grid = published.blanked(grid, field.position, fillers)
    return grid


def _check_totals(table: Table, printed: Table, tell: Callable[[str], None]) -> None:
    """Each class must add up to one of its printed totals: with its matured debt, or without."""
    sums: defaultdict[tuple[int, str], float] = defaultdict(float)
    totals: defaultdict[tuple[int, str], list[float]] = defaultdict(list)
    for day, its, amount in zip(table["date"], table["type"], table["outstanding"], strict=True):
        sums[day, its] += np.nan_to_num(amount)
    for day, its, amount in zip(printed["date"], printed["type"], printed["outstanding"], strict=True):
        if not np.isnan(amount):
            totals[day, its].append(amount)
    for key in sorted(key for key in sums.keys() & totals.keys() if key[0] != NO_DAY):
        nearest = min(totals[key], key=lambda total: abs(total - sums[key]))
        if abs(nearest - sums[key]) > max(1, 1e-4 * nearest):
            tell(
                f"the {key[1]} rows of {to_date(key[0])} add up to {sums[key]:,.0f} million, but the "
                f"statement's total is {nearest:,.0f}, so rows are missing or altered"
            )


def _by_security(table: Table) -> tuple[Table, Ints]:
    tranches: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(table["date"].tolist(), table["id"].tolist(), strict=True)):
        tranches[key].append(row)
    first = np.array([rows[0] for rows in tranches.values()], dtype=np.int64)
    merged = take(table, first)
    for at, rows in enumerate(tranches.values()):
        issues = table["issue_date"][rows]
        merged["issue_date"][at] = min(issues[issues != NO_DAY], default=NO_DAY)
        merged["maturity_date"][at] = table["maturity_date"][rows].max()
        stated = table["outstanding"][rows]
        if merged["type"][at] == "tips" or np.isnan(stated).all():  # the printed total includes inflation
            parts = [*table["issued"][rows], *-np.abs(np.nan_to_num(table["redeemed"][rows]))]
        else:
            parts = stated[~np.isnan(stated)].tolist()
        merged["outstanding"][at] = np.rint(math.fsum(parts) * 1e6)  # whole dollars, from millions
    return merged, first


def _as_terms(draft: Draft) -> None:
    warn = draft.findings.warn
    linked = draft.table["type"] == "tips"
    draft.skip(linked, warn, "the statement gives TIPS no base CPI; load their terms from auction records")
    table = draft.table
    floats, is_bill = table["type"] == "frn", table["type"] == "bill"
    known = ~is_bill & (table["issue_date"] != NO_DAY) & (table["maturity_date"] != NO_DAY)
    dated = np.full(len(known), NO_DAY)
    step = np.where(floats, 3, 6)[known]
    dated[known] = _last_coupon(table["issue_date"][known], table["maturity_date"][known], step)
    table["dated_date"] = dated
    table["coupon"] = np.where(is_bill, 0.0, np.where(floats, np.nan, table["coupon"]))
    table["frequency"] = np.where(floats, 4.0, np.nan)
    table["day_count"] = np.where(floats, "act/360", "").astype(object)
    table["currency"] = np.full(len(known), "USD", dtype=object)
    warn("the statement has no dated dates; each is taken as the coupon date on or before the first issue")


def _last_coupon(issue: Days, maturity: Days, step: Ints) -> Days:
    """The coupon date on or before issue, with coupons `step` months apart."""
    months = (month_numbers(maturity) - month_numbers(issue)) // step * step
    nearest = coupon_date(maturity, -months)
    return np.where(nearest <= issue, nearest, coupon_date(maturity, -months - step))


LAYOUT = published.Layout(
    "mspd", "a Monthly Statement of the Public Debt", ("amounts", "securities"), _locate, _read
)
