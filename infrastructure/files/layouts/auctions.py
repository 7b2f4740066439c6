"""Auction and buyback records of Fiscal Data and TreasuryDirect, one file at a time.

A security's records can be spread over many files, so `treasury` turns them into terms and amounts.
"""

import numpy as np

from ....domain.days import NO_DAY
from ....domain.inputs.kinds import SECURITY_TYPES, Column
from ..body import body
from ..draft import Draft, Request
from ..grid import Grid
from ..values.words import choice
from . import published

_OF_COUPONS = {
    Column("coupon", "number"): "intrate interestrate",
    Column("dated_date", "date"): "dateddate",
    Column("original_dated_date", "date"): "originaldateddate",
    Column("first_coupon_date", "date"): "firstintpaymentdate firstinterestpaymentdate",
    Column("base_cpi", "number"): "refcpiondateddate referencecpiondateddate",
    Column("call_date", "date"): "calldate",
    Column("spread", "number"): "spread",
}
_AUCTION = {
    Column("id", "security"): "cusip",
    Column("issue_date", "date"): "issuedate",
    Column("original_issue_date", "date"): "originalissuedate",
    Column("auction_date", "date"): "auctiondate",
    Column("maturity_date", "date"): "maturitydate",
    Column("reopening", "text"): "reopening",
    Column("amount", "number"): "totalaccepted",
    Column("soma", "number"): "somaaccepted",
    Column("outstanding", "number"): "currentlyoutstanding",
} | _OF_COUPONS
_BUYBACK = {
    Column("id", "security"): "cusipnbr cusipnumber cusip",
    Column("date", "date"): "operationdate",
    Column("time", "text"): "operationstarttimeest operationstarttime",
    Column("amount", "number"): "paramtaccepted paramountaccepted",
}


def _types(grid: Grid) -> list[str]:
    """TIPS and floaters come as notes or bonds, with a flag."""
    columns = ("type securitytype", "inflationindexsecurity tips", "floatingrate")
    types: list[str] = []
    for label, linked, floats in zip(*(published.texts(grid, names) for names in columns), strict=True):
        if linked.lower() == "yes" or label.upper().startswith("TIPS"):
            types.append("tips")
        elif floats.lower() == "yes" or label.upper().startswith("FRN"):
            types.append("frn")
        else:
            types.append(choice(label, SECURITY_TYPES) or label)
    return types


def _read_auctions(request: Request, grid: Grid) -> Draft:
    findings = request.findings
    grid, skipped = body(grid, published.fields(grid, _AUCTION), findings)
    types = np.array(_types(grid), dtype=object)
    # Coupon terms mean nothing for a bill, whatever its record holds there.
    unused = types == "bill" if request.kind.name == "securities" else np.ones(len(types), dtype=bool)
    for field in published.fields(grid, _OF_COUPONS):
        grid = published.blanked(grid, field.position, unused)
    draft = published.drafted("auctions", grid, _AUCTION, findings, skipped)
    draft.table["type"] = types
    draft.skip(np.isnan(draft.table["amount"]), findings.note, "announced auctions with no results yet")
    _require(draft, "issue_date")
    return draft


def _read_buybacks(request: Request, grid: Grid) -> Draft:
    findings = request.findings
    grid, skipped = body(grid, published.fields(grid, _BUYBACK), findings)
    draft = published.drafted("buybacks", grid, _BUYBACK, findings, skipped)
    unbought = np.nan_to_num(draft.table["amount"]) == 0
    draft.skip(unbought, findings.note, "securities of which none was bought back")
    _require(draft, "date")
    return draft


def _require(draft: Draft, day: str) -> None:
    wrongs = (
        ("id", draft.table["id"] == "", "the CUSIP is missing"),
        (day, draft.table[day] == NO_DAY, "the date is missing"),
        ("amount", draft.table["amount"] < 0, "the amount is negative"),
    )
    for column, wrong, cause in wrongs:
        header = draft.header(column)
        rows = [row for row in draft.rows[wrong].tolist() if row not in draft.findings.refused[header]]
        draft.findings.errors([cause] * len(rows), rows, header)


AUCTIONS = published.Layout(
    "auctions",
    "a file of Treasury auction records",
    ("securities", "amounts"),
    lambda grid: published.under_header(grid, "cusip", "securitytype", "issuedate", "totalaccepted"),
    _read_auctions,
)
BUYBACKS = published.Layout(
    "buybacks",
    "a file of Treasury buyback records",
    ("amounts", "actions"),
    lambda grid: published.under_header(
        grid, "cusipnbr cusipnumber cusip", "operationdate", "paramtaccepted paramountaccepted"
    ),
    _read_buybacks,
)
