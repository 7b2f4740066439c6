"""Committees take days, decide for many indices at once, and must be told who did what."""

import pandas as pd
import pytest

import indexledger
from support import tiny

from .desk import bid, by_hand, changed


def coupon(desk, rate=4.5, **options):
    terms = pd.DataFrame({"id": ["B"], "coupon": [rate]})
    return desk.operator.correct("securities", terms, reason="the coupon was mistyped", **options)


@pytest.fixture
def paying(empty):
    return empty.start({"eligibility.types": ["note"]}, coupon=4.0).govern()


def test_a_vote_lasts_while_the_index_runs_on_and_the_later_days_are_reported(paying):
    proposed = coupon(paying)
    paying.vote(1, "approve", "chair")
    paying.derive().operator.run(to="2024-04-02")  # across a rebalance, and into an index that is new
    assert "it carries on to" in paying.agenda()["proposal 1"]["about"]
    assert coupon(paying).proposal == proposed.proposal  # asking again opens no second proposal
    done = paying.vote(1, "approve", "risk")
    assert done.status == "done"
    assert "later levels through 2024-04-02" in done.facts["since_proposed"]
    assert "through 2024-04-02" in paying.committee.proposals()["outcome"].item()
    assert paying.operator.levels("x", "2024-04-02")["status"].item() == "restated"
    assert paying.is_sound()


def test_a_vote_lapses_when_later_days_pass_its_bound_and_the_agenda_says_so_first(paying):
    assert coupon(paying, bound=0.01).facts["bound_bp"] == 0.01
    paying.operator.run(to="2024-03-18")
    assert "can no longer pass" in paying.agenda()["proposal 1"]["about"]
    with pytest.raises(indexledger.RefusedError, match=r"in x on 2024-03-18, past its bound of 0\.01 bp"):
        paying.vote(1, "approve", "chair", "risk")
    assert paying.status() == "stale"


def test_a_vote_lapses_when_a_day_that_was_shown_changes(paying):
    coupon(paying)
    assert paying.correct("2024-03-15", "A").status == "done"
    with pytest.raises(indexledger.RefusedError, match="its levels changed"):
        paying.vote(1, "approve", "chair", "risk")


def test_a_disruption_ends_after_the_days_that_were_run_during_the_vote(desk):
    desk.approve(desk.operator.declare_disruption("x", "2024-03-18", reason="no trades", securities="B"))
    desk.operator.run(to="2024-03-18")
    proposed = desk.operator.end_disruption("x", 1, reason="trading again")
    desk.operator.run(to="2024-03-20")
    assert desk.approve(proposed).facts["last_day"] == "2024-03-20"
    desk.operator.run(to="2024-03-21")
    carried = {(f"2024-03-{day}", "B"): bid("2024-03-15", "B") for day in (18, 19, 20)}
    assert desk.levels() == by_hand("2024-03-21", bid=changed(carried))


@pytest.fixture
def family(desk):
    desk.operator.define(
        "ust-broad", id="x2", base_date="2024-01-31", settings={"eligibility.types": ["zero"]}
    )
    desk.operator.run(to="2024-03-15")
    return desk.derive()


def test_one_outage_is_one_proposal_and_one_notice(family, cli):
    family.approve(family.operator.declare_disruption("x2", "2024-05-01", "2024-05-01", reason="a drill"))
    declare = ("disruption", "declare", "*", "--from", "2024-03-18", "--reason", "the vendor is down")
    assert "Disruption of x, x2 declared" in cli(*declare, code=3).out
    assert "Proposal 2 waits" in cli(*declare, code=3).err
    assert family.vote(2, "approve", "chair", "risk").status == "done"
    family.operator.run(to="2024-03-19")
    assert {family.operator.levels(i, "2024-03-19")["status"].item() for i in ("x", "x2", "eur")} == {
        "disrupted"
    }
    family.approve(
        family.operator.end_disruption(["x", "x2"], 2, reason="it is back")
    )  # x's first, x2's second
    assert family.operator.disruptions()["status"].tolist() == ["ended", "open", "ended"]
    assert len(family.operator.notices(kind="disruption")) == 3
    assert family.is_sound()


def test_rejecting_one_outage_dismisses_it_everywhere(family):
    family.operator.declare_disruption("x,x2", "2024-03-18", reason="the vendor is down")
    family.vote(1, "reject", "chair", "risk")
    assert family.operator.disruptions()["status"].tolist() == ["dismissed"] * 2


def test_a_rule_change_and_a_review_cover_a_family_whole_or_not_at_all(family):
    with family.refuses("eur", indexledger.InputError):  # it has no such setting
        family.committee.change_methodology("*", "2024-05-15", settings={"weighting.cap": 0.3}, reason="risk")
    family.approve(
        family.committee.change_methodology(
            "x*", "2024-05-15", settings={"weighting.cap": 0.3}, reason="risk"
        )
    )
    assert all("cap = 0.3" in family.operator.rulebook(index) for index in ("x", "x2"))
    done = family.approve(family.committee.review("*", reason="the rules still fit"))
    assert done.tables["decisions"]["index"].tolist() == ["eur", "x", "x2"]
    assert len(family.operator.trail(types="MethodologyReviewed")) == 3


