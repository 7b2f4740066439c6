"""Returns, risk and turnover, from an index's records, whether on the log or only calculated."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, pairwise
from math import fsum, sqrt
from statistics import stdev
from typing import TypedDict

import numpy as np

from ...domain.calculation.context import context_on
from ...domain.calculation.valuation.marks import mark
from ...domain.days import add_months, month_end
from ...domain.ledger.mandate import Mandate
from ...domain.ledger.records import Holdings, PriceFixed, RebalanceApplied, Record
from ...domain.rules.calendar import Calendar
from ...domain.text import counted
from .session import Session

YEAR_TO_DATE, SINCE_START = "year to date", "since start"

# All in percent. Those that are a year's worth are blank for a period shorter than one.
PeriodRow = TypedDict(
    "PeriodRow",
    {
        "period": str,
        "from": date,
        "to": date,
        "return": float,
        "annual_return": float | None,
        "daily_volatility": float | None,
        "annual_volatility": float | None,
        "max_drawdown": float,
        "turnover": float | None,
        "annual_turnover": float | None,
    },
)


@dataclass(frozen=True)
class Period:
    """At least two levels, the first being the one that it is measured from. Figures are in percent."""

    fixes: Sequence[PriceFixed]
    bought: dict[date, float] | None  # see `turnovers`
    years: float

    @classmethod
    def whole(cls, fixes: Sequence[PriceFixed], bought: dict[date, float] | None) -> "Period":
        return cls(fixes, bought, (fixes[-1].day - fixes[0].day).days / 365.25)

    @property
    def total_return(self) -> float:
        return 100 * (self.fixes[-1].exact / self.fixes[0].exact - 1)

    @property
    def annual_return(self) -> float:
        return 100 * ((self.fixes[-1].exact / self.fixes[0].exact) ** (1 / self.years) - 1)

    @property
    def daily_volatility(self) -> float | None:
        return 100 * stdev(fix.daily_return for fix in self.fixes[1:]) if len(self.fixes) > 2 else None

    @property
    def annual_volatility(self) -> float | None:
        """By the index's own number of days a year, which depends on its calendar."""
        return (daily := self.daily_volatility) and daily * sqrt((len(self.fixes) - 1) / self.years)

    @property
    def turnover(self) -> float | None:
        if self.bought is None:
            return None
        first, last = self.fixes[0].day, self.fixes[-1].day
        return 100 * fsum(share for day, share in self.bought.items() if first < day <= last)

    @property
    def annual_turnover(self) -> float | None:
        return (turnover := self.turnover) and turnover / self.years


def by_period(
    fixes: Sequence[PriceFixed], bought: dict[date, float] | None, calendar: Calendar
) -> list[PeriodRow]:
    """The usual periods up to the last level, where the history covers them, then each calendar year."""
    if len(fixes) < 2:
        return []
    days = [fix.day for fix in fixes]
    at_month_end = calendar.last_of_month(days[-1]) == days[-1]

    def months_back(months: int) -> date:
        day = add_months(days[-1], -months)
        return month_end(day) if at_month_end else day

    def row(name: str, after: date, through: date, years: float) -> list[PeriodRow]:
        span = fixes[max(bisect_right(days, after) - 1, 0) : bisect_right(days, through)]
        return [_row(name, Period(span, bought, years))] if len(span) > 1 else []

    def years_in(year: int) -> int:
        return int(days[0].year < year and (year < days[-1].year or (at_month_end and days[-1].month == 12)))

    this_year = days[-1].year
    trailing = [(counted(months, "month"), months_back(months), 0) for months in (1, 3, 6)]
    trailing.append((YEAR_TO_DATE, date(this_year - 1, 12, 31), years_in(this_year)))
    trailing += [(counted(years, "year"), months_back(12 * years), years) for years in (1, 3, 5, 10)]
    rows = [
        r for name, after, years in trailing if days[0] <= after for r in row(name, after, days[-1], years)
    ]
    # From one month's end to the same month's next is a year, though weekends may make it 364 days.
    lifetime = max(Period.whole(fixes, bought).years, 1) if days[0] <= months_back(12) else 0
    rows += row(SINCE_START, days[0], days[-1], lifetime)
    for year in range(days[0].year, this_year + 1):
        rows += row(str(year), date(year - 1, 12, 31), date(year, 12, 31), years_in(year))
    return rows


def _row(name: str, period: Period) -> PeriodRow:
    annual = period.years >= 1
    return {
        "period": name,
        "from": period.fixes[0].day,
        "to": period.fixes[-1].day,
        "return": period.total_return,
        "annual_return": period.annual_return if annual else None,
        "daily_volatility": period.daily_volatility,
        "annual_volatility": period.annual_volatility if annual else None,
        "max_drawdown": min(drawdowns([fix.exact for fix in period.fixes])),
        "turnover": period.turnover,
        "annual_turnover": period.annual_turnover if annual else None,
    }


def drawdowns(levels: Sequence[float]) -> list[float]:
    """How far each level is below the highest so far, in percent."""
    return [100 * (level / peak - 1) for level, peak in zip(levels, accumulate(levels, max), strict=True)]


def turnovers(session: Session, mandate: Mandate, records: Iterable[Record]) -> dict[date, float] | None:
    """The share of the index bought at each rebalance: the rise in weight of all that rose.

    The weights before are those of the last rebalance's holdings, so what was repaid since counts as
    sold. None for an index that holds no securities.
    """
    held = [record for record in records if isinstance(record, RebalanceApplied) and record.holdings.ids]
    bought: dict[date, float] = {}
    for old, new in pairwise(held):
        before, after = (_weights(session, mandate, each.holdings, new.day) for each in (old, new))
        bought[new.day] = fsum(max(weight - before.get(s, 0.0), 0.0) for s, weight in after.items())
    return bought if held else None


def _weights(session: Session, mandate: Mandate, holdings: Holdings, day: date) -> dict[str, float]:
    marks = mark(context_on(session, mandate, day), holdings.ids, [day], holdings.entered)
    values = np.array(holdings.par) * marks.unit_value[0]
    return dict(zip(holdings.ids, (values / fsum(values)).tolist(), strict=True))
