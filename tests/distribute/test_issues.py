import json
import shutil

import pandas as pd
import pytest

import indexledger
from support import folders, tiny
from support.folders import contents, facts, rows, with_status


def changes(issue):
    return [(row["index"], row["change"]) for row in rows(issue / "changes.csv")]


def sound(ledger, out):
    return indexledger.check(out).empty and ledger.verify(distributed=out).empty


def test_nothing_new_writes_and_records_nothing(ledger, out):
    ledger.distribute(out, start="2024-02-29")
    ledger.committee.review("y", reason="it is not in the folder yet")
    written, events = {path: path.stat().st_mtime_ns for path in out.rglob("*")}, len(ledger.trail())
    assert list(ledger.distribute(out)["status"]) == ["found", "found"]
    assert {path: path.stat().st_mtime_ns for path in out.rglob("*")} == written and len(
        ledger.trail()
    ) == events


def test_with_no_level_to_send_there_is_no_folder(ledger, out):
    assert ledger.distribute(out, "y").empty and not out.exists()
    with pytest.raises(indexledger.NotFoundError, match="no index 'w'"):
        ledger.distribute(out, "w")


def test_a_late_index_makes_the_next_issue_of_each_of_its_days(ledger, out):
    ledger.distribute(out, start="2024-02-28")
    first = contents(out / "2024-02-28/1")
    ledger.run("y", to="2024-02-29")
    assert with_status(ledger.distribute(out)) == ["2024-02-28/2", "2024-02-29/2"]
    assert changes(out / "2024-02-28/2") == [("y", "late")] and contents(out / "2024-02-28/1") == first
    assert [row["index"] for row in rows(out / "2024-02-28/2/levels.csv")] == ["x", "y"]
    assert facts(out / "2024-02-28/2")["replaces"]["path"] == "2024-02-28/1"
    assert rows(out / "history/y.csv")[0]["date"] == "2024-01-31" and sound(ledger, out)


def test_a_restatement_reissues_the_days_that_it_changes_and_says_why(ledger, out):
    ledger.distribute(out, start="2024-02-20", to="2024-02-26")
    old = rows(out / "2024-02-21/1/levels.csv")[0]["level"]
    folders.correct(ledger, "2024-02-21", "B", 101.45)
    assert "restated, and not sent again" in ledger.verify(distributed=out)["detail"].item()
    # That day's level, and the next day's return. A limit on new days does not hold them back.
    assert with_status(ledger.distribute(out, to="2024-02-20")) == ["2024-02-21/2", "2024-02-22/2"]
    (change,), new = rows(out / "2024-02-21/2/changes.csv"), ledger.levels("x", "2024-02-21")["level"][0]
    assert (change["old_level"], float(change["new_level"])) == (old, new) and new > float(old)
    assert (change["change"], change["correction"], change["reason"]) == (
        "restated",
        "1",
        "the vendor's slip",
    )
    assert [row["kind"] for row in rows(out / "2024-02-21/2/notices.csv")] == ["restatement"]
    history = {row["date"]: row for row in rows(out / "history/x.csv")}
    assert history["2024-02-21"] == rows(out / "2024-02-21/2/levels.csv")[0] and max(history) == "2024-02-26"
    assert with_status(ledger.distribute(out, to="2024-02-26")) == [] and sound(ledger, out)


def test_a_restated_selection_is_reissued_though_no_level_moves(ledger, out):
    ledger.distribute(out, start="2024-02-22", to="2024-02-26")
    ledger.correct(
        "amounts", pd.DataFrame({"date": ["2024-02-15"], "id": ["N"], "outstanding": [45e9]}), reason="size"
    )
    assert with_status(ledger.distribute(out, to="2024-02-26")) == ["2024-02-23/2", "2024-02-26/2"]
    (change,) = rows(out / "2024-02-26/2/changes.csv")
    assert change["files"] == "projected" and change["old_level"] == change["new_level"]


def test_a_level_that_is_removed_and_put_back_is_reissued_each_time(ledger, out):
    ledger.distribute(out, start="2024-02-06", to="2024-02-09")
    closed = pd.DataFrame({"calendar": ["XSIF"], "date": ["2024-02-07"], "status": ["closed"]})
    ledger.correct("calendars", closed, reason="a storm")
    assert with_status(ledger.distribute(out, to="2024-02-09")) == ["2024-02-07/2", "2024-02-08/2"]
    assert changes(out / "2024-02-07/2") == [("x", "removed")] and rows(out / "2024-02-07/2/levels.csv") == []
    assert "2024-02-07" not in (out / "history/x.csv").read_text() and sound(ledger, out)
    ledger.correct("calendars", closed.assign(status="open"), reason="no storm")
    assert "2024-02-07/3" in with_status(ledger.distribute(out, to="2024-02-09"))
    (change,) = rows(out / "2024-02-07/3/changes.csv")
    assert (change["change"], change["reason"]) == ("added", "no storm") and sound(ledger, out)


def test_a_withheld_day_has_an_issue_that_says_so(ledger, out):
    ledger.declare_disruption("x", "2024-03-04", "2024-03-04", reason="no market", treatment="no-level")
    ledger.run("x", to="2024-03-05")
    assert list(ledger.distribute(out, start="2024-03-04")["withheld"]) == [["x levels"], []]
    assert rows(out / "2024-03-04/1/levels.csv") == [] and sound(ledger, out)
    assert rows(out / "2024-03-04/1/withheld.csv")[0]["reason"] == "no market"


