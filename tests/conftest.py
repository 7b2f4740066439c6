import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from oversee.desk import Desk

import indexledger
from support.cli import Cli
from support.data import real_data
from support.markets import PROVIDERS, REAL_BASE, fill_real

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    return real_data()


@pytest.fixture(scope="session")
def postgres():
    from support.postgres import Postgres

    # Not under pytest's own folder, which the server's unprivileged user may not enter.
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(Path(folder) / "data")
        yield server
        server.stop()


@pytest.fixture(params=["sqlite", "postgresql"])
def any_store(request, tmp_path):
    """An empty store, once in each database."""
    if request.param == "sqlite":
        return str(tmp_path / "ledger.db")
    return request.getfixturevalue("postgres").new_store()


@pytest.fixture
def store(tmp_path):
    """An empty SQLite store. A module that tests the store itself overrides this with `any_store`."""
    return str(tmp_path / "ledger.db")


@pytest.fixture
def ledger(store):
    with indexledger.open(store, actor="operator") as opened:
        yield opened


@pytest.fixture
def cli(store):
    return Cli(store)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder that `indexledger demo` leaves, and what it printed. Copy it before changing it."""
    place = tmp_path_factory.mktemp("demo")
    command = [sys.executable, "-m", "indexledger", "demo"]
    ran = subprocess.run(command, cwd=place, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return SimpleNamespace(folder=place / "indexledger-demo", printed=ran.stdout)


@pytest.fixture(scope="session")
def real_store(data, tmp_path_factory):
    """The six Treasury indices on the six real years. Copy it before changing it."""
    path = tmp_path_factory.mktemp("real") / "real.db"
    with indexledger.open(path, actor="operator") as opened:
        fill_real(opened, data)
        for name in (*PROVIDERS, "ust-broad"):
            opened.define(name, **REAL_BASE)
        opened.run(on_missing="carry")
    return path


@pytest.fixture(scope="session")
def real(real_store):
    with indexledger.open(real_store, actor="auditor") as opened:
        yield opened


@pytest.fixture
def empty(store):
    desk = Desk(store)
    yield desk
    desk.close()


@pytest.fixture(scope="session")
def _started(tmp_path_factory):
    desk = Desk(str(tmp_path_factory.mktemp("desk") / "ledger.db")).start()
    desk.close()
    return desk.store


@pytest.fixture
def alone(_started, store):
    """The index `x`, calculated through 2024-03-15, with no committee."""
    shutil.copy(_started, store)
    desk = Desk(store)
    yield desk
    desk.close()


@pytest.fixture
def desk(alone):
    """The same under chair, risk and legal, with a quorum of two."""
    return alone.govern()
