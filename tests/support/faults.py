"""Seeded faults, for the quick set in tests/faults and the long one in benchmarks/faults.py."""

import multiprocessing
import os
import random
import signal
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import indexledger
from support import victims
from support.cli import Cli
from support.markets import exact, fill, heaviest, price
from support.postgres import execute
from support.stores import FAMILY, KINDS, assert_sound, defined, opened, results

COMMANDS = ("load", "run", "correct", "vote")

# Forked from a process that has imported everything, so that time goes into the work and not the imports.
_processes = multiprocessing.get_context("forkserver")
_OURS = ("scripts.main", "infrastructure.api.ledger", "infrastructure.files.reader")
_DRIVERS = ("psycopg", "sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite")
_processes.set_forkserver_preload([*(f"indexledger.{name}" for name in _OURS), *_DRIVERS])


@dataclass
class Ending:
    code: int
    err: str
    seconds: float
    writes: int | None  # None if it was killed


def launch(arguments, blow=None, after_write=None, after_seconds=None, batch=None):
    """Run a command in a process of its own, and strike it after its nth write or some time into its work."""
    ours, theirs = _processes.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as folder, ours:
        given = (list(map(str, arguments)), Path(folder), theirs, blow, after_write, batch)
        process = _processes.Process(target=victims.command, args=given)
        process.start()
        theirs.close()
        assert ours.recv() == "started"
        started = time.perf_counter()
        if after_seconds is not None and not ours.poll(after_seconds):
            os.kill(process.pid, blow)
        try:
            writes = ours.recv()
        except EOFError:
            writes = None
        seconds = time.perf_counter() - started
        process.join()
        return Ending(process.exitcode, (Path(folder) / "err").read_text(), seconds, writes)


class Trial:
    """One command, the store before it, and what it records when nothing goes wrong."""

    def __init__(self, name, copies, database, market, base, batch=None):
        self.name, self._copies, self._batch = name, copies, batch
        self._store, file = copies.empty(database), Path(f"{copies.empty('sqlite')}.csv")
        self._actor, self._arguments = _prepared(name, self._store, file, market, base)
        self._before, whole = results(self._store), copies.copy(self._store)
        self.clean = launch(self._on(whole), batch=batch)
        assert self.clean.code == 0, self.clean.err
        self._after = results(whole)
        assert len(self._after) > len(self._before)
        assert_sound(whole)

    def strike(self, blow, **when):
        """How much the command had recorded: nothing, part or all. None if it ended before the blow."""
        store = self._copies.copy(self._store)
        ending = launch(self._on(store), blow, batch=self._batch, **when)
        if ending.code == 0:
            assert "after_seconds" in when
            return None
        assert ending.code == (130 if blow == signal.SIGINT else -blow), ending.err
        assert "Traceback" not in ending.err, ending.err
        cli, left = Cli(store), results(store)
        _verified(store)
        recorded = "nothing" if left == self._before else "all" if left == self._after else "part"
        assert recorded != "part" or self.name == "run", "an act was half recorded"
        assert self._before.items() <= left.items() <= self._after.items()
        spent = self.name == "vote" and recorded == "all"  # a vote is cast once, and the repeat says so
        cli(*self._arguments, actor=self._actor, code=2 if spent else 0)
        assert results(store) == self._after
        _verified(store)
        self._copies.discard(store)
        return recorded

    def strikes(self, blow, count, seed):
        """Alternately right after a write, which chance would seldom hit, and at a random moment."""
        draw, tally = random.Random(f"{seed} {self.name}"), Counter()
        reach = self.clean.seconds
        while (done := tally.total()) < count:
            delay, write = draw.uniform(0, reach), draw.randint(1, self.clean.writes)
            if recorded := self.strike(
                blow, **{"after_seconds": delay} if done % 2 else {"after_write": write}
            ):
                tally[recorded] += 1
            else:
                reach = delay
        return tally

    def _on(self, store):
        return ["--store", store, "--actor", self._actor, *self._arguments]


def _verified(store):
    with opened(store, create=False) as ledger:
        assert ledger.verify().to_dict("records") == []


def _prepared(name, store, file, market, base):
    if name == "load":
        with opened(store) as ledger:
            fill(ledger, market, ("securities", "amounts"))
            ledger.define("ust-broad", base_date=base)
        indexledger.write(market["prices"], file)
        return "operator", ["load", "prices", file]
    with opened(defined(store, market, base)) as ledger:
        if name == "run":
            return "operator", ["run"]
        ledger.run()
        days = _days(market, base)
        day = max(day for day in days if day[:7] == days[1][:7])  # a rebalance day, so the error lasts
        security, bid = heaviest(ledger, "mirae-ust-3-5", day)
        indexledger.write(price(day, security, bid - 0.5), file)
        if name == "correct":
            return "operator", ["correct", "prices", file, "--reason", "A typing error"]
        ledger.committee.create(["chair", "risk"], quorum=2)
        assert ledger.correct("prices", file, reason="A typing error").status == "proposed"
    Cli(store)("committee", "vote", 1, "approve", actor="chair")
    return "risk", ["committee", "vote", 1, "approve"]


def _days(market, base):
    return sorted(
        day for day in set(pd.to_datetime(market["prices"]["date"]).dt.strftime("%F")) if day >= base
    )


def race(copies, database, market, base, racers, rounds, seed):
    """Several processes run and correct the same indices at once. Returns the levels that were compared."""
    draw, days = random.Random(seed), _days(market, base)
    with opened(reference := defined(copies.empty("sqlite"), market, base)) as ledger:
        store = defined(copies.empty(database), market, base)
        ledger.run("mirae-ust-3-5")
        fixes = []
        for day in sorted(draw.sample(days[1:], racers * rounds)):
            security, bid = heaviest(ledger, "mirae-ust-3-5", day)
            fixes.append(price(day, security, bid - draw.uniform(0.1, 0.4)))
    copies.discard(reference)
    ends = sorted(draw.sample(days[1:], racers * rounds))
    plans = [list(zip(ends, fixes, strict=True))[racer::racers] for racer in range(racers)]
    start, counts = _processes.Barrier(racers), _processes.SimpleQueue()
    processes = [_processes.Process(target=_racer, args=(store, plan, start, counts)) for plan in plans]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0] * racers

    with opened(store) as raced, opened(copies.empty("sqlite")) as fresh:
        published = sum(counts.get() for _ in processes) + raced.run()["days"].sum()
        fill(fresh, market, KINDS).correct("prices", pd.concat(fixes), reason="Known from the start")
        for index in FAMILY:
            fresh.define(index, base_date=base)
        assert published == fresh.run()["days"].sum()  # each day was published by exactly one run
        assert len(raced.corrections()) == len(fixes)
        for index in FAMILY:
            assert exact(raced, index) == exact(fresh, index)
    assert execute(store, "SELECT count(*) FROM levels WHERE superseded_by IS NULL")[0][0] == published
    assert_sound(store)
    return int(published)


def _racer(store, plan, start, counts):
    days = 0
    with opened(store) as ledger:
        start.wait(120)
        for end, fix in plan:
            days += ledger.run(to=end)["days"].sum()
            assert ledger.correct("prices", fix, reason="A typing error").status == "done"
    counts.put(days)
