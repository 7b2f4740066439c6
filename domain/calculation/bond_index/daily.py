"""An index of bonds or loans, day by day."""

from datetime import date
from math import fsum
from typing import Any

from ...advice import option
from ...errors import WaitingError
from ...ledger.records import (
    Balance,
    CouponReinvested,
    Finding,
    Holdings,
    IndexClose,
    PriceFixed,
    Record,
    folded,
    value_of,
)
from ..checks.findings import Checker
from ..context import BondContext, Levels, MissingDayError, schedule_of
from ..valuation.marks import mark
from .coupons import ValuationDay
from .eligibility import days_priced
from .period import HoldingPeriod, Totals, carried_on, index_measures, period_from
from .rebalance import holdings_from, rebalance, surviving
from .selection import select


def last_day_with_data(context: BondContext, strict: bool) -> dict[str, date | None]:
    """By kind. Unless `strict`, a day may go ahead on carried exchange rates."""
    reach = {"prices": context.prices.last_day}
    foreign = context.rules.eligibility.currencies != (context.rules.currency,)
    if strict and foreign and context.fx.last_day and len(set(context.market.bonds.currency)) > 1:
        reach["fx"] = context.fx.last_day
    return reach


def start(context: BondContext, day: date, levels: Levels) -> list[Record]:
    """Starting between rebalances, it holds what the previous one would have chosen."""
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
    totals = Totals(context, period, set())
    fields = _daily_fields(context, period, totals)[0]
    findings = Checker(context, day).findings(day, holdings.ids, fields["carried"])
    fix = context.first_level(day, levels, findings=findings, **fields)
    records: list[Record] = [selection, fix, rebalance(context, selection, holdings, None, fix, scheduled)]
    return records + _next_selection(context, _after(None, records))


def advance(context: BondContext, close: IndexClose, days: list[date]) -> list[Record]:
    """Calculate the first of `days` and as many more as share its holdings."""
    due = _next_rebalance(context, close)
    if not context.rebalance_postponed:
        days = [day for day in days if day <= due] or days[:1]
    since = ValuationDay(close.fix.day, close.fix.settlement, close.opening)
    _require_prices(context, days)
    period = period_from(context, close.holdings, since, days)
    totals = Totals(context, period, set(close.balances))
    records: list[Record] = [*period.actions]
    close = _after(close, records)
    scheduled = scheduled_by(context, close, days[0])
    selection_day = schedule_of(context).selection_for(scheduled)
    checker, held = Checker(context, days[0]), period.holdings.ids
    for row, fields in enumerate(_daily_fields(context, period, totals)):
        day = period.marks.days[row]
        fields["findings"] = checker.findings(day, held, fields["carried"])
        done = _close(context, close, totals, row, day, fields)
        close = _after(close, done)
        if day >= due:
            scheduled = scheduled_by(context, close, day)
        if day >= selection_day and (selected := _selection_due(context, close, day, scheduled)):
            done, close = done + selected, _after(close, selected)
            coming = set(close.selection.holdings.ids if close.selection else ()) - set(held)
            done = _with_findings(done, checker.findings(day, coming, {}))
        if day >= due and not context.rebalance_postponed:
            done = _rebalanced(context, close, done, checker)
        records += done
    return records


def scheduled_by(context: BondContext, close: IndexClose, day: date) -> date:
    """The next scheduled rebalance, or the latest one that a disruption has let pass."""
    schedule = schedule_of(context)
    return max(schedule.rebalance_after(close.opening.scheduled), schedule.rebalance_on_or_before(day))


def _next_rebalance(context: BondContext, close: IndexClose) -> date:
    ordered = [day for day in context.mandate.extra_rebalances if day > close.opening.day]
    return min(schedule_of(context).rebalance_after(close.opening.scheduled), *ordered, date.max)


