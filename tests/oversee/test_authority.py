"""Forgeries with sound hashes. Most are made by the program itself, with the check in question taken out."""

import re
from contextlib import contextmanager
from datetime import date

import pandas as pd
import pytest

from indexledger.application.correct.prices import price_correction
from indexledger.application.ledger.history import RECORD_TOPICS
from indexledger.application.oversee import gate
from indexledger.domain.ledger import acts
from indexledger.domain.ledger.committees import COMMITTEES, Committee, CommitteeFormed, Oversight
from indexledger.domain.ledger.decisions import DisruptionEnded, IndexDefined, IndexTerminated
from indexledger.domain.ledger.inputs import HOLIDAYS, HolidaysRecorded
from indexledger.domain.ledger.proposals import ConflictDeclared, ProposalClosed
from support import tiny
from support.cli import Cli
from support.markets import price

from .desk import bid

UNVOTED = "recorded by operator, was done without a vote of the committee oversight"


def closed(day):
    return pd.DataFrame({"calendar": ["XSIF"], "date": day, "status": "closed"})


@pytest.fixture
def ungoverned(monkeypatch):
    """While it lasts, the program sees no committee over any index."""

    @contextmanager
    def patched():
        with monkeypatch.context() as patch:
            patch.setattr(Oversight, "over", lambda *_: [])
            yield

    return patched


def carry_a_day(desk):
    desk.operator.load("prices", price("2024-07-02", "A", 91.0))
    desk.operator.run(to="2024-07-01", on_missing="carry")


FORGERIES = {
    "correction 1 of x from 2024-02-29": lambda desk: desk.correct(),
    "correction 1 of x from 2024-03-15": lambda desk: desk.correct("2024-03-15", treatment="prospective"),
    "correction 1 of x from 2024-03-14": lambda desk: desk.operator.correct(
        "calendars", closed("2024-03-14"), reason="shut"
    ),
    "opening or closing days of x": lambda desk: desk.operator.load("calendars", closed("2024-04-10")),
    "disruption 1 of x": lambda desk: desk.operator.declare_disruption(
        "x", "2024-03-18", treatment="carry", reason="outage"
    ),
    "carrying x over 2024-07-01, a live day": carry_a_day,
    "the retirement of x": lambda desk: desk.operator.retire("x", reason="mine"),
    "TerminationAnnounced of x": lambda desk: desk.committee.terminate("x", "2024-05-31", reason="mine"),
    "MethodologyReviewed of x": lambda desk: desk.committee.review("x", reason="fit"),
    "consultation 1": lambda desk: desk.committee.consult("x", "A cap?", "2099-01-01", reason="mine"),
}


@pytest.mark.parametrize("what", FORGERIES)
def test_verify_names_an_act_that_needed_a_vote(desk, ungoverned, what):
    with ungoverned():
        FORGERIES[what](desk)
    (fault,) = desk.operator.verify().to_dict("records")
    assert fault["detail"] == f"event {fault['event']}: {what}, {UNVOTED}"
    assert fault["check"] == "authority"


def test_the_same_acts_before_there_was_a_committee_needed_none(alone):
    for what in list(FORGERIES)[:5]:
        FORGERIES[what](alone)
    assert alone.govern().faults() == []


def test_a_correction_is_judged_by_its_records_and_not_by_what_it_claims(alone, ungoverned, rewritten):
    tiny.zeros(alone.operator, id="tight", settings={"corrections.max_bp": 20})
    alone.operator.run(to="2024-03-15")
    alone.govern().correct("2024-03-15", by=0.5)  # 14 bp, and as much again below
    with ungoverned():
        alone.correct("2024-03-15", by=1.0)
    copy = rewritten("CorrectionIssued", lambda row, state: state.update(largest_bp=0.0, days_changed=0))
    assert re.fullmatch(rf"event \d+: correction 2 of tight from 2024-03-15, {UNVOTED}", *copy.faults())
    assert "correction 2 of tight" in Cli(copy.store)("verify", code=1).out


def test_a_correction_cannot_borrow_a_proposals_number(desk, rewritten):
    desk.approve(desk.committee.review("x", reason="fit"))
    desk.correct("2024-03-15")
    copy = rewritten("CorrectionRecorded", lambda row, state: state.update(proposal=1))
    assert "cites proposal 1, which did not execute it" in copy.faults()[0]


@pytest.mark.parametrize("how", ["correct", "load"])
def test_verify_names_the_undoing_of_a_decision(desk, ungoverned, monkeypatch, how):
    right = price("2024-03-20", "B", 70.0)
    with monkeypatch.context() as patch:  # any correction can be put to the committee
        patch.setattr(gate, "_deciders", lambda *_: ("oversight",))
        both = pd.concat([price("2024-02-29", "B", 89.0), right])
        desk.approve(desk.operator.correct("prices", both, reason="wrong"))
    desk.operator.load("prices", price("2024-03-20", "A", 91.0))
    assert desk.faults() == []
    with ungoverned(), monkeypatch.context() as patch:
        patch.setattr("indexledger.application.operate.load._require_no_correction_undone", lambda *_: None)
        options = {"reason": "as it was"} if how == "correct" else {}
        getattr(desk.operator, how)("prices", price("2024-03-20", "B", bid("2024-03-20", "B")), **options)
    assert re.search(f"of prices that undoes a decision, {UNVOTED}", *desk.faults())


