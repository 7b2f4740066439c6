"""What the checks find in true inputs and in planted faults: `python -m benchmarks.checks`."""

import tempfile
from collections import Counter
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

import indexledger

from .harness import REAL, print_table, require_real_data
from .planted import Planter

# isort: split
from support.markets import REAL_BASE

BROAD = ("ust-broad", "ust-broad-eur", "ust-broad-eur-hedged", "ust-broad-mfi", "ust-broad-dhi")
OUTSIDE = ("us-agg-mfi", "us-agg-dhi", "given")
SEEDS = (1, 2)


def real_market():
    kinds = ("securities", "amounts", "prices", "futures", "fx", "cpi")
    files = {kind: pd.concat(map(pd.read_csv, sorted(REAL.glob(f"{kind}*")))) for kind in kinds}
    return {kind: rows.rename(columns={"cusip": "id"}).reset_index(drop=True) for kind, rows in files.items()}


def run(path, market, indices, second_source=None):
    path.unlink(missing_ok=True)
    ledger = indexledger.open(path)
    for kind, rows in market.items():
        ledger.load(kind, rows, accept_implausible=True)
    if second_source is not None:
        ledger.load("prices", second_source, source="second")
    for index in indices:
        settings = {"weighting.scheme": "given"} if index == "given" else {}
        ledger.define("ust-broad" if settings else index, id=index, **REAL_BASE, settings=settings)
    ledger.run(on_missing="carry")
    return ledger


def findings(ledger):
    return ledger.findings().assign(date=lambda found: found["date"].dt.strftime("%F"))


def truth(ledger, market):
    """What the indices use on each day, and inputs of the kinds that the data lacks, made from ust-broad."""
    session, priced = ledger._session(), set(market["prices"]["date"])
    first, last = (ledger.levels("ust-broad")["date"].dt.date.iloc[end] for end in (0, -1))
    closes = {i: session.closes(i, first, last) for i in ("ust-broad", "ust-tips", "ust-broad-mfi")}
    before = {i: {str(now.day): was for was, now in pairwise(c)} for i, c in closes.items()}
    days = [day for day in before["ust-broad"] if day in priced]
    baskets = {day: close.opening.basket for day, close in before["ust-broad-mfi"].items()}
    rebalances = {str(c.day): c.opening.basket for c in closes["ust-broad-mfi"] if c.opening.day == c.day}
    true = SimpleNamespace(
        days=days,
        nominal={day: close.holdings.ids for day, close in before["ust-broad"].items()},
        held={
            day: before["ust-broad"][day].holdings.ids + before["ust-tips"][day].holdings.ids for day in days
        },
        contracts={day: [leg.contract for leg in b.legs if leg.weight] for day, b in baskets.items()},
        bought={day: [leg.contract for leg in b.legs if leg.weight] for day, b in rebalances.items()},
        bills={day: basket.bill for day, basket in baskets.items()},
        selections=sorted({str(c.selection.day) for c in closes["ust-broad"] if c.selection}),
        rebalances=list(rebalances),
    )
    members = pd.concat(ledger.constituents("ust-broad", day).assign(date=day) for day in rebalances)
    oads = [
        (day, *leg.contract.split(), leg.oad) for day, basket in rebalances.items() for leg in basket.legs
    ]
    levels = ledger.levels("ust-broad").assign(date=lambda rows: rows["date"].dt.strftime("%F"))
    bids = market["prices"].set_index(["date", "id"])["bid"]
    funding = [
        bids[day, true.bills[day]] / bids[was, true.bills[day]]
        for was, day in zip([str(first), *days], days, strict=False)
    ]
    made = {
        "futures": market["futures"].merge(
            pd.DataFrame(oads, columns=["date", "root", "month", "oad"]), how="left"
        ),
        "parent-levels": levels[["date"]].assign(level=levels["exact"]),
        "parent-constituents": members[["date", "id"]].assign(
            market_value=members["market_value"], oad=members["duration"]
        ),
        "funding": pd.DataFrame({"date": [str(first), *days], "level": pd.Series([100, *funding]).cumprod()}),
        "weights": pd.concat(
            [
                members[["date", "id", "weight"]],
                members[members["date"] == str(first)].assign(date="2010-01-04")[["date", "id", "weight"]],
            ]
        ),
    }
    return true, market | {kind: rows.reset_index(drop=True) for kind, rows in made.items()}


def days_held(found, indices):
    """Under `hold`, any finding holds its day."""
    for label, ids in indices.items():
        years = Counter(day[:4] for day in set(found[found["index"].isin(ids)]["date"]))
        yield [label, str(years.total()), str(max(years.values(), default=0))]


def caught(path, market, outside, true):
    planted, hits = Counter(), Counter()
    for seed in SEEDS:
        one, two, three, four = (Planter(inputs, true, seed) for inputs in (market, market, outside, outside))
        for plant in (
            *(one.single_prices, one.exchange_rates, one.futures, one.funding_bills, one.cpi, one.amounts),
            *(two.whole_days, two.resent_files, three.at_rebalances),
            four.levels,  # apart, as a wrong duration spoils the futures that a parent is compared with
        ):
            plant()
        for planter, indices, second in (
            (one, ("ust-broad", "ust-tips", *BROAD[2:4]), None),
            (two, ("ust-broad", *BROAD[2:4]), None),
            (three, ("us-agg-mfi", "given", "ust-broad"), three.second_source()),
            (four, OUTSIDE[:2], None),
        ):
            with run(path, planter.market, indices, second) as ledger:
                found = findings(ledger).query("check != 'missing'")
            names = {
                (day, name)
                for each, name in zip(found["date"], found["id"], strict=True)
                for day in (each, None)
            }
            for label, day, name in planter.planted:
                planted[label] += 1
                hits[label] += (day, name) in names
    for label, count in [*sorted(planted.items()), ("all", planted.total())]:
        hit = hits.get(label, hits.total())
        yield [label, f"{count:,}", f"{hit:,} ({hit / count:.1%})"]


def main(folder):
    market, path = real_market(), folder / "checks.db"
    with run(path, market, (*BROAD, "ust-tips")) as ledger:
        (true, outside), found = truth(ledger, market), findings(ledger)
    with run(path, outside, OUTSIDE) as ledger:
        found = pd.concat([found, findings(ledger)])
    groups = {"`ust-broad` or any of its four derived indices": BROAD, "`ust-tips`": ["ust-tips"]}
    groups["those on inputs made from `ust-broad`"] = OUTSIDE
    print_table(["True inputs", "Days held", "Most in a year"], days_held(found, groups))
    print()
    print_table(["Fault", "Planted", "Caught"], caught(path, market, outside, true))


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
