"""Summaries share one answer among indices that stand alike, and never among those that do not."""

from datetime import UTC, datetime

import pandas as pd
import pytest

import indexledger
from indexledger.application.views import alike, status
from support.families import BANDS, MANY, bid, family, market, written
from support.markets import price


def counts(ledger, *ids, **how):
    found = ledger.summary(*ids, **how).fillna({"family": ""})
    return found.groupby(["family", "state"])["indices"].sum().to_dict()


def states(ledger):
    """Index by index, and checked against what the summary and the filter say."""
    each = dict(zip(*ledger.indices()[["id", "state"]].T.to_numpy(), strict=True))
    assert (
        ledger.summary().groupby("state")["indices"].sum().to_dict()
        == pd.Series(each).value_counts().to_dict()
    )
    for state in set(each.values()):
        assert list(ledger.indices(state=state)["id"]) == [i for i in each if each[i] == state]
    return each


def test_members_that_differ_in_day_source_or_decision_are_not_taken_for_alike(
    any_store, tmp_path, monkeypatch
):
    monkeypatch.setattr(alike, "_PAGE", 1)
    names = ("behind", "fine", "gone", "paused", "unrun")
    more = "".join(f"{name} = {{}}\n" for name in names)
    with indexledger.open(any_store) as ledger:
        family(ledger, tmp_path, BANDS + more)
        ledger.run("z-behind", to="2024-02-01")
        ledger.run("z-fine", "z-gone", "z-paused", "z-long", "z-short")
        before = datetime.now(UTC)
        ledger.retire("z-gone", reason="A mistake")
        ledger.committee.suspend("z-paused", "2024-02-05", reason="No market")
        ledger.define(written(tmp_path, BANDS + 'new = {}\nelse = { pricing.sources = ["other"] }'))
        assert states(ledger) == {
            **dict.fromkeys(("z-fine", "z-long", "z-short"), "up to date"),
            **dict.fromkeys(("z-new", "z-unrun"), "defined"),
            "z-behind": "due",
            "z-gone": "retired",
            "z-paused": "suspended",
            "z-else": "waiting",
        }
        then = {("bands", "up to date"): 5, ("bands", "due"): 1, ("bands", "defined"): 1}
        assert counts(ledger, known_at=before) == then


def test_a_day_that_only_some_members_hold_for_is_told_apart_as_are_their_children(ledger, tmp_path):
    holding = BANDS.replace("[family]", 'checks.on_finding = "hold"\n[family]')
    family(
        ledger,
        tmp_path,
        holding,
        bid=lambda day, id: None if (day, id) == ("2024-02-02", "A") else bid(day, id),
    )
    euro = 'kind = "currency"\nname = "E"\nparent.index = "z-{b}"\n'
    euro += 'family = { id = "e-{b}", b = ["long", "short"] }'
    ledger.define(written(tmp_path, euro, "same"))
    ledger.run(to="2024-02-01")
    assert states(ledger) == {"e-long": "due", "e-short": "waiting", "z-long": "due", "z-short": "held"}


def test_a_member_with_nothing_to_select_is_not_taken_for_one_that_can_start(ledger, tmp_path):
    family(ledger, tmp_path, BANDS + 'void = { "eligibility.min_term" = "50y" }')
    assert states(ledger) == {"z-long": "defined", "z-short": "defined", "z-void": "waiting"}


def test_members_with_the_same_holdings_are_tried_apart_on_a_selection_day(ledger, tmp_path):
    # Both hold D alone. By the end of February it has under 76 months to run.
    near = 'a = { "eligibility.min_term" = "70m" }\nb = { "eligibility.min_term" = "76m" }'
    family(ledger, tmp_path, BANDS + near, last="2024-02-29").run(to="2024-02-22")
    assert states(ledger) == {"z-a": "due", "z-b": "waiting", "z-long": "due", "z-short": "due"}


@pytest.fixture
def many(ledger, tmp_path):
    family(ledger, tmp_path, MANY, last="2024-02-01").run()
    return ledger


def test_long_tables_are_summed_up_and_can_be_paged_and_filtered(many, cli, monkeypatch):
    assert cli("status").out.split()[-5:] == ["to", "date", "110", "2024-02-01", "z-long-0"]
    assert len(cli("status", "--format", "csv").rows) == 110
    assert len(cli("status", "z-short-*").out.splitlines()) == 1 + 55
    assert len(cli("status", "--page", 2).out.splitlines()) == 1 + 10
    assert "the list has 2 pages" in cli("status", "--page", 3, code=2).err
    assert "the states are held, waiting" in cli("status", "--state", "late", code=2).err
    assert cli("status", "--state", "due").err == "Nothing to list.\n"

    many.load("prices", pd.concat(price("2024-02-02", id, bid("2024-02-02", id)) for id in "ABCD"))
    tried, calculate = [], status.calculate
    monkeypatch.setattr(status, "calculate", lambda *given: tried.append(given[1].id) or calculate(*given))
    assert set(many.indices()["state"]) == {"due"}
    assert tried == ["z-long-0", "z-short-0"]
    assert cli("run").out.split()[-5:] == ["done", "1", "2024-02-02", "110", "z-long-0"]

    many.load("prices", price("2024-02-06", "A", 80.06))
    assert counts(many) == {("bands", "waiting"): 110}
    assert len(cli("run", code=3).err.splitlines()) == 21


def test_the_agenda_has_one_row_for_what_many_indices_wait_for(many):
    many.declare_disruption("bands", "2024-02-02", reason="Storm")
    assert list(many.committee.agenda()["about"]) == [
        "disruption 1 of z-long-0, z-long-1, z-long-10, z-long-11, z-long-12 and 105 more"
    ]


def test_reading_many_at_once_gives_what_reading_each_does(any_store, tmp_path):
    twenty = BANDS.replace('"z-{band}"', f'"z-{{band}}-{{copy}}"\ncopy = {list("abcdefghij")}')
    (inbox := tmp_path / "inbox" / "prices").mkdir(parents=True)
    pd.concat(price("2024-02-02", id, bid("2024-02-02", id)) for id in "ABCD").to_csv(
        inbox / "a.csv", index=False
    )
    with indexledger.open(any_store) as ledger:
        market(ledger, "2024-02-01").define(written(tmp_path, twenty), settings={"distribution.files": []})
        ledger.run()
        ledger.correct("prices", price("2024-02-01", "A", 80.5), reason="Revised")
        closed = ledger.close_day("z-*", date="2024-02-02", inbox=inbox.parent, out=tmp_path / "out")
        ids = sorted(ledger.families()["index"])
        each = pd.concat((ledger.levels(i) for i in ids), ignore_index=True)
        pd.testing.assert_frame_equal(ledger.levels("z-*")[each.columns], each)
        assert list(ledger.notices("z-*", kind="rebalance")["id"]) == [
            ledger.notices(i, kind="rebalance")["id"].item() for i in ids
        ]
    assert list(closed.tables["indices"]["level"]) == ["1000.8750"] * 10 + ["1000.3750"] * 10
    sent = pd.read_csv(tmp_path / "out" / "2024-02-01" / "1" / "levels.csv")
    # C and D went from 80 to 80.03 and 80.04; A and B to 80.5 and 80.02.
    assert list(sent["level"]) == [1000.4375] * 10 + [1003.25] * 10
    assert list(sent["status"] == "restated") == [False] * 10 + [True] * 10
