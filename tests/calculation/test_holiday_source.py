from datetime import date

import pytest

from indexledger.domain.rules.calendar import Calendar
from indexledger.domain.rules.sections import CalendarRules
from indexledger.infrastructure.holiday_source import holidays_named


def calendar(name):
    return Calendar.resolve(CalendarRules(holidays=(name,)), [holidays_named(name)[0]], [{}])


def test_a_calendar_is_the_same_in_any_language(monkeypatch):
    usual = holidays_named("christmas-new-year")
    for variable in ("LANGUAGE", "LC_ALL", "LANG"):
        monkeypatch.setenv(variable, "th_TH.UTF-8")
    thai = holidays_named.__wrapped__("christmas-new-year")
    assert date(2024, 12, 25) in thai[0].closed
    assert thai == usual


@pytest.mark.parametrize(
    ("name", "monday", "open_days"),
    [
        ("AE", date(2021, 3, 1), "Mon Tue Wed Thu Sun"),
        ("AE", date(2022, 3, 7), "Mon Tue Wed Thu Fri"),
        ("SA", date(2013, 3, 4), "Mon Tue Wed Sat Sun"),
        ("SA", date(2014, 3, 3), "Mon Tue Wed Thu Sun"),
    ],
)
def test_each_year_has_the_weekend_of_its_time(name, monday, open_days):
    week = calendar(name).between(monday, date.fromordinal(monday.toordinal() + 6))
    assert " ".join(f"{day:%a}" for day in week) == open_days


def test_a_weekend_that_never_moved_is_not_listed_day_by_day():
    market = holidays_named("XSIF")[0]
    assert market.weekend == (5, 6)
    assert date(2024, 3, 2) not in market.closed
