import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from decimal import Decimal
from hashlib import sha256
from itertools import count

import pyarrow
import pytest

import indexledger
from indexledger.application.distribute import holdings
from indexledger.application.distribute.ports import Table
from indexledger.domain.rules import distribution
from indexledger.domain.rules.distribution import Column
from indexledger.infrastructure.distribution.tables import table_files
from support import folders
from support.folders import contents, with_status


@pytest.fixture
def sent(signing, out):
    """Signed, with a late index and a restatement, and the ledger has moved on since."""
    signing.distribute(out, start="2024-02-28", to="2024-02-29", parquet=True)
    signing.run("y", to="2024-02-28")
    folders.correct(signing, "2024-02-29", "B", 101.6)
    signing.distribute(out, to="2024-02-29")
    signing.run(to="2024-02-28")
    return contents(out)


@pytest.mark.parametrize(
    "lost",
    [
        ".",
        "2024-02-29",
        "2024-02-29/1/open.parquet",
        "2024-02-28/2/datapackage.json.sig",
        "history",
        "catalogue.json",
    ],
)
def test_what_is_lost_is_made_again_to_the_byte_with_no_key(sent, ledger, out, lost):
    shutil.rmtree(out / lost) if (out / lost).is_dir() else (out / lost).unlink()
    events = len(ledger.trail())
    ledger.distribute(out, to="2024-02-29")
    assert contents(out) == sent and len(ledger.trail()) == events


def test_a_copy_of_the_log_makes_the_folder_again_in_another_place(sent, ledger, any_store, tmp_path):
    ledger.export_log(tmp_path / "log.jsonl")
    store = any_store if "://" in any_store else tmp_path / "copy.db"
    with indexledger.open(store, actor="other") as copy:
        copy.import_log(tmp_path / "log.jsonl")
        assert set(copy.distribute(tmp_path / "again", to="2024-02-29", parquet=True)["status"]) == {
            "restored"
        }
    assert contents(tmp_path / "again") == sent


def test_a_later_release_with_more_columns_makes_old_issues_as_they_were(sent, ledger, out, monkeypatch):
    for name in ("levels", "open"):
        monkeypatch.setitem(
            distribution.TABLES, name, (*distribution.TABLES[name], Column("new", "string", "", "key"))
        )
    shutil.rmtree(out / "2024-02-29")
    ledger.distribute(out, to="2024-02-29")
    assert contents(out) == sent


def test_other_bytes_are_never_sent_and_new_days_still_go_out(sent, signing, out, monkeypatch):
    real = holdings.security_rows
    monkeypatch.setattr(holdings, "security_rows", lambda *given: real(*given)[::-1])
    kept = shutil.move(out / "2024-02-29/1", out.with_name("backup"))
    with pytest.raises(indexledger.RefusedError, match="2024-02-29/1, and this release would not write"):
        signing.distribute(out)
    assert not (out / "2024-02-29/1").exists() and (out / "2024-03-01/1").exists()
    shutil.move(kept, out / "2024-02-29/1")
    assert with_status(signing.distribute(out)) == [] and signing.verify(distributed=out).empty


def test_the_bytes_of_a_table_do_not_change_from_release_to_release():
    """If this fails, folders that were distributed earlier can no longer be made again."""
    cells = {
        "string": '-a,"é"\n',
        "number": Decimal("1.50"),
        "integer": 7,
        "boolean": True,
        "date": date(2024, 2, 29),
        "datetime": datetime(2024, 2, 29, 17, tzinfo=UTC),
    }
    table = Table(
        "t", [Column(name, name, "") for name in cells], [cells, {"number": 1e-05}, {"number": float("nan")}]
    )
    files = table_files(table, parquet=True)
    assert files["t.csv"].decode() == (
        "string,number,integer,boolean,date,datetime\n"
        '"\'-a,""é""\n",1.50,7,true,2024-02-29,2024-02-29T17:00:00+00:00\n,1e-05,,,,\n,,,,,\n'
    )
    assert pyarrow.__version__.encode() not in files["t.parquet"]
    assert sha256(files["t.parquet"]).hexdigest()[:16] == "aaa3c4d9dcd2f865"


class Killed(BaseException):
    pass


def test_a_call_cut_short_at_any_rename_leaves_whole_issues_and_the_next_finishes(
    store, keys, tmp_path, monkeypatch
):
    """Nothing is cleaned up on the way out, as after kill -9."""
    with indexledger.open(store, actor="operator", key=keys[0]) as ledger:
        folders.define(ledger, "z", {"distribution.files": ["open", "history"]})
        ledger.run("z", to="2024-02-02")
        ledger.distribute(tmp_path / "first", "z", start="2024-02-01", to="2024-02-01")
        folders.correct(ledger, "2024-02-01", "B", 101.6)
    for survives in count():
        copy, out, left = (
            shutil.copy(store, tmp_path / f"{survives}.db"),
            tmp_path / str(survives),
            count(survives, -1),
        )
        shutil.copytree(tmp_path / "first", out)

        def dying(real, left=left):
            def rename(*paths, **options):
                if next(left) <= 0:
                    monkeypatch.setattr(os, "unlink", lambda *_, **__: None)
                    raise Killed
                return real(*paths, **options)

            return rename

        with indexledger.open(copy, actor="operator", key=keys[0]) as ledger:
            monkeypatch.setattr(os, "rename", dying(os.rename))
            monkeypatch.setattr(os, "replace", dying(os.replace))
            try:
                ledger.distribute(out)
                break
            except Killed:
                pass
            finally:
                monkeypatch.undo()
            assert {len(list(issue.iterdir())) for issue in out.glob("2024-*/*")} == {6}
            assert list(ledger.distribute(out)["path"]) == ["2024-02-01/1", "2024-02-01/2", "2024-02-02/1"]
            assert ledger.verify(distributed=out).empty and not list(out.rglob(".*"))
    assert survives == 2 * (6 + 1) + 4  # each issue's files and its folder, then the four that change


def test_two_calls_at_once_send_each_issue_once(any_store, tmp_path, out):
    store = any_store if "://" in any_store else tmp_path / "own.db"

    def call(_):
        with indexledger.open(store, actor="operator") as own:
            return with_status(own.distribute(out, to="2024-02-06"))

    with indexledger.open(store, actor="operator") as ledger, ThreadPoolExecutor(3) as pool:
        folders.start(ledger)
        written = sorted(path for paths in pool.map(call, range(3)) for path in paths)
        assert written == [f"2024-{day}/1" for day in ("01-31", "02-01", "02-02", "02-05", "02-06")]
        assert len(ledger.trail(types="IssueDistributed")) == 5 and ledger.verify(distributed=out).empty
