"""Terms and amounts from Treasury's records, across all the files of one load."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from ....domain.days import NO_DAY
from ....domain.inputs.kinds import Kind
from ....domain.inputs.table import from_rows, keys_of
from ....domain.inputs.validation import off_cycle
from ....domain.text import listed
from ..draft import Draft

MISSED_TRANCHE = 1.05  # a stated total this far above the sum of the auctions shows that one is absent

_RAW = ("auctions", "buybacks")  # layouts whose drafts hold Treasury's records, not yet a kind's columns

Row = dict[str, Any]


@dataclass(frozen=True)
class _Record:
    draft: Draft
    row: int
    cells: Row

    @property
    def is_auction(self) -> bool:
        return self.draft.layout == "auctions"

    @property
    def day(self) -> int:
        return self.cells["issue_date" if self.is_auction else "date"]

    @property
    def reopens(self) -> bool:
        issued_before = NO_DAY < self.cells["original_issue_date"] < self.day
        return issued_before or self.cells["reopening"].lower() == "yes"

    def warn(self, text: str) -> None:
        self.draft.findings.warn(text, self.row)


Results = Iterator[tuple[_Record, Row]]


def combine(kind: Kind, drafts: list[Draft]) -> list[Draft]:
    """The drafts, with raw records turned into rows of the kind; without them if any is faulty."""
    raw = [draft for draft in drafts if draft.layout in _RAW]
    if not raw:
        return drafts
    if kind.name == "amounts" and all(draft.layout == "buybacks" for draft in raw):
        cause = "buybacks alone do not give amounts; load them with the auction records, or as actions"
        raw[0].findings.error(cause)
    histories = _histories(raw)
    if any(draft.findings.problems for draft in raw):
        return [draft for draft in drafts if draft.layout not in _RAW]
    derive = {"securities": _terms, "amounts": _amounts, "actions": _actions}[kind.name]
    _fill(kind, raw, [result for history in histories for result in derive(history)])
    for draft in raw if kind.name == "securities" else ():
        _settle_terms(draft)
    _give_way(kind, raw, drafts)
    return drafts


def _histories(drafts: list[Draft]) -> list[list[_Record]]:
    """Each security's records in order of date, once each however many files repeat them."""
    records: defaultdict[str, dict[tuple[Any, ...], _Record]] = defaultdict(dict)
    for draft in drafts:
        columns = [values.tolist() for values in draft.table.values()]
        for row, *cells in zip(draft.rows.tolist(), *columns, strict=True):
            record = _Record(draft, row, dict(zip(draft.table, cells, strict=True)))
            key = (record.day, draft.layout, record.cells["auction_date" if record.is_auction else "time"])
            known = records[record.cells["id"]].setdefault(key, record)
            if known.cells["amount"] != record.cells["amount"]:
                cause = f"{known.draft.findings.file}, row {known.row} has another amount"
                draft.findings.error(f"conflicting duplicate: {cause}", row, draft.header("amount"))
    return [[history[key] for key in sorted(history)] for history in records.values()]


def _terms(history: list[_Record]) -> Results:
    first = history[0]
    row = dict(first.cells, currency="USD")
    if first.reopens:
        if row["original_issue_date"] == NO_DAY:
            first.warn(f"{row['id']} is left out: this reopening does not say when it was first issued")
            return
        row["issue_date"] = row["original_issue_date"]
        if row["original_dated_date"] != row["dated_date"]:  # so the record's coupon is a later one
            row |= {"dated_date": row["original_dated_date"], "first_coupon_date": NO_DAY}
    if row["type"] == "frn":
        row |= {"coupon": math.nan, "frequency": 4.0, "day_count": "act/360"}
    else:
        row |= {"spread": math.nan, "coupon": 0.0 if row["type"] == "bill" else row["coupon"]}
    if row["type"] != "tips":
        row["base_cpi"] = math.nan
    yield first, row


