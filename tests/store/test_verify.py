import random
import re
import sqlite3
from collections import namedtuple
from pathlib import Path

import pytest

from indexledger.infrastructure.store import recorders
from support.cli import Cli
from support.postgres import execute
from support.stores import ENVELOPE, assert_sound, blob, new_key, plain, rehash, restated, tamper, whole_log

EDITS = {
    "id": "id + 100000",
    "originator_id": "'index/other'",
    "originator_version": "originator_version + 1000",
    "topic": "'LevelWithheld'",
    "schema_version": "7",
    "day": "'2024-02-19'",
    "actor": "'forger'",
    "recorded_at": "'2020-01-01T00:00:00.000000+00:00'",
    "hash": f"'{'f' * 64}'",
    "state": "(SELECT state FROM events WHERE id = 1)",
}


Level = namedtuple("Level", "id state")


def a_level(store, day="2024-02-15"):
    where = f"topic = 'PriceFixed' AND originator_id = 'index/ust-broad' AND day = '{day}'"
    position, state = execute(store, f"SELECT id, state FROM events WHERE {where}")[0]
    return Level(position, plain(state))


def faults(store, *options):
    return Cli(store)("verify", "--format", "json", *options, code=1).json


def assert_replay_objects(store):
    said = Cli(store)("replay", code=1).err
    assert "verify" in said, said


def cut_tail(store, after):
    tamper(
        store,
        f"DELETE FROM events WHERE id > {after}",
        f"DELETE FROM levels WHERE position > {after}",
        "DELETE FROM snapshots",
    )


@pytest.fixture
def signed(used, tmp_path):
    """The options that check `used` against a checkpoint made now."""
    Cli(used)("checkpoint", tmp_path / "checkpoint.json", key=new_key(tmp_path / "key"))
    return ["--checkpoint", tmp_path / "checkpoint.json", "--public-key", tmp_path / "key.pub"]


def test_a_sound_store_verifies_wherever_its_pages_happen_to_end(used, monkeypatch):
    monkeypatch.setattr(recorders, "_PAGE", 1)
    assert f"Verified {len(whole_log(used))} events: no faults" in Cli(used)("verify").out


def test_the_edits_tried_cover_every_column(used):
    assert set(EDITS) == set(execute(used, "SELECT * FROM events LIMIT 1")[0]._fields)


@pytest.mark.parametrize("column", EDITS)
def test_an_edit_to_any_column_is_found_at_its_event(used, column):
    position = a_level(used).id
    tamper(used, f"UPDATE events SET {column} = {EDITS[column]} WHERE id = {position}")
    first = faults(used)[0]
    assert first["event"] == position
    assert f"event {position} " in first["detail"]
    assert_replay_objects(used)


def test_a_removed_event_is_named(used):
    position = a_level(used).id
    tamper(used, f"DELETE FROM events WHERE id IN ({position}, {position + 1})")
    first = faults(used)[0]
    assert (first["check"], first["event"]) == ("removed", position)
    assert f"events {position} to {position + 1} are missing" in first["detail"]
    assert_replay_objects(used)


def test_replay_does_not_pass_over_an_index_whose_definition_was_removed(used):
    tamper(used, "DELETE FROM events WHERE originator_id = 'index/ust-broad-eur' AND topic = 'IndexDefined'")
    assert "is missing" in Cli(used)("replay", code=1).err


@pytest.mark.parametrize("where", ["start", "middle", "end"])
def test_an_inserted_event_is_named(used, where):
    head = len(whole_log(used))
    position = {"start": 0, "middle": 40, "end": head + 1}[where]
    room = [
        f"UPDATE events SET id = -id - 1 WHERE id >= {position}",
        "UPDATE events SET id = -id WHERE id < 0",
    ]
    copied = f"{position}, 'forged', 1, topic, schema_version, day, actor, recorded_at, hash, state"
    insert = f"INSERT INTO events ({ENVELOPE}, hash, state) SELECT {copied} FROM events WHERE id = 1"
    tamper(used, *(room if where == "middle" else []), insert)
    first = faults(used)[0]
    assert first["event"] == position
    assert "inserted" in first["detail"]
    assert_replay_objects(used)


