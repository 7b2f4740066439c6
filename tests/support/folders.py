"""A tiny ledger to distribute, and reading a distributed folder as a client does."""

import csv
import json

import pandas as pd

from . import tiny

# A matures too soon to stay past February, N is issued in it, and B pays a coupon on the 15th.
NOTES = [
    tiny.note("A", "2025-02-15", 2.0, amount=10e9),
    tiny.note("B", "2030-02-15", 4.0, "2020-02-15", amount=30e9, issuer='=HYPERLINK("x"), Inc'),
    tiny.note("C", "2031-05-15", 3.0, "2021-05-15", amount=20e9),
    tiny.note("N", "2034-02-15", 5.0, "2024-02-15", amount=40e9),
]


def bid(day, security):
    """No two are alike, so that each can be searched for."""
    return round(
        {"A": 97.3107, "B": 101.4211, "C": 93.5713, "N": 104.6817}[security] + int(day[5:7] + day[8:]) / 1e4,
        4,
    )


def define(ledger, id, settings=None):
    ledger.define(
        "ust-broad",
        id=id,
        base_date="2024-01-31",
        base_level=1000,
        settings={"eligibility.issuers": []} | (settings or {}),
    )


def start(ledger):
    """The indices x and y, of which x is calculated through 2024-03-01 and y not at all."""
    tiny.load(ledger, NOTES, "2024-01-22", "2024-03-08", bid)
    define(ledger, "x")
    define(ledger, "y", {"eligibility.min_term": "5y"})
    ledger.run("x", to="2024-03-01")
    return ledger


def correct(ledger, day, security, price, reason="the vendor's slip"):
    row = pd.DataFrame({"date": [day], "id": [security], "bid": [price]})
    assert ledger.correct("prices", row, reason=reason).status == "done"


def rows(path, index=None):
    with path.open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if index is None or row["index"] == index]


def facts(issue):
    return json.loads((issue / "datapackage.json").read_text())["indexledger"]


def contents(folder):
    """Every file, hidden ones too, by its path."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def with_status(issues, status="written"):
    return list(issues[issues["status"] == status]["path"])
