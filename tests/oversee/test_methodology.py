from datetime import date

import pytest

from indexledger.domain.errors import InputError
from support import tiny
from support.markets import BASE, exact, fill

from .desk import DAYS, MONTH_ENDS, bid, by_hand, changed

LONG = {"eligibility.min_term": "3y"}  # leaves C and D


def change(desk, settings=LONG, effective="2024-05-01", index="x", **options):
    return desk.committee.change_methodology(index, effective, settings=settings, reason="review", **options)


@pytest.mark.parametrize(("effective", "first"), [("2024-05-01", "2024-04-30"), ("2024-05-02", "2024-05-31")])
def test_new_rules_select_the_first_holdings_held_under_them(desk, effective, first):
    assert desk.approve(change(desk, effective=effective)).facts["first_rebalance"] == first
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28", {first: "CD"})
    assert desk.is_sound()


def test_a_rejected_change_binds_nothing(desk):
    desk.vote(change(desk).proposal, "reject", "chair", "risk")
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28")


def test_a_correction_restates_each_day_under_the_version_then_in_force(desk):
    desk.approve(change(desk))
    desk.operator.run()
    desk.approve(desk.correct("2024-02-29", "A"))
    desk.approve(desk.correct("2024-04-30", "A"))
    assert desk.correct("2024-05-15", "A").status == "done"  # no longer held, so no level moves
    prices = {(day, "A"): bid(day, "A") + 1 for day in ("2024-02-29", "2024-04-30")}
    assert desk.levels() == by_hand("2024-06-28", {"2024-04-30": "CD"}, changed(prices))
    assert desk.is_sound()


def test_the_back_test_runs_both_versions_from_the_start(desk):
    desk.operator.run(to="2024-04-15")
    proposed = change(desk, effective="2024-06-01")
    assert proposed.tables["settings"].to_numpy().tolist() == [["eligibility.min_term", "1y", "3y"]]
    table = desk.committee.proposal(1).tables["back_test"].set_index("measure")
    for side, bonds in (("old", "ABCD"), ("new", "CD")):
        growth = sum(bid("2024-04-15", b) for b in bonds) / sum(bid(BASE, b) for b in bonds)
        assert table[side]["total return, %"] == pytest.approx(100 * (growth - 1), abs=1e-4)
        assert table[side]["mean number of holdings"] == len(bonds)
        assert table[side]["one-way turnover a year, %"] == 0
    assert 3 < table["old"]["mean duration"] < 4 < 5 < table["new"]["mean duration"] < 5.5


def test_turnover_is_the_weight_bought_in_a_year(desk):
    desk.operator.run(to="2024-04-15")
    # A is 18 months from 1 March 2024 but not from 1 April, so it leaves in March.
    table = change(desk, {"eligibility.min_term": "1y6m"}, "2024-06-01").tables["back_test"]
    sold = bid("2024-03-28", "A") / sum(bid("2024-03-28", b) for b in "ABCD")
    years = (date(2024, 4, 15) - date(2024, 1, 31)).days / 365.25
    turnover = table.set_index("measure")["new"]["one-way turnover a year, %"]
    assert turnover == pytest.approx(100 * sold / years, abs=1e-4)


def test_rules_that_cannot_be_back_tested_say_why(desk):
    assert "no security is eligible" in change(desk, {"eligibility.min_term": "20y"}).facts["back_test"]


def test_a_change_needs_its_notice_period(desk):
    with desk.refuses("30 days' notice.*earliest day is 2024-04-14"):
        change(desk, effective="2024-04-13")
    assert change(desk, effective="2024-04-14").status == "proposed"


@pytest.mark.parametrize("through", ["2024-03-26", "2024-03-28"])
def test_holdings_that_are_published_keep_their_rules(empty, through):
    empty.start({"governance.change_notice_days": 0}, through=through)
    with empty.refuses("selection for 2024-03-28 is published"):
        change(empty, effective="2024-04-01")


@pytest.mark.parametrize(
    "setting", [{"currency": "EUR"}, {"base_level": 5.0}, {"live_date": date(2030, 1, 1)}]
)
def test_what_makes_an_index_itself_cannot_change(desk, setting):
    with desk.refuses("cannot change in the life of an index"):
        change(desk, LONG | setting)