def test_two_events_that_changed_places_are_named(used):
    a = a_level(used).id
    moves = [(a, -1), (a + 1, a), (-1, a + 1)]
    tamper(used, *(f"UPDATE events SET id = {new} WHERE id = {old}" for old, new in moves))
    assert [(f["check"], f["event"]) for f in faults(used)[:2]] == [("reordered", a), ("reordered", a + 1)]
    assert_replay_objects(used)


@pytest.mark.parametrize("seed", range(3))
def test_junk_of_any_type_anywhere_gives_a_finding_and_never_a_traceback(copies, seed):
    draw = random.Random(seed)
    for junk in ("x'ff00'", "'text'", "CAST(x'c328' AS TEXT)", "1.5"):
        store = copies.of(restated, "sqlite")
        topic = draw.choice(sorted({row.topic for row in whole_log(store)}))
        position = draw.choice([row.id for row in whole_log(store) if row.topic == topic])
        column = draw.choice(list(EDITS)[1:])
        tamper(store, f"UPDATE events SET {column} = {junk} WHERE id = {position}")
        assert faults(store)[0]["event"] == position
        assert_replay_objects(store)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UPDATE levels SET exact = exact + 1e-9 WHERE {row}", "exact of ust-broad on 2024-02-15"),
        ("UPDATE levels SET superseded_by = 9 WHERE {row}", "superseded_by of ust-broad on 2024-02-15"),
        ("UPDATE levels SET superseded_by = NULL", "superseded_by of ust-broad on 2024-03-20"),
        ("DELETE FROM levels WHERE {row}", "ust-broad on 2024-02-15 is missing"),
        ("UPDATE levels SET position = 99999 WHERE {row}", "ust-broad on 2024-02-15 with no event behind it"),
        ("UPDATE snapshots SET state = {junk} WHERE {stream}", "snapshot of index/ust-broad disagrees"),
        (
            "UPDATE snapshots SET state = (SELECT state FROM snapshots WHERE NOT {stream}) WHERE {stream}",
            "snapshot of index/ust-broad disagrees",
        ),
        ("UPDATE snapshots SET originator_version = 9999 WHERE {stream}", "index/ust-broad is ahead"),
        ("DROP TABLE levels", "table levels is missing"),
        ("DROP TABLE snapshots", "table snapshots is missing"),
        ("ALTER TABLE levels DROP COLUMN duration", "table levels is missing or altered"),
        ("DROP INDEX events_aggregate_idx", "guard events_aggregate_idx is missing"),
    ],
)
def test_a_read_table_that_disagrees_with_the_log_is_named_and_rebuilt(used, change, named):
    tables = ("SELECT * FROM levels ORDER BY position", "SELECT * FROM snapshots ORDER BY originator_id")
    before = [execute(used, query) for query in tables]
    row, stream = f"position = {a_level(used).id}", "originator_id = 'index/ust-broad'"
    execute(used, change.format(row=row, stream=stream, junk=blob(used, b"{}")))
    assert any(named in fault["detail"] for fault in faults(used))
    Cli(used)("rebuild")
    assert [execute(used, query) for query in tables] == before
    Cli(used)("verify")


def test_without_read_tables_replay_works_and_other_commands_say_to_rebuild(used):
    execute(used, "DROP TABLE levels", "DROP TABLE snapshots")
    Cli(used)("replay")
    for command in (["levels", "ust-broad"], ["define", "mirae-ust-3-5", "--base-date", "2024-01-31"]):
        assert "`indexledger rebuild`" in Cli(used)(*command, code=2).err


def test_a_trigger_that_was_disarmed_is_found_and_put_back(used, database):
    idle = "CREATE TRIGGER events_no_update BEFORE UPDATE ON events BEGIN SELECT 1; END"
    replica_only = "ALTER TABLE events ENABLE REPLICA TRIGGER events_append_only"
    execute(used, *(["DROP TRIGGER events_no_update", idle] if database == "sqlite" else [replica_only]))
    assert [fault["check"] for fault in faults(used)] == ["triggers"]
    Cli(used)("rebuild")
    with pytest.raises(Exception, match="append-only"):
        execute(used, "UPDATE events SET actor = 'forger'")