def test_the_record_tells_proposer_approvers_and_operator_apart(desk):
    right = pd.DataFrame({"date": ["2024-02-20"], "id": ["B"], "bid": [89.5]})
    desk.approve(desk.as_("analyst").correct("prices", right, reason="a revised price"))
    row, facts = desk.operator.corrections().iloc[0], desk.operator.explain("x", "2024-02-20").facts
    assert (row["proposer"], row["approvers"], row["operator"]) == ("analyst", ["chair", "risk"], None)
    assert (facts["proposer"], facts["approvers"], facts["operator"]) == (
        "analyst",
        ["chair", "risk"],
        "operator",
    )
    desk.as_("fund").committee.complain("too high", id="x", security="B", date="2024-02-20")
    with desk.refuses("analyst proposed the challenged price"):
        desk.as_("analyst").committee.investigate(1, "all is well")
    desk.as_("risk").committee.investigate(1, "all is well")  # casting the deciding vote is no involvement


def test_the_impact_warns_of_a_quorum_of_everyone_and_of_an_open_consultation(desk, cli):
    assert (
        "would be every member"
        in cli("committee", "change", "--remove", "legal", "--reason", "r", code=3).err
    )
    desk.approve(desk.committee.consult("x", "A cap?", "2099-01-01", reason="concentration"))
    change = desk.committee.change_methodology("x", "2024-05-15", settings={"weighting.cap": 0.3}, reason="r")
    assert change.facts["warnings"] == ["consultation 1 (A cap?) is open through 2099-01-01"]
    assert desk.committee.proposal(change.proposal).facts["warnings"] == change.facts["warnings"]


def test_answering_a_complaint_by_another_days_correction_warns(alone):
    for day in ("2024-02-20", "2024-03-05"):
        number = alone.committee.complain("too high", id="x", date=day)
        alone.committee.investigate(number, "a bad price")
    warning = "complaint 2 is about 2024-03-05, and correction 1 changes no level or input of that day"
    assert alone.correct("2024-02-20", complaint=2, dry_run=True).facts["warnings"] == [warning]
    alone.correct("2024-02-20")
    assert alone.committee.answer(1, "restated", upheld=True, correction=1) == []
    assert alone.committee.answer(2, "restated", upheld=True, correction=1) == [warning]


def test_a_rulebook_can_forbid_discretion_in_selection(desk):
    tiny.load(
        desk.operator, [tiny.note("L", "2039-11-15", 4.0, issue="2024-03-18")], "2024-03-18", "2024-03-18"
    )
    desk.operator.define("solactive-ust-0-1", id="short", base_date="2024-01-31")
    with desk.refuses("the rulebook of short allows no discretion in selection"):
        desk.committee.discretion("short", "2024-03-18", include="L", reason="we like it")
    assert desk.committee.discretion("x", "2024-03-18", include="L", reason="we like it").status == "proposed"


def test_a_level_that_rests_on_an_override_says_so_in_levels_constituents_and_a_notice(alone):
    ledger = alone.derive().operator
    ledger.override_price("2024-03-18", "B", 88.4, reason="a broker's quote")
    ledger.reject_price("2024-03-19", "B", reason="no trades")  # so the override is carried
    ledger.run(to="2024-03-20")
    for index in ("x", "eur"):
        assert ledger.levels(index, "2024-03-15")["overridden"].tolist() == [0, 1, 1, 0]
        assert ledger.constituents(index, "2024-03-18")["overridden"].tolist() == [False, True, False, False]
    notice = ledger.notice(int(ledger.notices("x", kind="override")["id"].iloc[0]))
    assert notice.title == "The level of x on 2024-03-18 rests on 1 overridden value"
    assert notice.tables["overrides"][["id", "reason"]].values.tolist() == [["B", "a broker's quote"]]
    alone.correct("2024-03-18", by=0.0)  # the vendor's own price after all
    assert ledger.levels("x", "2024-03-18", "2024-03-18")["overridden"].item() == 0
    assert ledger.levels("x", "2024-03-18", "2024-03-18", view="first")["overridden"].item() == 1


def test_a_day_waits_while_an_override_of_its_price_waits_for_a_second_operator(empty, cli):
    ledger = empty.start({"governance.four_eyes": True}).operator
    assert ledger.override_price("2024-03-19", "B", 88.4, reason="a broker's quote").status == "proposed"
    assert "2024-03-19 waits for proposal 1, on B" in cli("run", "--to", "2024-03-20", code=3).err
    assert (max(empty.levels()), ledger.indices()["state"].item()) == ("2024-03-18", "waiting")
    empty.vote(1, "approve", "deputy")
    ledger.run(to="2024-03-20")
    assert empty.levels(view="first") == by_hand("2024-03-20", bid=changed({("2024-03-19", "B"): 88.4}))


def test_members_are_told_that_back_tested_days_keep_a_rejected_treatment(empty):
    ledger = empty.start({"live_date": "2024-06-03"}).govern().operator
    declared = ledger.declare_disruption("x", "2024-03-18", reason="no trades")
    assert "keep this treatment even if it is rejected" in declared.facts["warnings"][0]
    ledger.run(to="2024-03-19")
    assert "x from 2024-03-18 to 2024-03-19" in empty.vote(1, "reject", "chair", "risk").facts["warnings"][0]
