import pandas as pd
import pytest

import indexledger
from support import tiny
from support.markets import exact


def is_open(ledger, calendar, day):
    tiny.load(
        ledger,
        [tiny.note("A", "2040-01-15", issue="2000-01-15")],
        pd.Timestamp(day) - pd.Timedelta(days=70),
        pd.Timestamp(day) + pd.Timedelta(days=5),
    )
    tiny.zeros(
        ledger, base=pd.Timestamp(day) - pd.Timedelta(days=7), settings={"calendar.holidays": [calendar]}
    )
    ledger.run(on_missing="carry")
    return day in exact(ledger, "x")


@pytest.mark.parametrize(
    ("day", "bond_market", "nyse"),
    [
        ("2023-04-07", True, False),
        ("2026-04-03", True, False),
        ("2024-03-29", False, False),
        ("2025-01-09", True, False),
        ("2012-10-29", True, False),
        ("2021-12-31", True, True),
        ("2023-11-10", True, True),
    ],
)
@pytest.mark.parametrize("calendar", ["XSIF", "XNYS"])
def test_days_on_which_the_two_markets_differ(ledger, calendar, day, bond_market, nyse):
    assert is_open(ledger, calendar, day) == (bond_market if calendar == "XSIF" else nyse)


def schedule(cli, index, year):
    rows = cli("schedule", index, "--year", year, "--format", "csv").rows
    return {row["rebalance_date"]: row["selection_date"] for row in rows}


@pytest.mark.parametrize(
    ("rebalance", "selection"),
    [("2019-02-28", "2019-02-19"), ("2020-01-31", "2020-01-22"), ("2022-10-31", "2022-10-20")],
)
def test_solactive_selects_on_the_days_of_its_notices(cli, rebalance, selection):
    cli("define", "solactive-ust-0-1")
    days = schedule(cli, "solactive-ust-0-1", rebalance[:4])
    assert (len(days), days[rebalance]) == (12, selection)


def test_good_friday_moves_the_march_2024_rebalance_but_not_the_ladders(cli):
    assert schedule(cli, "mirae-ust-3-5", 2024)["2024-03-28"] == "2024-03-22"
    assert schedule(cli, "ftse-ladder-1-3", 2024)["2024-03-29"] == "2024-03-22"


def test_a_table_of_dates_overrides_the_fixing_day(cli):
    cli("define", "ftse-ladder-1-3", "--set", "schedule.selection_dates=[2024-02-21]")
    days = schedule(cli, "ftse-ladder-1-3", 2024)
    assert (days["2024-02-29"], days["2024-01-31"]) == ("2024-02-21", "2024-01-25")


def test_a_rulebook_can_open_and_close_days(cli):
    cli(
        "define",
        "mirae-ust-3-5",
        "--set",
        "calendar.open=[2024-03-29]",
        "--set",
        "calendar.closed=[2024-04-30]",
    )
    assert {"2024-03-29", "2024-04-29"} <= schedule(cli, "mirae-ust-3-5", 2024).keys()


def test_a_loaded_amendment_closes_a_coming_day_and_a_past_one_needs_a_correction(ledger):
    tiny.zeros(tiny.load(ledger, [tiny.note("A", "2040-01-15")], "2024-01-02", "2024-03-15"))
    ledger.run(to="2024-02-07")

    def closing(day):
        return pd.DataFrame({"calendar": ["XSIF"], "date": [day], "status": ["closed"]})

    ledger.load("calendars", closing("2024-02-09"))
    ledger.run()
    assert "2024-02-09" not in exact(ledger, "x")
    with pytest.raises(indexledger.RefusedError, match=r"ledger.correct\('calendars', FILE"):
        ledger.load("calendars", closing("2024-02-06"))
    ledger.correct("calendars", closing("2024-02-06"), reason="The market was shut")
    assert "2024-02-06" not in exact(ledger, "x")
    assert "2024-02-06" in exact(ledger, "x", view="first")
    assert ledger.replay()["status"].item() == "identical"


def test_a_recorded_calendar_outlives_a_change_in_the_library(ledger):
    tiny.zeros(tiny.load(ledger, [tiny.note("A", "2040-01-15")], "2024-01-02", "2024-03-15"))
    ledger._connection.holidays = lambda name: pytest.fail("the log holds the calendar")
    ledger._connection.markets.clear()
    ledger.run()
    assert "2024-02-19" not in exact(ledger, "x")
    assert ledger.replay()["status"].item() == "identical"


def test_a_year_beyond_the_calendar_is_refused(cli):
    assert "covers 1995 to 2100" in cli("schedule", "mirae-ust-3-5", "--year", 1990, code=2).err
