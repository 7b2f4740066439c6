"""Discretion, extraordinary rebalances, suspension, termination and the annual review."""

import pandas as pd
import pytest

from indexledger.domain.errors import InputError, NotFoundError
from support import tiny
from support.markets import BASE, fill

from .desk import MONTH_ENDS, bid, by_hand


def test_discretion_binds_the_selections_in_its_span(desk):
    proposed = desk.committee.discretion("x", "2024-03-18", "2024-04-30", exclude="d", reason="cornered")
    assert proposed.facts["first_scheduled_selection"] == "2024-03-22, for the rebalance of 2024-03-28"
    desk.approve(proposed)
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28", {"2024-03-28": "ABC", "2024-05-31": "ABCD"})
    assert desk.is_sound()


def test_discretion_can_admit_a_bond_that_the_rules_leave_out(empty):
    empty.start({"eligibility.max_term": "5y"}).govern()
    empty.approve(empty.committee.discretion("x", "2024-03-18", include="D", reason="a close substitute"))
    empty.operator.run()
    assert tiny.members(empty.operator, "2024-03-27") == list("ABC")
    assert tiny.members(empty.operator, "2024-06-28") == list("ABCD")


def test_discretion_that_misses_every_selection_says_so(desk):
    proposed = desk.committee.discretion("x", "2024-03-25", "2024-03-28", exclude="D", reason="cornered")
    assert proposed.facts["first_scheduled_selection"].startswith("none")


def test_discretion_is_for_known_bonds_and_days_to_come(desk):
    with desk.refuses("no security Z", NotFoundError):
        desk.committee.discretion("x", "2024-03-18", exclude="Z", reason="r")
    with desk.refuses("both included and excluded", InputError):
        desk.committee.discretion("x", "2024-03-18", include="A", exclude="A", reason="r")
    with desk.refuses("calculated through 2024-03-15"):
        desk.committee.discretion("x", "2024-03-15", exclude="A", reason="r")


@pytest.mark.parametrize("day", ["2024-03-19", "2024-03-26"], ids=["before selection", "after selection"])
def test_a_bond_removed_by_an_extraordinary_rebalance_stays_out(desk, day):
    desk.approve(desk.committee.discretion("x", day, exclude="D", reason="sanctioned"))
    desk.approve(desk.committee.rebalance("x", day, reason="sanctioned"))
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28", {day: "ABC"}, rebalances=[day, *MONTH_ENDS])
    assert desk.correct("2024-02-15", dry_run=True).tables["indices"]["days"].tolist() == [1]
    assert desk.is_sound()


def test_an_extraordinary_rebalance_needs_an_ordinary_open_day(desk):
    with desk.refuses("next open day is 2024-04-01", InputError):
        desk.committee.rebalance("x", "2024-03-29", reason="r")
    with desk.refuses("rebalances on 2024-03-28 anyway", InputError):
        desk.committee.rebalance("x", "2024-03-28", reason="r")


def test_solactive_allows_no_extraordinary_rebalance(empty):
    fill(empty.operator, through="2024-02-15").define("solactive-ust-0-1", base_date=BASE)
    with empty.govern().refuses("allows no extraordinary rebalance"):
        empty.committee.rebalance("solactive-ust-0-1", "2024-03-19", reason="r")


def test_a_suspended_index_has_no_levels_and_rebalances_when_it_resumes(desk):
    desk.derive().approve(desk.committee.discretion("x", "2024-03-18", exclude="D", reason="cornered"))
    desk.approve(desk.committee.suspend("x", "2024-03-20", reason="no market"))
    desk.operator.run(to="2024-04-05")
    assert max(desk.levels()) == max(desk.levels("eur")) == "2024-03-19"
    with desk.refuses("already suspended"):
        desk.committee.suspend("x", "2024-04-10", reason="again")
    desk.approve(desk.committee.resume("x", "2024-04-09", reason="trading again"))
    desk.operator.run()

    all_days = by_hand("2024-06-28", {"2024-04-09": "ABC"}, rebalances=["2024-04-09"]).expected
    expected = {day: level for day, level in all_days.items() if not "2024-03-20" <= day < "2024-04-09"}
    assert desk.levels() == pytest.approx(expected, rel=1e-12)
    assert desk.levels("eur") == pytest.approx(expected, rel=1e-12)
    with desk.refuses("not suspended"):
        desk.committee.resume("x", "2024-07-01", reason="again")
    assert desk.is_sound()


def test_derived_indices_end_with_their_parent(desk):
    proposed = desk.derive().committee.terminate("x", "2024-04-28", reason="unused")  # a Sunday
    assert desk.approve(proposed).facts["final_level_on"] == "2024-04-26"
    with desk.refuses("terminates on 2024-04-28"):
        desk.committee.suspend("x", "2024-05-01", reason="r")
    with desk.refuses("no new index can be derived"):
        desk.operator.define("ust-broad-eur", id="late", parent="x")
    desk.operator.run()
    assert desk.levels() == by_hand("2024-04-26")
    assert desk.levels("eur") == by_hand("2024-04-26")
    assert set(desk.operator.indices()["state"]) == {"terminated"}
    assert desk.is_sound()


def test_a_derived_index_ends_alone(desk):
    desk.approve(desk.derive().committee.terminate("eur", "2024-04-30", reason="unused", successor="x"))
    desk.operator.run()
    assert (max(desk.levels("eur")), max(desk.levels())) == ("2024-04-30", "2024-06-28")


def test_a_successor_must_exist_and_live_on(desk):
    with desk.derive().refuses("cannot succeed", InputError):
        desk.committee.terminate("x", "2024-04-30", reason="r", successor="eur")
    with desk.refuses("no index 'y'", NotFoundError):
        desk.committee.terminate("x", "2024-04-30", reason="r", successor="y")


def test_an_index_whose_prices_have_ceased_can_be_suspended_and_ended(empty):
    empty.start(bid=lambda day, security: bid(day, security) if day <= "2024-03-15" else None).govern()
    empty.approve(empty.committee.terminate("x", "2024-04-30", reason="a day that will never be reached"))
    with empty.refuses("can only be brought forward"):
        empty.committee.terminate("x", "2024-05-31", reason="later")
    empty.approve(empty.committee.suspend("x", "2024-03-18", reason="the vendor has closed"))
    with empty.refuses("cannot end before"):
        empty.committee.terminate("x", "2024-03-14", reason="no prices")
    empty.approve(empty.committee.terminate("x", "2024-03-15", reason="no prices"))
    assert empty.operator.indices()["state"].item() == "terminated"


def test_the_annual_review_falls_due_then_overdue_until_it_is_approved(empty):
    empty.on("2024-03-15")
    empty.start().govern()
    assert empty.agenda() == {}
    for today, overdue in (("2025-02-01", False), ("2025-03-15", False), ("2025-03-16", True)):
        empty.on(today)
        item = empty.agenda()["annual review"]
        assert (item["due"], item["overdue"]) == (pd.Timestamp("2025-03-15"), overdue)

    proposed = empty.committee.review("x", reason="the rules still fit")
    assert list(empty.agenda()) == ["annual review", "proposal 1"]
    empty.approve(proposed)
    assert empty.agenda() == {}
    assert empty.operator.indices()["review_due"].item() == pd.Timestamp("2026-03-16")
