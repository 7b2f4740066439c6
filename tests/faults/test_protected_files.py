"""No output takes the place of a store, its side files, a private key, a backup or a checkpoint."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from cryptography.hazmat.primitives import serialization as formats
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

import indexledger
from indexledger.infrastructure.fetch import saved
from indexledger.infrastructure.synthetic.demo import Demo
from support.cli import Cli
from support.postgres import execute
from support.stores import new_key, opened


@pytest.fixture
def folder(cli, tmp_path):
    """A small store, and around it one of everything that is protected."""
    store = Path(cli.store)
    cli("define", "mirae-ust-3-5")
    cli("committee", "create", "--member", "ann", "--member", "bob", "--quorum", 1)
    shutil.copy(store, tmp_path / "other.csv")
    (tmp_path / "damaged").write_bytes(store.read_bytes()[:16] + bytes(5000))
    (tmp_path / "backup.gz").write_bytes(gzip.compress(store.read_bytes()))
    execute(tmp_path / "foreign", "CREATE TABLE parties (name TEXT)")
    (tmp_path / "symbolic.csv").symlink_to(store)
    (tmp_path / "hard.csv").hardlink_to(store)
    (tmp_path / "to-side-file.csv").symlink_to(tmp_path / "other.csv-wal")
    (tmp_path / "foreign-shm").touch()
    key = new_key(tmp_path / "key")
    pem = Ed25519PrivateKey.generate().private_bytes(
        formats.Encoding.PEM, formats.PrivateFormat.PKCS8, formats.BestAvailableEncryption(b"secret")
    )
    (tmp_path / "pem").write_bytes(b"Bag Attributes\r\n" + pem)
    cli("export", tmp_path / "log.jsonl")
    cli("export", tmp_path / "log.gz")
    cli("checkpoint", tmp_path / "checkpoint.json", key=key)
    return tmp_path


def contents(folder):
    return {file.name: file.exists() and file.read_bytes() for file in folder.iterdir()}


TARGETS = {
    "a store": ["ledger.db", "other.csv", "damaged", "backup.gz", "foreign", "symbolic.csv", "hard.csv"],
    "a working file": ["ledger.db-wal", "ledger.db-journal", "to-side-file.csv", "foreign-shm"],
    "a private key": ["key", "pem"],
    "an exported log": ["log.jsonl", "log.gz"],
    "a checkpoint": ["checkpoint.json"],
}
WRITERS = {
    "output": (["trail", "--format", "csv", "--output"], None),
    "pack": (["committee", "pack", "--from", "2024-01-01"], None),
    "export": (["export"], "an exported log"),
    "checkpoint": (["checkpoint"], "a checkpoint"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_no_command_replaces_a_protected_file(cli, folder, writer):
    (command, its_own), before = WRITERS[writer], contents(folder)
    for kind in TARGETS.keys() - {its_own}:
        for name in TARGETS[kind]:
            assert f"it is {kind}" in cli(*command, folder / name, key=folder / "key", code=2).err, name
    assert contents(folder) == before
    (folder / "trade-journal").touch()  # named like a side file, but of no database
    for _ in range(2):
        cli(*command, folder / "trade-journal", key=folder / "key")


def test_nor_does_the_api_or_a_download(folder):
    before = contents(folder)
    for kind, names in TARGETS.items():
        for name in names:
            with pytest.raises(indexledger.InputError, match=f"it is {kind}"):
                indexledger.write(pd.DataFrame({"a": [1]}), folder / name, "csv")
            with pytest.raises(indexledger.InputError, match=f"it is {kind}"):
                saved.save(folder / name, "{}")
    assert contents(folder) == before


def test_no_store_is_made_where_another_keeps_its_side_files(folder):
    assert "working file" in Cli(folder / "ledger.db-wal")("define", "mirae-ust-3-5", code=2).err


def test_an_export_replaces_only_a_log_that_it_contains(cli, folder):
    cli("define", "ftse-ladder-1-3")
    cli("export", folder / "log.gz")
    Cli(folder / "unrelated.db")("define", "mirae-ust-3-5")
    before = contents(folder)
    for store, log in (("other.csv", "log.gz"), ("unrelated.db", "log.jsonl")):
        assert "holds events that" in Cli(folder / store)("export", folder / log, code=2).err
    assert contents(folder) == before


def test_a_refusal_does_not_cost_an_open_ledger_its_locks(store):
    """Without them, the next process to leave would delete the write-ahead log that we still write to."""
    visit = f"import sqlite3; c = sqlite3.connect({store!r}); c.execute('SELECT 1 FROM events'); c.close()"
    with opened(store) as ledger:
        ledger.define("mirae-ust-3-5")
        for slip in (
            ledger.export_log,
            ledger.import_log,
            lambda file: ledger.load("prices", file),
            lambda file: ledger.verify(checkpoint=file),
        ):
            with pytest.raises(indexledger.InputError):
                slip(store)
        subprocess.run([sys.executable, "-c", visit], check=True)
        assert Path(f"{store}-wal").exists()


def test_the_demo_replaces_only_a_store_that_is_as_it_left_it(demo, tmp_path):
    folder = Path(shutil.copytree(demo.folder, tmp_path / "demo"))
    key = new_key(folder / "data" / "key")
    again = Demo(folder, None).steps()
    next(again)
    again.close()  # as if interrupted
    with opened(folder / "demo.db") as ledger:
        assert ledger.indices().empty
        assert ledger._log.hash_at(ledger._log.head()) in (folder / "SYNTHETIC.txt").read_text()
        ledger.define("mirae-ust-3-5", id="mine")
    with pytest.raises(indexledger.RefusedError, match="may hold your work"):
        next(Demo(folder, None).steps())
    assert [row["id"] for row in Cli(folder / "demo.db")("status", "--format", "csv").rows] == ["mine"]
    assert key.exists()
