import json
import re
import socket
import subprocess
from datetime import UTC, datetime
from hashlib import sha256
from xml.etree import ElementTree

import frictionless
import pandas as pd
import pytest

import indexledger
from indexledger.infrastructure.api import wiring
from support import folders, tiny
from support.folders import bid, contents, facts, rows, with_status

ATOM = "{http://www.w3.org/2005/Atom}"


def one_day(ledger, out, day, **options):
    ledger.distribute(out, start=day, to=day, **options)
    return out / day / "1"


def by(column, path):
    return {row["id"]: row[column] for row in rows(path)}


def test_each_day_has_an_issue_with_the_published_level(cli, out):
    issues = cli("distribute", out, "--to", "2024-02-05", "--format", "json")
    published = cli("levels", "x", "--to", "2024-02-05", "--format", "csv").rows
    assert [row["path"] for row in issues.json] == [
        f"{day}/1" for day in tiny.bond_days("2024-01-31", "2024-02-05")
    ]
    sent = [row for issue in issues.json for row in rows(out / issue["path"] / "levels.csv")]
    shown = ("date", "level", "exact", "daily_return", "yield", "duration")
    assert [[row[name] for name in shown] for row in sent] == [
        [row[name] for name in shown] for row in published
    ]
    assert sent[0]["level"] == "1000.0000" and list(sent[0])[:3] == ["index", "date", "level"]
    assert rows(out / "history/x.csv") == sent
    assert "unsigned" in issues.err and facts(out / "2024-01-31/1")["signed"] is False


def test_the_close_is_before_the_rebalance_and_the_open_after_it(ledger, out):
    issue = one_day(ledger, out, "2024-02-29")
    assert list(by("weight", issue / "close.csv")) == ["A", "B", "C"]
    assert list(by("weight", issue / "open.csv")) == ["B", "C", "N"]
    # Par times price and accrued: 14 of 182 days for B and N, and 106 of 182 for C.
    values = [
        30 * (101.444 + 2 * 14 / 182),
        20 * (93.5942 + 1.5 * 106 / 182),
        40 * (104.7046 + 2.5 * 14 / 182),
    ]
    assert list(by("weight", issue / "open.csv").values()) == [f"{v / sum(values):.3}" for v in values]


def test_the_next_composition_is_projected_every_day_from_what_is_known_that_day(ledger, out):
    ledger.distribute(out, start="2024-02-14", to="2024-02-29")
    before, after, selected, rebalanced = (out / f"2024-02-{day}/1/projected.csv" for day in (14, 15, 26, 29))
    assert by("change", before) == {"B": "stays", "C": "stays", "A": "deleted"}
    assert by("change", after) == by("change", selected) == by("change", before) | {"N": "added"}
    assert by("reason", before)["A"].startswith("matures before")
    stages = [
        {(row["stage"], row["rebalance_date"]) for row in rows(path)}
        for path in (after, selected, rebalanced)
    ]
    assert stages == [
        {("projected", "2024-02-29")},
        {("selected", "2024-02-29")},
        {("projected", "2024-03-28")},
    ]


def test_coupons_and_corporate_actions_are_told_until_the_index_counts_them(ledger, out):
    call = {
        "id": ["C"],
        "date": ["2024-03-06"],
        "action": ["redemption"],
        "price": [101.75],
        "percent": [25.0],
    }
    ledger.load("actions", pd.DataFrame(call))
    ledger.distribute(out, start="2024-02-13", to="2024-02-15")
    told = [
        [
            (row["id"], row["event"], row["event_date"], row["interest"] or row["percent"])
            for row in rows(path)
        ]
        for path in (out / "2024-02-13/1/events.csv", out / "2024-02-15/1/events.csv")
    ]
    redemption = ("C", "redemption", "2024-03-06", "25.0")
    assert told[0] == [("A", "coupon", "2024-02-15", "1.0"), ("B", "coupon", "2024-02-15", "2.0"), redemption]
    assert told[1] == [redemption]


