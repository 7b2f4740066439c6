"""The command line as a whole: streams, formats, errors and exit codes."""

import os
import pty
import subprocess
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from indexledger.infrastructure.store.database import Database
from support import tiny
from support.cli import Cli
from support.markets import BASE, fill, small_market


@pytest.fixture
def running(ledger):
    fill(ledger).define("mirae-ust-3-5", base_date=BASE)
    ledger.run()
    return ledger


@pytest.mark.parametrize(
    "command", [["status"], ["event", "1"], ["verify"], ["rebuild"], ["levels", "mirae-ust-3-5"]], ids=str
)
def test_the_store_is_closed_before_anything_is_printed(running, cli, monkeypatch, command):
    close, printed = Database.close, []

    def noting(database):
        printed.append(sys.stdout.buffer.getvalue() + sys.stderr.buffer.getvalue())
        close(database)

    with monkeypatch.context() as patch:
        patch.setattr(Database, "close", noting)
        said = cli(*command)
    assert printed == [b""] and said.out + said.err


@pytest.mark.parametrize("format", ["csv", "json"])
def test_levels_are_printed_without_pandas_just_as_they_are_written_with_it(running, tmp_path, format):
    command = ["--store", running._log.database.name, "levels", "mirae-ust-3-5", "--format", format]
    started = [sys.executable, "-X", "importtime", "-m", "indexledger", *command]
    printed = subprocess.run(started, capture_output=True, text=True, check=True)
    subprocess.run([*started, "--output", tmp_path / "levels"], capture_output=True, check=True)
    assert printed.stdout == (tmp_path / "levels").read_text()
    assert "sqlalchemy" in printed.stderr
    assert "pandas" not in printed.stderr


def test_csv_and_json_carry_full_precision_and_only_data(running, cli):
    wanted = list(running.levels("mirae-ust-3-5")["exact"])
    assert [float(row["exact"]) for row in cli("levels", "mirae-ust-3-5", "--format", "csv").rows] == wanted
    assert [row["exact"] for row in cli("levels", "mirae-ust-3-5", "--format", "json").json] == wanted
    assert cli("levels", "mirae-ust-3-5", "--to", "2020-01-01", "--format", "json").json == []


@pytest.mark.parametrize("command", ["constituents", "pro-forma"])
@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("csv", pd.read_csv),
        ("json", pd.read_json),
        ("parquet", pd.read_parquet),
        ("xlsx", partial(pd.read_excel, engine="openpyxl")),
    ],
)
def test_holdings_for_a_range_of_days_go_to_a_file(running, cli, tmp_path, command, suffix, read):
    cli(command, "mirae-ust-3-5", "2024-02-27", "--to", "2024-02-29", "--output", tmp_path / f"out.{suffix}")
    assert list(read(tmp_path / f"out.{suffix}").groupby("date")["weight"].sum()) == pytest.approx([1, 1, 1])


def test_security_prints_the_street_figures_as_json(ledger, cli):
    ledger.load(
        "securities",
        pd.DataFrame([tiny.note("N", "2043-05-15", 3.875, issue="2023-05-31", dated_date="2023-05-15")]).drop(
            columns="amount"
        ),
    )
    found = cli("security", "n", "--settle", "2023-05-31", "--price", 98.915141).json
    assert (found["accrued"], found["yield"]) == pytest.approx((3.875 / 2 * 16 / 184, 3.954), abs=1e-6)
    assert found["dirty_price"] == 98.915141 + found["accrued"]
    assert cli("security", "N", "--settle", "2023-05-31", "--yield", 3.954).json[
        "treasury_price"
    ] == pytest.approx(98.913642, abs=1e-6)
    assert cli("security", "N", "--settle", "2023-05-31").json["yield"] is None


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["levels", "nothing"], "there is no index 'nothing'; the indices are mirae-ust-3-5"),
        (["levels", "mirae-ust-3-5", "--from", "03/04/2024"], "write it as YYYY-MM-DD"),
        (["levels", "mirae-ust-3-5", "--from", "2024-03-01", "--to", "2024-02-01"], "after its end"),
        (["levels", "mirae-ust-3-5", "--known-at", "yesterday"], "is not a time"),
        (["constituents", "mirae-ust-3-5", "2024-02-03"], "the last before it is 2024-02-02"),
        (["pro-forma", "mirae-ust-3-5", "2024-02-05"], "no selection waiting"),
        (["run", "nothing"], "there is no index"),
        (["load", "quotes", "x.csv"], "the kinds are securities"),
        (["load", "prices", "absent.csv"], "absent.csv"),
        (["define", "ust-broad", "--id", "a/b", "--base-date", BASE], "cannot be an index id"),
        (["define", "ust-broad", "--base-date", BASE, "--base-level", "nan"], "base_level"),
        (["security", "NOTHING", "--settle", BASE], "there is no security"),
        (["security", "SYN-NOTE10-201902", "--settle", "2040-01-01"], "matures on 2029-02-15"),
        (["event", "999999"], "the log ends at"),
    ],
)
def test_a_mistake_exits_2_and_names_its_cause(running, cli, arguments, said):
    failed = cli(*arguments, code=2)
    assert said in failed.err and failed.out == ""


