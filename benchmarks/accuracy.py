"""Accuracy on the real data, and what the checks catch: `python -m benchmarks.accuracy`."""

import tempfile
from datetime import date
from math import fsum
from pathlib import Path

import numpy as np
import pandas as pd

import indexledger
from indexledger.application.views.explain import explain

from . import checks
from .harness import DATA, REAL, print_table, require_real_data

# isort: split
from support import reference
from support.markets import PROVIDERS, REAL_BASE, exact, fill_real

BONDS = ("ust-broad", *PROVIDERS, "ust-tips")
DERIVED = ("ust-broad-eur", "ust-broad-eur-hedged", "ust-broad-mfi", "ust-broad-dhi")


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


def main(folder):
    with indexledger.open(folder / "run.db") as ledger:
        fill_real(ledger, DATA, ("securities", "amounts", "prices", "futures", "fx", "cpi"))
        for index in (*BONDS, *DERIVED):
            ledger.define(index, **REAL_BASE)
        ledger.run(on_missing="carry")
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
        print()
        checks.main(Path(scratch))