def test_a_composition_that_cannot_be_projected_does_not_keep_the_level_back(ledger, out):
    folders.define(ledger, "z", {"eligibility.max_term": "2y"})  # only A, which February's rebalance drops
    ledger.run("z", to="2024-02-01")
    assert list(ledger.distribute(out, "z", start="2024-02-01")["withheld"]) == [["z projected"]]
    assert len(rows(out / "2024-02-01/1/levels.csv")) == 1


def test_an_index_that_ends_keeps_its_history_and_gets_no_more_days(ledger, out):
    folders.define(ledger, "z", {"governance.termination_notice_days": 1})
    ledger.run("y", "z", to="2024-02-27")
    ledger.distribute(out, start="2024-02-27", to="2024-02-27")
    ledger.run("y", to="2024-02-28")
    ledger.retire("y", reason="a slip")
    ledger.committee.terminate("z", "2024-02-28", reason="no users")
    ledger.run("z")
    ledger.distribute(out, to="2024-02-29")
    sent = [[row["index"] for row in rows(out / f"2024-02-{day}/1/levels.csv")] for day in (27, 28, 29)]
    assert (
        sent == [["x", "y", "z"], ["x", "z"], ["x"]] and rows(out / "2024-02-28/1/projected.csv", "z") == []
    )
    states = {
        i["id"]: (i["state"], i["last_day"])
        for i in json.loads((out / "catalogue.json").read_text())["indices"]
    }
    assert states == {
        "x": ("active", "2024-02-29"),
        "y": ("retired", "2024-02-27"),
        "z": ("terminated", "2024-02-28"),
    }
    assert sound(ledger, out)


def test_a_long_history_has_issues_for_three_months_unless_asked_for_more(tmp_path, out):
    with indexledger.open(tmp_path / "long.db", actor="operator") as ledger:
        tiny.load(ledger, folders.NOTES[1:3], "2024-01-22", "2024-05-03", folders.bid)
        folders.define(ledger, "x", {"distribution.files": ["history"]})
        ledger.run()
        assert with_status(ledger.distribute(out))[0] == "2024-02-05/1"
        assert rows(out / "history/x.csv")[0]["date"] == "2024-01-31"
        assert with_status(ledger.distribute(out, start="2024-02-01")) == ["2024-02-01/1", "2024-02-02/1"]
        assert sound(ledger, out)


def test_folders_keep_to_their_own_indices(ledger, tmp_path):
    one, twin, other = (tmp_path / name for name in ("one", "twin", "other"))
    ledger.run("y", to="2024-03-01")
    for folder, index in ((one, "x"), (twin, "x"), (other, "y")):
        ledger.distribute(folder, index, start="2024-02-29", to="2024-02-29")
    assert with_status(ledger.distribute(one, "x", "y", parquet=True)) == ["2024-02-29/2", "2024-03-01/1"]
    for folder, ids in ((twin, ["x"]), (other, ["y"]), (one, ["x", "y"])):
        ledger.distribute(folder)
        assert [row["index"] for row in rows(folder / "2024-03-01/1/levels.csv")] == ids and sound(
            ledger, folder
        )
    assert (one / "history/x.parquet").exists() and not (twin / "history/x.parquet").exists()
    whole = contents(one)
    shutil.rmtree(one)
    with pytest.raises(indexledger.RefusedError, match="was also for y"):
        ledger.distribute(one, "x")
    ledger.distribute(one)
    assert contents(one) == whole


def test_a_folder_that_this_log_did_not_write_is_left_alone(ledger, store, out, tmp_path):
    ledger.distribute(out, start="2024-02-29", to="2024-02-29")
    ledger.export_log(tmp_path / "backup.jsonl")
    ledger.distribute(out)
    before = contents(out)
    with indexledger.open(tmp_path / "old.db") as old, indexledger.open(tmp_path / "other.db") as other:
        old.import_log(tmp_path / "backup.jsonl")
        for stranger, why in ((old, "older copy"), (folders.start(other), "another ledger")):
            with pytest.raises(indexledger.RefusedError, match=why):
                stranger.distribute(out)
            assert why in stranger.verify(distributed=out)["detail"].item()
    assert contents(out) == before


def test_what_is_in_the_way_is_refused_before_anything_is_recorded(ledger, store, out):
    (out / "history").mkdir(parents=True)
    events = len(ledger.trail())
    for place, why in ((out, "has history"), (store, "is a file"), (f"{store}/below", "cannot be written")):
        with pytest.raises(indexledger.IndexLedgerError, match=why):
            ledger.distribute(place, start="2024-03-01")
    assert len(ledger.trail()) == events


def test_a_key_in_the_place_of_a_file_is_never_overwritten(ledger, out, keys):
    ledger.distribute(out, start="2024-03-01")
    shutil.copy(keys[0], out / "history/x.csv")
    with pytest.raises(indexledger.InputError, match="private key"):
        ledger.distribute(out)
    assert (out / "history/x.csv").read_bytes() == keys[0].read_bytes()
