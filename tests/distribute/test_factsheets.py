"""Factsheets and their statistics, on markets small enough to work by hand."""

import gzip
import re
from dataclasses import replace
from datetime import UTC, date, datetime
from html import unescape
from math import sqrt
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from methodologies.worked import BILLION, build, converted, fx, market, near, stepping, zero

import indexledger
from indexledger.application.distribute.methodology import methodology
from indexledger.application.ledger.track_record import by_period
from indexledger.domain.errors import NotFoundError
from indexledger.domain.rules.rulebook import flat_settings, parse_rulebook
from indexledger.infrastructure.rulebooks.files import built_in_names, read_rulebook

FIRST, BASE, LAST = "2024-05-20", "2024-05-31", "2024-07-31"


@pytest.fixture
def store(tmp_path):
    """Empty, unlike that of the tests beside this file."""
    return str(tmp_path / "ledger.db")


@pytest.fixture
def small(ledger):
    """A has 300 of the 400 at the base, rises by a tenth and falls by a fifth. NEW joins at June's end."""
    bonds = [
        zero("A", "2027-06-28", 3.7 * BILLION, issuer="First & <b>Co</b>"),
        zero("B", "2025-06-27", 1.0 * BILLION, issuer="Second", currency="EUR"),
        zero("NEW", "2050-01-15", 1.36 * BILLION, issuer="Second", issue_date="2024-06-10"),
    ]
    start = 300 / 3.7
    bids = {"A": stepping(start, {"2024-06-04": 1.1 * start, "2024-06-12": 0.88 * start})}
    ratings = [{"date": FIRST, "id": "A", "sp": "BBB-"}, {"date": FIRST, "id": "B", "sp": "AA+"}]
    ratings.append({"date": "2024-07-01", "id": "A", "sp": "CCC"})
    rates = fx(FIRST, LAST, EURUSD=(stepping(1.0), 0))
    inputs = market(bonds, FIRST, LAST, bids, ratings=ratings, fx=rates)
    return build(ledger, inputs, BASE, {"x": {"replica_of": "Acme"}, "euro": converted("x", "EUR")})


