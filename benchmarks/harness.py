"""What the benchmarks share: the real data, timing, and a table of results."""

import multiprocessing
import os
import resource
import shutil
import sys
import time
from pathlib import Path

import indexledger

PROJECT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("INDEXLEDGER_TEST_DATA") or PROJECT.parent / "shared" / "data")
REAL = DATA / "treasury-2010-2016"
sys.path.insert(0, str(PROJECT / "tests"))  # for the QuantLib calculator and the ready-made markets


def require_real_data():
    if not REAL.is_dir():
        sys.exit("The real market data is not here; set INDEXLEDGER_TEST_DATA to its folder.")


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(times, work):
    return min(seconds(work) for _ in range(times))


def best_in_turn(times, *timings):
    """The best of each, taken in turn, so that a slow spell of the machine falls on all alike."""
    return [min(each) for each in zip(*([timing() for timing in timings] for _ in range(times)), strict=True)]


def on_a_copy(store, work):
    """The time of `work(ledger)` on a freshly opened copy, so that nothing is cached."""
    copy = shutil.copy(store, store.with_name("copy.db"))
    os.sync()  # or the first commit pays for writing the copy
    with indexledger.open(copy) as ledger:
        return seconds(lambda: work(ledger))


def in_a_new_process(work, *arguments):
    """Seconds taken, and the process's peak memory in MB."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measured, (work, *arguments))


def _measured(work, *arguments):
    taken = seconds(lambda: work(*arguments))
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would count the parent's peak too
        return taken, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def print_table(header, rows):
    for row in (header, ["---"] * len(header)):
        print(f"| {' | '.join(row)} |")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
