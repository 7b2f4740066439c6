import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from unittest import mock

import dask
import psutil
import pytest
from distributed import Client

import indexledger
from indexledger.application.operate import run as running
from indexledger.infrastructure import parallel, worker
from indexledger.infrastructure.api.wiring import connect
from indexledger.infrastructure.signing import KeySigner
from indexledger.infrastructure.store.database import Database
from support.cli import Cli
from support.cluster import local_cluster
from support.markets import BASE, heaviest, price
from support.postgres import execute
from support.stores import (
    FAMILY,
    assert_sound,
    defined,
    new_key,
    opened,
    restated,
    results,
    tamper,
    until,
    whole_log,
    writers_waiting,
)
from support.victims import dies_on_poison

PASSWORD = "s3cret"


@pytest.fixture(scope="session")
def serial(copies):
    """What a serial run reports and records."""
    store = copies.of(defined, "sqlite")
    with opened(store) as ledger:
        return ledger.run(), results(store)


@pytest.fixture
def due(copies, database):
    return copies.of(defined, database)


@pytest.fixture
def shared(copies):
    return copies.of(defined, "postgresql").replace("postgres:@", f"postgres:{PASSWORD}@")


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as made, Client(made, set_as_default=False) as client:
        yield client


@contextmanager
def write_lock(store):
    """While it is held, every worker stops at its first commit, with its work in hand."""
    with closing(Database(store)) as holder, holder.transaction(write=True):
        yield


def busy_workers(parent, store):
    workers = [p for p in psutil.Process(parent).children() if "import serve" in " ".join(p.cmdline())]
    if "://" in store:
        return workers if writers_waiting(store) == 2 else []
    busy = [p for p in workers if any(file.path == store for file in p.open_files())]
    return busy if len(busy) == 2 else []


def assert_as_serial(ran, store, serial):
    assert ran.equals(serial[0])
    assert results(store) == serial[1]


def test_processes_give_the_bits_of_a_serial_run_though_one_is_killed(due, serial):
    with opened(due) as ledger, ThreadPoolExecutor(1) as thread:
        with write_lock(due):
            ran = thread.submit(ledger.run, jobs=2)
            until(lambda: busy_workers(os.getpid(), due))[0].kill()
        assert_as_serial(ran.result(), due, serial)
        assert ledger.replay(jobs=2).equals(ledger.replay())
    assert_sound(due)


def test_a_cluster_gives_the_bits_of_a_serial_run_though_a_worker_is_killed(shared, serial, cluster):
    assert PASSWORD in shared
    cluster.wait_for_workers(2)
    address, victim = cluster.scheduler.address, next(iter(cluster.run(os.getpid).values()))
    with opened(shared) as ledger, ThreadPoolExecutor(1) as thread:
        with write_lock(shared):
            ran = thread.submit(ledger.run, scheduler=address)
            until(lambda: writers_waiting(shared) == 2)
            tasks = cluster.run_on_scheduler(
                lambda dask_scheduler: [f"{t.key} {t.run_spec!r}" for t in dask_scheduler.tasks.values()]
            )
            psutil.Process(victim).kill()
        assert_as_serial(ran.result(), shared, serial)
    assert any("run_group" in task for task in tasks)
    replayed = Cli(shared)("replay", "--scheduler", address, "--format", "csv")
    assert [row["status"] for row in replayed.rows] == ["identical"] * len(FAMILY)
    assert PASSWORD not in repr((tasks, replayed, whole_log(shared), cluster.get_scheduler_logs()))


def test_a_store_error_on_a_cluster_is_passed_on_and_logged_without_the_password(shared, cluster):
    execute(shared, "DROP TABLE levels")
    said = Cli(shared)("run", "--scheduler", cluster.scheduler.address, code=2).err
    logs = repr(cluster.get_worker_logs())
    assert "`indexledger rebuild`" in said
    assert "Compute Failed" in logs
    assert PASSWORD not in said + logs


