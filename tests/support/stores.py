"""Stores to copy, compare and tamper with, in either database."""

import hashlib
import json
import re
import shutil
import time
import uuid
import zlib
from collections import namedtuple
from pathlib import Path

from cryptography.hazmat.primitives import serialization as formats
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

import indexledger
from indexledger.infrastructure.store.deflate import DICTIONARY
from support.markets import BASE, fill, heaviest, price
from support.postgres import execute

FAMILY = ("mirae-ust-3-5", "ftse-ladder-1-3", "ust-broad", "ust-broad-eur", "ust-broad-eur-hedged")
KINDS = ("securities", "amounts", "prices", "fx")
ENVELOPE = "id, originator_id, originator_version, topic, schema_version, day, actor, recorded_at"


def opened(store, **options):
    return indexledger.open(store, actor="operator", **options)


def defined(store, market=None, base=BASE):
    """Three indices of bonds and two derived ones, not yet run."""
    with opened(store) as ledger:
        fill(ledger, market, KINDS)
        for index in FAMILY:
            ledger.define(index, base_date=base)
    return store


def restated(store):
    """Two months of a parent and its child, a correction, and a few days more."""
    with opened(store) as ledger:
        fill(ledger, kinds=KINDS, through="2024-04-05")
        for index in ("ust-broad", "ust-broad-eur"):
            ledger.define(index, base_date=BASE)
        ledger.run(to="2024-03-28")
        security, bid = heaviest(ledger, "ust-broad", "2024-03-20")
        ledger.correct("prices", price("2024-03-20", security, bid - 0.5), reason="A typing error")
        ledger.run()
    return store


class Copies:
    """Stores that are built once, and copied for each use. `postgres` is called when it is first needed."""

    def __init__(self, folder, postgres):
        self._folder, self._postgres, self._built = Path(folder), postgres, {}

    def empty(self, database):
        if database == "sqlite":
            return str(self._folder / f"{uuid.uuid4().hex}.db")
        return self._postgres().new_store()

    def of(self, build, database):
        if (build, database) not in self._built:
            self._built[build, database] = build(self.empty(database))
        return self.copy(self._built[build, database])

    def copy(self, store):
        if "://" in store:
            return self._postgres().new_store(copy_of=store)
        return shutil.copy(store, self.empty("sqlite"))

    def discard(self, store):
        if "://" in store:
            self._postgres().drop(store)
        else:
            Path(store).unlink()


def results(store):
    """A digest of every event but for when and where in the log it was recorded, by stream and version."""
    rows = execute(store, "SELECT originator_id, originator_version, topic, day, actor, state FROM events")
    return {
        (stream, version): (
            *envelope,
            hashlib.sha256(re.sub(rb'"inputs":\d+,', b"", plain(state))).hexdigest(),
        )
        for stream, version, *envelope, state in rows
    }


LogRow = namedtuple("LogRow", f"{ENVELOPE}, hash, state")


def whole_log(store):
    rows = execute(store, f"SELECT {ENVELOPE}, hash, state FROM events ORDER BY id")
    return [LogRow(*row[:-1], plain(row[-1])) for row in rows]


def plain(state):
    """The JSON of a stored state, as docs/audit/integrity.md says to get it."""
    return zlib.decompressobj(-15, DICTIONARY).decompress(state[1:]) if state[:1] == b"\x01" else state


def assert_sound(store):
    with opened(store) as ledger:
        assert ledger.verify().to_dict("records") == []
        assert set(ledger.replay()["status"]) == {"identical"}


def tamper(store, *statements):
    """As the owner of the database can: with the triggers off, and then on again as if nothing happened."""
    if "://" in store:
        off, on = (
            f"ALTER TABLE events {how} TRIGGER events_append_only" for how in ("DISABLE", "ENABLE ALWAYS")
        )
        execute(store, off, *statements, on)
    else:
        triggers = execute(store, "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
        execute(store, *(f"DROP TRIGGER {t.name}" for t in triggers), *statements, *(t.sql for t in triggers))


def blob(store, data):
    return f"decode('{data.hex()}', 'hex')" if "://" in store else f"x'{data.hex()}'"


def hash_of(previous, envelope, state):
    """Written from docs/audit/integrity.md, apart from the product's own."""
    header = json.dumps(list(envelope), separators=(",", ":"))
    return hashlib.sha256(f"{previous}\n{header}\n".encode() + state).hexdigest()


def rehash(store):
    """Make the chain fit whatever the events now say."""
    previous, updates = "0" * 64, []
    for *envelope, stored, state in whole_log(store):
        previous = hash_of(previous, envelope, state)
        if previous != stored:
            updates.append(f"UPDATE events SET hash = '{previous}' WHERE id = {envelope[0]}")
    tamper(store, "BEGIN", *updates, "COMMIT")


def new_key(path):
    key = Ed25519PrivateKey.generate()
    path.write_bytes(
        key.private_bytes(formats.Encoding.PEM, formats.PrivateFormat.OpenSSH, formats.NoEncryption())
    )
    public = key.public_key().public_bytes(formats.Encoding.OpenSSH, formats.PublicFormat.OpenSSH)
    path.with_suffix(".pub").write_bytes(public)
    return path


def until(condition, seconds=120):
    """Wait for something that must happen."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def writers_waiting(store):
    """How many PostgreSQL sessions wait for the write lock."""
    here = "(SELECT oid FROM pg_database WHERE datname = current_database())"
    return execute(store, f"SELECT count(*) FROM pg_locks WHERE NOT granted AND database = {here}")[0][0]
