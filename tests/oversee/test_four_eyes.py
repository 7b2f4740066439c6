import re

import pandas as pd
import pytest

from indexledger.domain.errors import RefusedError
from support import tiny
from support.cli import Cli

from .desk import bid, by_hand, changed

FOUR_EYES = {"governance.four_eyes": True}
JUDGEMENTS = {
    "override": lambda desk: desk.operator.override_price("2024-03-18", "B", 89.0, reason="a dealer's quote"),
    "rejection": lambda desk: desk.operator.reject_price("2024-03-18", "B", reason="a typing error"),
    "acceptance": lambda desk: desk.operator.accept_price("2024-03-18", "B", reason="it traded").outcome,
    "recent correction": lambda desk: desk.correct("2024-03-15"),
    "correction of a day to come": lambda desk: desk.correct("2024-03-20"),
    "switching it off": lambda desk: desk.committee.change_methodology(
        "w", "2024-05-15", settings={"governance.four_eyes": False}, reason="too slow"
    ),
}


@pytest.fixture
def watched(alone):
    """Beside `x`, the same index with four eyes."""
    tiny.zeros(alone.operator, id="w", settings=FOUR_EYES)
    alone.operator.run(to="2024-03-15")
    return alone


@pytest.mark.parametrize("act", JUDGEMENTS.values(), ids=JUDGEMENTS)
def test_a_judgement_waits_for_a_second_operator(watched, act):
    before, proposed = watched.events(), act(watched)
    assert (proposed.status, watched.events()) == ("proposed", before + 1)
    assert watched.agenda()["proposal 1"]["waits_for"] == ["a second operator"]
    with watched.refuses("cannot vote on it"):
        watched.vote(1, "approve", "Operator")
    assert watched.vote(1, "approve", "deputy").status == "done"
    assert watched.faults() == []


@pytest.mark.parametrize("act", JUDGEMENTS.values(), ids=JUDGEMENTS)
def test_verify_names_one_that_did_not_wait(watched, act, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("indexledger.application.oversee.gate.needs_four_eyes", lambda *_: False)
        assert act(watched).status == "done"
    faults = watched.faults()
    assert faults
    assert all(fault.endswith("recorded by operator, was done without a second operator") for fault in faults)


def test_the_level_changes_only_once_the_second_operator_approves(watched):
    watched.correct("2024-03-15")
    assert watched.vote(1, "reject", "deputy").status == "rejected"
    watched.correct("2024-03-15")
    assert watched.levels("w") == by_hand("2024-03-15")
    watched.vote(2, "approve", "deputy")
    right = changed({("2024-03-15", "B"): bid("2024-03-15", "B") + 1})
    assert watched.levels("w") == by_hand("2024-03-15", bid=right)
    assert watched.operator.corrections()[["proposer", "approvers"]].to_numpy().tolist() == [
        ["operator", ["deputy"]]
    ]


def test_what_no_index_with_four_eyes_reads_needs_none(watched):
    other = pd.DataFrame({"date": ["2024-03-18"], "id": "B", "bid": 89.0})
    watched.operator.load("prices", other, source="another vendor")
    done = watched.operator.correct("prices", other.assign(bid=88.0), source="another vendor", reason="wrong")
    assert done.status == "done"
    assert watched.faults() == []


def test_a_derived_index_with_four_eyes_watches_its_parents_prices(alone):
    alone.operator.define("ust-broad-eur", id="eur", parent="x", settings=FOUR_EYES)
    assert JUDGEMENTS["override"](alone).committees == ("a second operator",)


def test_a_committees_vote_does_for_the_second_operator_but_not_the_reverse(watched):
    desk = watched.govern()
    assert desk.approve(desk.correct("2024-02-29")).status == "done"
    recent = desk.correct("2024-03-15")
    assert recent.committees == ("a second operator",)
    desk.operator.run(to="2024-03-22")
    with pytest.raises(RefusedError, match="now needs the committee oversight"):
        desk.vote(recent.proposal, "approve", "deputy")
    assert desk.faults() == []


def test_a_second_operators_approval_is_no_vote_of_the_committee(alone):
    tiny.zeros(alone.operator, id="w", settings=FOUR_EYES | {"corrections.max_bp": 40})
    alone.operator.run(to="2024-03-15")
    desk = alone.govern()
    for by in (1.0, 0.5):  # a point of one bond in four is 28 bp
        assert desk.vote(desk.correct("2024-03-15", by=by).proposal, "approve", "deputy").status == "done"
    assert desk.correct("2024-03-15", by=1.6).committees == ("oversight",)
    assert desk.faults() == []


def test_where_keys_are_required_both_are_admitted_operators(watched, keyed):
    with keyed.refuses("this is for an operator"):
        keyed.as_("legal").override_price("2024-03-18", "B", 89.0, reason="a quote")
    keyed.correct("2024-03-15")
    assert keyed.agenda()["proposal 1"]["waits_for"] == ["deputy"]
    with keyed.refuses("chair is not one"):
        keyed.vote(1, "approve", "chair")
    keyed.vote(1, "approve", "deputy")
    keyed.approve(keyed.committee.change(remove_operators="deputy", reason="left"))
    keyed.correct("2024-03-15", by=2)
    assert "no other operator" in keyed.agenda()["proposal 3"]["about"]
    assert keyed.faults() == []


def test_four_eyes_from_the_command_line(watched):
    cli = Cli(watched.store)
    said = cli(
        "price", "override", "2024-03-18", "B", "--bid", 89, "--reason", "a quote", actor="operator", code=3
    ).err
    assert "waits for a second operator" in said
    assert re.search("1 +open .*a second operator", cli("committee", "proposals").out)
    assert "89" in cli("committee", "show", 1).out
    cli("committee", "vote", 1, "approve", actor="deputy")
    assert watched.status() == "executed"


def test_a_held_day_stays_held_until_a_second_operator_accepts_the_finding(empty):
    jump = changed({("2024-03-18", "B"): 60.0})
    desk, cli = empty.start(FOUR_EYES | {"checks.on_finding": "hold"}, jump), Cli(empty.store)
    for _ in range(2):
        cli("run", "--to", "2024-03-18", code=3)
        said = cli("price", "accept", "2024-03-18", "B", "--reason", "it traded", actor="operator", code=3)
        assert "Proposal 1 waits for a second operator" in said.err
    assert desk.operator.accept_price("2024-03-18", "B", reason="it traded") == ["B"]
    desk.vote(1, "approve", "deputy")
    desk.operator.run(to="2024-03-18")
    assert desk.levels() == by_hand("2024-03-18", bid=jump)
    assert desk.is_sound()