@pytest.mark.parametrize("way", ["serial", "jobs", "cluster"])
def test_an_index_that_cannot_be_calculated_does_not_stop_the_rest(shared, serial, way, request):
    with opened(shared) as ledger:
        ledger.define("ust-broad", id="empty", base_date=BASE, settings={"eligibility.min_term": "80y"})
        ledger.define("ust-broad-eur", id="empty-eur", parent="empty")
        address = request.getfixturevalue("cluster").scheduler.address if way == "cluster" else None
        ran = ledger.run(check=False, jobs=2 if way == "jobs" else 1, scheduler=address).set_index("index")
    assert set(ran["status"][list(FAMILY)]) == {"done"}
    assert "done" not in set(ran["status"][["empty", "empty-eur"]])
    assert serial[1].items() <= results(shared).items()


def test_even_a_bug_in_one_calculation_does_not_stop_the_rest(copies, monkeypatch):
    def calculate(session, mandate, *rest, real=running.calculate):
        assert mandate.id != "ftse-ladder-1-3"
        return real(session, mandate, *rest)

    monkeypatch.setattr(running, "calculate", calculate)
    ran = Cli(copies.of(defined, "sqlite"))("run", "--format", "csv", code=2)
    assert [row["index"] for row in ran.rows if row["status"] != "done"] == ["ftse-ladder-1-3"]


def test_an_index_that_kills_its_workers_is_given_up_alone(copies):
    ids, log = [*"abcdefgh", "poison", "z"], connect(copies.of(restated, "sqlite"), "operator").log
    with closing(log.database), parallel.pool_of(log, "operator", 2, None) as pool:
        found = pool.map(dies_on_poison, (), ids, lambda index, why: why, lambda *_: None)
    assert found == [*"abcdefgh", "its workers keep dying; is memory short?", "z"]


def test_a_worker_that_takes_over_reports_the_days_of_the_one_before(copies, serial):
    log = connect(store := copies.of(defined, "sqlite"), "operator").log
    with closing(log.database), parallel.pool_of(log, "operator", 2, None) as pool:
        Cli(store)("run", "ust-broad", "--to", "2024-03-15")  # as far as the first worker got
        (outcome,) = worker.run_group(pool.task, None, "stop", ["ust-broad"])
        assert outcome.days == serial[0].set_index("index")["days"]["ust-broad"]
        for wrong, said in (({"calculation": 0}, "same indexledger"), ({"ledger": "f"}, "another ledger")):
            with pytest.raises(indexledger.IndexLedgerError, match=said):
                worker.run_group(replace(pool.task, **wrong), None, "stop", ["mirae-ust-3-5"])


def test_workers_end_with_a_parent_that_is_killed(copies):
    store = copies.of(defined, "sqlite")
    with write_lock(store), subprocess.Popen(Cli(store).command("run", "--jobs", 2)) as parent:
        workers = until(lambda: busy_workers(parent.pid, store))
        parent.kill()

        def gone(process):
            try:
                return process.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        until(lambda: all(map(gone, workers)), seconds=60)  # sooner than they would give up on the lock


def test_a_script_with_no_main_guard_is_run_once(copies, serial, tmp_path):
    store, script = copies.of(defined, "sqlite"), tmp_path / "script.py"
    script.write_text(
        f"open({str(tmp_path / 'starts')!r}, 'x')\n"  # a second start would fail here, not multiply
        f"import indexledger\nindexledger.open({store!r}, actor='operator').run(jobs=2)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert results(store) == serial[1]


def test_the_parent_authenticates_and_a_keyless_worker_may_then_take_the_lock(copies, tmp_path):
    store, key = copies.of(defined, "sqlite"), new_key(tmp_path / "key")
    with opened(store, key=key) as ledger:
        ledger.committee.create(["operator", "chair"], quorum=1)
        ledger.committee.register_key(key.with_suffix(".pub"))
    assert "registered a key" in Cli(store)("run", "--jobs", 2, code=2).err
    with opened(store, key=key) as ledger, closing((keyless := connect(store, "operator")).log.database):
        rival = iter([lambda: ledger.run("ust-broad", to="2024-02-15")])  # so the worker loses its race
        (outcome,) = running.run(keyless, ["ust-broad"], None, "stop", lambda *_: next(rival, int)())
        assert outcome.status == "done"
        assert set(ledger.run(jobs=2)["status"]) == {"done"}


def test_damage_found_by_a_worker_is_a_finding(copies):
    store = copies.of(restated, "sqlite")
    tamper(store, "UPDATE events SET state = x'00' WHERE id = (SELECT max(id) FROM events)")
    found = Cli(store)("replay", "--jobs", 2, "--format", "csv", code=1)
    assert [row["status"] for row in found.rows] == ["identical", "damaged"]


def test_options_that_cannot_work_are_refused_with_the_way_on(shared, copies, monkeypatch, cluster):
    address = cluster.scheduler.address
    for command in ("run", "replay"):
        assert "PostgreSQL" in Cli(copies.of(defined, "sqlite"))(command, "--scheduler", address, code=2).err
        assert "not both" in Cli(shared)(command, "--scheduler", address, "--jobs", 2, code=2).err
        assert "cannot reach" in Cli(shared)(command, "--scheduler", "nonsense://127.0.0.1", code=2).err
        with opened(shared) as ledger, pytest.raises(indexledger.InputError, match="whole number"):
            getattr(ledger, command)(jobs=0)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "distributed", None)
        assert "`cluster` extra" in Cli(shared)("run", "--scheduler", address, code=2).err


