from datetime import UTC, datetime

import pandas as pd
import pytest

import indexledger
from indexledger.domain.ledger.decisions import CorrectionIssued
from indexledger.domain.ledger.records import PriceFixed
from support import tiny
from support.markets import PROVIDERS, REAL_BASE, exact, fill_real, price
from support.tiny import members, note, zeros


@pytest.fixture
def store(any_store):
    return any_store


@pytest.fixture
def wrong(ledger):
    """Two equal zeros at 100, but A was loaded at 120 on the February rebalance day and doubles on 5 March.

    B is the only holding of the index `other`.
    """

    def bid(day, id):
        return {"2024-02-29": 120.0}.get(day, 200.0 if day >= "2024-03-05" else 100.0) if id == "A" else 100.0

    tiny.load(ledger, [note("A", "2040-01-15"), note("B", "2030-01-15")], "2024-01-02", "2024-03-28", bid)
    zeros(ledger)
    ledger.define(
        "ust-broad",
        id="other",
        base_date="2024-01-31",
        settings={"eligibility.types": ["zero"], "eligibility.max_term": "10y"},
    )
    ledger.run(to="2024-03-15")
    return ledger


RIGHT = price("2024-02-29", "A", 100.0)


def head(ledger):
    return ledger.trail(last=1)["event"].item()


def test_a_load_that_would_alter_a_level_is_refused_and_points_to_correct(wrong):
    before = head(wrong)
    with pytest.raises(
        indexledger.RefusedError,
        match=r"(?s)2024-02-29 A bid 100.0 \(was 120.0\).*ledger.correct\('prices'",
    ):
        wrong.load("prices", pd.concat([RIGHT, price("2024-04-01", "A", 200.0)]))
    assert head(wrong) == before


def test_a_changed_value_that_alters_nothing_is_loaded(wrong):
    assert (
        wrong.load("prices", price("2024-03-20", "A", 199.0), price("2024-01-03", "A", 99.0))["changed"].sum()
        == 2
    )
    assert set(wrong.replay()["status"]) == {"identical"}


def test_a_dry_run_shows_the_impact_and_records_nothing(wrong):
    before = head(wrong)
    impact = wrong.correct("prices", RIGHT, reason="Wrong", dry_run=True)
    assert (impact.status, head(wrong)) == ("dry-run", before)
    assert impact.tables["levels"][["date", "old_level", "new_level"]].to_numpy().tolist() == [
        [pd.Timestamp("2024-02-29"), 1100, 1000]
    ]
    assert impact.tables["indices"][["index", "largest_bp"]].to_numpy().tolist() == [
        ["x", pytest.approx(-1e4 / 11)]
    ]


def test_every_view_of_a_restated_day_stays_on_record(wrong):
    before = datetime.now(UTC)
    wrong.correct("prices", RIGHT, reason="Wrong")
    assert exact(wrong, "x")["2024-02-29"] == 1000
    assert (
        exact(wrong, "x", view="first")["2024-02-29"]
        == exact(wrong, "x", known_at=before)["2024-02-29"]
        == pytest.approx(1100)
    )
    assert list(wrong.levels("x").query("status == 'restated'")["date"]) == [pd.Timestamp("2024-02-29")]
    weights = [
        wrong.constituents("x", "2024-02-29", **view)["weight"][0]
        for view in ({}, {"view": "first"}, {"known_at": before})
    ]
    assert weights == pytest.approx([0.5, 6 / 11, 6 / 11])
    assert wrong.levels("x", known_at="2001-01-01").empty
    assert wrong.replay("x").iloc[0][["status", "levels", "restatements"]].tolist() == [
        "identical",
        32 + 12,
        1,
    ]


def test_an_unaffected_index_gets_no_event(wrong):
    wrong.correct("prices", RIGHT, reason="Wrong")
    assert list(wrong.trail(types=["CorrectionIssued"])["index"]) == ["x"]


