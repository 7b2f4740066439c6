"""Speed-up from workers, and how long writers hold the lock: `python -m benchmarks.scale`."""

import argparse
import os
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

from distributed import Client

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from indexledger.application.operate.run import generations
from support.cluster import local_cluster
from support.markets import BASE, fill
from support.postgres import Postgres, execute
from support.stores import Copies, opened, results

HISTORY, NEXT_DAY = "2024-03-12", "2024-03-13"
MANY = 30_000


def define(store, count):
    """Maturity bands that all differ, so that no index can reuse another's selection."""
    with opened(store) as ledger:
        fill(ledger)
        for n in range(count):
            least = 12 + n % 40
            band = {
                "eligibility.min_term": f"{least}m",
                "eligibility.max_term": f"{least + 12 * (1 + n // 40)}m",
            }
            ledger.define("ust-broad", id=f"band-{n}", base_date=BASE, settings=band)
    return store


def timed(store, work):
    """Seconds in all, and of those the seconds for which this process held the write lock."""
    held = []
    with opened(store) as ledger:
        log, exclusive = ledger._log, ledger._log.exclusive

        @contextmanager
        def watched():
            with exclusive():
                start = time.perf_counter()
                yield
            held.append(time.perf_counter() - start)

        log.exclusive, start = watched, time.perf_counter()
        assert set(work(ledger)["status"]) <= {"done", "identical"}
        return time.perf_counter() - start, sum(held)


def planning(store):
    """Seconds to list and order the indices, which the command does before any worker starts."""
    with opened(store) as ledger:
        start = time.perf_counter()
        generations(ledger._connection, (), "stop")
        return time.perf_counter() - start


def size(store):
    if "://" not in store:
        return Path(store).stat().st_size
    return execute(store, "SELECT pg_total_relation_size('events') + pg_total_relation_size('levels')")[0][0]


def measure(store, how):
    before = size(store)
    history = timed(store, lambda ledger: ledger.run(to=HISTORY, **how))
    per_level = (size(store) - before) / execute(store, "SELECT count(*) FROM levels")[0][0]
    day = timed(store, lambda ledger: ledger.run(to=NEXT_DAY, **how))
    return (history, day, timed(store, lambda ledger: ledger.replay(**how))), per_level


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--indices", type=int, default=400)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    count, workers, serial = options.indices, options.workers, {}
    print(f"| {count} indices | `run`, six weeks | `run`, one more day | `replay` |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, closing(Postgres(Path(folder) / "data")) as server:
        copies = Copies(folder, lambda: server)
        stores = {"SQLite": define(copies.empty("sqlite"), count), "PostgreSQL": copies.empty("postgresql")}
        with opened(stores["SQLite"]) as source, opened(stores["PostgreSQL"]) as target:
            source.export_log(f"{folder}/log.jsonl")
            target.import_log(f"{folder}/log.jsonl")
        recorded, planned = [], [planning(store) / count for store in stores.values()]

        def row(name, way, **how):
            store = copies.copy(stores[name])
            os.sync()  # or the first commit pays for writing the copy
            found = measure(store, how)
            recorded.append(results(store))
            assert recorded[-1] == recorded[0], "not the bits of the serial run"
            cells = [
                f"{taken:.1f} s" + (f" ({alone / taken:.2f}x)" if how else "")
                for (taken, _), (alone, _) in zip(found[0], serial.setdefault(name, found)[0], strict=True)
            ]
            print(f"| {name}, {way} | {' | '.join(cells)} |", flush=True)

        for name in stores:
            row(name, "serial")
            row(name, f"`--jobs {workers}`", jobs=workers)
        with local_cluster(workers) as cluster, Client(cluster, set_as_default=False) as client:
            client.wait_for_workers(workers)
            row("PostgreSQL", f"Dask, {workers} workers", scheduler=cluster.scheduler_address)

    print(f"\n| From the serial runs | {' | '.join(serial)} |\n|---|--:|--:|")
    runs = [(history, day, level) for (history, day, _), level in serial.values()]
    daily, locked = ([day[part] / count for _, day, _ in runs] for part in (0, 1))
    stored = [level for *_, level in runs]
    for name, values, form in (
        ("Share of the six weeks spent holding the write lock", [h[1] / h[0] for h, *_ in runs], "{:.0%}"),
        ("One more day, per index", [1e3 * s for s in daily], "{:.2f} ms"),
        ("Of that, holding the write lock", [1e3 * s for s in locked], "{:.2f} ms"),
        ("Of that, ordering the indices before workers start", [1e3 * s for s in planned], "{:.2f} ms"),
        ("Storage per level, with its share of rebalances", [b / 1e3 for b in stored], "{:.1f} kB"),
        (f"Projected: one day of {MANY:,} indices in one process", [MANY * s for s in daily], "{:.0f} s"),
        (
            "Projected: the least it can take with any number of workers",
            [MANY * (a + b) for a, b in zip(locked, planned, strict=True)],
            "{:.0f} s",
        ),
        ("Projected: storage for a year of 250 days", [MANY * 250 * b / 1e9 for b in stored], "{:.0f} GB"),
    ):
        print(f"| {name} | {' | '.join(map(form.format, values))} |")


if __name__ == "__main__":
    main()
