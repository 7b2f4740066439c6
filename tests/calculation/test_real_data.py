"""Levels from real FedInvest prices, against independent calculations."""

import shutil
from datetime import date

import pandas as pd
import pytest

import indexledger
from support import reference
from support.markets import PROVIDERS, REAL_BASE, exact, fill_real

INDICES = (*PROVIDERS, "ust-broad")


@pytest.fixture(scope="module")
def market(data):
    return reference.Market(data / "treasury-2010-2016")


def expected(data, name, index):
    rows = pd.read_csv(data / "expected" / f"{name}.csv")
    return rows[rows["index"] == index]


@pytest.mark.parametrize("index", INDICES)
def test_levels_are_the_expected_ones_through_2012(real, data, index):
    wanted = expected(data, "levels", index)
    ours = exact(real, index, end="2012-12-31")
    assert list(ours) == list(wanted["date"])
    assert list(ours.values()) == pytest.approx(list(wanted["level"]), abs=1e-6, rel=0)
    assert max(exact(real, index)) == "2016-02-23"


@pytest.mark.parametrize("index", INDICES)
def test_membership_and_weights_are_the_expected_ones(real, data, index):
    for day, wanted in expected(data, "weights", index).groupby("date"):
        ours = real.constituents(index, day).set_index("id")["weight"].to_dict()
        assert ours == pytest.approx(wanted.set_index("cusip")["weight"].to_dict(), abs=1e-8, rel=0), day


OTHER_SETTINGS = [
    *((name, rules, {}, "2014-01-31") for name, rules in reference.PROVIDERS.items()),
    (
        "mirae-ust-3-5",
        reference.Mirae(84, 120, 2),
        {"eligibility.min_term": "7y", "eligibility.max_term": "10y", "schedule.selection_lag": 2},
        "2014-05-18",
    ),
    (
        "solactive-ust-0-1",
        reference.Solactive(0.035, False),
        {"weighting.cap": 0.035, "eligibility.max_inclusive": False},
        "2014-02-04",
    ),
    (
        "ftse-ladder-3-10",
        reference.Ladder(4, 6),
        {"weighting.ladder.first_rung": 4, "weighting.ladder.last_rung": 6},
        "2014-07-16",
    ),
]


@pytest.mark.parametrize(("rulebook", "rules", "settings", "base"), OTHER_SETTINGS)
def test_later_years_and_other_settings_agree_with_a_quantlib_loop(
    real_store, tmp_path, market, rulebook, rules, settings, base
):
    """The span has both days with no prices, a February rebalance, and base dates inside a month."""
    wanted, weights = reference.calculate(market, rules, date.fromisoformat(base), date(2015, 3, 31))
    with indexledger.open(shutil.copy(real_store, tmp_path / "copy.db")) as ledger:
        ledger.define(rulebook, id="other", base_date=base, base_level=1000, settings=settings)
        ledger.run("other", to="2015-03-31", on_missing="carry")
        ours = ledger.levels("other")
        assert list(ours["date"].dt.date) == list(wanted["date"])
        assert list(ours["exact"]) == pytest.approx(list(wanted["total"]), abs=1e-8, rel=0)
        assert list(ours["interest_level"]) == pytest.approx(list(wanted["interest"]), abs=1e-8, rel=0)
        for day, held in weights.items():
            assert ledger.constituents("other", day).set_index("id")["weight"].to_dict() == pytest.approx(
                held
            )


def test_an_index_averages_yield_and_duration_by_value(real, market):
    day, settle = date(2013, 7, 10), date(2013, 7, 11)
    held = real.constituents("mirae-ust-3-5", day).set_index("id")["weight"]
    each = {
        b.id: b.yield_and_duration(market.latest("bid", b, day), settle) for b in market.bonds if b.id in held
    }
    published = real.levels("mirae-ust-3-5", day, day).iloc[0]
    assert published["yield"] == pytest.approx(100 * sum(held[i] * each[i][0] for i in each), abs=1e-8)
    assert published["duration"] == pytest.approx(sum(held[i] * each[i][1] for i in each), abs=1e-8)


def test_the_broad_index_is_near_the_published_returns_of_the_whole_market(real):
    year_ends = real.levels("ust-broad").set_index("date")["exact"].resample("YE").last()
    ours = 100 * year_ends.pct_change().loc["2011":"2015"]
    assert list(ours) == pytest.approx([9.81, 1.99, -2.75, 5.05, 0.84], abs=1.3)


def test_six_years_replay_and_verify(real):
    replayed = real.replay()
    assert list(replayed["status"]) == ["identical"] * len(INDICES)
    assert replayed["levels"].sum() == sum(len(real.levels(index)) for index in INDICES)
    assert real.verify().empty


def test_a_day_with_no_prices_stops_the_run_and_keeps_what_came_before(ledger, cli, data, real):
    fill_real(ledger, data)
    cli("define", "mirae-ust-3-5")
    stopped = cli("run", code=3)
    for words in ("2014-09-12", "indexledger load prices", "--on-missing carry", "disruption"):
        assert words in stopped.err
    kept = exact(ledger, "mirae-ust-3-5")
    assert (min(kept), kept["2013-12-31"], max(kept)) == ("2013-12-31", 1000, "2014-09-11")

    cli("run", "--on-missing", "carry")
    assert [f"{day:%F}" for day in ledger.disruptions()["first_day"]] == ["2014-09-12", "2014-11-21"]
    longer = exact(real, "mirae-ust-3-5", start="2013-12-31")
    scaled = {day: REAL_BASE["base_level"] * level / longer["2013-12-31"] for day, level in longer.items()}
    assert exact(ledger, "mirae-ust-3-5") == pytest.approx(scaled, rel=1e-13)
