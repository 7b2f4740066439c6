from concurrent.futures import ThreadPoolExecutor

import pytest

from indexledger.domain.errors import InputError, NotFoundError, RefusedError

from .desk import MEMBERS, bid, by_hand, changed

FIVE = [*MEMBERS, "audit", "markets"]


def review(desk, actor="operator"):
    return desk.as_(actor).committee.review("x", reason="the rules still fit")


def test_with_no_committee_one_user_decides_with_a_reason(alone):
    with alone.refuses("reason must not be empty", InputError):
        alone.committee.suspend("x", "2024-04-01", reason=" ")
    assert alone.correct().status == "done"
    assert alone.committee.suspend("x", "2024-04-01", reason="no market").status == "done"
    assert alone.committee.proposals().empty
    assert alone.operator.trail(types="IndexSuspended")["details"].item()["reason"] == "no market"


@pytest.mark.parametrize("name", ["chair", "CHAIR", " Chair "])
def test_a_proposer_cannot_approve_their_own_proposal(desk, name):
    review(desk, "chair")
    with desk.refuses("made proposal 1 and cannot vote"):
        desk.vote(1, "approve", name)


@pytest.mark.parametrize("second", ["approve", "reject"])
def test_nobody_votes_twice(desk, second):
    review(desk)
    desk.vote(1, "approve", "chair")
    with desk.refuses("already voted"):
        desk.vote(1, second, "Chair")


def test_only_members_vote(desk):
    review(desk)
    with desk.refuses("not a member"):
        desk.vote(1, "approve", "visitor")
    with desk.refuses("no proposal 2", NotFoundError):
        desk.vote(2, "approve", "chair")
    with desk.refuses("'approve' or 'reject'", InputError):
        desk.vote(1, "abstain", "chair")


def test_a_former_member_cannot_vote_and_their_vote_lapses(desk):
    review(desk)
    desk.vote(1, "approve", "legal")
    desk.correct()
    desk.approve(desk.committee.change(remove="legal", add="audit", reason="rotation"))
    with desk.refuses("not a member"):
        desk.vote(2, "approve", "legal")
    assert desk.vote(1, "approve", "chair").status == "proposed"
    assert desk.vote(1, "approve", "audit").status == "done"
    page = desk.committee.proposal(1)
    assert (page.facts["approvals"], page.tables["votes"]["counted"].tolist()) == (2, [False, True, True])
    assert desk.is_sound()


def test_a_proposal_is_executed_once(desk):
    desk.approve(desk.correct())
    with desk.refuses("already executed"):
        desk.vote(1, "approve", "legal")
    with desk.refuses("already executed"):
        desk.committee.execute(1)
    with desk.refuses("already executed"):
        desk.committee.withdraw(1, reason="too late")
    assert desk.correct().status == "unchanged"
    assert len(desk.operator.corrections()) == 1


def test_two_deciding_votes_at_once_execute_once(desk):
    desk.correct()
    desk.vote(1, "approve", "chair")
    with ThreadPoolExecutor(2) as pool:
        votes = [pool.submit(desk.as_(member).committee.vote, 1, "approve") for member in ("risk", "legal")]
    assert sorted(str(vote.exception() or vote.result().status) for vote in votes) == [
        "done",
        "proposal 1 is already executed",
    ]
    assert len(desk.operator.corrections()) == 1


def test_a_proposal_cannot_be_executed_without_its_votes(desk):
    desk.correct()
    desk.vote(1, "approve", "chair")
    with desk.refuses("does not have the votes"):
        desk.committee.execute(1)


@pytest.mark.parametrize(
    ("quorum", "majority", "votes", "result"),
    [
        (1, 0.5, "y", "executed"),
        (1, 0.5, "n", "rejected"),
        (2, 0.5, "yn", "open"),
        (2, 0.5, "yny", "executed"),
        (2, 0.5, "ynn", "rejected"),
        (4, 0.5, "yyy", "open"),
        (4, 0.5, "yynn", "open"),
        (3, 0.66, "yyn", "executed"),
        (3, 0.75, "yyny", "open"),
        (3, 0.75, "yynyy", "executed"),
        (5, 0.6, "yyynn", "rejected"),
        (3, 1, "yyy", "executed"),
        (3, 1, "yyn", "rejected"),
    ],
)
def test_a_quorum_must_vote_and_approvals_must_exceed_the_majority(alone, quorum, majority, votes, result):
    review(alone.govern(FIVE, quorum, majority=majority))
    for member, vote in zip(FIVE, votes, strict=False):
        alone.vote(1, "approve" if vote == "y" else "reject", member)
    assert alone.status() == result


def test_a_tie_with_nobody_left_is_a_rejection(desk):
    review(desk, "legal")
    desk.vote(1, "approve", "chair")
    assert desk.vote(1, "reject", "risk").status == "rejected"


