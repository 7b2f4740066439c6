"""The evening's close: an inbox in, checked files out."""

import hashlib

import pandas as pd
import pytest
from oversee.desk import DAYS, MATURITIES, bid, by_hand, changed

from support import tiny


class Evening:
    def __init__(self, desk, cli, folder):
        self.desk, self.cli, self.inbox, self.out = desk, cli, folder / "inbox", folder / "out"
        self.inbox.mkdir()

    def put(self, place, text):
        (self.inbox / place).parent.mkdir(parents=True, exist_ok=True)
        (self.inbox / place).write_text(text)

    def prices(self, day, place="prices/{}.csv", **other):
        self.put(
            place.format(day), "id,bid\n" + "".join(f"{b},{other.get(b, bid(day, b))}\n" for b in "ABCD")
        )

    def close(self, day, *more, code=0):
        return self.cli("close", "--date", day, "--inbox", self.inbox, "--out", self.out, *more, code=code)

    def sent(self, day, issue=1):
        return pd.read_csv(self.out / day / str(issue) / "levels.csv")["index"].tolist()

    def snapshot(self):
        files = sorted(path for path in self.inbox.rglob("*") if path.is_file())
        return [(path, path.stat().st_mtime_ns, hashlib.sha256(path.read_bytes()).digest()) for path in files]


@pytest.fixture
def evening(empty, cli, tmp_path):
    """`x` has levels through Thursday 2024-02-01."""
    tiny.load(empty.operator, [tiny.note(*terms) for terms in MATURITIES.items()], DAYS[0], "2024-02-01", bid)
    tiny.zeros(empty.operator)
    empty.operator.run()
    return Evening(empty, cli, tmp_path)


def test_a_close_loads_runs_and_sends_and_a_second_does_nothing(evening):
    assert "the prices end on 2024-02-01" in evening.close("2024-02-02", code=3).out
    evening.prices("2024-02-02")
    evening.prices("2024-02-05")  # early: it waits for its day
    evening.put("prices/2024-02-02.csv.part", "id,bid\nA,9")
    before = evening.snapshot()
    said = evening.close("2024-02-02").out
    assert "Loaded prices/2024-02-02.csv\n" in said
    assert "Sent 2024-02-02/1" in said
    assert evening.desk.levels() == by_hand("2024-02-02")
    events = evening.desk.events()
    again = evening.close("2024-02-02", "--format", "json").json
    assert (again["status"], again["files"], again["indices"][0]["status"]) == ("closed", [], "published")
    assert (evening.desk.events(), evening.snapshot()) == (events, before)
    assert "(a holiday)" in evening.close("2024-02-03").out


def test_a_finding_holds_its_index_and_those_derived_while_the_others_go_out(evening):
    ledger = evening.desk.derive().operator
    short = {"eligibility.types": ["zero"], "eligibility.max_term": "3y"}
    ledger.define("ust-broad", id="short", base_date="2024-01-31", settings=short)
    evening.prices("2024-02-02", D=80.0)
    said = evening.close("2024-02-02", code=3).out
    assert "`indexledger price accept 2024-02-02 --reason TEXT`" in said
    assert "its parent x" in said
    assert evening.sent("2024-02-02") == ["short"]
    assert ledger.indices().set_index("id")["state"].to_dict() == {
        "eur": "waiting",
        "short": "up to date",
        "x": "held",
    }
    ledger.override_price("2024-02-02", "D", 91.5, reason="a broker's quote")
    evening.close("2024-02-02")
    assert evening.desk.levels() == by_hand("2024-02-02", bid=changed({("2024-02-02", "D"): 91.5}))
    assert {"x", "eur"} <= set(evening.sent("2024-02-02", issue=2))


def test_a_file_that_added_nothing_never_undoes_a_later_one(evening):
    evening.put("amounts/a.csv", "date,id,outstanding\n2024-06-03,A,11000000000\n")
    evening.put("amounts/b.csv", "date,id,outstanding\n2024-06-03,A,11000000000.0\n")
    evening.put("amounts/c.csv", "date,id,outstanding\n2024-06-03,A,12000000000\n")
    evening.close("2024-02-01")
    assert evening.close("2024-02-01", "--format", "json").json["files"] == []