def test_a_level_is_live_only_if_it_was_first_recorded_within_days(ledger, store, out, monkeypatch):
    monkeypatch.setattr(wiring, "_now", lambda: datetime(2024, 2, 7, 22, tzinfo=UTC))
    with indexledger.open(out.with_name("then.db"), actor="operator") as then:
        tiny.load(then, folders.NOTES, "2024-01-22", "2024-02-07", bid)
        folders.define(then, "x", {"live_date": "2024-01-31"})
        then.run()
    monkeypatch.undo()
    with indexledger.open(out.with_name("then.db"), actor="operator") as now:
        folders.correct(now, "2024-02-06", "B", 101.5)  # years later, and it stays live
        now.distribute(out)
        assert list(now.levels("x")["basis"]) == ["back-tested"] * 2 + ["live"] * 4
    history = rows(out / "history/x.csv")
    assert [row["status"] for row in history] == ["back-tested"] * 2 + ["live", "live", "restated", "live"]
    assert set(by("basis", out / "2024-02-01/1/open.csv").values()) == {"back-tested"}


def test_every_kind_of_index_gives_a_valid_data_package(demo, tmp_path, monkeypatch):
    def refuse(*_):
        raise AssertionError("the validator reached for the network")

    store = tmp_path / "demo.db"
    store.write_bytes((demo.folder / "demo.db").read_bytes())
    with indexledger.open(store, actor="operator") as ledger:
        issue, ids = (
            one_day(ledger, tmp_path / "out", "2024-12-16", parquet=True),
            set(ledger.indices()["id"]),
        )
        futures = ledger.weights("ust-broad-mfi", "2024-12-16", projected=True)[:-1]
    monkeypatch.setattr(socket.socket, "connect", refuse)
    report = frictionless.validate(str(issue / "datapackage.json"))
    assert report.valid, report.flatten(["type", "note"])[:5]
    assert len(report.tasks) == 16
    for name in ("levels", "close", "open", "projected"):
        assert {row["index"] for row in rows(issue / f"{name}.csv")} == ids
        columnar, text = pd.read_parquet(issue / f"{name}.parquet"), rows(issue / f"{name}.csv")
        figure = "level" if name == "levels" else "weight"
        assert list(columnar[figure]) == [float(row[figure]) for row in text]
    coming = [row for row in rows(issue / "projected.csv", "ust-broad-mfi") if row["change"] != "deleted"]
    assert [float(row["weight"]) for row in coming] == pytest.approx(list(futures["weight"]), rel=5e-3)
    for name in ("levels.csv", "withheld.parquet"):
        (issue / name).write_bytes((issue / name).read_bytes().replace(b"index", b"indey"))
    assert sum(not task.valid for task in frictionless.validate(str(issue / "datapackage.json")).tasks) == 2


@pytest.mark.parametrize("signed", ["2024-02-01/1/datapackage.json", "catalogue.json"])
def test_openssh_alone_checks_a_signature(signing, keys, out, tmp_path, signed):
    one_day(signing, out, "2024-02-01")
    (tmp_path / "signers").write_text(f"sender {keys[0].with_suffix('.pub').read_text()}")
    command = ["ssh-keygen", "-Y", "verify", "-f", tmp_path / "signers", "-I", "sender", "-n", "indexledger"]
    content = (out / signed).read_bytes()
    codes = [
        subprocess.run(
            [*command, "-s", out / f"{signed}.sig"], input=each, capture_output=True, check=False
        ).returncode
        for each in (content, content + b" ")
    ]
    assert codes[0] == 0 and codes[1] != 0


def test_an_issue_names_the_head_of_the_log_and_the_issue_before(ledger, out):
    head = ledger.trail(last=1)["event"].item()
    ledger.distribute(out, to="2024-02-01")
    first, second = facts(out / "2024-01-31/1"), facts(out / "2024-02-01/1")
    digest = sha256((out / "2024-01-31/1/datapackage.json").read_bytes()).hexdigest()
    assert first["previous"] is None and second["previous"] == {"path": "2024-01-31/1", "sha256": digest}
    assert first["head"]["position"] == head
    catalogue = json.loads((out / "catalogue.json").read_text())
    assert catalogue["issues"][0] == second["previous"] and catalogue["latest"] == "2024-02-01/1"


