"""Values that break no rule but are probably a mistake, and the likely cause.

One odd value is only ever a warning: markets have distressed bonds, and price checks come later.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..days import NO_DAY
from .kinds import Kind
from .table import Table, completed

ENOUGH = 5  # values that must agree before a whole column is refused


@dataclass(frozen=True)
class Doubt:
    column: str
    cause: str
    sure: bool = False  # enough to refuse the file
    row: int | None = None  # its position in the table
    unit: str = ""  # the unit that the column is probably in


Doubts = Iterator[Doubt]


def doubts(kind: Kind, table: Table) -> list[Doubt]:
    return list(_CHECKS[kind.name](completed(kind, table))) if kind.name in _CHECKS else []


def _whole_column(column: str, given: Floats, why: str, sure: bool = False, unit: str = "") -> Doubt:
    low, high = given.min(), given.max()
    span = f"is {low:,.12g}" if low == high else f"runs from {low:,.12g} to {high:,.12g}"
    return Doubt(column, f"{column} {span}: {why}", sure, unit=unit)


def _outliers(table: Table, column: str, odd: Bools, why: str) -> Doubts:
    if len(rows := np.flatnonzero(odd)):
        more = f" (and {len(rows) - 1:,} more like it)" if len(rows) > 1 else ""
        yield Doubt(column, f"{column} {table[column][rows[0]]:,.12g} {why}{more}", row=int(rows[0]))


def _price_column(table: Table, column: str) -> Doubts:
    prices = table[column]
    odd = (prices < 15) | (prices > 400)
    if not odd.any():
        return
    given = prices[~np.isnan(prices)]
    names = table["id" if "id" in table else "root"][odd]
    # One distressed bond's history is low all through; several bonds at once are a wrong column.
    sure = len(set(names.tolist())) >= 3
    if ((given > 0.5) & (given < 1.7)).all() and abs(np.median(given) - 1) < 0.15:
        why = "these look like yields, or prices per 1 of par and not per 100"
        yield _whole_column(column, given, why, sure, "fraction")
    elif (given < 15).mean() >= 0.9:
        yield _whole_column(column, given, "these look like yields, not prices per 100", sure)
    elif (given > 400).mean() >= 0.9:
        yield _whole_column(column, given, "these look like amounts, not prices per 100 of par", sure)
    else:
        yield from _outliers(table, column, odd & (prices > 0), "is unusual for a price per 100 of par")


def _prices(table: Table) -> Doubts:
    yield from _price_column(table, "bid")
    yield from _price_column(table, "ask")
    crossed, quoted = table["bid"] > table["ask"], ~np.isnan(table["ask"])
    if crossed.sum() >= ENOUGH and crossed.sum() > quoted.sum() / 2:
        yield Doubt("ask", "most bids are above their asks: the two columns may be swapped")


def _percentages(table: Table, column: str, highest: float, tiny: float) -> Doubts:
    values = table[column]
    given = values[values > 0]
    if not len(given):
        return
    if given.max() < tiny:
        # Treasury's lowest coupon is 0.125, but 0.01 to 0.1 were issued in euros and yen.
        sure = column == "coupon" and bool(np.isin(table["currency"][values > 0], ("", "USD")).any())
        why = "it looks like a fraction, where percent is expected (4.25 for 4.25%)"
        yield _whole_column(column, given, why, sure, "fraction")
    elif given.min() > highest:
        why = "it looks like basis points, where percent is expected"
        yield _whole_column(column, given, why, column != "rate", "bp")
    else:
        yield from _outliers(table, column, values > highest, "is very high for a percentage")


def _securities(table: Table) -> Doubts:
    coupon = table["coupon"]
    found = list(_percentages(table, "coupon", 30, 0.125))
    small = (coupon > 0) & (coupon < 0.125)
    if not found and small.sum() >= ENOUGH and not (coupon > 0.2).any():  # a 12.5% coupon reads 0.125
        found = list(_percentages(table, "coupon", 30, 0.2001))
    dollars = np.isin(table["currency"], ("", "USD"))
    yield from found or _outliers(table, "coupon", small & dollars, "may be a fraction, not percent")
    loans = table | {"spread": np.where(table["type"] == "loan", table["spread"], np.nan)}
    yield from _percentages(loans, "spread", 30, 0.125)
    yield from _outliers(table, "base_cpi", table["base_cpi"] < 5, "looks like an index ratio, not a CPI")
    issued, matures = table["issue_date"], table["maturity_date"]
    known = (issued != NO_DAY) & (matures != NO_DAY)
    for row in np.flatnonzero(known & (table["type"] == "bill") & (matures - issued > 375))[:1].tolist():
        yield Doubt("maturity_date", "a bill runs for over a year; check its type and dates", row=row)


def _amounts(table: Table) -> Doubts:
    for column in ("outstanding", "soma"):
        values = table[column]
        given = values[values > 0]
        if not len(given):
            continue
        treasuries = all(id.startswith(("912", "US912")) for id in table["id"].tolist())
        # No Treasury is under a billion. The Fed may hold little of one, but not of them all.
        floor = 500e6 if treasuries and column == "outstanding" and len(given) >= ENOUGH else 1e6
        if given.max() < floor:
            unit = "thousands" if np.median(given) >= 1e6 else "billions" if given.max() < 300 else "millions"
            sure = treasuries or len(given) >= ENOUGH
            if column == "soma":
                sure = sure and len(given) >= ENOUGH and given.max() < 2e5
            why = f"it looks like {unit}, where currency units are expected"
            yield _whole_column(column, given, why, bool(sure), unit)
        else:
            huge = values > 1e14
            yield from _outliers(table, column, huge, "is too large for one security; check the unit")
            if column == "outstanding":
                yield from _outliers(table, column, (values > 0) & (values < 2e5), "may be in millions")


def _fx(table: Table) -> Doubts:
    spot, forward = table["spot"], table["forward_1m"]
    far = np.abs(forward - spot) > 0.2 * spot
    if far.any() and far.sum() > np.count_nonzero(~np.isnan(forward)) / 2:
        why = "these look like forward points, where outright rates are expected"
        yield Doubt("forward_1m", f"forward_1m is far from spot: {why}", sure=True)
    else:
        yield from _outliers(table, "forward_1m", far, "is over 20% from spot")
    # The yen, the pound and the euro have never crossed these bounds.
    beyond = {"USDJPY": spot < 1, "EURJPY": spot < 1, "JPYUSD": spot > 1, "GBPUSD": spot < 0.9}
    beyond |= {"EURUSD": spot < 0.82, "USDEUR": spot > 1.22}
    for pair, wrong in beyond.items():
        why = f"looks inverted: {pair} is {pair[3:]} for one {pair[:3]}"
        yield from _outliers(table, "spot", wrong & (spot > 0) & (table["pair"] == pair), why)


def _series(table: Table, column: str, what: str) -> Doubts:
    given = table[column][~np.isnan(table[column])]
    if len(given) and np.median(given) < (15 if column == "cpi" else 0.5):
        yield _whole_column(column, given, f"these look like {what}, not levels", len(given) >= ENOUGH)


def _durations(table: Table) -> Doubts:
    oad = table["oad"]
    given = oad[~np.isnan(oad)]
    if len(given) and np.median(given) > 50:
        yield _whole_column("oad", given, "these are not durations in years; check the column", sure=True)
    else:
        yield from _outliers(table, "oad", np.abs(oad) > 50, "is very long for a duration in years")


def _futures(table: Table) -> Doubts:
    yield from _price_column(table, "price")
    yield from _durations(table)


def _shares(table: Table) -> Doubts:
    given = table["percent"][table["percent"] > 0]
    if len(given) and given.max() <= 1:
        yield _whole_column("percent", given, "it may be a fraction (90 means 90%)", unit="fraction")


_CHECKS: dict[str, Callable[[Table], Doubts]] = {
    "securities": _securities,
    "amounts": _amounts,
    "prices": _prices,
    "futures": _futures,
    "fx": _fx,
    "cpi": lambda table: _series(table, "cpi", "inflation rates"),
    "rates": lambda table: _percentages(table, "rate", 50, 0),
    "schedules": _shares,
    "actions": _shares,
    "parent-levels": lambda table: _series(table, "level", "returns"),
    "funding": lambda table: _series(table, "level", "returns or rates"),
    "parent-constituents": _durations,
}