def test_a_corrupt_sql_index_is_found_though_every_row_is_sound(copies):
    store = copies.of(restated, "sqlite")
    (page,), (size,) = (
        execute(store, query)[0]
        for query in ("SELECT rootpage FROM sqlite_master WHERE name = 'levels_by_day'", "PRAGMA page_size")
    )
    data = bytearray(Path(store).read_bytes())
    data[data.index(b"ust-broad", (page - 1) * size, page * size)] = ord("x")
    Path(store).write_bytes(data)
    assert sqlite3.connect(store).execute("SELECT count(*) FROM events").fetchone()[0] > 100
    assert {fault["check"] for fault in faults(store)} == {"file"}


def test_a_damaged_log_is_not_rebuilt_from_signed_or_exported(used, tmp_path):
    backup = tmp_path / "backup.jsonl"
    Cli(used)("export", backup)
    good, levels = backup.read_bytes(), execute(used, "SELECT * FROM levels ORDER BY position")
    tamper(used, "UPDATE events SET actor = 'forger' WHERE id = 9")
    for command in (["rebuild"], ["export", backup], ["checkpoint", tmp_path / "checkpoint.json"]):
        assert "damaged: event 9" in Cli(used)(*command, code=2, key=new_key(tmp_path / "key")).err
    assert backup.read_bytes() == good
    assert execute(used, "SELECT * FROM levels ORDER BY position") == levels
    assert not (tmp_path / "checkpoint.json").exists()


def test_a_checkpoint_holds_as_the_log_grows_and_is_then_renewed(used, signed, tmp_path):
    Cli(used)("define", "mirae-ust-3-5", "--base-date", "2024-03-28")
    assert "and the checkpoint: no faults" in Cli(used)("verify", *signed).out
    said = Cli(used)("checkpoint", signed[1], key=tmp_path / "key").err
    assert f"through event {len(whole_log(used))}" in said


def test_only_a_checkpoint_exposes_a_tail_that_was_cut_off_tidily(used, signed, tmp_path):
    kept = len(whole_log(used)) - 2
    cut_tail(used, kept)
    assert_sound(used)
    (fault,) = faults(used, *signed)
    assert (fault["check"], fault["event"]) == ("checkpoint", kept + 1)
    assert "cut off" in fault["detail"]
    assert "left as it is" in Cli(used)("checkpoint", signed[1], key=tmp_path / "key", code=2).err


def test_a_tail_cut_from_the_log_alone_shows_in_the_read_tables_and_stops_a_run(used):
    tamper(used, f"DELETE FROM events WHERE id > {len(whole_log(used)) - 2}")
    assert any("lost its last events" in fault["detail"] for fault in faults(used))
    assert "ahead of its log" in Cli(used)("run", code=2).err


def test_only_a_checkpoint_exposes_a_chain_that_was_rewritten(used, signed):
    tamper(used, "UPDATE events SET actor = 'forger' WHERE id = 9")
    rehash(used)
    assert_sound(used)
    (fault,) = faults(used, *signed)
    assert "rewritten at or before" in fault["detail"]


def test_replay_exposes_a_level_that_was_rewritten_hashes_and_all(used):
    position, state = a_level(used)
    forged = re.sub(rb'"exact":[\d.]+', b'"exact":1234.5', state)
    tamper(used, f"UPDATE events SET state = {blob(used, forged)} WHERE id = {position}")
    rehash(used)
    Cli(used)("rebuild")
    Cli(used)("verify")
    assert "ust-broad first differs on 2024-02-15" in Cli(used)("replay", code=1).err


def test_a_checkpoint_that_was_altered_or_signed_by_another_is_not_trusted(used, signed, tmp_path):
    new_key(tmp_path / "other")
    assert "not signed by" in faults(used, *signed[:3], tmp_path / "other.pub")[0]["detail"]
    signed[1].write_text(re.sub(r'"position": \d+', '"position": 3', signed[1].read_text()))
    assert "was altered" in faults(used, *signed)[0]["detail"]


def test_a_checkpoint_never_overwrites_another_kind_of_file(used, tmp_path):
    key = new_key(tmp_path / "key")
    (notes := tmp_path / "notes.txt").write_text("mine")
    assert "is not a checkpoint" in Cli(used)("checkpoint", notes, key=key, code=2).err
    assert notes.read_text() == "mine"