def test_a_decision_is_in_the_feed_at_once_and_in_the_next_issue_only(ledger, out):
    one_day(ledger, out, "2024-02-22")
    ledger.committee.review("x", reason="=1+1 <b>& sound</b>")
    ledger.committee.review("y", reason="of another index")
    assert with_status(ledger.distribute(out, to="2024-02-22")) == []
    entry = ElementTree.parse(out / "notices.atom").getroot().find(f"{ATOM}entry")
    assert entry.findtext(f"{ATOM}title") == "Annual review of x"
    assert entry.findtext(f"{ATOM}content").startswith("=1+1 <b>& sound</b>")
    ledger.distribute(out, to="2024-02-23")
    ledger.distribute(out, to="2024-02-26")
    told = rows(out / "2024-02-23/1/notices.csv")
    assert [row["title"] for row in told] == ["Rebalance of x on 2024-02-29", "Annual review of x"]
    assert rows(out / "2024-02-26/1/notices.csv") == []
    assert told[1]["text"].startswith("'=1+1")
    assert by("issuer", out / "2024-02-26/1/open.csv")["B"] == '\'=HYPERLINK("x"), Inc'


def test_by_default_no_price_goes_out_by_any_way(ledger, out):
    ledger.distribute(out, start="2024-02-28")
    folders.correct(
        ledger, "2024-02-29", "B", 101.5544, "101.444/101.5544 in fact, or 101-17+, on 2024-02-29"
    )
    ledger.declare_disruption(
        "x", "2024-03-04", "2024-03-04", reason="C at 93,6688", treatment="prices", prices={"C": 93.6688}
    )
    ledger.run("x", to="2024-03-04")
    ledger.distribute(out)
    sent = b"\n".join(contents(out).values()).decode()
    prices = [
        bid(day, note["id"]) for day in tiny.bond_days("2024-02-28", "2024-03-04") for note in folders.NOTES
    ]
    assert [price for price in [*prices, 101.5544, 93.6688, "93,6688", "101-17"] if str(price) in sent] == []
    assert (
        rows(out / "2024-02-29/2/changes.csv")[0]["reason"]
        == "[figure]/[figure] in fact, or [figure], on 2024-02-29"
    )
    harmless = "index date basis id weight issuer currency coupon maturity_date rung rung_weight bucket"
    assert list(rows(out / "2024-03-04/1/close.csv")[0]) == harmless.split()
    assert all(
        re.fullmatch(r"0\.\d{1,3}", weight)
        for weight in by("weight", out / "2024-03-04/1/close.csv").values()
    )


def test_a_rulebook_chooses_its_own_files_and_columns(ledger, out):
    chosen = {"files": ["close", "open"], "licensed": ["open.price"], "omit": ["issuer"], "weight_digits": 17}
    folders.define(ledger, "z", {f"distribution.{name}": value for name, value in chosen.items()})
    ledger.run("z", to="2024-02-01")
    issue = one_day(ledger, out, "2024-02-01")
    own, other = rows(issue / "open.csv", "z"), rows(issue / "open.csv", "x")
    assert [(row["price"], row["issuer"]) for row in own] == [(str(bid("2024-02-01", s)), "") for s in "ABC"]
    assert [float(row["weight"]) for row in own] == list(ledger.constituents("z", "2024-02-01")["weight"])
    assert {row["price"] for row in other} == {""} and "price" not in rows(issue / "close.csv")[0]
    assert rows(issue / "projected.csv", "z") == [] and not (out / "history/z.csv").exists()


def test_a_currency_version_cannot_license_its_parents_prices(ledger, out):
    days = tiny.bond_days("2024-01-22", "2024-02-01")
    ledger.load("fx", pd.DataFrame({"date": days, "pair": "EURUSD", "spot": 1.08}))
    settings = {"parent.index": "x", "distribution.licensed": ["price"]}
    ledger.define("ust-broad-eur", id="e", base_date="2024-01-31", settings=settings)
    ledger.run("e", to="2024-02-01")
    ledger.distribute(out, "e", start="2024-02-01")
    held = rows(out / "2024-02-01/1/open.csv")
    assert [row["id"] for row in held] == ["A", "B", "C"] and "price" not in held[0]


@pytest.mark.parametrize(("key", "name"), [("licensed", "prices"), ("omit", "level"), ("files", "findings")])
def test_a_rulebook_that_names_no_such_column_or_file_is_refused(ledger, key, name):
    with pytest.raises(indexledger.InputError, match=f"distribution.{key}"):
        folders.define(ledger, "z", {f"distribution.{key}": [name]})