def text_of(file):
    page = re.sub(r"<style>.*</style>|<svg.*?</svg>", "", file.read_text(encoding="utf-8"), flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_a_months_statistics_are_as_worked_by_hand_and_are_not_annualised(small, cli):
    small.run()
    rows = cli("statistics", "x", "--date", "2024-06-30", "--format", "json").json
    assert [row["period"] for row in rows] == ["1 month", "since start", "2024"]
    june, up, down = rows[0], 430 / 400 - 1, 364 / 430 - 1  # and 17 of its 19 days are flat
    assert (june["from"], june["to"], june["back_tested"]) == (BASE, "2024-06-28", True)
    assert [june[name] for name in ("return", "max_drawdown", "turnover")] == near([-9, 100 * down, 27.2])
    assert june["daily_volatility"] == near(100 * sqrt((up**2 + down**2 - (up + down) ** 2 / 19) / 18))
    assert {row[name] for row in rows for name in row if name.startswith("annual")} == {None}
    assert small.statistics("euro", "2024-06-30")["turnover"][0] == near(27.2)


def periods(ledger, levels, bought=None):
    calendar = ledger._session().market().calendar(read_rulebook("ust-broad").calendar)
    exact = list(levels.values())
    fixes = [
        SimpleNamespace(day=date.fromisoformat(day), exact=level, daily_return=level / before - 1)
        for day, level, before in zip(levels, exact, [exact[0], *exact], strict=False)
    ]
    return {row["period"]: row for row in by_period(fixes, bought, calendar)}


def test_whole_years_are_annualised_though_weekends_shorten_them(small):
    levels = {"2020-12-31": 100, "2021-12-31": 150, "2022-12-30": 120, "2023-06-30": 132, "2023-12-29": 172.8}
    found = periods(small, levels, {date(2020, 12, 31): 1.0, date(2022, 12, 30): 0.6})
    assert list(found)[3:] == ["year to date", "1 year", "3 years", "since start", "2021", "2022", "2023"]
    assert [found["3 years"][name] for name in ("annual_return", "annual_turnover")] == near([20, 20])
    assert [found[name]["annual_return"] for name in ("2022", "2023", "1 year")] == near([-20, 44, 44])
    assert found["2023"]["annual_volatility"] == near(100 * (172.8 / 132 - 1.1))  # of two returns a year
    assert found["since start"]["annual_return"] == near(100 * (1.728 ** (365.25 / 1093) - 1))


def test_a_day_short_of_a_year_is_not_one_and_a_period_inside_a_month_keeps_its_date(small):
    found = periods(small, {"2023-03-15": 100, "2024-02-14": 105, "2024-02-29": 107, "2024-03-14": 110})
    assert "1 year" not in found and found["since start"]["annual_return"] is None
    assert found["1 month"]["from"] == date(2024, 2, 14)


def test_the_page_breaks_down_the_holdings_and_has_no_price(small, cli, tmp_path):
    small.run()
    cli("factsheet", "x", tmp_path / "x.html", "--date", "2024-06-28")
    said, html = text_of(tmp_path / "x.html"), (tmp_path / "x.html").read_text(encoding="utf-8")
    # A is worth 264, B 100 and NEW 136. A has exactly three years to run, and B a day under one.
    assert "By maturity Under 1 year 20.0 3 to 5 years 52.8 20 years and over 27.2" in said
    assert "By rating AA 20.0 BBB 52.8 None on record 27.2" in said
    assert "By currency USD 80.0 EUR 20.0 By issuer First & <b>Co</b> 52.8 Second 47.2" in said
    assert "Level, USD 91.0000" in said and "independent replica of a methodology published by Acme" in said
    assert not re.search(r"<b>|<script|<img|<link|href=|src=|url\(|@import", html)
    assert not re.search(r"71\.[34]|81\.[01]", said)


def test_nothing_after_its_day_changes_a_factsheet(small, tmp_path):
    small.run(to="2024-06-14")
    for index in ("x", "euro"):
        small.factsheet(index, tmp_path / f"{index}-then.html")
    then = small.statistics("x")
    later = {"weighting.cap": 0.6, "name": "Renamed"}
    small.committee.change_methodology("x", "2024-07-16", settings=later, reason="Too much of A")
    small.run()
    for index in ("x", "euro"):
        small.factsheet(index, tmp_path / "now.html", "2024-06-16")
        assert (tmp_path / "now.html").read_bytes() == (tmp_path / f"{index}-then.html").read_bytes()
    pd.testing.assert_frame_equal(small.statistics("x", "2024-06-14"), then)
    small.factsheet("x", tmp_path / "now.html")
    assert re.search("version 2, in force from 2024-07-16.*may exceed 60%", text_of(tmp_path / "now.html"))


def test_only_levels_recorded_in_time_are_shown_as_live(ledger, tmp_path):
    ledger._connection = replace(ledger._connection, clock=lambda: datetime(2024, 7, 5, tzinfo=UTC))
    build(ledger, market([zero("A")], FIRST, LAST), BASE, {"x": {}}).run(to="2024-07-05")
    ledger.factsheet("x", tmp_path / "x.html")
    said = text_of(tmp_path / "x.html")
    assert "Back-tested: 2024-05-31 to 2024-06-28." in said and "Of the 24 levels shown, 20 are back" in said
    shaded = re.search(
        r'class="back-tested" x="58.0"[^>]* width="(.*?)"', (tmp_path / "x.html").read_text("utf-8")
    )
    assert float(shaded[1]) == pytest.approx(612 * 28 / 35, abs=0.1)  # the days, of a plot 612 wide


def test_a_day_with_no_level_is_refused_and_the_first_day_has_a_page(small, tmp_path):
    with pytest.raises(NotFoundError, match="no level yet"):
        small.factsheet("x", tmp_path / "x.html")
    small.run(to=BASE)
    with pytest.raises(NotFoundError, match="no level for 2024-06-03; the last before it is 2024-05-31"):
        small.factsheet("x", tmp_path / "x.html", "2024-06-03")
    assert not (tmp_path / "x.html").exists()
    small.factsheet("x", tmp_path / "x.html")
    assert "Level, USD 100.0000" in text_of(tmp_path / "x.html")
    assert small.statistics("x").empty


def test_every_index_that_release_1_stored_has_a_factsheet_and_its_months_add_up(tmp_path):
    frozen = Path(__file__).parents[1] / "release" / "format-1" / "ledger.sqlite.gz"
    (tmp_path / "old.db").write_bytes(gzip.decompress(frozen.read_bytes()))
    with indexledger.open(tmp_path / "old.db") as old:
        for index in old.indices().dropna(subset="date")["id"]:
            last = old.levels(index).iloc[-1]
            old.factsheet(index, tmp_path / "x.html")
            assert f"Factsheet as of {last['date']:%F}" in text_of(tmp_path / "x.html")
            assert old.analytics(index)["value"].item() == last["exact"]
        month = old.returns("ust-tips")
        assert (month["weight"] * month["total_return"]).sum() == near(
            old.levels("ust-tips")["mtd_return"].iloc[-1]
        )


def sentences(name, **settings):
    rules = read_rulebook(name).model_dump(exclude_none=True)
    for key, value in settings.items():
        *path, last = key.split(".")
        table = rules
        for part in path:
            table = table.setdefault(part, {})
        table[last] = value
    described = methodology(parse_rulebook(rules, name), None if name.startswith("us-agg") else "Parent")
    return " ".join(sentence for section in described.values() for sentence in section)


SAID = {
    "solactive-ust-0-1": {
        "currency": ("EUR", "total return in EUR"),
        "base_date": (date(2020, 3, 2), "on 2020-03-02"),
        "base_level": (250.5, "was 250.5"),
        "start_date": (date(2019, 1, 2), "history from 2019-01-02"),
        "calendar.holidays": (["GB-ENG"], "every day but weekends and GB-ENG holidays"),
        "calendar.closed": ([date(2024, 1, 3)], "as amended"),
        "calendar.open": ([date(2024, 1, 1)], "as amended"),
        "schedule.months": ([3, 9], "of March and September"),
        "schedule.selection_lag": (0, "selected that same day"),
        "schedule.selection_dates": ([date(2024, 1, 3)], "a day that the rulebook lists"),
        "schedule.extraordinary": (True, "extraordinary rebalance may"),
        "settlement.lag_days": (2, "2 calendar days later"),
        "settlement.month_end": ("last-calendar-day", "its last calendar day"),
        "pricing.sources": (["A", "B"], "from A or else B"),
        "pricing.fixing": ("noon", "as of noon"),
        "pricing.max_age_days": (3, "at most 3 days old"),
        "pricing.calendar.holidays": (["DE"], "DE holidays, the last prices"),
        "eligibility.types": (["bill", "tips"], "holds bills and inflation-linked bonds"),
        "eligibility.currencies": (["EUR", "GBP"], "in EUR or GBP"),
        "eligibility.issuers": (["Acme"], "issued by Acme"),
        "eligibility.markets": (["global"], "the global market"),
        "eligibility.exclude_issuers": (["Acme"], "and securities issued by Acme"),
        "eligibility.min_amount": (1.25e9, "at least 1.25 billion"),
        "eligibility.maturity": ("average-life", "average date"),
        "eligibility.measured_from": ("selection", "counted from the selection day"),
        "eligibility.min_term": ("6m", "more than 6 months"),
        "eligibility.min_inclusive": (True, "at least 1 month"),
        "eligibility.max_term": ("18m", "at most 1 year 6 months"),
        "eligibility.max_inclusive": (False, "less than 1 year"),
        "eligibility.min_original_term": ("2y", "issued with more than 2 years"),
        "eligibility.min_quality": ("BBB-", "at least BBB-"),
        "eligibility.max_quality": ("BB+", "at most BB+"),
        "weighting.scheme": ("equal", "Members get equal weights"),
        "weighting.cap": (0.125, "No bond may exceed 12.5%"),
        "weighting.cap_by": ("issuer", "No issuer may"),
        "cash.policy": ("held", "held as cash"),
        "actions.acceptance": (75.0, "75% of holders"),
        "checks.on_finding": ("hold", "holds the level"),
        "rounding.level": (1, "to 1 decimal and"),
        "rounding.returns": (6, "returns to 6"),
        "corrections.window_days": (5, "within 5 index days"),
        "corrections.max_bp": (2.5, "2.5 basis points"),
        "governance.change_notice_days": (60, "60 days of notice"),
        "governance.termination_notice_days": (90, "ending the index 90 days"),
        "governance.disruption_review_days": (8, "after 8 index days"),
    },
    "ust-broad": {
        "schedule.frequency": ("weekly", "each week"),
        "pricing.entry": ("ask", "enter at the ask"),
        "eligibility.exclude_callable": (True, "leaves out callable"),
        "eligibility.outlive_next_rebalance": (True, "after the following rebalance"),
        "weighting.amounts": ("daily", "each day's amounts"),
    },
    "ftse-ladder-3-10": {
        "weighting.ladder.first_rung": (5, "from 5 to 10 years form a ladder of 5"),
        "weighting.ladder.last_rung": (4, "from 3 to 5 years"),
        "weighting.ladder.month": (12, "Each December"),
    },
    "ust-broad-eur": {
        "hedged": (True, "100% of each foreign currency"),
        "pricing.fx_sources": (["ECB"], "from ECB"),
        "pricing.fx_fixing": ("noon", "as of noon"),
    },
    "ust-broad-eur-hedged": {
        "hedge.ratio": (0.5, "50% of each"),
        "hedge.size": ("opening-value", "opening value"),
    },
    "us-agg-mfi": {
        "kind": ("duration-hedged", "futures sold"),
        "parent.sources": (["Acme"], "outside index from Acme"),
        "futures.sources": (["Acme"], "from Acme"),
        "futures.fixing": ("noon", "as of noon"),
        "futures.buckets": ([{"root": "TY", "from_oad": 0.0}], "TY from 0."),
        "futures.ty_max_term": ("8y", "at most 8 years"),
        "futures.funding_sources": (["Acme"], "bill index from Acme"),
    },
    "us-agg-dhi": {"futures.hedge_ratio": (0.5, "50% of its duration")},
}


def test_each_setting_is_said_as_it_is_set_and_only_then():
    for name, settings in SAID.items():
        usual = sentences(name)
        for key, (value, words) in settings.items():
            assert words in sentences(name, **{key: value}) and words not in usual, key
    for key, words in (
        ("eligibility.deduct_soma", "Federal Reserve"),
        ("governance.discretion", "excluded by"),
    ):
        assert words in sentences("ust-broad") and words not in sentences("ust-broad", **{key: False})
    due = {"time": "07:30", "time_zone": "Europe/London", "days_after": 1}
    assert "due by 07:30 (Europe/London) 1 calendar day later" in sentences("ust-broad-eur", publication=due)
    assert "supplied from Acme" in sentences(
        "ust-broad", **{"weighting.scheme": "given", "weighting.source": "Acme"}
    )


def test_no_setting_that_shapes_an_index_goes_unsaid():
    said = {key for settings in SAID.values() for key in settings} | {
        "eligibility.deduct_soma",
        "weighting.source",
    }
    shaping = ("calendar.", "schedule.", "settlement.", "eligibility.", "weighting.", "cash.", "actions.")
    shaping += ("pricing.", "hedge", "futures.")
    keys = {key for name in built_in_names() for key in flat_settings(read_rulebook(name))}
    assert {key for key in keys - said if key.startswith(shaping) and "pricing.calendar." not in key} == set()