def test_a_correction_can_be_corrected_and_repeating_one_does_nothing(wrong):
    wrong.correct("prices", price("2024-02-29", "A", 110.0), reason="First try")
    between = datetime.now(UTC)
    wrong.correct("prices", RIGHT, reason="Second try")
    assert wrong.correct("prices", RIGHT, reason="Again").status == "unchanged"
    assert [
        exact(wrong, "x", **view)["2024-02-29"] for view in ({"view": "first"}, {"known_at": between}, {})
    ] == pytest.approx([1100, 1050, 1000])
    assert list(wrong.corrections()["reason"]) == ["First try", "Second try"]


def test_a_withdrawn_price_gives_way_to_the_one_before(wrong):
    wrong.correct("prices", RIGHT[["date", "id"]], withdraw=True, reason="No such quote")
    explained = wrong.explain("x", "2024-02-29")
    assert (explained.facts["exact"], list(explained.tables["carried"]["input"])) == (1000, ["A"])
    with pytest.raises(indexledger.InputError, match="nothing is recorded to withdraw"):
        wrong.correct("prices", price("2024-02-24", "A", 1.0), withdraw=True, reason="A Saturday")


def test_a_wrong_amount_changes_membership_from_its_selection_on(wrong):
    tiny_amount = pd.DataFrame({"id": ["A"], "date": ["2024-02-20"], "outstanding": [1e8]})
    done = wrong.correct("amounts", tiny_amount, reason="Bought back")
    assert done.tables["membership"].to_numpy().tolist() == [
        ["x", pd.Timestamp("2024-02-29"), "A", "removed"]
    ]
    assert (members(wrong, "2024-03-15"), exact(wrong, "x")["2024-03-15"]) == (["B"], pytest.approx(1100))
    assert list(wrong.constituents("x", "2024-03-15", view="first")["id"]) == ["A", "B"]


def test_a_correction_that_one_index_cannot_take_changes_none(wrong):
    before = head(wrong)
    with pytest.raises(
        indexledger.RefusedError, match=r"other cannot be calculated.*no security is eligible"
    ):
        wrong.correct("securities", pd.DataFrame({"id": ["B"]}), withdraw=True, reason="Never issued")
    assert head(wrong) == before


def test_a_partial_correction_is_checked_once_merged_with_the_record(wrong):
    with pytest.raises(indexledger.InputError, match=r"row \d+, column maturity_date"):
        wrong.correct(
            "securities", pd.DataFrame({"id": ["B"], "maturity_date": ["2010-01-15"]}), reason="Typo"
        )


def test_a_correction_needs_a_reason(wrong):
    with pytest.raises(indexledger.InputError, match="reason must not be empty"):
        wrong.correct("prices", RIGHT, reason="  ")


def later_prices(bid):
    return pd.concat(price(day, "A", bid) for day in tiny.bond_days("2024-03-05", "2024-03-28"))


def test_correcting_from_today_on_leaves_past_levels_standing(wrong):
    before = exact(wrong, "x")
    wrong.correct("prices", later_prices(150.0), reason="Too high", treatment="prospective")
    wrong.run()
    levels = exact(wrong, "x")
    assert {day: levels[day] for day in before} == before
    assert (levels["2024-03-15"], levels["2024-03-18"]) == pytest.approx((1500, 1250))
    assert wrong.explain("x", "2024-03-18").facts["sum_of_contributions"] == pytest.approx(-100 / 6)
    assert set(wrong.replay()["status"]) == {"identical"}


def test_a_later_restatement_keeps_what_was_left_standing_until_that_is_restated_too(wrong):
    wrong.correct("prices", later_prices(150.0), reason="Too high", treatment="prospective")
    wrong.run()
    wrong.correct("prices", RIGHT, reason="Wrong")
    assert exact(wrong, "x")["2024-03-15"] == pytest.approx(1500)
    wrong.correct("prices", later_prices(150.0), reason="Restate it after all")
    assert exact(wrong, "x")["2024-03-15"] == pytest.approx(1250)
    assert set(wrong.replay()["status"]) == {"identical"}


