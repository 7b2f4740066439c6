"""A fund's list of holdings, taken as the constituents of the index that the fund tracks."""

import math
import re
from collections import defaultdict

import numpy as np

from ....domain.arrays import Bools
from ....domain.inputs.table import take
from ....domain.text import counted, listed
from ..body import body, without_units_row
from ..draft import Draft, Request
from ..grid import Cells, Grid
from ..headers import Match
from ..values.identifiers import bare
from ..values.numbers import NOT_AVAILABLE
from . import native, published

UNMEASURED = 0.01  # the share of value that may lack a duration

_CLASSES = ("assetclass", "sector", "securitytype", "assettype")
_NOT_A_BOND = re.compile(
    r"cash\b(?! man)|money market|derivative|futures?$|fx$|currency|forwards?$|swaps?$", re.I
)
_CASH = re.compile(r"([A-Z]{3}[ _])?CASH([ _].*)?|US DOLLARS?|USD|NET OTHER ASSETS.*|.*MONEY MARKET.*", re.I)


def recognises(grid: Grid, found: dict[str, Match]) -> bool:
    """Funds print much else about each bond; a table of constituents or buckets does not."""
    if published.position(grid.names, "cusip isin identifier securityid name") is None:
        return False
    extras = " ".join(_CLASSES) + " parvalue shares quantity sedol"
    titled = "date" not in found and bool(native.title_date(grid))
    return titled or published.position(grid.names, extras) is not None


def read(request: Request, grid: Grid, found: dict[str, Match]) -> Draft:
    findings, fields = request.findings, native.fields_of(request, grid, found)
    grid, fields = without_units_row(grid, fields, findings)
    grid, skipped = body(grid, fields, findings)
    ids = _identifiers(grid, found["id"].position)
    cash = _cash_rows(grid, ids)
    if cash.any():
        findings.note(f"{counted(int(cash.sum()), 'row')} left out: cash and derivatives")
    grid = grid.with_column(found["id"].position, Cells.of(ids)).where(~cash)
    draft = native.drafted("holdings", request, grid, fields, skipped + int(cash.sum()))
    if {"market_value", "oad"} <= draft.table.keys() and not findings.problems:
        _leave_out_unmeasured(draft)
        _combine_lots(draft)
        short = draft.table["market_value"] < 0
        draft.skip(short, findings.warn, f"short positions, {listed(draft.table['id'][short])}")
    return draft


def _identifiers(grid: Grid, position: int) -> list[str]:
    """Bonds traded forward have no CUSIP yet, so they go by their ISIN or name."""
    choices = [grid.columns[position].texts(), published.texts(grid, "isin"), published.texts(grid, "name")]
    rows = zip(*choices, strict=True)
    return [next((bare(text) for text in row if text.lower() not in NOT_AVAILABLE), "") for row in rows]


def _cash_rows(grid: Grid, ids: list[str]) -> Bools:
    classes = zip(*(published.texts(grid, name) for name in _CLASSES), strict=True)
    rows = zip(ids, published.texts(grid, "name"), strict=True)
    by_class = published.flags([any(map(_NOT_A_BOND.match, its)) for its in classes])
    return by_class | published.flags([any(map(_CASH.fullmatch, names)) for names in rows])


def _leave_out_unmeasured(draft: Draft) -> None:
    value = np.abs(draft.table["market_value"])
    unmeasured = np.isnan(draft.table["oad"]) & ~np.isnan(value)
    if (lost := value[unmeasured].sum()) > UNMEASURED * np.nansum(value):
        share = lost / np.nansum(value)
        cause = f"holdings worth {share:.1%} of the fund have no duration and would be left out"
        draft.findings.doubt(cause, int(draft.rows[unmeasured][0]), draft.header("oad"))
    draft.skip(unmeasured, draft.findings.warn, f"no duration for {listed(draft.table['id'][unmeasured])}")


def _combine_lots(draft: Draft) -> None:
    """Values add, and durations are weighted by value, so the fund's own duration is kept."""
    table = take(draft.table, np.arange(len(draft.rows)))
    lots: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(table["date"].tolist(), table["id"].tolist(), strict=True)):
        if key[1] and not np.isnan(table["market_value"][row]):
            lots[key].append(row)
    merged = np.zeros(len(draft.rows), dtype=bool)
    for rows in (rows for rows in lots.values() if len(rows) > 1):
        values, durations = table["market_value"][rows], table["oad"][rows]
        total = table["market_value"][rows[0]] = math.fsum(values.tolist())
        if total and (durations != durations[0]).any():
            table["oad"][rows[0]] = math.fsum((values * durations).tolist()) / total
        merged[rows[1:]] = True
    draft.table = table
    draft.skip(merged, draft.findings.note, "further lots, added to the first of their bond")