def test_a_derived_indexs_committee_has_a_say_on_its_parent(alone, ungoverned):
    desk = alone.derive().govern(indices="eur")
    with ungoverned():
        desk.committee.suspend("x", "2024-03-20", reason="mine")
    assert re.search(f"IndexSuspended of x, {UNVOTED}", *desk.faults())


def test_one_committees_vote_is_not_anothers(alone, monkeypatch):
    desk = alone.derive().govern(indices="x").govern(["a", "b"], 1, name="euro", indices="eur")
    with monkeypatch.context() as patch:
        patch.setattr(gate, "_deciders", lambda *_: ("oversight",))
        desk.approve(desk.correct())
    assert re.search("correction 1 of eur .* committee euro: proposal 1 was not put to it", *desk.faults())


def suspension(day):
    return acts.Suspend(reason="no market", index="x", day=day)


@pytest.mark.parametrize(
    ("approved", "done"),
    [
        (lambda desk: desk.committee.review("x", reason="fit"), lambda act: [act, suspension("2024-04-01")]),
        (lambda desk: desk.committee.review("x", reason="fit"), lambda act: [act, act]),
        (
            lambda desk: desk.committee.suspend("x", "2024-04-01", reason="no market"),
            lambda act: [suspension("2024-03-18")],
        ),
        (
            lambda desk: desk.committee.change(add="audit", reason="growth"),
            lambda act: [act.model_copy(update={"quorum": 1})],
        ),
        (lambda desk: desk.correct(), lambda act: [act.model_copy(update={"treatment": "prospective"})]),
        (lambda desk: desk.correct(), lambda act: [act.model_copy(update={"withdraw": True})]),
    ],
)
def test_verify_names_what_is_smuggled_into_a_proposal_that_passed(desk, monkeypatch, approved, done):
    proposed = approved(desk)
    monkeypatch.setattr(gate, "_execute", lambda s, act, _: [gate.perform(s, each) for each in done(act)])
    desk.approve(proposed)
    faults = desk.faults()
    assert faults
    assert all(
        re.search("recorded by risk, .*proposal 1 (was for something else|approved)", f) for f in faults
    )


def test_a_row_cannot_be_added_to_a_correction_that_passed(desk, monkeypatch):
    proposed = desk.correct()
    execute = gate._execute

    def with_another_row(session, act, tried):
        more = price_correction(session, date(2024, 4, 10), "C", {"bid": 99.0}, None, None, act.reason)
        execute(session, act.model_copy(update={"uploads": (*act.uploads, *more.uploads)}), tried)

    monkeypatch.setattr(gate, "_execute", with_another_row)
    desk.approve(proposed)
    assert re.search("InputsRecorded in inputs/prices/.* no part of what proposal 1 approved", *desk.faults())


def publish_again(session):
    fix = session.index("x").close.fix
    session.record("index/x", fix.model_copy(update={"exact": 2000.0, "level": "2000.00"}))


def shut_a_day(session):
    recorded = session.events(HolidaysRecorded)[0].event
    holidays = recorded.holidays.model_copy(update={"closed": (*recorded.holidays.closed, date(2024, 4, 10))})
    session.record(HOLIDAYS, recorded.model_copy(update={"holidays": holidays}))


def take_the_keys(session):
    mine = Committee(name="mine", members=("chair",), quorum=1, majority=0.5, indices=("none",))
    session.record(COMMITTEES, CommitteeFormed(committee=mine, keys={"chair": "ssh-ed25519 AAAA"}))


@pytest.mark.parametrize(
    ("write", "fault"),
    [
        (
            publish_again,
            "PriceFixed of x for 2024-03-15, .* supersedes what was calculated through 2024-03-15",
        ),
        (
            lambda s: s.record("index/x", s.index("x").close.opening),
            "RebalanceApplied of x for 2024-02-29, .* supersedes",
        ),
        (
            lambda s: s.record("index/x", s.events(IndexDefined)[0].event),
            "a new definition of x, .* supersedes",
        ),
        (
            lambda s: s.record("index/x", IndexTerminated(day="2024-03-15", final_level="1")),
            f"the end of x, .*{UNVOTED}",
        ),
        (shut_a_day, f"opening or closing days of x, {UNVOTED}"),
        (take_the_keys, f"a change of the committee mine, {UNVOTED}"),
    ],
)
def test_verify_names_an_event_that_no_command_would_record(desk, write, fault):
    first = desk.append("operator", write)
    assert re.match(f"event {first}: {fault}", *desk.faults())


