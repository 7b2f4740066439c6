"""What each holding, or each part of a derived index, added to a day's return."""

from collections import defaultdict
from datetime import date
from functools import cache, partial
from math import fsum
from typing import TypedDict

import numpy as np

from ...domain.arrays import Floats
from ...domain.calculation.bond_index.coupons import Flow, ValuationDay
from ...domain.calculation.bond_index.period import period_from
from ...domain.calculation.bond_index.rebalance import opening_prices
from ...domain.calculation.valuation.marks import Marks, mark
from ...domain.calculation.valuation.quotes import GIVEN
from ...domain.days import to_date
from ...domain.ledger.index import Index
from ...domain.ledger.inputs import FileLoaded, InputsRecorded
from ...domain.ledger.records import Holdings, IndexClose, PriceFixed, value_of
from ...domain.market.fx import exchange_rates
from ..ledger.session import Session
from .as_of import context_of

_UNHELD = (None, 0.0, 0.0)  # what `_worth` would give for a security that is not held


class PartRow(TypedDict):
    id: str
    weight: float | None
    since_rebalance_before: float
    since_rebalance: float
    contribution: float


class Returns(TypedDict):
    """In percent of the holding's value at the previous close; the contribution, of the index's."""

    total_return: float | None
    price_return: float | None
    interest_return: float | None
    contribution: float


class CashRow(Returns):
    id: str
    weight: float
    fx: float


class HoldingRow(CashRow):
    par: float
    previous_price: float | None
    previous_accrued: float | None
    price: float | None
    price_date: date | None
    accrued: float | None
    index_ratio: float | None
    coupon: float
    cash: float
    file: str
    source: str
    price_event: int | None
    note: str


def by_part(before: IndexClose, fix: PriceFixed) -> list[PartRow]:
    """A derived index records each part of its return since the rebalance."""
    earlier = {} if before.opening.day == before.fix.day else before.fix.parts
    scale = 100 * before.opening.level / before.fix.exact
    weights = (
        {leg.contract: leg.weight for leg in before.opening.basket.legs} if before.opening.basket else {}
    )
    return [
        {
            "id": name,
            "weight": weights.get(name),
            "since_rebalance_before": 100 * earlier.get(name, 0.0),
            "since_rebalance": 100 * part,
            "contribution": scale * (part - earlier.get(name, 0.0)),
        }
        for name, part in fix.parts.items()
    ]


def by_security(
    session: Session, index: Index, before: IndexClose, fix: PriceFixed
) -> list[HoldingRow | CashRow]:
    context, held, whole = context_of(session, index, fix), before.holdings, value_of(before.balances)
    then = mark(context_of(session, index, before.fix), held.ids, [before.fix.day], held.entered)
    entry_prices = before.opening.entry_prices if before.opening.day == before.fix.day else {}
    prices = opening_prices(then, entry_prices)[0]
    since = ValuationDay.of(before)
    period = period_from(context, held, since, [fix.day])
    now, bonds, file_of = period.marks, context.market.bonds, cache(partial(_file_of, session))
    opening, closing = _worth(held, then, prices), _worth(period.holdings, now, now.bid.value[0])
    own = context.rules.currency
    flows: dict[str, list[Flow]] = defaultdict(list)
    for flow in period.flows:
        flows[flow.security].append(flow)

    rows: list[HoldingRow | CashRow] = []
    for security in sorted(opening.keys() | closing.keys() | flows.keys()):
        (i, start, accrued_before), (j, end, accrued) = (s.get(security, _UNHELD) for s in (opening, closing))
        currency = bonds.currency[bonds.row_of[security]]
        # A bond that is long gone can have points taken back, when the index has none of its currency.
        balance = fix.balances.get(currency)
        fx = balance.fx if balance else exchange_rates(context.fx, currency, own, [fix.day]).value.item()
        fx_before = before.balances[currency].fx if currency in before.balances else fx
        paid = fsum(f.interest / (fx_before if f.in_index_currency else 1.0) for f in flows[security])
        cash = [f.cash / (fx if f.in_index_currency else 1.0) for f in flows[security]]
        received = fsum(each + flow.moved for each, flow in zip(cash, flows[security], strict=True))
        start *= fx_before
        gain, interest = (end + received) * fx - start, (accrued - accrued_before + paid) * fx_before
        origin = GIVEN if j is None else int(now.bid.origin[0, j])
        file, source, correction = ("", "", None) if j is None else file_of(origin)
        notes = ["entered at ask"] * (security in entry_prices) + ["carried"] * (security in fix.carried)
        notes += [f"correction {correction}"] * bool(correction)
        notes += [action.action for action in period.actions if action.security == security]
        rows.append(
            {
                "id": security,
                "weight": start / whole,
                "par": 0.0 if i is None else held.par[i],
                "previous_price": None if i is None else float(prices[i]),
                "previous_accrued": None if i is None else float(then.accrued[0, i]),
                "price": None if j is None else float(now.bid.value[0, j]),
                "price_date": None if j is None else to_date(now.bid.day[0, j]),
                "accrued": None if j is None else float(now.accrued[0, j]),
                "index_ratio": None if j is None else float(now.ratio[0, j]),
                "coupon": 0.0 if i is None else 100 * paid / held.par[i],
                "cash": fsum(cash),
                "fx": fx,
                **_returns(gain, interest, start, whole),
                "file": file,
                "source": source,
                "price_event": None if origin == GIVEN else origin,
                "note": ", ".join(notes),
            }
        )
    for currency, balance in before.balances.items():
        if balance.cash:
            fx, start = fix.balances[currency].fx, balance.cash * balance.fx
            returns = _returns(balance.cash * (fx - balance.fx), 0.0, start, whole)
            rows.append({"id": f"cash {currency}", "weight": start / whole, "fx": fx, **returns})
    return rows


def _worth(holdings: Holdings, marks: Marks, prices: Floats) -> dict[str, tuple[int | None, float, float]]:
    """Each holding's column, value and accrued interest, in its own currency."""
    face = np.array(holdings.par) * marks.ratio[0] / 100
    value, accrued = (face * (prices + marks.accrued[0])).tolist(), (face * marks.accrued[0]).tolist()
    return {security: (i, value[i], accrued[i]) for i, security in enumerate(holdings.ids)}


def _returns(gain: float, interest: float, start: float, whole: float) -> Returns:
    total, price, income = (
        100 * part / start if start else None for part in (gain, gain - interest, interest)
    )
    return Returns(
        total_return=total, price_return=price, interest_return=income, contribution=100 * gain / whole
    )


def _file_of(session: Session, origin: int) -> tuple[str, str, int | None]:
    """The file, source and correction that a price came with."""
    if origin != GIVEN and isinstance(batch := session.entry(origin).event, InputsRecorded):
        loaded = session.entry(batch.file).event
        return loaded.file if isinstance(loaded, FileLoaded) else "", batch.source, batch.correction
    return "given with the disruption", "", None
