"""How a store keeps its records changes nothing that is hashed, exported or read."""

import hashlib

import pytest

import indexledger
from indexledger.infrastructure.store.deflate import DICTIONARY
from support import tiny
from support.stores import blob, execute, tamper, whole_log

A_LEVEL = "(SELECT max(id) FROM events WHERE topic = 'PriceFixed')"


def run(store, store_format=None):
    with indexledger.open(store, actor="operator") as ledger:
        tiny.zeros(tiny.load(ledger, [tiny.note("A", "2030-01-15")], "2024-01-02", "2024-02-06"))
    if store_format:
        execute(store, f"UPDATE store_format SET version = {store_format}")
    with indexledger.open(store, actor="operator") as ledger:
        ledger.run()


def marks(store):
    query = "SELECT state FROM events WHERE topic = 'PriceFixed' UNION ALL SELECT state FROM snapshots"
    return {state[:1] for (state,) in execute(store, query)}


def test_the_dictionary_that_stored_records_need_never_changes():
    assert hashlib.sha256(DICTIONARY).hexdigest()[:16] == "a165b4a4da0bf715"


def test_a_store_of_format_1_stays_plain_and_its_copy_is_deflated_with_the_same_hashes(store, tmp_path):
    run(store, store_format=1)
    copy = str(tmp_path / "copy.db")
    with indexledger.open(store) as old, indexledger.open(copy) as new:
        old.export_log(tmp_path / "log.jsonl")
        new.import_log(tmp_path / "log.jsonl")
        assert new.verify().empty
    assert (marks(store), marks(copy)) == ({b"{"}, {b"\x01"})
    assert whole_log(copy) == whole_log(store)


@pytest.mark.parametrize(
    "damage", [lambda s: s[:-3], lambda s: s + b"x", lambda s: s[:1], lambda s: s[:9] + b"\xff" * 4 + s[13:]]
)
def test_damage_to_a_deflated_record_is_named_by_verify(store, damage):
    run(store)
    ((position, state),) = execute(store, f"SELECT id, state FROM events WHERE id = {A_LEVEL}")
    tamper(store, f"UPDATE events SET state = {blob(store, damage(state))} WHERE id = {position}")
    with indexledger.open(store) as ledger:
        assert tuple(ledger.verify().loc[0, ["check", "event"]]) == ("edited", position)