def test_bad_input_lists_every_problem_and_leaves_no_store(cli, store, tmp_path):
    (tmp_path / "good.csv").write_text("date,id,bid\n2024-01-02,A,99\n")
    (tmp_path / "bad.csv").write_text("date,id,bid\n2024-02-30,A,99\n2024-01-03,A,ninety\n2024-01-04,A,-1\n")
    said = cli("load", "prices", tmp_path / "good.csv", tmp_path / "bad.csv", code=2).err
    for place in ("bad.csv, row 2, column date", "bad.csv, row 3, column bid", "bad.csv, row 4, column bid"):
        assert place in said
    assert not Path(store).exists()


def test_reading_never_creates_a_store(cli, store):
    assert "there is no store" in cli("status", code=2).err
    assert not Path(store).exists()


def test_a_dry_run_says_how_a_file_was_read_and_a_load_records_where_it_came_from(cli, store, tmp_path):
    file = tmp_path / "vendor.csv"
    file.write_text("Day;Ident;Close\n03/04/2024;A;99,5\n")
    options = [
        "--column",
        "id=Ident",
        "--column",
        "date=Day",
        "--column",
        "bid=Close",
        "--date-order",
        "dmy",
        "--source",
        "ICE",
    ]
    assert "semicolon" in cli("load", "prices", file, *options, "--dry-run").err.replace("';'", "semicolon")
    assert not Path(store).exists()
    assert [cli("load", "prices", file, *options, "--format", "json").json[0]["new"] for _ in range(2)] == [
        1,
        0,
    ]
    (loaded,) = cli("files", "--format", "json").json
    digest = subprocess.run(["sha256sum", file], capture_output=True, text=True, check=True).stdout.split()[0]
    assert [loaded[key] for key in ("file", "sha256", "layout", "rows_read", "source")] == [
        "vendor.csv",
        digest,
        "native",
        1,
        "ICE",
    ]
    assert cli("event", 2, "--format", "csv").rows == [
        {"date": "2024-04-03", "id": "A", "bid": "99.5", "ask": ""}
    ]


def test_coverage_lists_what_a_run_will_lack(ledger):
    notes = [
        tiny.note("A", "2040-01-15"),
        tiny.note("UNSIZED", "2040-01-15", amount=None),
        tiny.note("UNPRICED", "2040-01-15"),
    ]
    tiny.load(
        ledger,
        notes,
        "2024-01-02",
        "2024-02-09",
        lambda day, id: None if day == "2024-02-06" or id == "UNPRICED" else 99.0,
    )
    ledger.load("prices", pd.DataFrame({"date": ["2024-02-09"], "id": ["STRANGER"], "bid": [99.0]}))
    tiny.zeros(ledger)
    lacking = {
        (row.lack, f"{row.date:%F}" if pd.notna(row.date) else row.id)
        for row in ledger.coverage().itertuples()
    }
    assert lacking == {
        ("no prices", "2024-02-06"),
        ("no terms", "STRANGER"),
        ("no amount", "UNSIZED"),
        ("never priced", "UNPRICED"),
    }


def test_a_holding_that_the_fed_no_longer_lists_is_taken_as_sold(ledger, tmp_path):
    ids = ["912828ZG8", "912828T26"]
    tiny.load(ledger, [tiny.note(id, "2040-01-15") for id in ids], "2024-01-02", "2024-02-29")
    for day, listed in (("2024-01-10", ids), ("2024-02-07", ids[:1])):
        rows = "".join(f'"{day}","\'{id}\'","NotesBonds","2040-01-15","4000000000","0.4"\n' for id in listed)
        (tmp_path / "soma.csv").write_text(
            f'"As Of Date","CUSIP","Security Type","Maturity Date","Par Value","Percent Outstanding"\n{rows}'
        )
        ledger.load("amounts", tmp_path / "soma.csv")
    tiny.zeros(ledger)
    ledger.run()
    assert [list(ledger.constituents("x", day)["par"]) for day in ("2024-01-31", "2024-02-29")] == [
        [6e9, 6e9],
        [10e9, 6e9],
    ]