def test_only_a_failed_proposal_ends_a_disruption_without_a_vote(desk):
    for _ in range(2):
        proposed = desk.operator.declare_disruption("x", "2024-03-18", treatment="carry", reason="outage")
        if proposed.proposal == 1:
            desk.committee.withdraw(1, reason="over")
    desk.approve(proposed)
    assert desk.faults() == []
    desk.append(
        "operator", lambda s: s.record("index/x", DisruptionEnded(number=2, day="2024-03-17", reason="mine"))
    )
    assert re.search(f"DisruptionEnded of x, {UNVOTED}", *desk.faults())


def test_only_its_proposer_withdraws_a_proposal(desk):
    desk.correct()
    withdrawn = ProposalClosed(number=1, status="withdrawn", reason="mine", counted=())
    desk.append("legal", lambda s: s.record("proposal/1", withdrawn))
    assert desk.faults() == ["proposal 1 was withdrawn by legal, who did not make it"]


def as_release_1_closed_a_published_day(desk, monkeypatch, ungoverned, day="2024-03-14"):
    """It asked for no vote, and left no mark of its version."""
    with ungoverned(), monkeypatch.context() as patch:
        patch.setattr("indexledger.application.ledger.session.AUTHORITY", 1)
        if desk.committee.members().empty:
            desk.govern()
        desk.operator.correct("calendars", closed(day), reason="shut")


def test_an_act_of_release_1_is_judged_by_its_rules(alone, monkeypatch, ungoverned):
    as_release_1_closed_a_published_day(alone, monkeypatch, ungoverned)
    assert alone.faults() == []
    as_release_1_closed_a_published_day(alone, monkeypatch, ungoverned, day="2024-03-05")
    assert re.search(f"correction 2 of x from 2024-03-05, {UNVOTED}", *alone.faults())


def test_after_any_newer_act_nothing_passes_as_release_1s(alone, monkeypatch, ungoverned):
    as_release_1_closed_a_published_day(alone, monkeypatch, ungoverned)
    alone.operator.load("prices", price("2024-07-01", "A", 91.0))
    assert alone.faults() == []
    as_release_1_closed_a_published_day(alone, monkeypatch, ungoverned, day="2024-03-13")
    assert re.search(f"correction 2 of x from 2024-03-13, {UNVOTED}", *alone.faults())


def test_without_keys_a_forger_can_still_use_any_name(desk):
    desk.correct()
    desk.append(
        "legal", lambda s: s.record("proposal/1", ConflictDeclared(number=1, reason="not legal's own"))
    )
    assert desk.faults() == []


@pytest.fixture
def choosy(alone):
    """`long` leaves out A, which is short. E is added between two of its selections."""
    tiny.zeros(alone.operator, id="long", settings={"eligibility.min_term": "2y"})
    alone.operator.run("long", to="2024-03-15")
    alone.operator.load("securities", pd.DataFrame([tiny.note("E", "2031-06-15", 0.0)]))
    alone.operator.run("long", to="2024-04-02")
    return alone


def test_replay_allows_for_inputs_that_came_after_a_selection(choosy):
    choosy.operator.load("amounts", pd.DataFrame({"date": ["2024-01-02"], "id": "E", "outstanding": 1e9}))
    choosy.operator.run("long", to="2024-04-03")  # E now lacks only a price, where it lacked an amount
    assert choosy.is_sound()


@pytest.mark.parametrize(
    ("excluded", "was"), [({"the committee's wish": ["A"]}, '"the committee\'s wish"'), ({}, "None")]
)
def test_replay_compares_reasons_for_exclusion(choosy, rewritten, excluded, was):
    def edit(row, state):
        if row["originator_id"] == "index/long" and state["rebalance_day"] == "2024-02-29":
            state["excluded"] = excluded

    copy = rewritten("SelectionPerformed", edit)
    assert copy.faults() == []
    (found,) = copy.operator.replay("long").to_dict("records")
    assert found["status"] == "differs"
    assert f"the reason for leaving out A was recorded as {was}" in found["message"]


def test_replay_leaves_alone_the_reasons_of_another_calculation(choosy, rewritten):
    def edit(row, state):
        state.update(
            calculation=1, **{"excluded": {"as it was worded then": ["A"]}} if "excluded" in state else {}
        )

    assert set(rewritten(RECORD_TOPICS, edit).operator.replay("long")["status"]) == {"identical"}


def test_a_past_input_changed_with_no_correction_shows_in_replay_once_the_index_runs_on(desk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("indexledger.application.operate.load.restate", lambda *_: [])
        desk.operator.load("prices", price("2024-03-01", "B", 80.0))
    assert desk.is_sound()
    desk.operator.run(to="2024-03-18")
    assert desk.operator.replay()["status"].item() == "differs"
