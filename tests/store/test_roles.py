import re
import uuid

import pytest
from sqlalchemy.exc import DBAPIError

import indexledger
from support.cli import Cli
from support.data import PROJECT
from support.markets import heaviest, price, small_market
from support.postgres import execute
from support.stores import assert_sound, opened, restated, until, whole_log

PASSWORD = "s3cret/p@ss"


@pytest.fixture
def owned(copies):
    return copies.of(restated, "postgresql")


@pytest.fixture
def roles(owned, postgres):
    """Made by the very SQL in the docs. Roles belong to the whole server, so the names get a suffix."""
    (documented,) = re.findall(
        r"```sql\n(.*?)```", (PROJECT / "docs/operate/scale.md").read_text(), re.DOTALL
    )
    suffix = uuid.uuid4().hex
    named = re.sub(r"ledger_(reader|appender)", rf"\1_{suffix}", documented)
    execute(owned, re.sub(r"PASSWORD '[^']*'", f"PASSWORD '{PASSWORD}'", named))
    return {role: postgres.as_role(owned, f"{role}_{suffix}", PASSWORD) for role in ("reader", "appender")}


def test_the_reader_can_audit_everything_and_record_nothing(owned, roles, tmp_path):
    before, cli = whole_log(owned), Cli(roles["reader"])
    for command in (
        "levels ust-broad",
        "explain ust-broad 2024-03-20",
        "trail",
        "status",
        "verify",
        "replay",
    ):
        assert cli(*command.split()).out
    cli("export", tmp_path / "log.jsonl")
    with opened(roles["reader"]) as ledger:
        security, bid = heaviest(ledger, "ust-broad", "2024-04-03")
        preview = ledger.override_price("2024-04-03", security, bid - 0.5, reason="What if", dry_run=True)
    assert len(preview.tables["levels"])
    for command in ("define mirae-ust-3-5", "rebuild"):
        assert "permission denied" in cli(*command.split(), code=2).err
    assert whole_log(owned) == before


def test_the_appender_can_do_a_days_work_and_cannot_undo_any(owned, roles):
    with opened(roles["appender"]) as ledger:
        prices = small_market()["prices"]
        ledger.load("prices", prices[prices["date"] == "2024-04-08"])
        ledger.define("mirae-ust-3-5", base_date="2024-03-28")
        assert set(ledger.run(jobs=2)["status"]) == {"done"}
        security, bid = heaviest(ledger, "ust-broad", "2024-04-03")
        assert (
            ledger.correct("prices", price("2024-04-03", security, bid - 0.5), reason="Late").status == "done"
        )
    for statement in (
        "UPDATE events SET actor = 'forger'",
        "DELETE FROM events",
        "TRUNCATE events",
        "DROP TABLE events",
        "ALTER TABLE events DISABLE TRIGGER events_append_only",
        "DROP FUNCTION indexledger_refuse CASCADE",
        "UPDATE levels SET exact = 1",
        "DELETE FROM levels",
        "UPDATE store_format SET version = 2",
    ):
        with pytest.raises(DBAPIError, match=r"permission denied|must be owner"):
            execute(roles["appender"], statement)
    assert_sound(owned)
    assert "s3cret" not in repr(whole_log(owned))


def test_a_wrong_password_is_reported_and_not_shown(roles):
    wrong = Cli(roles["reader"].replace("s3cret", "mistyped"))
    until(lambda: wrong("files", code=None).code)  # the server takes a moment to reload its rules
    said = wrong("files", code=2).err
    assert "password authentication failed" in said
    assert "mistyped" not in said
    with opened(roles["reader"]) as ledger:
        assert "s3cret" not in repr(ledger)


@pytest.mark.parametrize(
    "store",
    [
        "postgresql://ann:s3cret@/ledger?host={folder}",
        "postgresql:///ledger?host={folder}&password=s3cret",
        "postgresql://ann:p@s3cret@/ledger?host={folder}",
        "postgresql://ann:s3cret@:port/ledger?host={folder}",
        "postgresql:/ann:s3cret@/ledger",
        "host={folder} password=s3cret",
        "mysql://ann:s3cret@/ledger?unix_socket={folder}",
    ],
)
def test_no_way_of_writing_a_store_wrongly_shows_its_password(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with (
        pytest.raises(indexledger.IndexLedgerError) as raised,
        opened(store.format(folder=tmp_path)) as ledger,
    ):
        ledger.verify()
    assert "s3cret" not in str(raised.value)
    assert raised.value.__cause__ is None
    assert list(tmp_path.iterdir()) == []
