"""What an index holds, and what it is about to hold."""

from datetime import date, timedelta
from math import fsum
from typing import Any, cast

import numpy as np

from ...domain.advice import step
from ...domain.arrays import total
from ...domain.calculation.bond_index.rebalance import holdings_from
from ...domain.calculation.context import BondContext, context_on
from ...domain.calculation.derived.futures_basket import projected_legs
from ...domain.calculation.derived.futures_parent import profiles_of
from ...domain.calculation.valuation.analytics import bond_measures
from ...domain.calculation.valuation.marks import mark
from ...domain.days import to_date
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.index import Index
from ...domain.ledger.records import FuturesLeg, Holdings, IndexClose, RebalanceApplied, SelectionPerformed
from ...domain.rules.rulebook import CurrencyRulebook, FuturesRulebook
from ..ledger import history
from ..ledger.session import Session
from .levels import levels
from .rows import Row, as_first_published, checked_view, close_of, context_of, number, percent

_MONTH_CODES = "FGHJKMNQUVXZ"


def constituents(session: Session, index_id: str, first: date, last: date | None, view: str) -> list[Row]:
    """After each day's close and any rebalance. Weights are at bid, and leave cash out."""
    rows: list[Row] = []
    days = levels(session, index_id, first, last or first, checked_view(view))
    if not days and last is None:
        close_of(session, session.index(index_id), first)  # says why there is none
    for published in days:
        day = published["date"]
        seen = as_first_published(session, index_id, day) if view == "first" else session
        index = _holder(seen, seen.index(index_id))
        close = close_of(seen, index, day)
        if basket := close.opening.basket:
            held = [{"date": day, "id": row["contract"]} | row for row in _leg_rows(basket.legs)]
        else:
            context = context_of(seen, index, close.fix)
            held = _security_rows(context, close.holdings, day, close.opening.quality)
        restated = view == "current" and (published["restated"] or _was_otherwise(session, index.id, close))
        rows += [row | {"restated": restated} for row in held]
    return rows


def _was_otherwise(session: Session, index_id: str, now: IndexClose) -> bool:
    """A restatement can change what a rebalance bought and leave that day's level as it was."""
    first = as_first_published(session, index_id, now.day)
    if first is session or (then := history.close_on(first, index_id, now.day)) is None:
        return False
    return (then.holdings, then.balances, then.opening.basket) != (
        now.holdings,
        now.balances,
        now.opening.basket,
    )


def pro_forma(session: Session, index_id: str, first: date | None, last: date | None) -> list[Row]:
    """The next composition, from the selection day to the rebalance day, at each day's prices."""
    index = _holder(session, session.index(index_id))
    if isinstance(index.rules, FuturesRulebook):
        raise InputError(f"{index_id} holds futures; see {step('weights', index_id, 'DATE', projected=True)}")
    day = first or index.last_day or date.min
    days = [row["date"] for row in levels(session, index.id, day, last, "current")] if last else [day]
    rows = [row for each in days for row in _pro_forma_on(session, index, close_of(session, index, each))]
    if not rows:
        raise NotFoundError(
            f"{index.id} has no selection waiting on {day}{f' to {last}' if last else ''}; "
            f"{step('schedule')} gives the selection days"
        )
    return rows


def rebalances(session: Session, index_id: str, first: date | None, last: date | None) -> list[Row]:
    index = _holder(session, session.index(index_id))
    return [
        {
            "date": event.day,
            "holdings": len(event.basket.legs if event.basket else event.holdings.ids),
            "added": list(event.added),
            "removed": list(event.removed),
            "yield": percent(event.index_yield),
            "duration": event.duration,
            "extraordinary": event.day in index.mandate.extra_rebalances,
            "warnings": list(event.warnings),
            "event": entry.position,
        }
        for entry in history.records(session, index.id, first, last, (RebalanceApplied.topic,))
        if isinstance(event := entry.event, RebalanceApplied)
    ]


def futures_weights(session: Session, index_id: str, day: date, projected: bool) -> list[Row]:
    """The basket held after that close, or next month's as weighted then. The last row is the total."""
    index = session.index(index_id)
    if not isinstance(index.rules, FuturesRulebook):
        raise InputError(f"{index_id} holds no futures; see {step('constituents')}")
    rows = _leg_rows(_legs_on(session, index, day, projected))
    whole: Row = {
        key: fsum(row[key] for row in rows) for key in ("market_value", "share", "contribution", "weight")
    }
    return [*rows, dict.fromkeys(rows[0]) | whole | {"bucket": "total", "parent_oad": whole["contribution"]}]


