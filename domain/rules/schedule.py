"""When an index selects, rebalances and settles."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property

from ..days import add_months, month_end
from .calendar import Calendar
from .sections import ScheduleRules, SettlementRules

_DAY = timedelta(1)


@dataclass(frozen=True)
class Schedule:
    rules: ScheduleRules
    settlement: SettlementRules
    calendar: Calendar
    market_calendar: Calendar  # the days with prices of their own; the selection lag counts these
    announced: tuple[date, ...] = ()  # selection days that hold whatever the lag now gives

    # Every index with this schedule asks the same questions, several times a month.
    @cached_property
    def rebalance_after(self) -> Callable[[date], date]:
        return cache(self._rebalance_after)

    @cached_property
    def rebalance_on_or_before(self) -> Callable[[date], date]:
        return cache(self._rebalance_on_or_before)

    @cached_property
    def _settlement(self) -> Callable[[date], date]:
        return cache(self._settlement_of)

    def _rebalance_after(self, day: date) -> date:
        end = self._period_end(day)
        while (rebalance := self._rebalance_in(end)) is None or rebalance <= day:
            end = self._period_end(end + _DAY)
        return rebalance

    def _rebalance_on_or_before(self, day: date) -> date:
        end = self._period_end(day)
        while (rebalance := self._rebalance_in(end)) is None or rebalance > day:
            end = end - timedelta(7) if self._weekly else month_end(add_months(end, -1))
        return rebalance

    def selection_for(self, rebalance: date) -> date:
        for given in (*self.announced, *self.rules.selection_dates):
            if given <= rebalance == self.rebalance_after(given - _DAY):
                return given
        return self.market_calendar.shifted(rebalance, -self.rules.selection_lag)

    def rebalances_in(self, year: int) -> list[date]:
        days = self.calendar.between(date(year, 1, 1), date(year, 12, 31))
        self.calendar.on_or_before(date(year, 12, 31))  # refuses a year the calendar does not cover
        return [day for day in days if self._rebalance_in(self._period_end(day)) == day]

    def settlements(self, days: list[date]) -> list[date]:
        return list(map(self._settlement, days))

    def _settlement_of(self, day: date) -> date:
        lagged = day + timedelta(self.settlement.lag_days)
        if self.settlement.month_end == "unchanged":
            return lagged
        latest = month_end(day) + _DAY * (self.settlement.month_end == "first-of-next-month")
        # With a long lag, a day before the month's last must not settle after it.
        return latest if day == self.calendar.last_of_month(day) else min(lagged, latest)

    @property
    def _weekly(self) -> bool:
        return self.rules.frequency == "weekly"

    def _period_end(self, day: date) -> date:
        return day + timedelta(6 - day.weekday()) if self._weekly else month_end(day)

    def _rebalance_in(self, period_end: date) -> date | None:
        return self.calendar.on_or_before(period_end) if period_end.month in self.rules.months else None