def test_correcting_from_today_on_repeats_a_selection_that_has_not_taken_effect(wrong):
    wrong.run(to="2024-03-26")
    small = pd.DataFrame({"id": ["A"], "date": ["2024-03-20"], "outstanding": [1e8]})
    wrong.correct("amounts", small, reason="Bought back", treatment="prospective")
    wrong.run()
    assert members(wrong, "2024-03-28") == ["B"]
    assert set(wrong.replay()["status"]) == {"identical"}


def test_late_prices_for_a_carried_day_restate_it(ledger):
    tiny.load(
        ledger,
        [note("A", "2040-01-15")],
        "2024-01-02",
        "2024-02-09",
        lambda day, id: None if day == "2024-02-06" else 100.0,
    )
    zeros(ledger)
    ledger.run(on_missing="carry")
    late = price("2024-02-06", "A", 101.0)
    with pytest.raises(indexledger.RefusedError):
        ledger.load("prices", late)
    ledger.correct("prices", late, reason="They arrived late")
    assert (exact(ledger, "x")["2024-02-06"], exact(ledger, "x", view="first")["2024-02-06"]) == (1010, 1000)


def test_real_errors_corrected_years_later_bring_back_the_expected_levels(tmp_path, data, real):
    bond = real.constituents("mirae-ust-3-5", "2011-06-30").nlargest(1, "weight")["id"].item()
    prices = pd.read_csv(data / "treasury-2010-2016" / "prices-2011.csv.gz")
    right_price = prices[(prices["date"] == "2011-06-30") & (prices["cusip"] == bond)]
    wrong_amount = pd.DataFrame({"date": ["2011-09-26"], "cusip": [bond], "outstanding": [1e8], "soma": [0]})
    with indexledger.open(tmp_path / "errors.db") as ledger:
        fill_real(ledger, data)
        ledger.load("prices", right_price.assign(bid=right_price["bid"] + 2))
        ledger.load("amounts", wrong_amount)
        for index in PROVIDERS:
            ledger.define(index, **REAL_BASE)
        ledger.run(on_missing="carry")
        published = {index: exact(ledger, index) for index in PROVIDERS}
        assert published["mirae-ust-3-5"]["2012-12-31"] != pytest.approx(
            exact(real, "mirae-ust-3-5")["2012-12-31"], abs=0.01
        )

        ledger.correct("prices", right_price, reason="Two points too high")
        ledger.correct("amounts", wrong_amount, withdraw=True, reason="There was no buyback")
        for index in PROVIDERS:
            assert exact(ledger, index) == exact(real, index)
            assert exact(ledger, index, view="first") == published[index]
        assert set(ledger.replay()["status"]) == {"identical"}


def test_a_correction_finds_the_source_that_has_the_row_or_asks_which(ledger):
    tiny.load(ledger, [note("A", "2040-01-15")], "2024-01-02", "2024-01-31")
    ledger.load("prices", price("2024-01-31", "A", 100.0), price("2024-02-01", "A", 90.0), source="ICE")
    zeros(ledger, settings={"pricing.sources": ["ICE", ""]})
    ledger.run()
    ledger.correct("prices", price("2024-02-01", "A", 101.0), reason="Revised")
    assert exact(ledger, "x")["2024-02-01"] == 1010
    with pytest.raises(
        indexledger.InputError, match="prices are recorded from '', 'ICE'; choose with `source`"
    ):
        ledger.correct("prices", price("2024-01-31", "A", 99.0), reason="Revised")


def test_a_mistyped_id_is_refused_and_not_taken_for_a_late_price(wrong):
    with pytest.raises(indexledger.InputError, match="column id: there is no security 'AA'"):
        wrong.correct("prices", price("2024-02-29", "AA", 100.0), reason="Wrong")


