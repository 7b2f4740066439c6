"""Speed against targets and peers timed in the same run: `python -m benchmarks.speed [NAME...]`."""

import shutil
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import indexledger
from indexledger.domain.bonds.accrual import accrued
from indexledger.domain.bonds.yields import analytics
from indexledger.infrastructure.synthetic.market import synthetic_market

from .harness import (
    DATA,
    REAL,
    best_in_turn,
    best_of,
    in_a_new_process,
    on_a_copy,
    print_table,
    require_real_data,
    seconds,
)

# isort: split
from support import reference
from support.markets import PROVIDERS, REAL_BASE, fill, fill_real, heaviest, price

PRICES = sorted(REAL.glob("prices*"))


def defined(path):
    with indexledger.open(path) as ledger:
        fill_real(ledger, DATA)
        for name in PROVIDERS:
            ledger.define(name, **REAL_BASE)
    return path


def run_all(ledger):
    ledger.run(on_missing="carry")


def run_and_replay(folder):
    store = defined(folder / "five.db")
    ran = shutil.copy(store, folder / "ran.db")
    with indexledger.open(ran) as ledger:
        run_all(ledger)
        backtests = bt_backtests(ledger)
        bond, bid = heaviest(ledger, PROVIDERS[0], "2016-01-22")
    run, replay, peer = best_in_turn(
        5,
        lambda: on_a_copy(store, run_all),
        lambda: on_a_copy(ran, lambda ledger: ledger.replay()),
        lambda: seconds(backtests),
    )
    yield (
        "`run`, five indices, six years",
        "5 times faster than bt",
        f"{run:.2f} s; bt {peer:.1f} s: {peer / run:.1f} times",
    )
    yield "`replay` of the same", "no slower than `run`", f"{replay:.2f} s: {replay / run:.2f} of `run`"
    store = ran
    error = price("2016-01-22", bond, bid + 2)
    dry = on_a_copy(store, lambda ledger: ledger.correct("prices", error, reason="Benchmark", dry_run=True))
    yield "dry run of a month-old error", "under 1 s", f"{dry:.2f} s"
    yield "the store", "under 40 MB", f"{store.stat().st_size / 1e6:.1f} MB"
    for arguments, target in ((["--help"], "0.3"), (["--store", store, "levels", PROVIDERS[0]], "1.5")):
        command = [Path(sys.executable).with_name("indexledger"), *arguments]
        taken = best_of(5, lambda command=command: subprocess.run(command, capture_output=True, check=True))
        yield (
            f"`{arguments[-2 if len(arguments) > 1 else 0]}`, whole process",
            f"under {target} s",
            f"{taken:.2f} s",
        )


def bt_backtests(ledger, names=PROVIDERS):
    """bt is handed each index's prices and finished weights, and stores nothing."""
    import bt  # here, so that the processes whose memory is measured do not load it

    bids = pd.concat(pd.read_csv(file, parse_dates=["date"]) for file in PRICES).pivot(
        index="date", columns="cusip", values="bid"
    )
    inputs = []
    for name in names:
        held = pd.concat(ledger.constituents(name, day) for day in ledger.rebalances(name)["date"])
        weights = held.pivot(index="date", columns="id", values="weight")
        inputs.append(
            (name, weights, bids[weights.columns].reindex(ledger.levels(name)["date"]).ffill().bfill())
        )

    def backtests():
        for name, weights, prices in inputs:
            strategy = bt.Strategy(name, [bt.algos.WeighTarget(weights), bt.algos.Rebalance()])
            bt.run(bt.Backtest(strategy, prices, integer_positions=False), progress_bar=False)

    return backtests


def load(folder):
    with indexledger.open(folder / "terms.db") as ledger:
        fill_real(ledger, DATA, ["securities"])
    ours, peer = best_in_turn(
        9,
        lambda: on_a_copy(folder / "terms.db", lambda ledger: ledger.load("prices", *PRICES)),
        lambda: seconds(lambda: [pd.read_csv(file) for file in PRICES]),
    )
    yield (
        "`load` of 506,941 prices",
        "within 4 times `pandas.read_csv`",
        f"{ours:.2f} s; pandas {peer:.2f} s: {ours / peer:.1f} times",
    )


def quantlib_loop(folder):
    def theirs():
        market = reference.Market(REAL)
        for rules in reference.PROVIDERS.values():
            reference.calculate(market, rules, date(2010, 1, 29), date(2016, 2, 23))

    def ours():
        with indexledger.open(defined(folder / "whole.db")) as ledger:
            run_all(ledger)

    taken, peer = seconds(ours), seconds(theirs)
    yield (
        "load, define and run the five",
        "faster than a QuantLib loop",
        f"{taken:.2f} s; QuantLib {peer:.1f} s, with no yields",
    )


