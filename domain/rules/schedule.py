"""When an index selects, rebalances and settles."""

from dataclasses import dataclass
from datetime import date, timedelta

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

    def rebalance_after(self, day: date) -> date:
        end = self._period_end(day)
        while (rebalance := self._rebalance_in(end)) is None or rebalance <= day:
            end = self._period_end(end + _DAY)
        return rebalance

    def rebalance_on_or_before(self, day: date) -> date:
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
        """For days of one month."""
        lag = timedelta(self.settlement.lag_days)
        if self.settlement.month_end == "unchanged":
            return [day + lag for day in days]
        last = self.calendar.last_of_month(days[0])
        latest = month_end(days[0]) + _DAY * (self.settlement.month_end == "first-of-next-month")
        # With a long lag, a day before the month's last must not settle after it.
        return [latest if day == last else min(day + lag, latest) for day in days]

    @property
    def _weekly(self) -> bool:
        return self.rules.frequency == "weekly"

    def _period_end(self, day: date) -> date:
        return day + timedelta(6 - day.weekday()) if self._weekly else month_end(day)

    def _rebalance_in(self, period_end: date) -> date | None:
        return self.calendar.on_or_before(period_end) if period_end.month in self.rules.months else None
