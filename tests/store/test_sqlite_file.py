"""SQLite's URLs and its write-ahead log."""

import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from indexledger.infrastructure.files.sqlite import uri_of
from indexledger.infrastructure.store.address import address_of
from indexledger.infrastructure.store.database import Database
from support.cli import Cli
from support.stores import restated

MEGABYTE = 1 << 20


@pytest.mark.parametrize("form", ["{}?mode=ro", "file:{}?mode=ro&uri=true", "{}?immutable=1"])
def test_a_store_opened_to_read_is_never_written(copies, form):
    store = Path(copies.of(restated, "sqlite"))
    before, cli = store.read_bytes(), Cli("sqlite:///" + form.format(store))
    assert len(cli("levels", "ust-broad", "--format", "csv").rows) == 46
    cli("verify")
    for command in (["define", "mirae-ust-3-5"], ["rebuild"]):
        assert "is read-only" in cli(*command, code=2).err
    assert store.read_bytes() == before
    Cli(store)("define", "mirae-ust-3-5")


def test_a_worker_is_told_the_same_file_and_mode():
    address = address_of("sqlite:///file:odd%20%3F%25.db?mode=ro")
    assert (address.path.name, address_of(address.text)) == ("odd ?%.db", address)


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("sqlite:///m.db?mode=ro", "there is no store"),
        ("sqlite:///m.db?mode=rw", "there is no store"),
        ("sqlite:///m.db?mode=memory", "ro, rw or rwc"),
        ("sqlite:///m.db?readonly=1", "no option 'readonly'"),
        ("sqlite://folder/m.db", "must be a file"),
    ],
)
def test_nothing_in_a_url_is_passed_over_in_silence(tmp_path, monkeypatch, url, said):
    monkeypatch.chdir(tmp_path)
    assert said in Cli(url)("define", "mirae-ust-3-5", code=2).err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\server\share\my ledger.db", "file:////server/share/my%20ledger.db"),
        (r"C:\indices\a#1.db", "file:///C:/indices/a%231.db"),
    ],
)
def test_a_windows_path_gives_a_uri_with_no_host(path, uri):
    assert uri_of(PureWindowsPath(path)) == uri


@pytest.fixture
def file(tmp_path):
    with closing(Database(tmp_path / "file.db")) as database:
        database.let_readers_pass_the_writer()
        with database.transaction(write=True) as connection:
            connection.exec_driver_sql("CREATE TABLE filler (bytes)")
        yield database


FILL = f"INSERT INTO filler VALUES (zeroblob({5 * MEGABYTE}))"


def test_commits_are_synced_past_the_drives_cache(file):
    with file.connection() as connection:
        found = [connection.exec_driver_sql(f"PRAGMA {p}").scalar() for p in ("synchronous", "fullfsync")]
    assert found == [2, 1]


def test_the_write_ahead_log_does_not_grow_without_end(file):
    for _ in range(3):
        with file.transaction(write=True) as connection:
            connection.exec_driver_sql(FILL)
    assert Path(f"{file.path}-wal").stat().st_size < 6 * MEGABYTE
    assert file.path.stat().st_size > 15 * MEGABYTE


def test_the_write_ahead_log_is_never_folded_in_while_another_may_commit(file):
    with file.connection() as connection:
        connection.exec_driver_sql(FILL)
    with closing(sqlite3.connect(file.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        file._file.fold_in_a_long_log()
        assert file.path.stat().st_size < MEGABYTE
    file._file.fold_in_a_long_log()
    assert file.path.stat().st_size > 5 * MEGABYTE
