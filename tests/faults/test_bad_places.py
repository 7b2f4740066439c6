"""Full, read-only, corrupt and vanishing stores."""

import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import indexledger
from indexledger.application.operate import run as running
from indexledger.infrastructure.store.sqlite_file import SqliteFile
from support.cli import Cli
from support.postgres import Postgres, execute
from support.stores import assert_sound, defined, opened, restated, results, whole_log

# Root may write to anything, unless it gives that power up.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] if os.geteuid() == 0 else []


def finished(command, **options):
    done = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def with_private_mounts(script):
    unshare = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if not shutil.which("unshare") or finished([*unshare, "true"]).returncode:
        pytest.skip("this system does not let a test mount a small disk of its own")
    return finished([*unshare, "sh", "-ec", script], stdout=subprocess.PIPE)


@pytest.mark.parametrize("room", [0, 300_000])
def test_a_full_disk_stops_a_run_clearly_and_the_repeat_completes_it(copies, tmp_path, room):
    store, whole, disk = Path(copies.of(defined, "sqlite")), copies.of(defined, "sqlite"), tmp_path
    run = shlex.join(Cli(disk / store.name).command("run"))
    done = with_private_mounts(
        f"mount -t tmpfs -o size={store.stat().st_size + room} small {disk}; cp {store} {disk}\n"
        f"{run} || code=$?; cp {disk}/* {store.parent}; exit $code"
    )
    assert done.returncode == 2
    assert "is full" in done.stderr
    Cli(store)("verify")
    for each in (store, whole):
        Cli(each)("run")
    assert results(store) == results(whole)


def test_a_full_disk_leaves_the_last_export_as_it_was(copies, tmp_path):
    export = shlex.join(Cli(copies.of(restated, "sqlite")).command("export", tmp_path / "log.jsonl"))
    done = with_private_mounts(
        f"mount -t tmpfs -o size=64k small {tmp_path}; cd {tmp_path}; echo earlier > log.jsonl\n"
        f"{export} || code=$?; ls -A; cat log.jsonl; exit $code"
    )
    assert (done.returncode, done.stdout) == (2, "log.jsonl\nearlier\n")
    assert "the disk is full" in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs the device that is always full")
def test_output_that_cannot_be_written_is_an_error(copies):
    with Path("/dev/full").open("w") as full:
        done = finished(Cli(copies.of(restated, "sqlite")).command("verify"), stdout=full)
    assert (done.returncode, done.stderr) == (2, "error: the output: No space left on device\n")


READ_THEN_WRITE = """
import sys, indexledger
ledger = indexledger.open(sys.argv[1], actor="operator")
print(len(ledger.levels("ust-broad")), len(ledger.verify()), *set(ledger.replay()["status"]))
for attempt in (ledger, indexledger.open(sys.argv[1] + ".new", actor="operator")):
    try:
        attempt.define("mirae-ust-3-5")
    except indexledger.StoreError as error:
        print(error)
"""


@pytest.mark.parametrize("what", ["file", "folder", "mount"])
def test_a_read_only_store_is_read_in_full_refuses_writes_and_is_left_as_it_was(copies, tmp_path, what):
    store = Path(shutil.copy(copies.of(restated, "sqlite"), tmp_path / "odd #name?.db"))
    before, command = store.read_bytes(), [sys.executable, "-c", READ_THEN_WRITE, str(store)]
    if what == "mount":
        done = with_private_mounts(f"mount --bind -o ro {tmp_path} {tmp_path}; {shlex.join(command)}")
    else:
        (store if what == "file" else tmp_path).chmod(0o555)
        done = finished([*UNPRIVILEGED, *command], stdout=subprocess.PIPE)
        tmp_path.chmod(0o755)
    read, refused, *new = done.stdout.splitlines()
    assert read == "46 0 identical"
    assert refused == f"{store} is read-only; nothing was recorded"
    assert new == ([] if what == "file" else [f"cannot create {store}.new: its folder cannot be written to"])
    assert store.read_bytes() == before
    assert list(tmp_path.glob("*.db-*")) == []