def _close(
    context: BondContext, close: IndexClose, totals: Totals, row: int, day: date, fields: dict[str, Any]
) -> list[Record]:
    """Cash held is measured from the rebalance; cash reinvested daily from the day before."""
    balances: dict[str, Balance] = {}
    interest: list[float] = []
    for currency in totals.currencies:
        before = close.balances.get(currency)
        cash, paid = totals.received(day, currency)
        now = totals.balance(row, currency, (before.cash if before else 0.0) + cash)
        earned = now.accrued - (before.accrued if before else 0.0) + paid
        interest.append(earned * (before or now).fx)
        balances[currency] = now
    opening, value, previous = close.opening, value_of(balances), value_of(close.balances)
    if previous <= 0 or value <= 0:
        raise WaitingError(f"the holdings have no value left on {day}; check their prices and actions")
    records: list[Record] = []
    if opening.reinvests_daily:
        exact = close.fix.exact * (value / previous)
        if close.holdings.ids and (records := _reinvested(context, day, balances)):
            balances = {currency: b.model_copy(update={"cash": 0.0}) for currency, b in balances.items()}
    else:
        exact = opening.level * (value / value_of(opening.balances))
    fix = context.next_level(close.fix, day, exact, fsum(interest) / previous, balances=balances, **fields)
    return [fix, *records]


def _next_selection(context: BondContext, close: IndexClose) -> list[Record]:
    """With a long lag, it is due as soon as the rebalance before it is done."""
    return _selection_due(context, close, close.day, scheduled_by(context, close, close.day))


def _selection_due(context: BondContext, close: IndexClose, day: date, scheduled: date) -> list[Record]:
    waiting = close.selection
    # A correction from today on leaves levels standing, but not a selection that is yet to take effect.
    corrected = waiting and any(waiting.day <= last < day for last in context.mandate.prospective.values())
    if waiting and waiting.rebalance_day == scheduled and not corrected:
        return []
    selection_day = schedule_of(context).selection_for(scheduled)
    return [select(context, close, day, selection_day, scheduled)] if selection_day <= day else []


def _rebalanced(
    context: BondContext, close: IndexClose, records: list[Record], checker: Checker
) -> list[Record]:
    """The day's records with the rebalance after them."""
    fix, selection, scheduled = close.fix, close.selection, close.opening.scheduled
    if selection and selection.rebalance_day <= fix.day:
        scheduled = selection.rebalance_day
    else:  # an extraordinary rebalance selects on its own day
        selection = select(context, close, fix.day, fix.day, fix.day)
        records = [*records, selection]
    holdings = holdings_from(context, selection, close.holdings, fix.day)
    applied = rebalance(context, selection, holdings, close.holdings, fix, scheduled)
    entrants = checker.findings(fix.day, applied.added, {}) + checker.on_entry(applied)
    records = _with_findings(records, entrants)
    records = [*records, *_reinvested(context, fix.day, close.balances), applied]
    return records + _next_selection(context, _after(close, [applied]))


def _with_findings(records: list[Record], more: tuple[Finding, ...]) -> list[Record]:
    """The prices that entrants are weighted and bought at decide later levels, so they go with this one."""
    return [
        r.model_copy(update={"findings": tuple(dict.fromkeys(r.findings + more))})
        if more and isinstance(r, PriceFixed)
        else r
        for r in records
    ]


def _reinvested(context: BondContext, day: date, balances: dict[str, Balance]) -> list[Record]:
    cash = {currency: balance.cash for currency, balance in balances.items() if balance.cash}
    return [CouponReinvested(**context.stamp(day), cash=cash)] if cash else []


def _daily_fields(context: BondContext, period: HoldingPeriod, totals: Totals) -> list[dict[str, Any]]:
    marks = period.marks
    measures = index_measures(context, period.holdings, marks)
    carried = carried_on(marks, totals, context.rules.currency)
    return [
        fields | {"settlement": settlement, "carried": stale}
        for fields, settlement, stale in zip(measures, marks.settlements, carried, strict=True)
    ]


def _require_prices(context: BondContext, days: list[date]) -> None:
    """`days` lie in one month."""
    quoted = days_priced(context, days[0])
    for day in () if context.tolerates_a_missing_day else days:
        if day not in quoted and context.market_calendar.is_open(day):
            raise MissingDayError(day, "prices")


def _after(close: IndexClose | None, records: list[Record]) -> IndexClose:
    result = folded(close, records)
    assert result is not None
    return result