def test_a_conflicted_member_is_left_out_with_their_vote(desk):
    review(desk)
    desk.vote(1, "approve", "chair")
    desk.as_("chair").committee.declare_conflict(1, reason="holds the fund")
    desk.as_("legal").committee.declare_conflict(1, reason="advises the fund")
    with desk.refuses("conflict of interest"):
        desk.vote(1, "approve", "legal")
    assert desk.vote(1, "approve", "risk").status == "proposed"
    assert "too few members can vote" in desk.agenda()["proposal 1"]["about"]

    desk.approve(desk.committee.change(add="audit", reason="to make a quorum"))
    assert desk.agenda()["proposal 1"]["waits_for"] == ["audit"]
    assert desk.vote(1, "approve", "audit").status == "done"


def test_a_lower_quorum_leaves_a_proposal_to_be_executed(desk):
    review(desk)
    desk.vote(1, "approve", "legal")
    desk.approve(desk.committee.change(quorum=1, reason="a small firm"))
    assert "committee.execute(1)" in desk.agenda()["proposal 1"]["about"]
    assert desk.committee.execute(1).status == "done"
    assert desk.is_sound()


def test_only_the_proposer_withdraws(desk):
    review(desk)
    with desk.refuses("only operator"):
        desk.as_("chair").committee.withdraw(1, reason="not wanted")
    desk.committee.withdraw(1, reason="too early")
    with desk.refuses("already withdrawn"):
        desk.vote(1, "approve", "chair")


def test_proposing_again_is_a_retry(desk):
    first, events = desk.correct(), desk.events()
    assert (desk.correct().proposal, desk.events()) == (first.proposal, events)


def test_a_proposal_whose_impact_has_moved_is_not_executed(desk):
    desk.correct("2024-02-29")
    desk.vote(1, "approve", "chair")
    desk.operator.run(to="2024-03-18")
    desk.approve(desk.correct("2024-02-29", "C"))
    before = desk.levels()
    with pytest.raises(RefusedError, match=r"not executed: its impact differs.*levels"):
        desk.vote(1, "approve", "risk")
    assert (desk.status(), desk.levels()) == ("stale", before)

    desk.approve(desk.correct("2024-02-29"))
    prices = {("2024-02-29", security): bid("2024-02-29", security) + 1 for security in "BC"}
    assert desk.levels() == by_hand("2024-03-18", bid=changed(prices))
    assert desk.is_sound()


def test_new_days_that_leave_the_impact_alone_do_not_stop_a_proposal(desk):
    proposed = desk.correct("2024-02-15")
    desk.operator.run(to="2024-04-15")
    assert desk.approve(proposed).tables["levels"]["date"].astype(str).tolist() == ["2024-02-15"]


def test_a_decision_whose_day_has_been_published_is_not_executed(desk):
    desk.committee.suspend("x", "2024-03-20", reason="no market")
    assert not desk.agenda()["proposal 1"]["overdue"]
    desk.operator.run(to="2024-03-20")
    assert desk.agenda()["proposal 1"]["overdue"]
    with pytest.raises(RefusedError, match="calculated through 2024-03-20"):
        desk.vote(1, "approve", "chair", "risk")
    assert desk.status() == "stale"


def test_each_committee_whose_index_is_touched_must_approve(alone):
    alone.derive().govern(indices="x").govern(["treasury", "audit"], 1, name="currency", indices="eur")
    assert alone.correct().committees == ("oversight", "currency")
    assert alone.vote(1, "approve", "chair", "risk").status == "proposed"
    assert alone.agenda()["proposal 1"]["waits_for"] == ["treasury", "audit"]
    assert alone.vote(1, "approve", "audit").status == "done"

    alone.correct(by=2)
    assert alone.vote(2, "reject", "treasury").status == "rejected"
    assert alone.committee.review("eur", reason="fit").committees == ("currency",)
    with alone.refuses("not a member"):
        alone.vote(3, "approve", "chair")
    assert alone.is_sound()


def test_a_committee_formed_during_a_vote_is_not_passed_over(alone):
    alone.derive().govern(indices="x").correct()
    alone.govern(["treasury"], 1, name="currency", indices="eur")
    with pytest.raises(RefusedError, match="needs the committee currency too"):
        alone.vote(1, "approve", "chair", "risk")


def test_an_index_is_free_until_a_committee_takes_it_on(alone):
    alone.derive().govern(indices="x")
    assert alone.committee.review("eur", reason="fit").status == "done"
    alone.approve(alone.committee.change(indices="eur", reason="one family"))
    assert alone.committee.review("eur", reason="fit").status == "proposed"


@pytest.mark.parametrize(
    ("members", "quorum", "options", "saying"),
    [
        (["chair", "Chair"], 1, {}, "named twice"),
        ([], 1, {}, "at least one member"),
        (MEMBERS, 0, {}, "quorum must be from 1"),
        (MEMBERS, 4, {}, "quorum must be from 1"),
        (MEMBERS, 2, {"majority": 0.4}, "from 0.5"),
        (MEMBERS, 2, {"majority": float("nan")}, "must be a number"),
    ],
)
def test_a_committee_that_could_not_work_is_refused(alone, members, quorum, options, saying):
    with alone.refuses(saying, InputError):
        alone.govern(members, quorum, **options)


def test_a_change_that_would_leave_no_quorum_is_refused(desk):
    with desk.refuses("quorum must be from 1", InputError):
        desk.committee.change(remove=["chair", "risk"], reason="leaving")