def _amounts(history: list[_Record]) -> Results:
    outstanding = soma = math.nan
    for day, group in groupby(history, lambda record: record.day):
        records = list(group)
        for record in records:
            cells = record.cells
            if not record.is_auction:
                outstanding -= cells["amount"]
                continue
            if math.isnan(outstanding) and not record.reopens:
                outstanding = soma = 0.0
            elif cells["outstanding"] > np.nan_to_num(outstanding) * MISSED_TRANCHE:
                outstanding, soma = cells["outstanding"], math.nan
                record.draft.findings.note(
                    "where an auction is absent, amounts start from the rounded total stated at reopening"
                )
            outstanding, soma = outstanding + cells["amount"], soma + cells["soma"]
        if not math.isnan(outstanding):
            held = soma if any(record.is_auction for record in records) and soma <= outstanding else math.nan
            row = {"id": history[0].cells["id"], "date": day, "outstanding": outstanding, "soma": held}
            yield records[-1], row
    if math.isnan(outstanding):
        history[0].warn(f"{history[0].cells['id']} is left out: its first auction is not among these files")


def _actions(history: list[_Record]) -> Results:
    for day, group in groupby(history, lambda record: record.day):
        records = list(group)
        amount = math.fsum(record.cells["amount"] for record in records)
        yield records[0], {"id": records[0].cells["id"], "date": day, "action": "buyback", "amount": amount}


def _fill(kind: Kind, drafts: list[Draft], results: list[tuple[_Record, Row]]) -> None:
    by_file: defaultdict[int, list[tuple[_Record, Row]]] = defaultdict(list)
    for record, row in results:
        by_file[id(record.draft)].append((record, row))
    given = {name for _, row in results for name in row}
    columns = [column for column in kind.columns if column.name in given or column in kind.key]
    for draft in drafts:
        its = by_file[id(draft)]
        if folded := len(draft.rows) - len(its):
            draft.findings.note(f"{folded:,} of its records gave no row of their own")
        draft.table = from_rows(columns, [row for _, row in its])
        draft.rows = np.array([record.row for record, _ in its], dtype=np.int64)
        draft.rows_skipped += folded


def _settle_terms(draft: Draft) -> None:
    """Nobody can edit Treasury's history, so one imperfect old record must not stop a load."""
    if not len(draft.rows):
        return
    table = draft.table
    odd = off_cycle({"frequency": np.full(len(draft.rows), np.nan)} | table)
    if odd.any():
        table["first_coupon_date"][odd] = NO_DAY
        ids = listed(table["id"][odd])
        draft.findings.warn(f"first coupon dates off the cycle of maturity are left blank: {ids}")
    lacking = np.isnan(table["coupon"]) & (table["type"] != "frn")
    lacking |= np.isnan(table["base_cpi"]) & (table["type"] == "tips")
    draft.skip(lacking, draft.findings.warn, f"no coupon or base CPI for {listed(table['id'][lacking])}")


def _give_way(kind: Kind, records: list[Draft], drafts: list[Draft]) -> None:
    """Auction records outrank the monthly statement, and the Fed's own holdings outrank its awards."""
    covered = {key for draft in records for key in keys_of(kind, draft.table)}
    for draft in (draft for draft in drafts if draft.layout == "mspd"):
        known = np.array([key in covered for key in keys_of(kind, draft.table)], dtype=bool)
        draft.skip(known, draft.findings.note, "the auction records give them")
    days = {day for draft in drafts if draft.layout == "nyfed-soma" for day in draft.table["date"].tolist()}
    if not days:
        return
    issued = dict(sorted(covered, reverse=True))  # each security's earliest day
    for draft in (draft for draft in records if "soma" in draft.table):
        # Awards omit purchases in the market, which a new issue has not had yet.
        keys, since = keys_of(kind, draft.table), min(days)
        stale = np.array([day in days or (day > since and day != issued[id]) for id, day in keys], dtype=bool)
        draft.table["soma"][stale] = np.nan
        if stale.any():
            draft.findings.note("the New York Fed's statements take the place of its awards at reopenings")