def test_a_bad_file_holds_the_indices_that_read_it_and_names_its_fault(evening):
    evening.prices("2024-02-02")
    evening.put("futures/2024-02-02.csv", "root,month,price\nTU,soon,102\n")
    assert "Refused futures/2024-02-02.csv" in evening.close("2024-02-02", code=2).out  # x reads no futures
    evening.prices("2024-02-05")
    evening.put("actions/news.csv", "id,date,action\nB,2024-02-05,defalt\n")
    assert "actions/news.csv was refused" in evening.close("2024-02-05", code=3).out
    assert max(evening.desk.levels()) == "2024-02-02"


def test_a_revised_file_for_a_published_day_names_the_correction_and_stops_nothing(evening):
    evening.prices("2024-02-02")
    evening.close("2024-02-02")
    evening.prices("2024-02-02", B=89.5)
    evening.prices("2024-02-05")
    revised = evening.inbox / "prices/2024-02-02.csv"
    advice = f"correct prices {revised} --date 2024-02-02 --reason TEXT"
    assert f"`indexledger {advice}`" in evening.close("2024-02-05", code=2).out
    evening.cli(*advice.split())
    assert "2024-02-02/2" in evening.close("2024-02-05").out


def test_a_folder_names_the_source_and_the_inbox_can_say_how_to_read_it(evening):
    evening.put("inbox.toml", '["prices/ICE"]\ncolumns = { bid = "Eval" }\n')
    evening.put("prices/ICE/2024/ice_20240202.csv", "id,Eval\nA,90.3\n")
    evening.put("price/2024-02-02.csv", "id,bid\nA,90.3\n")
    assert "named after a kind of input: price" in evening.close("2024-02-02", code=3).out
    assert evening.desk.operator.files().iloc[-1][["source", "file"]].tolist() == ["ICE", "ice_20240202.csv"]


def test_a_day_of_outage_is_closed_on_carried_prices_before_any_later_ones_come(evening):
    advice = "disruption declare x --from 2024-02-02 --to 2024-02-02 --reason TEXT"
    assert advice in evening.close("2024-02-02", code=3).out
    evening.cli(*advice.split())
    evening.close("2024-02-02")
    assert evening.desk.operator.levels("x", "2024-02-02")["status"].tolist() == ["disrupted"]


def test_a_rejected_file_that_is_still_in_the_inbox_is_named_with_its_way_back(evening):
    evening.prices("2024-02-02", **{bond: bid("2024-02-01", bond) for bond in "ABCD"})
    assert "If it is the earlier day that had the wrong file" in evening.close("2024-02-02", code=3).out
    evening.cli("price", "reject", "2024-02-02", "prices", "--reason", "resent")
    assert "prices/2024-02-02.csv was loaded and then withdrawn" in evening.close("2024-02-02", code=3).out


def test_a_suspended_index_owes_no_level(evening):
    evening.desk.committee.suspend("x", "2024-02-02", reason="no market")
    assert "Withheld: x" in evening.close("2024-02-02").out


def test_a_late_publication_is_in_the_levels_the_status_and_the_pack(empty, tmp_path):
    empty.on("2024-02-01")
    promise = {"publication.time": "06:30", "publication.time_zone": "America/New_York"}
    empty.start(promise, through="2024-02-01")  # at 12:00 UTC, which is 07:00 there
    assert empty.operator.levels("x")["minutes_late"].tolist() == [pd.NA, pytest.approx(30, abs=1)]
    empty.on("2024-02-02")
    late, overdue = empty.operator.indices()["attention"].item()[1:]
    assert (late[:26], overdue) == ("2024-02-01 was published 3", "2024-02-02 is 30 minutes overdue")
    empty.committee.pack(tmp_path / "pack.html", "2024-02-01")
    assert ">2024-02-01</td>" in (tmp_path / "pack.html").read_text().partition("Late publications")[2]
