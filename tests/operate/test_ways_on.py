"""An index that must wait names a command that ends the wait, and that command does end it."""

import re
import shlex

import pandas as pd
import pytest

from support import tiny

A, B = tiny.note("A", "2030-01-15"), tiny.note("B", "2024-12-15")  # B is too short for the index


def advised(message, start, **blanks):
    (command,) = re.findall(rf"`indexledger ({start}[^`]*)`", " ".join(message.split()))
    return [blanks.get(word, word) for word in shlex.split(command)]


def repay_a(ledger, day):
    ledger.load("actions", pd.DataFrame([{"id": "A", "date": day, "action": "redemption", "price": 100}]))


@pytest.fixture
def x(ledger):
    """It selects on 2024-02-23 for 2024-02-29."""
    tiny.load(ledger, [A, B], "2024-01-22", "2024-03-05")
    tiny.zeros(ledger)
    return ledger


def test_a_running_index_with_nothing_eligible_is_offered_discretion(x, cli):
    repay_a(x, "2024-02-20")
    said = cli("run", code=3).err
    assert "base date" not in said
    cli(*advised(said, "committee discretion", SECURITY="B"))
    cli("run")
    assert tiny.members(x, "2024-02-29") == ["B"]


def test_an_index_that_allows_no_discretion_can_stop_before_an_announced_suspension(ledger, cli):
    tiny.load(ledger, [A, B], "2024-01-22", "2024-03-05")
    tiny.zeros(ledger, settings={"governance.discretion": False})
    repay_a(ledger, "2024-02-20")
    ledger.committee.suspend("x", "2024-03-01", reason="A is to be repaid")
    said = cli("run", code=3).err
    assert "discretion" not in said
    cli(*advised(cli(*advised(said, "committee suspend"), code=2).err, "disruption declare"))
    cli("run")
    assert ledger.indices()["state"].item() == "suspended"
    assert f"{ledger.levels('x')['date'].max():%F}" == "2024-02-22"


def test_a_decision_on_a_published_day_names_the_whole_correction(x, cli):
    x.run()
    said = cli("committee", "suspend", "x", "2024-02-01", "--reason", "Late", code=2).err
    assert advised(said, "correct") == ["correct", "KIND", "FILE", "--reason", "TEXT"]


def test_a_selection_that_was_all_repaid_can_be_postponed(x, cli):
    repay_a(x, "2024-02-27")
    cli(*advised(cli("run", code=3).err, "disruption declare"))
    cli("run")
    assert f"{x.levels('x')['date'].max():%F}" == "2024-03-05"


def test_an_index_based_after_its_last_prices_asks_for_them(ledger, cli):
    tiny.load(ledger, [A], "2024-01-22", "2024-01-26")
    tiny.zeros(ledger)
    assert advised(cli("status", "--format", "json").json[0]["waits_for"], "load") == [
        "load",
        "prices",
        "FILE",
    ]


def test_a_corrected_price_of_a_bond_with_no_terms_asks_for_them(x, cli, tmp_path):
    (file := tmp_path / "late.csv").write_text("date,id,bid\n2024-02-01,C,99\n")
    said = cli("correct", "prices", file, "--reason", "Late", code=2).err
    assert advised(said, "load") == ["load", "securities", "FILE"]