def test_a_change_must_change_something(desk):
    with desk.refuses("same as version 1", InputError):
        change(desk, {"eligibility.min_term": "1y"})


def test_a_new_version_may_come_from_a_file(desk, tmp_path):
    (file := tmp_path / "long.toml").write_text(
        'extends = "ust-broad"\n[eligibility]\ntypes = ["zero"]\nmin_term = "3y"\n'
    )
    desk.approve(change(desk, None, rulebook=file))
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28", {"2024-04-30": "CD"})


def test_an_announced_version_can_be_taken_back(desk):
    desk.approve(change(desk))
    desk.approve(change(desk, {"eligibility.min_term": "1y"}))
    desk.operator.run()
    assert desk.levels() == by_hand("2024-06-28")
    assert desk.is_sound()


def test_a_new_calendar_moves_days_and_rebalances_from_its_day(desk):
    closed = [date(2024, 4, 10), date(2024, 5, 31)]  # the first is before the change, so it stays open
    desk.approve(change(desk, LONG | {"calendar.closed": closed}, "2024-05-10"))
    desk.operator.run()
    rebalances = [*MONTH_ENDS[:3], "2024-05-30"]
    expected = by_hand("2024-06-28", {"2024-05-30": "CD"}, rebalances=rebalances).expected
    assert desk.levels() == pytest.approx({day: x for day, x in expected.items() if day != "2024-05-31"})
    assert desk.is_sound()


def test_a_new_cash_policy_starts_at_a_rebalance(empty):
    """One 6% note that pays on 15 March and one that pays on 15 May, priced at par, settling the same day."""
    notes = [tiny.note("M", "2030-03-15", 6.0, "2020-03-15"), tiny.note("N", "2030-05-15", 6.0, "2020-05-15")]
    ledger = tiny.load(empty.operator, notes, DAYS[0], DAYS[-1])
    same_day = {"settlement.lag_days": 0, "settlement.month_end": "unchanged"}
    ledger.define("ust-broad", id="x", base_date=BASE, settings=same_day)
    ledger.run(to="2024-02-15")
    empty.govern().approve(change(empty, {"cash.policy": "reinvested-daily"}))
    ledger.run()

    def value(month, day):
        on = date(2024, month, day)
        periods = [
            (date(2024, m, 15), date(2024, m + 6, 15))
            if on >= date(2024, m, 15)
            else (date(2023, m + 6, 15), date(2024, m, 15))
            for m in (3, 5)
        ]
        return sum(100 + 3 * (on - start) / (end - start) for start, end in periods)

    levels = empty.levels()
    assert levels["2024-03-28"] / levels["2024-02-29"] == pytest.approx(
        (value(3, 28) + 3) / value(2, 29), rel=1e-12
    )
    assert levels["2024-05-31"] / levels["2024-04-30"] == pytest.approx(
        (value(5, 15) + 3) / value(4, 30) * value(5, 31) / value(5, 15), rel=1e-12
    )
    assert empty.is_sound()


def test_a_ladder_whose_rungs_change_is_built_afresh(empty):
    ledger, index = fill(empty.operator), "ftse-ladder-1-3"
    ledger.define(index, base_date=BASE)
    ledger.run(to="2024-03-15")
    before = exact(ledger, index)
    empty.govern().approve(change(empty, {"weighting.ladder.last_rung": 4}, index=index))
    ledger.run()

    def weight_by_rung(day):
        held = ledger.constituents(index, day)
        maturity = held["maturity_date"].dt
        return held.groupby(maturity.year - 2024 - (maturity.month < 3))["weight"].sum()

    assert list(weight_by_rung("2024-04-29").index) == [1, 2]
    rungs = weight_by_rung("2024-04-30")
    assert (rungs / rungs.sum()).to_dict() == pytest.approx(dict.fromkeys([1, 2, 3, 4], 0.25))
    assert list(weight_by_rung("2024-05-31").index) == [1, 2, 3, 4]
    assert before.items() <= exact(ledger, index).items()
    assert empty.is_sound()
