"""What an index's holdings are worth and how they behave, on any day, whether it trades or not."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from math import fsum
from typing import Any, TypedDict, cast

from ...domain.calculation.bond_index.coupons import ValuationDay
from ...domain.calculation.bond_index.level import total_return_level
from ...domain.calculation.bond_index.period import period_from
from ...domain.calculation.context import BondContext, context_on, schedule_of
from ...domain.calculation.valuation.marks import mark
from ...domain.ledger.index import Index
from ...domain.ledger.records import IndexClose, PriceFixed, RebalanceApplied
from ..ledger import history
from ..ledger.session import Session
from .as_of import close_of, context_of
from .constituents import SecurityRow, day_or_latest, holder, security_rows
from .rows import Yield
from .weight_factors import factors_held

AVERAGED = (
    "yield",
    "duration",
    "convexity",
    "nominal_yield",
    "projected_inflation",
    "interest_rate",
    "spread",
)


class _Day(TypedDict):
    date: date


class Valued(_Day):
    close_date: date  # whose prices and exchange rates these are
    value: float | None  # the unrounded level, or what it would be on a day that has none


class HoldingsRow(Valued, Yield):
    duration: float | None
    convexity: float | None
    nominal_yield: float | None
    projected_inflation: float | None
    interest_rate: float | None
    spread: float | None
    holdings: int
    currency: str  # of the next three
    market_value: float
    unadjusted_market_value: float | None
    cash: float


class FuturesRow(Valued):
    duration: float | None
    funding_level: float | None
    funding_bill: str | None


def analytics(session: Session, index_id: str, first: date | None, last: date | None) -> list[Valued]:
    """After each calendar day's close and any rebalance. An open day that has no level has no row."""
    index = session.index(index_id)
    held_by, first = holder(session, index), day_or_latest(index, first)
    days = _days_valued(session, index, first, last or first)
    if not days and last is None:
        close_of(session, index, first)  # raises, and says why there is no level
    if not days:
        return []
    span = days[0][1].day, days[-1][1].day
    closes = {close.day: close for close in history.closes(session, held_by.id, *span)}
    funding = _funding_levels(session, held_by, span[1]) if held_by.rules.kind == "mirror-futures" else {}
    rows: list[Valued] = []
    for day, fix in days:
        close, row = closes[fix.day], Valued(date=day, close_date=fix.day, value=None)
        if basket := close.opening.basket:
            level, bill = funding.get(fix.day), basket.bill or None
            row = FuturesRow(**row, duration=close.opening.duration, funding_level=level, funding_bill=bill)
        else:
            row = _holdings_row(session, held_by, close, row)
            if index.id == held_by.id:
                row["value"] = total_return_level(close, row["market_value"] + row["cash"])
        if day == fix.day:
            row["value"] = fix.exact
        rows.append(row)
    return rows


def averages(held: Sequence[SecurityRow]) -> dict[str, float | None]:
    """By market value, over the securities that have the measure."""
    means: dict[str, float | None] = {}
    for name in AVERAGED:
        rows = [row for row in cast("Iterable[Mapping[str, Any]]", held) if row.get(name) is not None]
        whole = fsum(row["market_value"] for row in rows)
        means[name] = fsum(row["market_value"] * row[name] for row in rows) / whole if whole else None
    return means


def _days_valued(session: Session, index: Index, first: date, last: date) -> list[tuple[date, PriceFixed]]:
    """Each day that has a level, and the closed days that follow one, with that level."""
    days: list[tuple[date, PriceFixed]] = []
    ends = index.mandate.termination.day if index.mandate.termination else date.max
    for close in history.closes(session, index.id, first, last):
        fix = close.fix
        reopens = context_on(session, index.mandate, fix.day).calendar.after(fix.day)
        following = (fix.day + timedelta(n) for n in range((reopens - fix.day).days))
        if close.day == fix.day:
            days += [(day, fix) for day in following if first <= day <= min(last, ends)]
    return days


def _holdings_row(session: Session, index: Index, close: IndexClose, valued: Valued) -> HoldingsRow:
    context = context_of(session, index, close.fix)
    factors, cash = factors_held(session, context, close), [b.cash * b.fx for b in close.balances.values()]
    if valued["date"] == close.fix.day:
        held = security_rows(context, close.holdings, close.fix.day, {}, factors)
    else:
        held, received = _while_closed(context, close, valued["date"], factors)
        cash += received
    unadjusted = [value for row in held if (value := row["unadjusted_market_value"]) is not None]
    return HoldingsRow(
        **valued,
        **cast("Any", averages(held)),
        holdings=len(held),
        currency=index.rules.currency,
        market_value=fsum(row["market_value"] for row in held),
        unadjusted_market_value=fsum(unadjusted) if len(unadjusted) == len(held) else None,
        cash=fsum(cash),
    )


def _while_closed(
    context: BondContext, close: IndexClose, day: date, factors: dict[str, float]
) -> tuple[list[SecurityRow], list[float]]:
    """The holdings at the last close's prices with interest to the day, and the cash paid since."""
    fix, rules, bonds = close.fix, context.rules, context.market.bonds
    # A month's last close may have settled beyond this day already, and interest must not run backwards.
    lag = (max(schedule_of(context).settlements([day])[0], fix.settlement) - day).days
    settlement = rules.settlement.model_copy(update={"lag_days": lag, "month_end": "unchanged"})
    later = replace(context, rules=rules.model_copy(update={"settlement": settlement}))
    period = period_from(later, close.holdings, ValuationDay.of(close), [day])
    then = mark(context, period.holdings.ids, [fix.day], {})
    marks = replace(period.marks, bid=then.bid, rates=then.rates)
    cash = [
        f.cash * close.balances[bonds.currency[bonds.row_of[f.security]]].fx for f in period.flows if f.cash
    ]
    return security_rows(later, period.holdings, day, {}, factors, marks), cash


def _funding_levels(session: Session, index: Index, last: date) -> dict[date, float]:
    """The funding part of each month's return, chained from the index's first level."""
    levels: dict[date, float] = {}
    opening = 0.0
    for entry in history.records(session, index.id, None, last, (PriceFixed.topic, RebalanceApplied.topic)):
        if isinstance(fix := entry.event, PriceFixed):
            levels[fix.day] = opening * (1 + fix.parts["funding"]) if levels else fix.exact
        else:
            opening = levels[entry.event.day]
    return levels
