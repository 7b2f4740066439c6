"""An index of bonds or loans, day by day. `_close_day` has the order of the steps, level.py the formula."""

from datetime import date

from ...advice import option
from ...errors import WaitingError
from ...ledger.records import Holdings, IndexClose, Record, folded
from ..context import BondContext, Levels, MissingDayError, schedule_of
from ..valuation.marks import mark
from .coupons import ValuationDay
from .eligibility import days_priced
from .level import fix_level, reinvestment
from .period import DayValue, HoldingPeriod, day_values, period_from
from .rebalance import holdings_from, rebalance, surviving
from .selection import select


def last_day_with_data(context: BondContext, strict: bool) -> dict[str, date | None]:
    """For each kind of input. Unless `strict`, exchange rates may be carried and so set no limit."""
    reach = {"prices": context.prices.last_day}
    foreign = context.rules.eligibility.currencies != (context.rules.currency,)
    if strict and foreign and context.fx.last_day and len(set(context.market.bonds.currency)) > 1:
        reach["fx"] = context.fx.last_day
    return reach


def start(context: BondContext, day: date, levels: Levels) -> list[Record]:
    """The first day. Between two rebalances, it holds what the earlier one would have chosen."""
    if context.prices.day_on_or_before(day) is None:
        raise WaitingError(
            f"there are no prices as early as its first day, {day}; load them, or define it again with a "
            f"later {option('base_date')}"
        )
    schedule = schedule_of(context)
    scheduled = schedule.rebalance_on_or_before(day)
    selection = select(context, None, day, schedule.selection_for(scheduled), scheduled)
    _require_prices(context, [day])
    holdings = holdings_from(context, selection, Holdings(), scheduled)
    if day > scheduled:
        later = surviving(context, holdings, scheduled, day)
        holdings = later.model_copy(update={"entered": {i: day for i in later.ids if i in holdings.entered}})
    period = HoldingPeriod(holdings, mark(context, holdings.ids, [day], holdings.entered), [], [])
    valued = day_values(context, period)[0].published
    fix = context.first_level(day, levels, **valued)
    records: list[Record] = [selection, fix, rebalance(context, selection, holdings, None, fix, scheduled)]
    return records + _selection_if_due(context, _after(None, records))


def advance(context: BondContext, close: IndexClose, days: list[date]) -> list[Record]:
    """Calculate `days` in order, stopping where the holdings change."""
    rebalance_day = date.max if context.rebalance_postponed else _next_rebalance(context, close)
    selection_day = schedule_of(context).selection_for(scheduled_by(context, close, days[0]))
    days = [day for day in days if day <= rebalance_day] or days[:1]
    _require_prices(context, days)
    period = period_from(context, close.holdings, ValuationDay.of(close), days)
    records: list[Record] = [*period.actions]
    close = _after(close, records)
    for today in day_values(context, period, close.balances):
        done = _close_day(context, close, today, selection_day, rebalance_day)
        records += done
        close = _after(close, done)
    return records


def _close_day(
    context: BondContext, yesterday: IndexClose, today: DayValue, selection_day: date, rebalance_day: date
) -> list[Record]:
    """A day's steps: corporate actions, valuation, level, selection, rebalance, checks.

    `advance` does the first two for many days at once, and the driver the last.
    """
    records = fix_level(context, yesterday, today)  # always from the holdings that the day began with
    if today.day >= selection_day:
        records += _selection_if_due(context, _after(yesterday, records))
    if today.day >= rebalance_day:
        records += _rebalance(context, _after(yesterday, records))
        records += _selection_if_due(context, _after(yesterday, records))  # the next may be due already
    return records


def _selection_if_due(context: BondContext, close: IndexClose) -> list[Record]:
    day, announced, scheduled = close.day, close.selection, scheduled_by(context, close, close.day)
    # A prospective correction keeps past levels, but a selection that is yet to take effect is made again.
    corrected = announced and any(
        announced.day <= last < day for last in context.mandate.prospective.values()
    )
    if announced and announced.rebalance_day == scheduled and not corrected:
        return []
    selection_day = schedule_of(context).selection_for(scheduled)
    return [select(context, close, day, selection_day, scheduled)] if selection_day <= day else []


def _rebalance(context: BondContext, close: IndexClose) -> list[Record]:
    """Cash is reinvested, and the selected holdings replace the old ones."""
    day, selection, scheduled, records = close.day, close.selection, close.opening.scheduled, list[Record]()
    if selection and selection.rebalance_day <= day:
        scheduled = selection.rebalance_day
    else:  # an extraordinary rebalance selects on its own day
        records.append(selection := select(context, close, day, day, day))
    holdings = holdings_from(context, selection, close.holdings, day)
    applied = rebalance(context, selection, holdings, close.holdings, close.fix, scheduled)
    return [*records, *reinvestment(context, day, close.balances), applied]


def scheduled_by(context: BondContext, close: IndexClose, day: date) -> date:
    """The next scheduled rebalance, or the latest one that a disruption has let pass."""
    schedule = schedule_of(context)
    return max(schedule.rebalance_after(close.opening.scheduled), schedule.rebalance_on_or_before(day))


def _next_rebalance(context: BondContext, close: IndexClose) -> date:
    ordered = [day for day in context.mandate.extra_rebalances if day > close.opening.day]
    return min(schedule_of(context).rebalance_after(close.opening.scheduled), *ordered, date.max)


def _require_prices(context: BondContext, days: list[date]) -> None:
    """`days` lie in one month."""
    quoted = days_priced(context, days[0])
    for day in () if context.tolerates_a_missing_day else days:
        if day not in quoted and context.market_calendar.is_open(day):
            raise MissingDayError(context, day, "prices")


def _after(close: IndexClose | None, records: list[Record]) -> IndexClose:
    result = folded(close, records)
    assert result is not None
    return result
