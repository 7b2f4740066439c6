"""Each security's total return over a month."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise
from math import fsum
from typing import TypedDict

import numpy as np

from ...domain.advice import step
from ...domain.calculation.bond_index.coupons import Flow, ValuationDay
from ...domain.calculation.bond_index.period import period_from
from ...domain.calculation.bond_index.rebalance import opening_prices
from ...domain.calculation.valuation.marks import mark
from ...domain.errors import InputError
from ...domain.ledger.index import Index
from ...domain.ledger.records import IndexClose
from ..ledger import history
from ..ledger.session import Session
from .as_of import close_of, context_of
from .constituents import day_or_latest, holder

ReturnRow = TypedDict(
    "ReturnRow",
    {
        "from": date,
        "date": date,
        "id": str,
        "rung": int | None,
        "weight": float,  # at the beginning
        "beginning_value": float,
        "ending_value": float,  # with the next two
        "cash": float,  # coupons and principal
        "exchanged": float,  # value that passed to another security, or from one if negative
        "total_return": float | None,
    },
)


def security_returns(session: Session, index_id: str, day: date | None) -> list[ReturnRow]:
    """In percent, from the month's start or any later rebalance, with those that have left since."""
    index = holder(session, session.index(index_id))
    if index.rules.kind != "bonds":
        raise InputError(f"{index_id} holds futures; {step('explain', index_id, 'DATE')} has their returns")
    closes = _month_to(session, index, day_or_latest(session.index(index_id), day))
    if len(closes) < 2:
        return []
    first, last = closes[0], closes[-1]
    beginning = _beginning_values(session, index, first)
    cash, exchanged = defaultdict[str, float](float), defaultdict[str, float](float)
    ending: dict[str, float] = {}
    for before, close in pairwise(closes):
        flows, ending = _day(session, index, before, close)
        for flow, currency in flows:
            # Cash stays in the currency that it was paid in.
            cash[flow.security] += flow.cash * last.fix.balances[currency].fx
            exchanged[flow.security] += flow.moved * close.fix.balances[currency].fx
    whole, rungs = fsum(beginning.values()), dict(zip(first.holdings.ids, first.holdings.rungs, strict=False))
    rows: list[ReturnRow] = []
    for security in sorted(beginning.keys() | exchanged.keys()):
        start = beginning.get(security, 0.0)
        end = ending.get(security, 0.0) + cash[security] + exchanged[security]
        rows.append(
            {
                "from": first.fix.day,
                "date": last.fix.day,
                "id": security,
                "rung": rungs.get(security),
                "weight": start / whole,
                "beginning_value": start,
                "ending_value": end,
                "cash": cash[security],
                "exchanged": exchanged[security],
                "total_return": 100 * (end / start - 1) if start else None,
            }
        )
    return rows


def _month_to(session: Session, index: Index, day: date) -> list[IndexClose]:
    """The published closes through `day`, from the one that returns are measured from."""
    close_of(session, index, day)  # raises, and says why there is no level
    found = history.closes(session, index.id, day.replace(day=1) - timedelta(1), day)
    closes = found[:1] + [close for close in found[1:] if close.day == close.fix.day]
    rebalances = [n for n, close in enumerate(closes[:-1]) if close.opening.day == close.fix.day]
    return closes[max(rebalances, default=0) :]


def _beginning_values(session: Session, index: Index, close: IndexClose) -> dict[str, float]:
    held, day = close.holdings, close.fix.day
    marks = mark(context_of(session, index, close.fix), held.ids, [day], held.entered)
    prices = opening_prices(marks, close.opening.entry_prices if close.opening.day == day else {})
    values = np.array(held.par) * (prices + marks.accrued) * marks.ratio * marks.fx / 100
    return dict(zip(held.ids, values[0].tolist(), strict=True))


def _day(
    session: Session, index: Index, before: IndexClose, close: IndexClose
) -> tuple[list[tuple[Flow, str]], dict[str, float]]:
    """What was paid that day, each with its currency, and the holdings' values before any rebalance."""
    context = context_of(session, index, close.fix)
    since, bonds = ValuationDay.of(before), context.market.bonds
    period = period_from(context, before.holdings, since, [close.fix.day])
    values = np.array(period.holdings.par) * period.marks.unit_value[0]
    return (
        [(flow, str(bonds.currency[bonds.row_of[flow.security]])) for flow in period.flows],
        dict(zip(period.holdings.ids, values.tolist(), strict=True)),
    )
