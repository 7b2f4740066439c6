"""A synthetic ledger of every kind of index, in which to plant one fault and see what the checks say."""

import re
import shlex
import shutil
import tempfile
from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd

import indexledger
from indexledger.infrastructure.synthetic.credit import synthetic_credit
from support.markets import BASE, small_market

DAY, BEFORE, REBALANCE, LAST = "2024-02-07", "2024-02-06", "2024-02-29", "2024-03-05"
EUR, HEDGED, MFI, DHI = (f"ust-broad-{name}" for name in ("eur", "eur-hedged", "mfi", "dhi"))
_FOLDER = tempfile.TemporaryDirectory()


@cache
def _market():
    market, credit = small_market(), synthetic_credit(date(2024, 1, 2), date(2024, 3, 5))
    bids = credit["prices"].pivot(index="date", columns="id", values="bid").interpolate(limit_area="inside")
    credit["prices"] = bids.melt(value_name="bid", ignore_index=False).dropna().reset_index()  # with no gaps
    for kind in ("securities", "amounts", "prices", "rates", "actions", "schedules"):
        market[kind] = pd.concat([market.get(kind), credit[kind]], ignore_index=True)
    return {kind: rows[rows["date"] <= LAST] if "date" in rows else rows for kind, rows in market.items()}


def rows(kind, **where):
    """True rows."""
    found = _market()[kind]
    for column, value in where.items():
        found = found[found[column] == value]
    assert len(found)
    return found.copy()


@cache
def _loaded():
    path = Path(_FOLDER.name) / "loaded.db"
    with indexledger.open(path) as ledger:
        for kind in sorted(_market().keys() - {"funding"}, key=lambda kind: kind != "securities"):
            ledger.load(kind, rows(kind))
    return path


def prepare(store):
    """All but the funding index is loaded, and no index is defined."""
    return indexledger.open(shutil.copy(_loaded(), store), actor="operator")


def define(ledger, name, on_finding="hold", **settings):
    """Only an index with no parent in the ledger is told what to do with a finding."""
    if name.startswith("ust-broad-"):
        define(ledger, "ust-broad", on_finding)
    elif on_finding:
        settings["checks.on_finding"] = on_finding
    ledger.define(name, base_date=BASE, settings=settings)


def spoil(ledger, kind, wrong):
    return ledger.load(kind, wrong, accept_implausible=True)


def scaled(kind, factor, *columns, **where):
    found = rows(kind, **where)
    found[list(columns)] *= factor
    return found


def found(ledger, index):
    listed = ledger.findings(index).query("check != 'missing'")
    return [(f"{f.date:%F}", f.id, f.check) for f in listed.itertuples()]


def advised(message, command, **blanks):
    """The arguments of the first such command in a message, with its blanks filled in."""
    words = shlex.split(re.search(rf"`indexledger ({command} [^`]*)`", " ".join(message.split()))[1])
    return [
        blanks.get(before.removeprefix("--"), word) for before, word in zip(["", *words], words, strict=False)
    ]
