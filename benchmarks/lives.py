"""Many simulated lives of a ledger: `python -m benchmarks.lives`, or one with `--seed N`."""

import argparse
import gc
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from simulation.life import LifeError, Template, live

IN_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None


def one(seed, template):
    try:
        print(*live(seed, template).history, "Every invariant held.", sep="\n")
    except LifeError as error:
        print(*error.history, sep="\n")
        raise error.__cause__ from None


def many(seeds, template):
    tally, failures, start = Counter(), defaultdict(list), time.process_time()
    gc.set_threshold(100_000)  # the usual one spends a tenth of the time on the imported libraries
    for seed in seeds:
        try:
            tally += live(seed, template).tally
        except LifeError as error:
            print(f"seed {seed}: {error.summary}" if failures[error.invariant] else f"{error}\n", flush=True)
            failures[error.invariant].append(seed)
    each = (time.process_time() - start) / len(seeds)
    print("\nIn the lives that passed:", *(f"{n:>9,}  {what}" for what, n in sorted(tally.items())), sep="\n")
    print(f"\n{len(seeds):,} lives, {each:.2f} s of CPU each. Failed: {dict(failures) or 'none'}")
    return bool(failures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="live this one alone, and print all its commands")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=IN_MEMORY) as folder:
        if given.seed is not None:
            return one(given.seed, Template(folder))
        return many(range(given.first, given.first + given.lives), Template(folder))


if __name__ == "__main__":
    sys.exit(main())
