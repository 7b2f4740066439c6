"""Families against targets, with bt and release 1 timed in the same run: `python -m benchmarks.families`.

The family is ust-broad from a to a + w years, for a in 1-8 and w in 2-26, over the six real years. The many
are such bands in steps of a month, on January and February 2016.
"""

import argparse
import json
import os
import shutil
import tempfile
import time
from contextlib import closing
from functools import cached_property
from pathlib import Path

import pandas as pd

import indexledger

from .harness import DATA, REAL, print_table, require_real_data
from .releases import Release, megabytes, release_1
from .speed import PRICES, bt_backtests

# isort: split
from support.markets import PROVIDERS, REAL_BASE, fill_real
from support.postgres import Postgres, execute

FAMILY = [(12 * a, 12 * (a + w)) for a in range(1, 9) for w in range(2, 27)]  # in months
MANY = [(a, a + w) for a in range(12, 112) for w in range(24, 324)]
FIRST_DAY, SECOND_DAY, THIRD_DAY = "2016-01-29", "2016-02-01", "2016-02-02"
CORRECTED = "912828D56"  # matures in August 2024, so most bands hold it
LAST_LEVELS = "SELECT index_id, exact FROM levels WHERE day = (SELECT max(day) FROM levels)"


def spread(bands, count):
    count = min(count, len(bands))
    return [bands[n * len(bands) // count] for n in range(count)]


def settings_of(bands):
    return {f"{a}-{b}": {"eligibility.min_term": f"{a}m", "eligibility.max_term": f"{b}m"} for a, b in bands}


class Bench:
    """Each method named in ROWS gives rows of the table. Steps that rows share are taken once."""

    def __init__(self, folder, options):
        self.folder, self.options, self.now = folder, options, Release(options.clock)
        self.bands, self.many = spread(FAMILY, options.bands), spread(MANY, options.indices)
        self.years = {"to": options.to, "on_missing": "carry"}

    @cached_property
    def old(self):
        return None if self.options.no_release_1 else release_1(self.folder, self.options.clock)

    def rulebook(self, bands):
        lines = [
            'extends = "ust-broad"',
            "distribution.files = []",
            "[family]",
            'id = "{band}"',
            "[family.band]",
        ]
        for band, settings in settings_of(bands).items():
            pairs = ", ".join(f'"{key}" = "{value}"' for key, value in settings.items())
            lines.append(f'"{band}" = {{ {pairs} }}')
        (file := self.folder / f"bands{len(bands)}.toml").write_text("\n".join(lines))
        return file

    def defined(self, release, store, bands, **base):
        if release is self.now:
            return release(store, "define", self.rulebook(bands), **base)
        (file := self.folder / "members.json").write_text(json.dumps(settings_of(bands)))
        return release(store, "define_each", file, **base)

    def market(self, release, store, prices):
        """Each release loads for itself, so that its store is wholly its own."""
        for kind, files in (("securities", [REAL / "securities.csv"]), ("amounts", [REAL / "amounts.csv"])):
            release(store, "load", kind, *files)
        release(store, "load", "prices", *prices)
        return store

    def six_years(self, release, name):
        if not (loaded := self.folder / f"real-{release is self.now}.db").exists():
            self.market(release, loaded, PRICES)
        return shutil.copy(loaded, self.folder / f"{name}-{release is self.now}.db")

    def bt(self, ledger, ids):
        backtests, clock = (
            bt_backtests(ledger, ids),
            time.process_time if self.options.clock == "cpu" else time.perf_counter,
        )
        start = clock()
        backtests()
        return clock() - start

    @cached_property
    def bt_on_the_family(self):
        ten = spread(self.bands, 10)
        with indexledger.open(self.folder / "ten.db") as ledger:
            fill_real(ledger, DATA).define(self.rulebook(ten), **REAL_BASE)
            ledger.run(**self.years)
            return self.bt(ledger, list(settings_of(ten))) * len(self.bands) / len(ten)

    def against_bt(self, taken):
        peer = self.bt_on_the_family
        return (
            f"{taken:.1f} s; bt {peer:.0f} s, from {min(len(self.bands), 10)} bands: {peer / taken:.1f} times"
        )

    @cached_property
    def family_runs(self):
        """The store and the run, of this release and then of release 1."""
        runs = []
        for release in filter(None, (self.now, self.old)):
            self.defined(release, store := self.six_years(release, "family"), self.bands, **REAL_BASE)
            runs.append((store, release(store, "run", **self.years)))
        return runs

    def run(self):
        now, *old = (taken.seconds for _, taken in self.family_runs)
        before = f"{old[0]:.1f} s: {self.bt_on_the_family / old[0]:.1f} times bt" if old else ""
        yield (
            f"`run` of the family of {len(self.bands)}",
            "10 times bt, then 20",
            self.against_bt(now),
            before,
        )

    def backtest(self):
        store, rulebook = self.six_years(self.now, "tried"), self.rulebook(self.bands)
        taken = self.now(store, "backtest", rulebook, **REAL_BASE, **self.years)
        if "family_runs" in vars(self):
            assert taken.found == dict(execute(self.family_runs[0][0], LAST_LEVELS)), (
                "not the bits of the run"
            )
        yield (
            "`backtest` of the family",
            "50 times bt",
            f"{self.against_bt(taken.seconds)}; {taken.mb:.0f} MB",
            "",
        )

    def five(self):
        best = []
        for release in filter(None, (self.now, self.old)):
            store = self.six_years(release, "five")
            for name in PROVIDERS:
                release(store, "define", name, **REAL_BASE)
            copies = [shutil.copy(store, f"{store}.{n}") for n in range(3)]
            best.append((min(release(copy, "run", **self.years).seconds for copy in copies), copies[0]))
        with indexledger.open(best[0][1]) as ledger:
            peer = min(self.bt(ledger, PROVIDERS) for _ in range(2))
        now, *old = (f"{taken:.2f} s; bt {peer:.1f} s: {peer / taken:.1f} times" for taken, _ in best)
        yield "`run` of the five provider indices", "5 times bt", now, "".join(old)

    def store(self):
        stores = [store for store, _ in self.family_runs]
        yield "the family's store", "half", *compared([megabytes(store) for store in stores], "MB")
        taken = [r(store, "verify").seconds for r, store in zip((self.now, self.old), stores, strict=False)]
        yield "`verify` of it", "a third", *compared(taken, "s")

    @cached_property
    def two_months(self):
        """Prices through the second day, the correction, and an inbox with the third day's."""
        prices = pd.read_csv(REAL / "prices-2016.csv.gz")
        (inbox := self.folder / "inbox" / "prices").mkdir(parents=True)
        prices[prices["date"] == THIRD_DAY].to_csv(inbox / f"{THIRD_DAY}.csv", index=False)
        prices[prices["date"] <= SECOND_DAY].to_csv(self.folder / "2016.csv", index=False)
        wrong = prices[(prices["date"] == SECOND_DAY) & (prices["cusip"] == CORRECTED)]
        wrong.assign(bid=wrong["bid"] - 0.25).to_csv(self.folder / "correction.csv", index=False)
        return [self.folder / "2016.csv"]

    @cached_property
    def lives(self):
        """The many, under this release and then release 1."""
        fewer = spread(self.many, max(round(len(self.many) * self.options.share), 1))
        both = ((self.now, self.many, "now.db"), (self.old, fewer, "old.db"))
        return [Life(self, release, self.folder / name, bands) for release, bands, name in both if release]

    def of_many(self, work, target, step, size=False):
        taken = [getattr(life, step) for life in self.lives]
        scales = [len(self.many) / len(life.bands) for life in self.lives]
        now, old = compared([t.seconds * scale for t, scale in zip(taken, scales, strict=True)], "s")
        now += f"; {taken[0].mb:,.0f} MB of memory"
        if old:
            old += (
                f"; {taken[1].mb:,.0f} MB of memory"
                if scales[1] == 1
                else f", from {len(self.lives[1].bands):,}"
            )
        if size:
            more = compared([t.added * scale for t, scale in zip(taken, scales, strict=True)], "MB")
            now, old = f"{now}; adds {more[0]}", old and f"{old}; adds {more[1]}"
        return [(f"{len(self.many):,}: {work}", target, now, old)]

    def define(self):
        return self.of_many("`define`", "a tenth", "defined")

    def first_day(self):
        return self.of_many("the first day", "a quarter, of the time and of the size", "first_day", size=True)

    def day(self):
        return self.of_many("one more day", "a fifth", "second_day")

    def status(self):
        return self.of_many("`status`, up to date", "a tenth; under 500 MB", "status")

    def correct(self):
        restated = f"which restates {self.lives[0].corrected.found:,}"
        return self.of_many(
            f"correct a price of the day before, {restated}", "a tenth; under 1 GB", "corrected"
        )

    def close(self):
        life = self.lives[0]
        taken, day = life.closed, life.second_day.seconds
        found = f"{taken.seconds:.1f} s: {taken.seconds / day:.1f} times; {taken.mb:,.0f} MB of memory"
        yield (
            f"{len(self.many):,}: `close`, with levels distributed",
            "at most twice the day's run",
            found,
            "",
        )

    def postgres(self):
        """Always by the wall clock, since the work is done in other processes."""
        from distributed import Client

        from support.cluster import local_cluster

        workers, now = self.options.workers, Release("seconds")
        with (
            tempfile.TemporaryDirectory() as folder,
            closing(Postgres(Path(folder) / "data")) as server,
            local_cluster(workers) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            client.wait_for_workers(workers)
            store = self.market(now, server.new_store(), self.two_months)
            steps = {"`define`": now(store, "define", self.rulebook(self.many), base_date=FIRST_DAY)}
            for work, day in (("the first day", FIRST_DAY), ("one more day", SECOND_DAY)):
                taken = now(store, "run", to=day, scheduler=cluster.scheduler_address)
                steps[f"{work}, {workers} Dask workers"] = taken
            steps["`status`"] = now(store, "status", imported=False)
            if "lives" in vars(self) and self.lives[0].levels:
                assert dict(execute(store, LAST_LEVELS)) == self.lives[0].levels, "not the bits of SQLite"
        for work, taken in steps.items():
            yield f"{len(self.many):,} on PostgreSQL: {work}", "", f"{taken.seconds:.1f} s", ""


class Life:
    """The many in one store. Each step first takes those before it."""

    def __init__(self, bench, release, store, bands):
        self.bench, self.release, self.store, self.bands, self.levels = bench, release, store, bands, None

    def after(self, _step, call, *arguments, **options):
        return self.release(self.store, call, *arguments, **options)

    @cached_property
    def defined(self):
        self.bench.market(self.release, self.store, self.bench.two_months)
        return self.bench.defined(self.release, self.store, self.bands, base_date=FIRST_DAY)

    @cached_property
    def first_day(self):
        return self.after(self.defined, "run", to=FIRST_DAY)

    @cached_property
    def second_day(self):
        taken = self.after(self.first_day, "run", to=SECOND_DAY)
        self.levels = dict(execute(self.store, LAST_LEVELS))
        return taken

    @cached_property
    def status(self):
        """Ours includes importing the package. Release 1's does not, since it may be scaled up."""
        return self.after(self.second_day, "status", imported=self.release.path is not None)

    @cached_property
    def corrected(self):
        file = self.bench.folder / "correction.csv"
        return self.after(self.second_day, "correct", "prices", file, reason="Benchmark")

    @cached_property
    def closed(self):
        """An ordinary evening: the day before has been sent already."""
        inbox, out = self.bench.folder / "inbox", self.bench.folder / "out"
        sent = self.after(self.second_day, "distribute", out, start=SECOND_DAY)
        return self.after(sent, "close_day", date=THIRD_DAY, inbox=inbox, out=out)


def compared(figures, unit):
    """Ours with its share of release 1's, and release 1's."""
    now, *old = (f"{figure:,.{0 if figure >= 100 else 1}f} {unit}" for figure in figures)
    return (f"{now}: {figures[0] / figures[1]:.2f} of release 1", old[0]) if old else (now, "")


ROWS = (
    "run",
    "backtest",
    "five",
    "store",
    "define",
    "first-day",
    "day",
    "status",
    "correct",
    "close",
    "postgres",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"by default all: {', '.join(ROWS)}")
    add("--bands", type=int, default=len(FAMILY), help="how many of the family")
    add("--to", help="the last day of the family and the five; by default that of the prices")
    add("--indices", type=int, default=len(MANY), help="how many of the many")
    add("--share", type=float, default=0.1, help="of the many that release 1 is timed on, and scaled up from")
    add("--no-release-1", action="store_true")
    add("--workers", type=int, default=os.cpu_count(), help="of Dask")
    add("--clock", choices=("seconds", "cpu"), default="seconds", help="cpu suits a machine that is busy")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}; they are {', '.join(ROWS)}")
    require_real_data()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options)
        chosen = (name.replace("-", "_") for name in ROWS if name in (options.rows or ROWS))
        rows = (row for name in chosen for row in getattr(bench, name)())
        print_table(["Work", "Target", "Measured", "Release 1"], rows)


if __name__ == "__main__":
    main()