def test_a_read_only_copy_with_its_write_ahead_log_is_read_with_the_latest_commits(copies, tmp_path):
    store, backup = copies.of(restated, "sqlite"), tmp_path / "backup"
    backup.mkdir()
    with opened(store) as ledger:
        ledger.define("mirae-ust-3-5")
        subprocess.run(["cp", store, f"{store}-wal", backup], check=True)
    before = {file: file.read_bytes() for file in backup.iterdir()}
    backup.chmod(0o555)
    status = Cli(backup / Path(store).name).command("status", "--format", "csv")
    done = finished(
        [*UNPRIVILEGED, *status], stdout=subprocess.PIPE, env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    backup.chmod(0o755)
    assert "mirae-ust-3-5" in done.stdout, done.stderr
    assert {file: file.read_bytes() for file in backup.iterdir()} == before
    assert list(tmp_path.iterdir()) == [backup]


def test_a_reader_with_no_right_to_write_notices_when_the_owner_does(copies, monkeypatch):
    store = copies.of(restated, "sqlite")
    real = SqliteFile._is_read_only
    with opened(store) as reader:
        theirs = reader._log.database._file
        monkeypatch.setattr(SqliteFile, "_is_read_only", lambda file: file is theirs or real(file))
        assert len(reader.indices()) == 2
        Cli(store)("define", "mirae-ust-3-5")
        assert len(reader.indices()) == 3
        reader._progress = lambda *_: Cli(store)("define", "ftse-ladder-1-3")
        with pytest.raises(indexledger.ConflictError, match="written to while it was being read"):
            reader.verify()


@pytest.mark.parametrize("kind", ["text", "noise", "another database"])
def test_a_file_that_is_no_store_is_refused_and_left_alone(tmp_path, kind):
    file = tmp_path / "file"
    if kind == "another database":
        execute(file, "CREATE TABLE events (party TEXT)")
    else:
        file.write_bytes(b"date,id,bid\n" * 99 if kind == "text" else random.Random(1).randbytes(9000))
    before = file.read_bytes()
    for command in (["verify"], ["run"], ["define", "mirae-ust-3-5"]):
        assert "is not an indexledger store" in Cli(file)(*command, code=2).err
    assert file.read_bytes() == before
    assert list(tmp_path.iterdir()) == [file]


def test_only_a_command_that_brings_something_creates_a_store(tmp_path):
    assert "there is no store" in Cli(tmp_path / "absent.db")("verify", code=2).err
    assert "is a folder" in Cli(tmp_path)("verify", code=2).err
    assert "folder does not exist" in Cli(tmp_path / "a/b.db")("define", "mirae-ust-3-5", code=2).err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_corrupt_file_never_verifies_unless_all_it_holds_is_intact(copies, seed):
    store, draw = Path(copies.of(restated, "sqlite")), random.Random(seed)
    data, log = store.read_bytes(), whole_log(store)
    at, size = draw.randrange(len(data) // 4096) * 4096, draw.choice([16, 4096])
    store.write_bytes(data[:at] if seed == 0 else data[:at] + draw.randbytes(size) + data[at + size :])
    verified = Cli(store)("verify", code=None)
    if verified.code == 0:  # the damage fell on a free page
        assert whole_log(store) == log
    else:
        assert "corrupt" in verified.out + verified.err or "event" in verified.out
    for command in (["replay"], ["levels", "ust-broad"], ["run"]):
        assert Cli(store)(*command, code=None).code in (0, 1, 2)


def test_postgresql_stopping_mid_run_is_a_clear_error_and_loses_nothing(copies, monkeypatch):
    monkeypatch.setattr(running, "_EVENTS_PER_COMMIT", 60)
    Cli(whole := copies.of(defined, "sqlite"))("run")
    with tempfile.TemporaryDirectory() as folder, closing(Postgres(Path(folder) / "data")) as server:
        store, committed = defined(server.new_store()), {}

        def crash_halfway(label, done, total):
            if done > total / 2 and not committed:
                committed.update(results(store))
                server.crash()

        with opened(store, progress=crash_halfway) as ledger:
            with pytest.raises(indexledger.StoreError, match="What was committed before is kept"):
                ledger.run()
            assert "cannot use the store" in Cli(store)("run", code=2).err
            server.recover()
            assert results(store) == committed
            assert any(topic == "PriceFixed" for topic, *_ in committed.values())
            ledger.run()  # the same ledger, with no need to open it again
        assert results(store) == results(whole)
        assert_sound(store)