def bond_mathematics(folder):
    oracle = {bond.id: bond for bond in reference.Market(REAL).bonds}
    quotes = pd.read_csv(REAL / "prices-2012.csv.gz", parse_dates=["date"]).query("cusip in @oracle")
    quotes = quotes[
        [
            day.date() < oracle[cusip].maturity
            for day, cusip in zip(quotes["date"], quotes["cusip"], strict=True)
        ]
    ]
    with indexledger.open(folder / "terms.db") as ledger:
        bonds = fill_real(ledger, DATA, ["securities"])._session().market().bonds
    rows, days = (
        quotes["cusip"].map(bonds.row_of).to_numpy(),
        quotes["date"].to_numpy("datetime64[D]").astype(np.int64),
    )
    each = [(oracle[quote.cusip], quote.date.date(), quote.bid) for quote in quotes.itertuples()]
    ours = best_of(
        5, lambda: analytics(bonds, rows, days, quotes["bid"].to_numpy() + accrued(bonds, rows, days))
    )
    peer = seconds(
        lambda: [(bond.accrued(day), bond.yield_and_duration(bid, day)) for bond, day, bid in each]
    )
    work = f"accrued, yield and duration, {len(quotes):,} quotes of 2012"
    yield work, "20 times QuantLib", f"{1e3 * ours:.0f} ms; QuantLib {peer:.1f} s: {peer / ours:.0f} times"


def one_more_day(folder):
    """Maturity bands of 1 to 25 years' width, all different, with a cap on every fifth."""
    taken = {}
    for base in ("2015-01-30", "2010-01-29"):
        store = folder / "thousand.db"
        with indexledger.open(store) as ledger:
            fill_real(ledger, DATA)
            for n in range(1_000):
                band = {
                    "eligibility.min_term": f"{12 + n % 40}m",
                    "eligibility.max_term": f"{24 + n % 40 + 12 * (n // 40)}m",
                }
                ledger.define(
                    "ust-broad",
                    id=f"band-{n}",
                    base_date=base,
                    settings=band | ({} if n % 5 else {"weighting.cap": 0.1}),
                )
            ledger.run(to="2016-02-17", on_missing="carry", jobs=2)
        times = []
        for day in ("2016-02-18", "2016-02-19", "2016-02-22", "2016-02-23"):
            with indexledger.open(store) as ledger:
                times.append(seconds(lambda day=day, ledger=ledger: ledger.run(to=day)))
        taken[base] = min(times[:3]), times[3]
        store.unlink()
    (short, _), (long, selecting) = taken.values()
    yield "one more day, 1,000 indices", "under 10 s", f"{long:.1f} s; {selecting:.1f} s on a selection day"
    yield "the same, six years of history against one", "within 1.5 times", f"{long / short:.2f} times"


def _run_store(store):
    with indexledger.open(store) as ledger:
        run_all(ledger)


def wide(folder):
    """Invented bonds: the real market has under a thousand."""
    random, count = np.random.default_rng(1), 15_000
    ids, days = [f"B{n:05}" for n in range(count)], pd.bdate_range("2022-12-01", "2023-12-29")
    maturity = pd.Timestamp("2025-01-15") + pd.to_timedelta(random.integers(0, 10_000, count), "D")
    terms = pd.DataFrame({"id": ids, "type": "bond", "coupon": random.integers(8, 64, count) / 8})
    terms = terms.assign(
        issue_date="2020-01-15", maturity_date=maturity, day_count=random.choice(["act/act", "30/360"], count)
    )
    bids = 100 + random.normal(0, 3, count) + random.normal(0, 0.1, (len(days), count)).cumsum(axis=0)
    with indexledger.open(folder / "wide.db") as ledger:
        ledger.load("securities", terms)
        ledger.load("amounts", pd.DataFrame({"id": ids, "date": "2020-01-15", "outstanding": 1e9}))
        prices = pd.DataFrame(
            {"date": days.repeat(count), "id": ids * len(days), "bid": bids.ravel().round(4)}
        )
        loading = seconds(lambda: ledger.load("prices", prices))
        ledger.define("ust-broad", base_date="2022-12-30")
    taken, peak = in_a_new_process(_run_store, folder / "wide.db")
    yield (
        "one index of 15,000 bonds for a year",
        "under 30 s and 2 GB",
        f"{taken:.1f} s and {peak:,.0f} MB, after {loading:.1f} s to load",
    )


def long(folder):
    """The synthetic market, as there are only six real years."""
    measured = []
    for years in (6, 60):
        with indexledger.open(folder / f"{years}.db") as ledger:
            fill(ledger, synthetic_market(date(2000, 1, 3), date(2000 + years, 1, 31)))
            for name in PROVIDERS:
                ledger.define(name, base_date="2000-01-31")
        measured.append(in_a_new_process(_run_store, folder / f"{years}.db"))
    (short, low), (taken, peak) = measured
    found = f"{taken / short:.1f} times ({taken:.1f} s); {peak:,.0f} MB against {low:,.0f} MB"
    yield "`run` over 60 years against 6", "at most 12 times; memory bounded", found


BENCHMARKS = {
    b.__name__: b for b in (run_and_replay, load, quantlib_loop, bond_mathematics, one_more_day, wide, long)
}


def results(names):
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            yield from BENCHMARKS[name](Path(folder))


if __name__ == "__main__":
    require_real_data()
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"There is no benchmark {unknown.pop()}; they are {', '.join(BENCHMARKS)}.")
    print_table(["Work", "Target", "Measured"], results(sys.argv[1:] or BENCHMARKS))
