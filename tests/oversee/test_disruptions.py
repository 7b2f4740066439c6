from datetime import date

import pandas as pd
import pytest

from indexledger.domain.errors import WaitingError

from .desk import MONTH_ENDS, bid, by_hand, changed

DAY = "2024-03-20"


def declare(desk, start=DAY, end=DAY, **options):
    return desk.operator.declare_disruption("x", start, end, reason="the feed is down", **options)


def state(desk):
    return desk.operator.disruptions("x")["status"].tolist()


def gap(day, security):
    return None if day == DAY else bid(day, security)


def carried(day, security):
    return bid("2024-03-19" if day == DAY else day, security)


def test_a_disruption_goes_to_the_committee_at_once_and_live_days_wait(desk):
    proposed = declare(desk)
    assert (proposed.number, state(desk)) == (1, ["awaiting committee"])
    assert (declare(desk).status, len(desk.committee.proposals())) == ("proposed", 1)
    for on_missing in ("stop", "carry"):
        with pytest.raises(WaitingError, match="waits for the committee"):
            desk.operator.run(on_missing=on_missing)
    assert max(desk.levels()) == "2024-03-19"
    assert desk.agenda()["proposal 1"]["overdue"]
    assert desk.operator.notices(kind="disruption").empty

    desk.approve(proposed)
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28", bid=carried)
    with desk.refuses("use `ledger.correct"):
        declare(desk)
    assert desk.is_sound()


@pytest.mark.parametrize("fate", ["rejected", "withdrawn"])
def test_a_treatment_that_is_not_approved_never_applies(desk, fate):
    declare(desk, end=None)
    if fate == "rejected":
        desk.vote(1, "reject", "chair", "risk")
    else:
        desk.committee.withdraw(1, reason="the feed is back")
    desk.operator.run()
    assert (state(desk), desk.levels()) == (["dismissed"], by_hand("2024-06-28"))
    assert desk.is_sound()


def test_given_prices_replace_the_vendors(desk):
    desk.approve(declare(desk, treatment="prices", prices={"B": 80}))
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28", bid=changed({(DAY, "B"): 80}))


def test_no_level_is_published_where_the_committee_says_so(desk):
    desk.approve(declare(desk, treatment="no-level"))
    desk.operator.run()
    assert desk.levels() == pytest.approx(
        {d: x for d, x in by_hand("2024-06-28").expected.items() if d != DAY}
    )


def test_a_postponed_rebalance_follows_the_disruption(desk):
    desk.approve(desk.committee.discretion("x", "2024-03-18", exclude="D", reason="cornered"))
    desk.approve(declare(desk, "2024-03-28", "2024-04-02", treatment="postpone"))
    desk.operator.run()
    assert desk.levels() == by_hand(
        "2024-06-28", {"2024-04-03": "ABC"}, rebalances=["2024-04-03", *MONTH_ENDS[2:]]
    )
    assert desk.is_sound()


def test_an_open_disruption_is_reviewed_every_twenty_business_days(desk):
    desk.approve(declare(desk, end=None, securities="B"))
    desk.operator.run(to="2024-04-18")
    item = desk.agenda()["disruption review"]
    assert (item["due"], item["overdue"]) == (pd.Timestamp("2024-04-18"), False)  # Good Friday is closed
    desk.operator.run(to="2024-04-19")
    desk.vote(desk.operator.review_disruption("x", 1, reason="no trades").proposal, "reject", "chair", "risk")
    assert desk.agenda()["disruption review"]["overdue"]
    desk.approve(desk.operator.review_disruption("x", 1, reason="still no trades"))
    assert desk.agenda()["disruption review"]["due"] == pd.Timestamp("2024-05-17")

    desk.approve(desk.operator.end_disruption("x", 1, "2024-04-24", reason="it trades again"))
    desk.operator.run()

    def frozen(day, security):
        return bid("2024-03-19" if security == "B" and DAY <= day <= "2024-04-24" else day, security)

    assert (state(desk), desk.levels()) == (["ended"], by_hand("2024-06-28", bid=frozen))
    assert desk.is_sound()


def test_a_run_may_not_carry_a_live_day_under_a_committee(empty):
    empty.start(bid=gap).govern()
    with pytest.raises(WaitingError, match="committee"):
        empty.operator.run(on_missing="carry")
    assert (max(empty.levels()), state(empty)) == ("2024-03-19", [])
    empty.approve(declare(empty))
    empty.operator.run()
    assert empty.levels() == by_hand("2024-06-28", bid=carried)


def test_back_tested_days_do_not_wait(empty):
    empty.start({"live_date": date(2024, 3, 25)}, gap).govern()
    empty.operator.run(to=DAY, on_missing="carry")
    declare(empty, "2024-03-22", None, securities="B")
    with pytest.raises(WaitingError, match="covers 2024-03-25"):
        empty.operator.run()
    empty.vote(1, "reject", "chair", "risk")
    empty.operator.run()

    def as_treated(day, security):
        return carried("2024-03-21" if (day, security) == ("2024-03-22", "B") else day, security)

    assert empty.levels() == by_hand("2024-06-28", bid=as_treated)
    assert empty.is_sound()


def test_a_parents_disruption_goes_to_the_committee_of_a_derived_index(empty):
    empty.start(bid=gap).derive().govern(indices="eur")
    with pytest.raises(WaitingError, match="committee"):
        empty.operator.run(on_missing="carry")
    proposed = declare(empty)
    with pytest.raises(WaitingError, match="waits for the committee"):
        empty.operator.run()
    empty.approve(proposed)
    empty.operator.run()
    assert empty.levels("eur") == by_hand("2024-06-28", bid=carried)
