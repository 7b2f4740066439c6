"""What an operator may do alone under a committee, and what they may not."""

import pandas as pd
import pytest

from indexledger.domain.errors import NotFoundError
from support import tiny
from support.markets import price

from .desk import bid, by_hand, changed


@pytest.mark.parametrize(
    ("day", "status"), [("2024-03-15", "done"), ("2024-03-13", "done"), ("2024-03-12", "proposed")]
)
def test_an_error_up_to_two_business_days_old_needs_no_vote(desk, day, status):
    assert desk.correct(day).status == status
    restated = {(day, "B"): bid(day, "B") + 1} if status == "done" else {}
    assert desk.levels() == by_hand("2024-03-15", bid=changed(restated))


def test_the_window_is_a_setting(empty):
    empty.start({"corrections.window_days": 5}).govern()
    assert [empty.correct(day).status for day in ("2024-03-08", "2024-03-07")] == ["done", "proposed"]


def test_splitting_a_correction_does_not_beat_the_size_limit(empty):
    """A point on one of four bonds near 90 is 27 basis points."""
    empty.start({"corrections.max_bp": 40.0}).govern()
    assert empty.correct("2024-03-14", by=2).status == "proposed"
    assert empty.correct("2024-03-15", "A").status == "done"
    empty.approve(empty.correct("2024-03-15", "C"))
    assert empty.correct("2024-03-15", "D").status == "done"  # counted from the level that was voted


def test_correcting_from_today_on_is_the_committees_choice(desk):
    before = desk.levels()
    assert desk.correct("2024-03-15", treatment="prospective").status == "proposed"
    restating = desk.correct("2024-02-29")
    desk.approve(desk.correct("2024-02-29", treatment="prospective"))
    desk.vote(restating.proposal, "reject", "chair", "risk")
    assert desk.levels() == before
    assert desk.correct("2024-02-29").status == "proposed"
    assert desk.is_sound()


def test_overriding_or_rejecting_an_old_price_is_a_correction(desk):
    before = desk.levels()
    assert desk.operator.override_price("2024-02-15", "B", 80, reason="r").status == "proposed"
    assert desk.operator.reject_price("2024-02-15", "B", reason="r").status == "proposed"
    assert desk.levels() == before


def test_a_price_not_yet_published_is_the_operators_to_review(desk):
    assert desk.operator.override_price("2024-03-18", "B", 80, reason="a typo").status == "done"


def test_withdrawing_a_whole_day_needs_a_vote(desk):
    rows = pd.DataFrame({"date": "2024-03-15", "id": list("ABCD")})
    assert desk.operator.correct("prices", rows, withdraw=True, reason="r").status == "proposed"


def test_an_operator_cannot_overrule_the_treatment_of_a_disruption(desk):
    desk.approve(desk.operator.declare_disruption("x", "2024-03-18", securities="B", reason="no trades"))
    assert (
        desk.operator.override_price("2024-03-18", "A", bid("2024-03-18", "A") + 1, reason="r").status
        == "done"
    )
    assert desk.operator.override_price("2024-03-18", "B", 80, reason="r").status == "proposed"
    desk.operator.load("prices", price("2024-03-18", "B", 70))
    desk.operator.run(to="2024-03-18")
    prices = {("2024-03-18", "A"): bid("2024-03-18", "A") + 1, ("2024-03-18", "B"): bid("2024-03-15", "B")}
    assert desk.levels() == by_hand("2024-03-18", bid=changed(prices))
    assert desk.correct("2024-03-18", "B").status == "proposed"


def test_a_final_level_is_restated_only_by_vote(desk):
    desk.approve(desk.committee.terminate("x", "2024-04-15", reason="unused"))
    desk.operator.run()
    desk.approve(desk.correct("2024-04-15"))
    restated = {("2024-04-15", "B"): bid("2024-04-15", "B") + 1}
    assert desk.levels() == by_hand("2024-04-15", bid=changed(restated))
    assert desk.is_sound()


def closing(day, calendar="XSIF"):
    return pd.DataFrame({"calendar": [calendar], "date": [day], "status": ["closed"]})


def test_closing_a_day_needs_a_vote(desk):
    with desk.refuses("for the committee to decide"):
        desk.operator.load("calendars", closing("2024-06-12"))
    desk.operator.load("calendars", closing("2024-06-12", "XNYS"))
    desk.approve(desk.operator.correct("calendars", closing("2024-06-12"), reason="a day of mourning"))
    desk.operator.run()
    assert set(by_hand("2024-06-28").expected) - set(desk.levels()) == {"2024-06-12"}
    notice = desk.operator.notice(desk.operator.notices(kind="calendar")["id"].item())
    assert notice.tables["days"].astype(str).to_numpy().tolist() == [["x", "2024-06-12", "closed"]]


def test_with_no_committee_a_calendar_is_simply_loaded(alone):
    assert alone.operator.load("calendars", closing("2024-06-12"))["new"].item() == 1


def test_a_load_never_changes_a_published_day(desk):
    with desk.refuses("would alter what is already calculated"):
        desk.operator.load("prices", price("2024-03-15", "B", 80))
    with desk.refuses("would alter what is already calculated"):
        desk.operator.load("amounts", pd.DataFrame({"date": ["2024-02-01"], "id": "B", "outstanding": 1e9}))


def test_an_index_with_levels_cannot_be_defined_again(desk):
    with desk.refuses("cannot be redefined"):
        tiny.zeros(desk.operator, settings={"corrections.window_days": 100})


def test_an_index_defined_later_is_covered(desk):
    assert desk.derive().committee.suspend("eur", "2024-04-01", reason="r").status == "proposed"


def test_a_committee_cannot_be_replaced_or_rivalled(desk):
    with desk.refuses("only its vote can change it"):
        desk.govern(["operator"], 1)
    for covering in ((), "x"):
        with desk.refuses("only one committee"):
            desk.govern(["operator"], 1, name="rival", indices=covering)


def test_a_dry_run_records_nothing_and_says_who_would_decide(desk):
    events, levels = desk.events(), desk.levels()
    tried = [
        desk.correct(dry_run=True),
        desk.operator.override_price("2024-02-15", "B", 80, reason="r", dry_run=True),
        desk.committee.change_methodology(
            "x", "2024-05-01", settings={"weighting.cap": 0.3}, reason="r", dry_run=True
        ),
    ]
    assert {(outcome.status, outcome.committees) for outcome in tried} == {("dry-run", ("oversight",))}
    assert (desk.events(), desk.levels()) == (events, levels)


def test_a_log_cannot_be_imported_over_another(desk, tmp_path):
    desk.operator.export_log(tmp_path / "log.jsonl")
    with desk.refuses("not empty"):
        desk.operator.import_log(tmp_path / "log.jsonl")


@pytest.mark.parametrize("number", [-1, 0, 1])
def test_a_correction_answers_only_a_complaint_that_exists(desk, number):
    with desk.refuses("no complaint", NotFoundError):
        desk.correct(complaint=number)