def test_users_text_is_neither_terminal_markup_nor_a_formula(running, cli, tmp_path):
    text = '=HYPERLINK("x") [red]loud[/red] \u202e'
    cli("price", "accept", "2024-02-01", "SYN-NOTE10-201902", "--reason", text, actor="@ops")
    assert '=HYPERLINK("x") [red]loud[/red] \\u202e' in cli("trail", "--last", 1).out
    assert cli("trail", "--last", 1, "--format", "csv").rows[0]["actor"] == "'@ops"
    assert (
        "control characters"
        in cli("price", "accept", "2024-02-01", "SYN-NOTE10-201902", "--reason", "\x1b[2J", code=2).err
    )


def test_the_store_comes_from_the_environment_and_the_actor_from_the_login(tmp_path):
    small_market()["securities"].to_csv(tmp_path / "securities.csv", index=False)
    environment = os.environ | {"INDEXLEDGER_STORE": str(tmp_path / "named.db"), "LOGNAME": "night-shift"}
    subprocess.run(
        [sys.executable, "-m", "indexledger", "load", "securities", "securities.csv"],
        cwd=tmp_path,
        env=environment,
        check=True,
        capture_output=True,
    )
    assert Cli(tmp_path / "named.db")("files", "--format", "json").json[0]["actor"] == "night-shift"


def test_long_work_shows_a_progress_bar_on_a_terminal_and_keeps_it_out_of_the_data(running, cli):
    ours, theirs = pty.openpty()
    command = cli.command("replay", "--format", "csv")
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        shown = b""
        while chunk := read_until_closed(ours):
            shown += chunk
        assert process.stdout.read().startswith(b"index,status")
    os.close(ours)
    assert b"mirae-ust-3-5" in shown and b"%" in shown


def read_until_closed(terminal):
    try:
        return os.read(terminal, 4096)
    except OSError:
        return b""


@pytest.mark.parametrize("ids", [("912828ZG8", "US912828ZG82"), ("US912828ZG82", "912828ZG8")])
def test_a_cusip_and_its_isin_are_one_security(ledger, ids):
    recorded, other = ids
    tiny.zeros(tiny.load(ledger, [tiny.note(recorded, "2040-01-15")], "2024-01-02", "2024-01-31"))
    ledger.load("prices", pd.DataFrame({"date": ["2024-02-01"], "isin": [other], "bid": [101.0]}))
    assert ledger.run()["level"].item() == 1010


def test_a_base_date_before_the_prices_says_so_and_can_be_put_right(ledger, cli):
    fill(ledger).define("ftse-ladder-1-3")
    assert (
        "no prices as early as its first day, 2005-12-30" in cli("run", "--on-missing", "carry", code=3).err
    )
    cli("define", "ftse-ladder-1-3", "--base-date", "2024-01-02")
    assert "no security is eligible" in cli("run", code=3).err
    cli("define", "ftse-ladder-1-3", "--base-date", BASE)
    cli("run")


def test_common_slips_get_a_helpful_answer(running, cli, tmp_path):
    note = "SYN-NOTE10-201902"
    assert (
        "--actor goes before the command"
        in cli("committee", "vote", 1, "approve", "--actor", "x", code=2).err
    )
    assert cli("security", note, "--settle", BASE, "--price", "98-16+").json["price"] == 98.515625
    assert "the prices end on 2024-06-28" in cli("run", "--to", "2024-12-31").err
    (tmp_path / "later.csv").write_text(f"date,id,bid,remark\n2024-07-01,{note},99,none\n")
    assert "columns ignored: 'remark'" in cli("load", "prices", tmp_path / "later.csv", "--source", "BBG").err
    assert "later prices are from 'BBG'" in cli("run").err
    assert list(running.levels("mirae-ust-3-5", "2030-01-01").columns) == list(
        running.levels("mirae-ust-3-5").columns
    )
    assert list(running.run(["mirae-ust-3-5"])["status"]) == ["done"]
    assert "several people" in cli("committee", "create", "--member", "chair,risk", "--quorum", 1, code=2).err
