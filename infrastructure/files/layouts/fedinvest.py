"""FedInvest's daily Treasury prices, which come with no header and no date."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from ....domain.advice import option
from ....domain.days import NO_DAY, day_number, to_date
from ....domain.inputs.kinds import Column
from ..body import body
from ..draft import Draft, Request
from ..findings import UnreadableError
from ..grid import Grid
from . import published

_HEADER = ["CUSIP", "SECURITY TYPE", "RATE", "MATURITY DATE", "CALL DATE", "BUY", "SELL", "END OF DAY"]
_NAMES = {
    Column("id", "security"): "cusip",
    Column("date", "date"): "date pricedate",  # not FedInvest's, but people add it to join days
    Column("maturity_date", "date"): "maturitydate",
    Column("ask", "price"): "buy",
    Column("price", "price"): "sell",
    Column("bid", "price"): "endofday",
}


def _locate(grid: Grid) -> Grid | None:
    if headed := published.under_header(grid, "cusip", "buy", "sell", "endofday"):
        return headed
    if len(grid.columns) >= len(_HEADER) and grid.names is None:
        for at, line in enumerate(grid.head[: published.HEADER_ROWS]):
            is_treasury = line[1].upper().startswith(("MARKET BASED", "TIPS")) and "912" in line[0][:5]
            if is_treasury and not any(line[len(_HEADER) :]) and (at == 0 or not all(grid.head[at - 1][:4])):
                return replace(grid.take(slice(at, None)), names=_HEADER, header_width=len(_HEADER))
    return None


def _read(request: Request, grid: Grid) -> Draft:
    findings, given = request.findings, request.findings.options.date
    dated = published.is_dated(grid, _NAMES)
    if given is None and not dated:
        cause = "a FedInvest file does not say which day its prices are for"
        raise UnreadableError(f"{cause}; pass {option('date')}")
    grid, skipped = body(grid, published.fields(grid, _NAMES), findings)
    draft = published.drafted("fedinvest", grid, _NAMES, findings, skipped)
    table = draft.table
    if given and not dated:
        table["date"][:] = day_number(given)
    close, buy, sell = table["bid"], table["ask"], table["price"]
    if len(close) and (close == 0).all():
        raise UnreadableError("every end-of-day price is 0: the file was taken too early; download it again")
    maturity = table["maturity_date"]
    for first in np.flatnonzero((maturity != NO_DAY) & (maturity < table["date"]))[:1].tolist():
        cause = f"{table['id'][first]} matured on {to_date(int(maturity[first]))}; check {option('date')}"
        findings.warn(cause, int(grid.rows[first]))

    quoted = (sell > 0) & (buy >= sell) & (close > 0)
    quotes = zip(close[quoted].tolist(), buy[quoted].tolist(), sell[quoted].tolist(), strict=True)
    table["ask"] = np.full(len(close), np.nan)
    table["ask"][quoted] = [
        float(Decimal(repr(c)) + Decimal(repr(b)) - Decimal(repr(s))) for c, b, s in quotes
    ]
    findings.note("bid is the end-of-day price; ask adds the day's gap between buy and sell")
    draft.skip(close == 0, findings.warn, "an end-of-day price of 0 is no price")
    return draft


LAYOUT = published.Layout("fedinvest", "a FedInvest price file", ("prices",), _locate, _read)
