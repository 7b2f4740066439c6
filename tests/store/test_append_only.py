import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest
from sqlalchemy.exc import DBAPIError

import indexledger
from indexledger.application.ledger.session import Session
from indexledger.application.ports import Query
from indexledger.domain.ledger.decisions import DayHeld
from indexledger.domain.ledger.events import EVENTS, Event
from indexledger.infrastructure.api.wiring import connect
from indexledger.infrastructure.store import database as databases
from support.cli import Cli
from support.postgres import execute
from support.stores import assert_sound, hash_of, opened, restated, whole_log

HELD = DayHeld(day=date(2024, 4, 8), findings=())
REST = "originator_id, originator_version, topic, schema_version, day, 'forger', recorded_at, hash, state"
COLUMNS = "id, " + REST.replace("'forger'", "actor")
FORGED = f"events ({COLUMNS}) SELECT {{}}, {REST} FROM events WHERE id = 5"
CHANGES = {
    "sqlite": [
        f"INSERT OR REPLACE INTO {FORGED.format('id')}",
        f"REPLACE INTO {FORGED.format(99999)}",  # in the way of its stream and version, not its id
        f"REPLACE INTO {FORGED.format('NULL')}",
    ],
    "postgresql": [
        "TRUNCATE events",
        "SET session_replication_role = replica; DELETE FROM events",
        "MERGE INTO events USING (SELECT 5 AS n) s ON id = n WHEN MATCHED THEN DELETE",
    ],
}


@pytest.fixture
def connection():
    made = []
    yield lambda store: made.append(connect(store, "operator", create=True)) or made[-1]
    for each in made:
        each.log.database.close()


@pytest.fixture
def topics():
    """Events that a test defines are forgotten afterwards."""
    before = dict(EVENTS)
    yield
    for topic in EVENTS.keys() - before.keys():
        del EVENTS[topic]


def test_the_database_refuses_every_change_to_a_recorded_event(used, database):
    before = whole_log(used)
    for statement in [
        "UPDATE events SET actor = 'forger' WHERE id = 5",
        "DELETE FROM events WHERE id = 5",
        "DELETE FROM events",
        f"INSERT INTO {FORGED.format('id')} ON CONFLICT (id) DO UPDATE SET actor = 'forger'",
        *CHANGES[database],
    ]:
        with pytest.raises(DBAPIError, match="append-only"):
            execute(used, statement)
    assert whole_log(used) == before


def test_each_hash_is_the_documented_one_and_positions_have_no_gaps(used):
    previous = "0" * 64
    for position, (*envelope, stored, state) in enumerate(whole_log(used), 1):
        previous = hash_of(previous, envelope, state)
        assert (envelope[0], stored) == (position, previous)
    assert position > 100


def test_a_reader_never_skips_an_event_however_writers_interleave(store, connection):
    def write(writer):
        own = connection(store)
        for number in range(25):
            with own.writing() as session:
                session.record(f"writer/{writer}", *[HELD] * (1 + number % 3))

    log, seen = connection(store).log, []
    with ThreadPoolExecutor(4) as threads:
        writers = [threads.submit(write, writer) for writer in range(4)]
        done = False
        while not done:
            done = all(writer.done() for writer in writers)
            head = log.head()
            seen += [entry.position for entry in log.read(Query(after=seen[-1] if seen else 0), head)]
        for writer in writers:
            writer.result()
    assert seen == list(range(1, 4 * 49 + 1))


def test_a_later_writer_cannot_commit_ahead_of_an_earlier_one(store, connection):
    slow, fast, reader = connection(store), connection(store), connection(store)
    assert reader.log.head() == fast.log.head() == 0

    def overtake():
        with fast.writing() as session:
            session.record("fast", HELD)

    overtaking = threading.Thread(target=overtake)
    with slow.writing() as session:
        session.record("slow", HELD)
        session.commit()  # inserted, but its transaction is still open
        overtaking.start()
        overtaking.join(0.3)
        assert reader.log.head() == 0
    overtaking.join()
    assert [entry.originator_id for entry in reader.log.read(Query(), 2)] == ["slow", "fast"]


def test_of_two_writers_on_one_index_one_wins_and_the_other_gets_a_conflict(used, connection):
    head = connection(used).log.head()
    winner, loser = (Session(connection(used), head, racing=True) for _ in range(2))
    winner.record("index/ust-broad", HELD)
    loser.record("index/ust-broad-eur", HELD)
    loser.record("index/ust-broad", HELD)
    winner.commit()
    with pytest.raises(indexledger.ConflictError, match="same index first"):
        loser.commit()
    assert len(whole_log(used)) == head + 1
    assert_sound(used)


def test_a_writer_that_cannot_get_the_lock_gives_up_with_exit_3(used, monkeypatch):
    monkeypatch.setattr(databases, "LOCK_TIMEOUT_SECONDS", 0.2)
    with closing(databases.Database(used)) as holder, holder.transaction(write=True):
        assert "another writer has held" in Cli(used)("rebuild", code=3).err
        assert Cli(used)("levels", "ust-broad", "--format", "csv").rows  # a reader never waits


def test_recorded_times_go_forward_when_the_clock_goes_back(store, connection):
    for year in (2030, 2020):
        with replace(
            connection(store), clock=lambda y=year: datetime(y, 1, 1, tzinfo=UTC)
        ).writing() as session:
            session.record("notes", HELD)
    times = [row.recorded_at for row in whole_log(store)]
    assert times == ["2030-01-01T00:00:00.000000+00:00", "2030-01-01T00:00:00.000001+00:00"]


@pytest.mark.usefixtures("topics")
def test_an_old_log_is_read_after_its_event_class_is_renamed_moved_and_reshaped_twice(store, connection):
    class FeeCharged(Event, topic="FeeCharged"):
        percent: float

    with connection(store).writing() as session:
        session.record("fees", FeeCharged(percent=0.25))
    stored = whole_log(store)

    class Levy(Event, topic="FeeCharged"):
        __module__ = "somewhere.else"
        schema_version = 3
        bp: float
        day: date

        @classmethod
        def upcast(cls, state, schema_version):
            return {"bp": state["percent"] * 100} if schema_version == 1 else state | {"day": "2024-01-02"}

    assert [entry.event for entry in connection(store).reading().read(Query())] == [
        Levy(bp=25, day="2024-01-02")
    ]
    assert whole_log(store) == stored
    assert "no faults" in Cli(store)("verify").out


@pytest.mark.usefixtures("topics")
def test_an_event_from_a_newer_release_is_refused_not_guessed_at(store, connection):
    class Newer(Event, topic="FeeCharged"):
        schema_version = 2

    with connection(store).writing() as session:
        session.record("fees", Newer())

    class Ours(Event, topic="FeeCharged"):
        pass

    with pytest.raises(indexledger.StoreError, match=r"event 1 is FeeCharged version 2.*Upgrade"):
        connection(store).reading().read(Query())


def test_a_store_of_a_newer_format_is_neither_read_nor_written(used):
    before = whole_log(used)
    execute(used, "UPDATE store_format SET version = version + 1")
    for command in (["levels", "ust-broad"], ["run"], ["verify"], ["rebuild"]):
        assert "newer, so upgrade" in Cli(used)(*command, code=2).err
    assert whole_log(used) == before


def test_both_databases_publish_the_same_bits(copies):
    found = []
    for database in ("sqlite", "postgresql"):
        with opened(copies.of(restated, database)) as ledger:
            found.append(
                [ledger.levels("ust-broad-eur", view=v)["exact"].tolist() for v in ("first", "current")]
            )
    assert found[0] == found[1]
    assert found[0][0] != found[0][1]
