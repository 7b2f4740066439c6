"""Consultations and complaints."""

import pytest

from indexledger.domain.errors import InputError, NotFoundError
from support.markets import price


@pytest.fixture
def dated(empty):
    empty.on("2024-03-15")
    return empty.start().govern()


def consult(desk, closes="2024-03-29", **options):
    return desk.committee.consult("x", "A wider band?", closes, reason="users asked", **options)


def test_a_consultation_takes_responses_until_it_closes_and_then_an_outcome(dated):
    proposed = consult(dated)
    with dated.refuses("no consultation 1", NotFoundError):
        dated.committee.respond(1, "too early")
    dated.approve(proposed)
    assert consult(dated).status == "unchanged"

    dated.on("2024-03-29")
    dated.committee.respond(1, "Yes", respondent="a fund")
    assert dated.agenda()["consultation 1"]["waits_for"] == ["the public"]
    with dated.refuses("takes responses through 2024-03-29"):
        dated.committee.conclude(1, reason="we will")

    dated.on("2024-03-30")
    with dated.refuses("closed on 2024-03-29"):
        dated.committee.respond(1, "No")
    assert dated.agenda()["consultation 1"]["waits_for"] == ["committee oversight"]
    assert dated.approve(dated.committee.conclude(1, reason="we will")).facts["responses"] == 1
    (row,) = dated.committee.consultations().to_dict("records")
    assert (row["status"], row["responses"], row["outcome"]) == ("concluded", ["a fund: Yes"], "we will")
    assert dated.agenda() == {}
    with dated.refuses("already has its outcome"):
        dated.committee.conclude(1, reason="again")


def test_a_consultation_opens_at_most_thirty_days_ahead_of_a_disruption(dated):
    for day in ("2024-04-15", "2024-03-28"):
        with dated.refuses("at most 30 days ahead", InputError):
            consult(dated, expected_disruption=day)
    with dated.refuses("has passed", InputError):
        consult(dated, "2024-03-14")
    assert dated.approve(consult(dated, expected_disruption="2024-04-14")).number == 1


def test_a_complaint_is_for_someone_who_was_not_involved(desk):
    desk.as_("loader").load("prices", price("2024-03-18", "B", 80))
    desk.as_("reviewer").accept_price("2024-03-18", "B", reason="it traded there")
    desk.approve(
        desk.as_("valuer").declare_disruption(
            "x", "2024-03-18", treatment="prices", prices={"B": 81}, reason="r"
        )
    )
    desk.as_("publisher").run(to="2024-03-18")
    desk.committee.complain("Too low", complainant="Risk", id="x", security="b", date="2024-03-18", price=88)
    parts = {
        "loader": "loaded the challenged price",
        "reviewer": "accepted the challenged price",
        "valuer": "supplied the challenged price",
        "publisher": "published levels of x",
        "risk": "made the complaint",
    }
    for actor, part in parts.items():
        with desk.refuses(part):
            desk.as_(actor).committee.investigate(1, "all is well")
    desk.as_("legal").committee.investigate(1, "it did trade there")
    with desk.refuses("someone else"):
        desk.as_("loader").committee.answer(1, "no", upheld=False)


def test_whoever_proposed_a_voted_price_was_involved(desk):
    desk.approve(desk.as_("valuer").override_price("2024-02-29", "B", 80, reason="a typo"))
    desk.committee.complain("Too low", complainant="a fund", security="B", date="2024-02-29")
    with desk.refuses("proposed the challenged price"):
        desk.as_("valuer").committee.investigate(1, "all is well")


def test_a_complaint_is_investigated_then_answered_once(desk):
    desk.committee.complain("Levels come late", complainant="a fund")
    legal = desk.as_("legal").committee
    assert desk.agenda()["complaint 1"]["waits_for"] == ["an investigator"]
    with desk.refuses("not been investigated"):
        legal.answer(1, "no", upheld=False)
    legal.investigate(1, "they were on time")
    assert desk.agenda()["complaint 1"]["waits_for"] == ["legal"]
    with desk.refuses("no correction 1", NotFoundError):
        legal.answer(1, "yes", upheld=True, correction=1)
    legal.answer(1, "They were on time", upheld=False)
    with desk.refuses("has been answered"):
        legal.answer(1, "yes", upheld=True)
    assert (desk.committee.complaints()["status"].item(), desk.agenda()) == ("dismissed", {})


def test_with_no_committee_one_user_deals_with_a_complaint(alone):
    alone.committee.complain("Too low", id="x", security="B", date="2024-02-29")
    alone.committee.investigate(1, "so it was")
    alone.correct()
    alone.committee.answer(1, "restated", upheld=True, correction=1)
    assert alone.committee.complaints()[["status", "correction"]].to_numpy().tolist() == [["upheld", 1]]


@pytest.mark.parametrize(
    "given", [{"security": "B"}, {"price": 90.0}, {"security": "B", "date": "2024-02-29", "price": 0}]
)
def test_a_price_challenge_names_its_security_and_day(desk, given):
    with desk.refuses("names the security and the day", InputError):
        desk.committee.complain("Too low", **given)
