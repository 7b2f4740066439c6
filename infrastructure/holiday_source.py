"""Calendars from the `holidays` package."""

from datetime import date
from functools import cache
from importlib.metadata import version
from typing import Any

from ..domain.errors import InputError
from ..domain.rules.calendar import Holidays

_FIRST_YEAR, _LAST_YEAR = 1970, 2100
# The package's bond-market calendar starts in 1996, and the mirror futures history in 1995.
_BOND_MARKET_1995 = ("01-02", "01-16", "02-20", "04-14", "05-29", "07-04", "09-04", "10-09", "11-23", "12-25")


@cache
def holidays_named(name: str) -> tuple[Holidays, str]:
    """A market (XSIF), a country (DE), a region (GB-ENG), `christmas-new-year` or `weekdays`."""
    import holidays  # slow to import, and needed only when a calendar is first recorded

    origin = f"holidays {version('holidays')}"
    if name == "weekdays":
        return Holidays(first_year=_FIRST_YEAR, last_year=_LAST_YEAR, weekend=(5, 6), closed=()), "built in"
    if name == "christmas-new-year":  # as the US bond market observes them
        market = holidays_named("XSIF")[0]
        kept = [
            day
            for day in market.closed
            if (day.month, day.day) in ((12, 24), (12, 25), (12, 26), (1, 1), (1, 2))
        ]
        named: Any = holidays.financial_holidays("XSIF", years=range(1996, _LAST_YEAR + 1), language="en_US")
        kept = [
            day for day in kept if day.year == 1995 or named[day].startswith(("Christmas Day", "New Year"))
        ]
        return market.model_copy(update={"closed": tuple(kept)}), origin
    code, _, region = name.partition("-")
    lookup: Any = (
        holidays.financial_holidays
        if code in holidays.list_supported_financial()
        else holidays.country_holidays
    )
    try:
        found: Any = lookup(code, subdiv=region or None)
    except NotImplementedError:
        raise InputError(
            f"unknown calendar {name!r}; use a market or country code of the holidays package, such as "
            "XSIF, XNYS, XECB, DE or GB-ENG, or christmas-new-year or weekdays"
        ) from None
    first, last = max(found.start_year, _FIRST_YEAR), min(found.end_year, _LAST_YEAR)
    # With no language given, the package takes the machine's, and some of its rules go by a holiday's name.
    found = lookup(code, subdiv=region or None, years=range(first, last + 1), language=found.default_language)
    weekend, other_rest_days = _weekends(found, first, last)
    closed: list[date] = sorted({*found, *other_rest_days})
    if name == "XSIF" and first == 1996:
        first, closed = 1995, [date.fromisoformat(f"1995-{day}") for day in _BOND_MARKET_1995] + closed
    return Holidays(first_year=first, last_year=last, weekend=weekend, closed=tuple(closed)), origin


def _weekends(market: Any, first_year: int, last_year: int) -> tuple[tuple[int, ...], list[date]]:
    """The days of the week that are always a weekend and, where it has moved, its other days one by one."""
    start, end = date(first_year, 1, 1).toordinal(), date(last_year, 12, 31).toordinal()
    # Asking about every day is slow, so first try one in every 29, which comes round to each day of the week.
    sample = map(date.fromordinal, range(start, end + 1, 29))
    if all(market.is_weekend(day) == (day.weekday() in market.weekend) for day in sample):
        return tuple(sorted(market.weekend)), []
    always, others = list[int](), list[date]()
    for first in range(start, start + 7):
        days = list(map(date.fromordinal, range(first, end + 1, 7)))
        if len(resting := list(filter(market.is_weekend, days))) == len(days):
            always.append(days[0].weekday())
        else:
            others += resting
    return tuple(sorted(always)), others