def test_a_cluster_with_no_workers_is_an_error_not_a_wait_without_end(shared, monkeypatch):
    monkeypatch.setattr(parallel, "_WAIT_FOR_WORKERS_SECONDS", 0.2)
    with local_cluster(0) as empty:
        assert "has no workers" in Cli(shared)("run", "--scheduler", empty.scheduler_address, code=2).err


def test_a_scheduler_that_stops_mid_run_is_a_clear_error(shared):
    # Closing the cluster calls its dead scheduler until this runs out.
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "8s"})
    with impatient, write_lock(shared), local_cluster(1) as doomed:
        command = Cli(shared).command("run", "--scheduler", doomed.scheduler_address)
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            until(lambda: len(doomed.scheduler.tasks) == 3)
            doomed.sync(doomed.scheduler.close)
            said = run.communicate()[1]
    assert run.returncode == 2
    assert "What was committed is kept" in said
    assert "Traceback" not in said


def test_progress_moves_within_one_index_and_never_back(copies):
    steps = []
    with opened(copies.of(defined, "sqlite"), progress=lambda *step: steps.append(step)) as ledger:
        ledger.run("ust-broad-eur")
    shares = [done / total for _, done, total in steps]
    assert shares == sorted(shares)
    assert len({done for label, done, _ in steps if label == "ust-broad"}) >= 5
    assert shares[-2] < shares[-1] == 1


def test_a_correction_that_lands_before_a_run_commits_is_used_and_days_are_counted_once(
    due, copies, monkeypatch
):
    monkeypatch.setattr(running, "_EVENTS_PER_COMMIT", 40)
    with opened(copies.copy(due)) as ledger:
        ledger.run("ust-broad")
        security, bid = heaviest(ledger, "ust-broad", "2024-04-30")
        late = price("2024-04-30", security, bid - 0.5)
    with opened(copies.copy(due)) as ledger:
        ledger.correct("prices", late, reason="Late")
        expected, levels = ledger.run("ust-broad"), ledger.levels("ust-broad")["exact"].tolist()

    def correct_once_april_is_calculated(label, done, total):
        if done > total / 2 and other.corrections().empty:
            assert f"{other.levels('ust-broad')['date'].max():%F}" < "2024-04-30"
            other.correct("prices", late, reason="Late")

    with opened(due) as other, opened(due, progress=correct_once_april_is_calculated) as ledger:
        assert ledger.run("ust-broad").equals(expected)
        assert ledger.levels("ust-broad", view="first")["exact"].tolist() == levels
    assert_sound(due)


def test_a_cluster_runs_where_keys_are_required_and_is_sent_no_key(shared, serial, cluster, tmp_path):
    keys = {name: new_key(tmp_path / name) for name in ("operator", "chair", "risk")}
    named = {name: key.with_suffix(".pub") for name, key in keys.items()}
    cluster.wait_for_workers(2)
    with opened(shared, key=keys["operator"]) as ledger:
        ledger.committee.create(
            ["chair", "risk"], 1, require_keys=True, operators="operator", public_keys=named
        )
        with mock.patch.object(KeySigner, "__reduce_ex__", side_effect=AssertionError("a key was pickled")):
            assert ledger.run(scheduler=cluster.scheduler.address).equals(serial[0])
        assert results(shared).items() > serial[1].items()
        assert len(ledger.trail(types="DelegationEnded")) == 1
    assert_sound(shared)
