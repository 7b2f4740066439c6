"""A proposal's page draws old against new."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import indexledger
from support import tiny
from support.markets import price

MARCH = tiny.bond_days("2024-02-20", "2024-03-22")


def bid(day, id):
    return 110 if id == "B" and day > "2024-03-10" else 100


@pytest.fixture(scope="module")
def proposals(tmp_path_factory, serving):
    """Three indices hold A and B alike."""
    store = tmp_path_factory.mktemp("proposals") / "ledger.db"
    with indexledger.open(store, actor="operator") as ledger:
        notes = [tiny.note("A", "2026-01-15"), tiny.note("B", "2030-01-15")]
        tiny.load(ledger, notes, MARCH[0], MARCH[-1], bid)
        tiny.zeros(ledger, base="2024-02-29")
        for index, settings in (
            ("y", {}),
            ("z", {"calendar.holidays": ["XNYS"]}),
        ):
            ledger.define(
                "ust-broad",
                id=index,
                base_date="2024-02-29",
                settings={"eligibility.types": ["zero"]} | settings,
            )
        ledger.run()
        ledger.committee.create(["chair"], quorum=1)
        ledger.correct("prices", price("2024-03-05", "A", 99.0), reason="A was wrong")
        days = pd.DataFrame(
            {"calendar": "XSIF", "date": ["2024-03-07", "2024-03-09"], "status": ["closed", "open"]}
        )
        ledger.correct("calendars", days, reason="The market opened on Saturday instead")
        ledger.committee.change_methodology(
            "x", "2024-06-03", settings={"eligibility.min_term": "3y"}, reason="Longer"
        )
        ledger.correct("prices", price("2024-03-04", "A", 99.0), reason="Too late", treatment="prospective")
    with indexledger.open(store, actor="chair") as theirs:
        theirs.committee.vote(1, "approve")
    with serving(store) as client:
        yield client


def drawn(tab, index, line):
    """The heights of a line's points, in the units of its chart's axis."""
    path = tab.locator(f"#chart-{index} .chart .line.{line}")
    ticks = path.locator("xpath=..").locator("text[text-anchor=end]")
    (y0, low), *_, (y1, high) = ticks.evaluate_all(
        "all => all.map(t => [t.getAttribute('y') - 4, +t.textContent])"
    )
    points = path.get_attribute("d").replace("h0", " ").replace("M", "").split()
    return [low + (float(point.split(",")[1]) - y0) / (y1 - y0) * (high - low) for point in points]


def test_a_correction_is_drawn_for_each_index_as_proposed_even_once_it_is_done(tab, proposals):
    tab.goto(f"{proposals.address}/proposals/1")
    assert tab.locator(".comparison h2").all_inner_texts() == ["x", "y", "z"]
    assert "-50.00 bp" in tab.locator("#chart-x .note").inner_text()
    assert drawn(tab, "x", "first")[2:5] == pytest.approx([1000, 1000, 1000], abs=0.1)
    assert drawn(tab, "x", "current")[2:5] == pytest.approx([1000, 995, 1000], abs=0.1)
    assert drawn(tab, "x", "gap")[2:5] == pytest.approx([0, -50, 0], abs=0.1)
    assert tab.locator(".callout").count() == 0
    tab.goto(f"{proposals.address}/proposals/1?index=y")
    assert tab.locator(".comparison h2").all_inner_texts() == ["y"]
    assert tab.locator("#uncharted a").all_inner_texts() == ["x", "z"]


def test_a_prospective_correction_says_that_the_old_levels_stand(tab, proposals):
    tab.goto(f"{proposals.address}/proposals/4")
    assert "old levels would stand" in tab.locator(".callout").inner_text()


def test_days_that_a_calendar_adds_or_removes_are_marked(tab, proposals):
    tab.goto(f"{proposals.address}/proposals/2")
    legend = tab.locator("#chart-x .legend").inner_text()
    assert "1 day added: 2024-03-09" in legend and "1 day removed: 2024-03-07" in legend
    removed, added = (tab.locator(f"#chart-x .chart .symbol.{kind}").first for kind in ("removed", "added"))
    assert removed.bounding_box()["x"] < added.bounding_box()["x"]


def test_a_rule_change_draws_both_back_tests_and_lists_neither(tab, proposals):
    tab.goto(f"{proposals.address}/proposals/3")
    assert [drawn(tab, "x", line)[-1] for line in ("first", "current")] == pytest.approx(
        [1050, 1100], abs=0.1
    )
    assert "+476.19 bp" in tab.locator("#chart-x .note").inner_text()
    assert "2024-03-12" not in proposals.get("/api/v1/proposals/3").text


def test_every_proposal_that_release_1_stored_is_shown(tab, serving, tmp_path):
    frozen = Path(__file__).parents[1] / "release" / "format-1" / "ledger.sqlite.gz"
    (tmp_path / "old.db").write_bytes(gzip.decompress(frozen.read_bytes()))
    charted = 0
    with serving(tmp_path / "old.db") as old:
        for row in old.get("/api/v1/committee").json()["tables"]["proposals"]:
            assert tab.goto(f"{old.address}/proposals/{row['id']}").ok
            levels = old.get(f"/api/v1/proposals/{row['id']}").json()["tables"].get("levels", [])
            assert set(tab.locator(".comparison h2").all_inner_texts()) == {
                level["index"] for level in levels
            }
            charted += bool(levels)
    assert charted