def _legs_on(session: Session, index: Index, day: date, projected: bool) -> tuple[FuturesLeg, ...]:
    close, context = history.close_on(session, index.id, day), context_on(session, index.mandate, day)
    if close and close.opening.basket and context.calendar.on_or_before(day) <= close.day:
        if not projected:
            return close.opening.basket.legs
        return projected_legs(context_of(session, index, close.fix), [close.day])[0]
    # The weighting needs no level, so it can be shown for a day that has not been run.
    given = profiles_of(context, [day], coming=True)[0].day
    if (given.year, given.month) != (day.year, day.month):
        raise NotFoundError(f"{index.id} has no weights for {day}: its parent is last known on {given}")
    return projected_legs(context, [day])[0]


def _holder(session: Session, index: Index) -> Index:
    """An index that only converts a currency holds what its parent does."""
    while isinstance(index.rules, CurrencyRulebook):
        index = session.index(index.mandate.parent or "")
    return index


def _pro_forma_on(session: Session, index: Index, close: IndexClose) -> list[Row]:
    day, selection, held = close.day, close.selection, close.holdings
    context = context_of(session, index, close.fix)
    if selection is None and close.opening.day == day:
        # On the rebalance day itself, the composition that has just taken effect.
        coming, before = held, history.close_on(session, index.id, day - timedelta(1))
        if before is None and close.opening.scheduled != day:
            return []  # a start inside a month is no rebalance
        made = history.records(
            session, index.id, before.opening.day if before else None, day, (SelectionPerformed.topic,)
        )
        selection, held = (
            cast("SelectionPerformed", made[-1].event),
            before.holdings if before else Holdings(),
        )
    elif selection is None:
        return []
    else:
        coming = holdings_from(context, selection, held, day)
    amounts = dict(zip(selection.holdings.ids, selection.amounts, strict=True))
    # Rungs are levelled only at the rebalance; other factors are fixed by the selection.
    sized = coming if selection.level_rungs else selection.holdings
    par = dict(zip(sized.ids, sized.par, strict=True))
    reasons = {security: reason for reason, ids in selection.excluded.items() for security in ids}
    dates = {"selection_date": selection.selection_day, "rebalance_date": selection.rebalance_day}
    rows, before_ids = _security_rows(context, coming, day, selection.quality), set(held.ids)
    for row in rows:
        amount = amounts.get(row["id"])
        row |= {"change": "stays" if row["id"] in before_ids else "added", "reason": None} | dates
        row |= {"net_amount": amount, "weight_factor": par[row["id"]] / amount if amount else None}
    for security in sorted(before_ids - set(coming.ids)):
        leaving = {"change": "deleted", "reason": reasons.get(security, "repaid, exchanged or in default")}
        rows.append({"date": day, "id": security, "weight": 0.0} | leaving | dates)
    return rows


def _security_rows(context: BondContext, holdings: Holdings, day: date, quality: dict[str, str]) -> list[Row]:
    marks, bonds = mark(context, holdings.ids, [day], holdings.entered), context.market.bonds
    measures, values = bond_measures(context, marks), np.array(holdings.par) * marks.unit_value[0]
    columns: dict[str, Any] = {
        "id": holdings.ids,
        "weight": (values / total(values)).tolist(),
        "price": marks.bid.value[0].tolist(),
        "accrued": marks.accrued[0].tolist(),
        "dirty_price": marks.dirty[0].tolist(),
        "par": holdings.par,
        "market_value": values.tolist(),
        "coupon": bonds.coupon[marks.rows].tolist(),
        "maturity_date": map(to_date, bonds.maturity[marks.rows]),
        "yield": map(percent, measures["index_yield"][0].tolist()),
        "duration": map(number, measures["duration"][0].tolist()),
        **{
            n: map(percent, measures[n][0].tolist())
            for n in ("nominal_yield", "interest_rate")
            if n in measures
        },
        "price_date": map(to_date, marks.bid.day[0]),
        "issuer": bonds.issuer[marks.rows],
        "currency": bonds.currency[marks.rows],
        "fx": marks.fx[0].tolist(),
        "index_ratio": marks.ratio[0].tolist(),
        "rung": holdings.rungs or [None] * len(holdings.ids),
        "quality": [quality.get(security) for security in holdings.ids],
    }
    return [
        {"date": day} | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]


def _leg_rows(legs: tuple[FuturesLeg, ...]) -> list[Row]:
    return [
        {
            "bucket": leg.bucket,
            "parent_oad": leg.contribution / leg.share if leg.share else None,
            "market_value": leg.market_value,
            "share": leg.share,
            "contribution": leg.contribution,
            "contract": leg.contract,
            "ticker": _ticker(leg.contract),
            "futures_oad": leg.oad,
            "weight": leg.weight,
            "price": leg.price,
            "cheapest": leg.cheapest or None,
        }
        for leg in legs
    ]


def _ticker(contract: str) -> str:
    """TU 2023-09 is TUU3."""
    root, delivery = contract.split()
    return f"{root}{_MONTH_CODES[int(delivery[5:]) - 1]}{delivery[3]}"