def test_a_restated_rebalance_is_marked_though_its_level_stands_and_derived_indices_keep_their_first_view(
    wrong,
):
    wrong.load(
        "fx",
        pd.DataFrame({"date": tiny.bond_days("2024-01-02", "2024-03-28"), "pair": "EURUSD", "spot": 1.1}),
    )
    wrong.define("ust-broad-eur", id="euro", parent="x")
    wrong.run(to="2024-03-15")
    wrong.correct(
        "amounts",
        pd.DataFrame({"id": ["B"], "date": ["2024-02-20"], "outstanding": [36e9]}),
        reason="Reopened",
    )
    assert not wrong.levels("x", "2024-02-29", "2024-02-29")["restated"].item()
    for index in ("x", "euro"):
        now, first = (wrong.constituents(index, "2024-02-29", view=view) for view in ("current", "first"))
        assert (now["weight"][0], now["restated"][0]) == (pytest.approx(0.25), True)
        assert (first["weight"][0], first["restated"][0]) == (pytest.approx(6 / 11), False)


@pytest.mark.parametrize("later", ["load", "correct"])
def test_a_later_change_to_the_same_row_does_not_carry_a_correction_into_the_past(ledger, later):
    tiny.load(ledger, [note("A", "2030-02-15", 2.0)], "2024-01-02", "2024-03-15")
    ledger.define("ust-broad", id="x", base_date="2024-01-31")
    ledger.run()
    published, terms = exact(ledger, "x"), pd.DataFrame([note("A", "2030-02-15", 4.0)]).drop(columns="amount")
    ledger.correct("securities", terms[["id", "coupon"]], reason="Typo", treatment="prospective")
    if later == "load":
        ledger.load("securities", terms.assign(call_date="2029-02-15"))
    else:
        ledger.correct("securities", terms[["id"]].assign(call_date="2029-02-15"), reason="It is callable")
    assert exact(ledger, "x") == published
    with pytest.raises(indexledger.RefusedError, match="would undo correction 1"):
        ledger.load("securities", terms.assign(coupon=2.0))


def test_a_missed_call_corrected_from_today_on_is_applied_on_the_next_day(wrong):
    call = pd.DataFrame({"id": ["B"], "date": ["2024-03-08"], "action": ["redemption"], "price": [105.0]})
    wrong.correct("actions", call, reason="Missed", treatment="prospective")
    wrong.run("x", to="2024-03-19")
    levels = exact(wrong, "x")
    assert [levels[f"2024-03-{day}"] for day in (15, 18, 19)] == pytest.approx([1500, 1525, 1525])
    assert wrong.replay("x")["status"].item() == "identical"


def test_withdrawing_a_whole_day_that_changes_no_level_still_replays(wrong):
    day = pd.concat(price("2024-03-12", security, 1.0) for security in "AB")
    wrong.correct("prices", day, withdraw=True, reason="The vendor sent the day before again")
    wrong.run()
    assert set(wrong.replay()["status"]) == {"identical"}
    assert wrong.levels("x", "2024-03-12", "2024-03-12")["status"].item() == "disrupted"


def test_a_bond_priced_only_by_a_disruption_cannot_have_its_terms_changed_by_a_load(ledger):
    notes = [note("A", "2030-02-15", 2.0), note("B", "2030-02-15", 2.0)]
    tiny.load(ledger, notes, "2024-01-02", "2024-03-15", lambda day, id: 100.0 if id == "A" else None)
    ledger.define("ust-broad", id="x", base_date="2024-01-31")
    ledger.declare_disruption("x", "2024-02-05", reason="No quotes", treatment="prices", prices={"B": 99.0})
    ledger.run()
    with pytest.raises(indexledger.RefusedError, match="would alter"):
        ledger.load("securities", pd.DataFrame([note("B", "2030-02-15", 9.0)]).drop(columns="amount"))


def test_the_records_inside_a_correction_are_upcast_too(wrong, monkeypatch):
    wrong.correct("prices", RIGHT, reason="Wrong")
    monkeypatch.setattr(PriceFixed, "schema_version", 2)
    monkeypatch.setattr(
        PriceFixed, "upcast", classmethod(lambda cls, state, version: state | {"level": "upcast"})
    )
    (issued,) = wrong._session().events(CorrectionIssued)
    assert issued.event.resume.fix.level == "upcast"
