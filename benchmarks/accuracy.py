"""Accuracy on the real data, and what the price checks catch: `python -m benchmarks.accuracy`."""

import shutil
import tempfile
from datetime import date
from math import fsum
from pathlib import Path

import numpy as np
import pandas as pd

import indexledger
from indexledger.application.views.explain import explain

from .harness import DATA, REAL, print_table, require_real_data

# isort: split
from support import reference
from support.markets import PROVIDERS, REAL_BASE, exact, fill_real

BONDS = ("ust-broad", *PROVIDERS, "ust-tips")
DERIVED = ("ust-broad-eur", "ust-broad-eur-hedged", "ust-broad-mfi", "ust-broad-dhi")
ERRORS = {
    "2 points too high": lambda bid: bid + 2,
    "2 points too low": lambda bid: bid - 2,
    "decimal point slipped left": lambda bid: bid / 10,
    "decimal point slipped right": lambda bid: bid * 10,
}


def levels(ledger):
    """The largest difference from each independent figure."""
    wanted, weights = (pd.read_csv(DATA / "expected" / f"{name}.csv") for name in ("levels", "weights"))
    market, loops = reference.Market(REAL), reference.PROVIDERS | {"ust-broad": reference.Mirae(12, 1200)}
    for index in (*BONDS, *DERIVED):
        ours, theirs = exact(ledger, index), wanted[wanted["index"] == index]
        row = [index, f"{(theirs['date'].map(ours) - theirs['level']).abs().max(skipna=False):.0e}", "", ""]
        gaps = [
            (ledger.constituents(index, day).set_index("id")["weight"] - held.set_index("cusip")["weight"])
            for day, held in weights[weights["index"] == index].groupby("date")
        ]
        row[2] = f"{pd.concat(gaps).abs().max(skipna=False):.0e}" if gaps else ""
        if index in loops:
            loop = reference.calculate(market, loops[index], date(2010, 1, 29), date(2016, 2, 23))[0]
            row[3] = f"{np.abs(loop['total'].to_numpy() - list(ours.values())).max():.0e}"
        pages = [explain(ledger._session(), index, date.fromisoformat(day), "current") for day in ours]
        unexplained = max(
            abs(fsum(r["contribution"] for r in p.tables["contributions"]) - p.facts["daily_return"])
            for p in pages
        )
        yield [*row, f"{unexplained / 100:.0e} on {len(pages):,} days"]


def price_checks(ledger, unrun):
    """Each kind of error is put on one random holding of the seven bond indices on every third day."""
    days = [day for day in exact(ledger, "ust-broad") if day not in ("2014-09-12", "2014-11-21")]
    held = pd.concat(ledger.constituents(index, days[0], days[-1]) for index in BONDS)
    held = held[held["date"] == held["price_date"]].drop_duplicates(["date", "id"])[["date", "id", "price"]]
    flagged = ledger.findings().query("check != 'missing'").drop_duplicates(["date", "id"])
    yield ["none: the true prices", f"{len(held):,}", f"{len(flagged)} ({len(flagged) / len(held):.4%})"]
    for seed, (name, spoil) in enumerate(ERRORS.items()):
        chosen = (
            held[held["date"].isin(pd.to_datetime(days[3::3]))].groupby("date").sample(1, random_state=seed)
        )
        with indexledger.open(shutil.copy(unrun, unrun.with_name("spoilt.db"))) as spoilt:
            # The ask moves too, or the bid above it would give the error away.
            wrong = chosen.assign(bid=spoil(chosen["price"]), ask=spoil(chosen["price"])).drop(
                columns="price"
            )
            spoilt.load("prices", wrong, accept_implausible=True)
            spoilt.run(*BONDS, on_missing="carry")
            caught = len(chosen.merge(spoilt.findings().drop_duplicates(["date", "id"]), on=["date", "id"]))
        yield [name, f"{len(chosen):,}", f"{caught} ({caught / len(chosen):.1%})"]


def main(folder):
    with indexledger.open(folder / "unrun.db") as ledger:
        fill_real(ledger, DATA, ("securities", "amounts", "prices", "futures", "fx", "cpi"))
        for index in (*BONDS, *DERIVED):
            ledger.define(index, **REAL_BASE)
    with indexledger.open(shutil.copy(folder / "unrun.db", folder / "run.db")) as ledger:
        ledger.run(on_missing="carry")
        print_table(["Error", "Prices", "Flagged"], price_checks(ledger, folder / "unrun.db"))
        print()
        print_table(
            ["Index", "Level to 2012", "Weight to 2012", "Level to 2016", "Return unexplained"],
            levels(ledger),
        )
        for index in ("ust-broad", "ust-broad-dhi"):
            month_ends = (
                ledger.levels(index, end="2016-01-31").set_index("date")["exact"].resample("ME").last()
            )
            print(
                f"\nVolatility of the monthly returns of {index}: "
                f"{month_ends.pct_change().std() * 12**0.5:.2%} a year"
            )


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
