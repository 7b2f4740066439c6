"""The long set of faults, which stops at the first loss: `python -m benchmarks.faults`."""

import argparse
import signal
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.faults import COMMANDS, Trial, race
from support.markets import BASE, small_market
from support.postgres import Postgres
from support.stores import Copies

DATABASES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}
BLOWS = {signal.SIGKILL: "kill -9", signal.SIGINT: "Ctrl-C"}
EVENTS_PER_COMMIT = 100  # far fewer than usual, so that a short run has several commits to fall between
RACES, RACERS, ROUNDS = 2, 4, 3


def on(database, kills, seed):
    tallies, market = {}, small_market()
    with tempfile.TemporaryDirectory() as folder, closing(Postgres(Path(folder) / "data")) as server:
        copies = Copies(folder, lambda: server)
        for command in COMMANDS:
            trial = Trial(command, copies, database, market, BASE, EVENTS_PER_COMMIT)
            for blow, count in zip(BLOWS, (kills, -(-kills // 5)), strict=True):
                tallies[blow, command] = tally = trial.strikes(blow, count, f"{seed} {database} {blow}")
                print(database, BLOWS[blow], command, dict(tally), file=sys.stderr)
        levels = sum(race(copies, database, market, BASE, RACERS, ROUNDS, seed + n) for n in range(RACES))
    return tallies, levels


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="in all, over four commands and two databases")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    each = -(-options.kills // (len(COMMANDS) * len(DATABASES)))
    with ProcessPoolExecutor(len(DATABASES), get_context("spawn")) as pool:
        found = list(pool.map(on, DATABASES, [each] * 2, [options.seed] * 2))

    print("| Fault | During | Times | Left nothing | Left whole batches | Left everything |")
    print("|---|---|--:|--:|--:|--:|")
    for blow, name in BLOWS.items():
        for command in COMMANDS:
            tally = sum((tallies[blow, command] for tallies, _ in found), Counter())
            left = " | ".join(str(tally[how]) for how in ("nothing", "part", "all"))
            print(f"| {name} | `{command}` | {tally.total()} | {left} |")
    print("\nAfter each, `verify` passed and repeating the command gave the uninterrupted result.\n")
    for name, (_, levels) in zip(DATABASES.values(), found, strict=True):
        print(
            f"{name}: {RACES} races of {RACERS} processes, {RACES * RACERS * ROUNDS} runs and as many "
            f"corrections; {levels:,} levels equal to a fresh ledger's, each published once."
        )


if __name__ == "__main__":
    main()
