"""An index of bonds or loans, day by day."""

from datetime import date
from math import fsum
from typing import Any

from ..errors import WaitingError
from ..ledger.records import (
    Balance,
    CouponReinvested,
    Finding,
    Holdings,
    Position,
    PriceFixed,
    Record,
    folded,
    value_of,
)
from .context import BondContext, Levels, MissingDayError, schedule_of
from .coupons import Close
from .eligibility import days_priced
from .marks import mark
from .rebalance import holdings_from, rebalance, surviving
from .scrutiny import Scrutineer
from .selection import select
from .valuation import Stretch, Totals, carried_on, index_measures, stretch_from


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
            f"there are no prices as early as its first day, {day}; load them, or define it again "
            "with a later --base-date"
        )
    schedule = schedule_of(context)
    scheduled = schedule.rebalance_on_or_before(day)
    selection = select(context, None, day, schedule.selection_for(scheduled), scheduled)
    _require_prices(context, [day])
    holdings = holdings_from(context, selection, Holdings(), scheduled)
    if day > scheduled:
        later = surviving(context, holdings, scheduled, day)
        holdings = later.model_copy(update={"entered": {i: day for i in later.ids if i in holdings.entered}})
    stretch = Stretch(holdings, mark(context, holdings.ids, [day], holdings.entered), [], [])
    totals = Totals(context, stretch, set())
    fields = _daily_fields(context, stretch, totals)[0]
    findings = Scrutineer(context, day).findings(day, holdings.ids, fields["carried"])
    fix = context.first_level(day, levels, findings=findings, **fields)
    records: list[Record] = [selection, fix, rebalance(context, selection, holdings, None, fix, scheduled)]
    return records + _next_selection(context, _after(None, records))


def advance(context: BondContext, position: Position, days: list[date]) -> list[Record]:
    """Calculate the first of `days` and as many more as share its holdings."""
    due = _next_rebalance(context, position)
    if not context.rebalance_postponed:
        days = [day for day in days if day <= due] or days[:1]
    since = Close(position.fix.day, position.fix.settlement, position.opening)
    _require_prices(context, days)
    stretch = stretch_from(context, position.holdings, since, days)
    totals = Totals(context, stretch, set(position.balances))
    records: list[Record] = [*stretch.actions]
    position = _after(position, records)
    scheduled = scheduled_by(context, position, days[0])
    selection_day = schedule_of(context).selection_for(scheduled)
    scrutineer, held = Scrutineer(context, days[0]), stretch.holdings.ids
    for row, fields in enumerate(_daily_fields(context, stretch, totals)):
        day = stretch.marks.days[row]
        fields["findings"] = scrutineer.findings(day, held, fields["carried"])
        done = _close(context, position, totals, row, day, fields)
        position = _after(position, done)
        if day >= due:
            scheduled = scheduled_by(context, position, day)
        if day >= selection_day and (selected := _selection_due(context, position, day, scheduled)):
            done, position = done + selected, _after(position, selected)
            coming = set(position.selection.holdings.ids if position.selection else ()) - set(held)
            done = _with_findings(done, scrutineer.findings(day, coming, {}))
        if day >= due and not context.rebalance_postponed:
            done = _rebalanced(context, position, done, scrutineer)
        records += done
    return records


def scheduled_by(context: BondContext, position: Position, day: date) -> date:
    """The next scheduled rebalance, or the latest one that a disruption has let pass."""
    schedule = schedule_of(context)
    return max(schedule.rebalance_after(position.opening.scheduled), schedule.rebalance_on_or_before(day))


def _next_rebalance(context: BondContext, position: Position) -> date:
    ordered = [day for day in context.mandate.extra_rebalances if day > position.opening.day]
    return min(schedule_of(context).rebalance_after(position.opening.scheduled), *ordered, date.max)


def _close(
    context: BondContext, position: Position, totals: Totals, row: int, day: date, fields: dict[str, Any]
) -> list[Record]:
    """Cash held is measured from the rebalance; cash reinvested daily from the day before."""
    balances: dict[str, Balance] = {}
    interest: list[float] = []
    for currency in totals.currencies:
        before = position.balances.get(currency)
        cash, paid = totals.received(day, currency)
        now = totals.balance(row, currency, (before.cash if before else 0.0) + cash)
        earned = now.accrued - (before.accrued if before else 0.0) + paid
        interest.append(earned * (before or now).fx)
        balances[currency] = now
    opening, value, previous = position.opening, value_of(balances), value_of(position.balances)
    if previous <= 0 or value <= 0:
        raise WaitingError(f"the holdings have no value left on {day}; check their prices and actions")
    records: list[Record] = []
    if opening.reinvests_daily:
        exact = position.fix.exact * (value / previous)
        if position.holdings.ids and (records := _reinvested(context, day, balances)):
            balances = {currency: b.model_copy(update={"cash": 0.0}) for currency, b in balances.items()}
    else:
        exact = opening.level * (value / value_of(opening.balances))
    fix = context.next_level(position.fix, day, exact, fsum(interest) / previous, balances=balances, **fields)
    return [fix, *records]


def _next_selection(context: BondContext, position: Position) -> list[Record]:
    """With a long lag, it is due as soon as the rebalance before it is done."""
    return _selection_due(context, position, position.day, scheduled_by(context, position, position.day))


def _selection_due(context: BondContext, position: Position, day: date, scheduled: date) -> list[Record]:
    waiting = position.selection
    # A correction from today on leaves levels standing, but not a selection that is yet to take effect.
    corrected = waiting and any(waiting.day <= last < day for last in context.mandate.standing.values())
    if waiting and waiting.rebalance_day == scheduled and not corrected:
        return []
    selection_day = schedule_of(context).selection_for(scheduled)
    return [select(context, position, day, selection_day, scheduled)] if selection_day <= day else []


def _rebalanced(
    context: BondContext, position: Position, records: list[Record], scrutineer: Scrutineer
) -> list[Record]:
    """The day's records with the rebalance after them."""
    fix, selection, scheduled = position.fix, position.selection, position.opening.scheduled
    if selection and selection.rebalance_day <= fix.day:
        scheduled = selection.rebalance_day
    else:  # an extraordinary rebalance selects on its own day
        selection = select(context, position, fix.day, fix.day, fix.day)
        records = [*records, selection]
    holdings = holdings_from(context, selection, position.holdings, fix.day)
    applied = rebalance(context, selection, holdings, position.holdings, fix, scheduled)
    entrants = scrutineer.findings(fix.day, applied.added, {}) + scrutineer.on_entry(applied)
    records = _with_findings(records, entrants)
    records = [*records, *_reinvested(context, fix.day, position.balances), applied]
    return records + _next_selection(context, _after(position, [applied]))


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


def _daily_fields(context: BondContext, stretch: Stretch, totals: Totals) -> list[dict[str, Any]]:
    marks = stretch.marks
    measures = index_measures(context, stretch.holdings, marks)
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


def _after(position: Position | None, records: list[Record]) -> Position:
    result = folded(position, records)
    assert result is not None
    return result
