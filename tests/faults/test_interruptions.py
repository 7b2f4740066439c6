import os
import signal
import subprocess
from contextlib import closing

import psutil
import pytest

from indexledger.infrastructure.store.database import Database
from support.cli import Cli
from support.faults import COMMANDS, Trial, launch, race
from support.markets import BASE, small_market
from support.stores import defined, restated, results, until


def short_market():
    market = small_market()
    return market | {"prices": market["prices"][market["prices"]["date"] <= "2024-03-08"]}


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_that_is_killed_or_interrupted_loses_nothing_and_can_be_repeated(copies, command, database):
    trial = Trial(command, copies, database, short_market(), BASE, batch=30)
    last = trial.clean.writes  # which is the commit
    assert trial.strike(signal.SIGKILL, after_write=last - 1) == ("part" if command == "run" else "nothing")
    if database == "sqlite":
        assert trial.strike(signal.SIGKILL, after_write=last) == "all"
        assert trial.strike(signal.SIGINT, after_write=1) == "nothing"
    else:
        assert trial.strikes(signal.SIGKILL, 2, seed=1).total() == 2


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_processes_that_run_and_correct_the_same_indices_end_as_one_would(copies, database):
    assert race(copies, database, short_market(), BASE, racers=3, rounds=2, seed=1) > 100


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_store_whose_creation_was_killed_can_be_created_again(copies, database):
    store, define = copies.empty(database), ["define", "mirae-ust-3-5"]
    assert launch(["--store", store, "--actor", "operator", *define], signal.SIGKILL, after_write=1).code < 0
    assert "there is no store" in Cli(store)("verify", code=2).err
    Cli(store)(*define)
    assert "no faults" in Cli(store)("verify").out


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_a_run_that_waits_for_the_lock_and_its_workers(copies, jobs):
    store = copies.of(defined, "sqlite")
    before = results(store)
    with (
        closing(Database(store)) as holder,
        holder.transaction(write=True),
        subprocess.Popen(
            Cli(store).command("run", "--jobs", jobs),
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as run,
    ):
        parent = psutil.Process(run.pid)

        def at_work():
            family = [p for p in (parent, *parent.children()) if store in [f.path for f in p.open_files()]]
            return len(family) == (1 if jobs == 1 else 3) and family

        family = until(at_work)
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        said = run.communicate()[1]
    assert run.returncode == 130
    assert said.startswith("Interrupted.")
    assert len(said.splitlines()) == 1
    assert not any(process.is_running() for process in family)
    assert results(store) == before


@pytest.mark.parametrize("command", ["verify", "trail --format json"])  # within the buffer, and beyond it
def test_a_reader_that_leaves_ends_the_command_quietly(copies, command):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        arguments = Cli(copies.of(restated, "sqlite")).command(*command.split())
        buffered = {name: text for name, text in os.environ.items() if name != "PYTHONUNBUFFERED"}
        done = subprocess.run(arguments, stdout=pipe, stderr=subprocess.PIPE, env=buffered, check=False)
    assert (done.returncode, done.stderr) == (141, b"")
