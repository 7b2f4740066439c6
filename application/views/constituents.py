"""What an index holds."""

from datetime import date
from math import fsum
from typing import TypedDict, cast, final

import numpy as np

from ...domain.arrays import Floats, total
from ...domain.bonds.yields import analytics
from ...domain.calculation.context import BondContext
from ...domain.calculation.valuation.analytics import bond_measures
from ...domain.calculation.valuation.marks import Marks, mark
from ...domain.days import day_numbers, to_date
from ...domain.errors import NotFoundError
from ...domain.ledger.index import Index
from ...domain.ledger.records import Holdings, IndexClose
from ...domain.rules.rulebook import CurrencyRulebook
from ..ledger import history
from ..ledger.session import Session
from .as_of import checked_view, close_of, context_of, in_view
from .futures import LegRow, leg_row
from .levels import Rates, levels
from .overrides import Overrides
from .rows import Yield, number, percent
from .weight_factors import factors_held


class Weighted(TypedDict):
    date: date
    id: str
    weight: float


class Special(Rates, total=False):
    projected_inflation: float | None  # where inflation-linked bonds are held
    spread: float | None  # over the base rate, where loans are held


class SecurityRow(Weighted, Yield, Special):
    price: float
    accrued: float
    dirty_price: float
    par: float
    market_value: float
    coupon: float
    maturity_date: date
    duration: float | None
    price_date: date
    issuer: str
    currency: str
    fx: float
    index_ratio: float
    rung: int | None
    quality: str | None
    convexity: float | None
    rung_weight: float | None
    weight_factor: float | None
    unadjusted_market_value: float | None


@final
class ConstituentRow(SecurityRow):
    restated: bool
    overridden: bool


@final
class ContractRow(Weighted, LegRow):
    restated: bool
    overridden: bool


def constituents(
    session: Session, index_id: str, first: date, last: date | None, view: str
) -> list[ConstituentRow | ContractRow]:
    """After each day's close and any rebalance. Weights are at bid, and leave cash out."""
    rows: list[ConstituentRow | ContractRow] = []
    days = levels(session, index_id, first, last or first, checked_view(view))
    if not days and last is None:
        close_of(session, session.index(index_id), first)  # raises, and says why there is no level
    for published in days:
        day = published["date"]
        seen = in_view(session, index_id, day, view)
        index = holder(seen, seen.index(index_id))
        close = close_of(seen, index, day)
        restated = view == "current" and (
            published["restated"] or _holdings_restated(session, index.id, close)
        )
        overrides = Overrides(seen).under(index, close.fix) if published["overridden"] else []
        by_hand = {entry.event.security for entry in overrides}
        if basket := close.opening.basket:
            rows += [
                ContractRow(
                    date=day,
                    id=leg.contract,
                    **leg_row(leg),
                    restated=restated,
                    overridden=leg.contract in by_hand,
                )
                for leg in basket.legs
            ]
        else:
            context = context_of(seen, index, close.fix)
            factors = factors_held(seen, context, close)
            held = security_rows(context, close.holdings, day, close.opening.quality, factors)
            rows += [
                ConstituentRow(**row, restated=restated, overridden=row["id"] in by_hand) for row in held
            ]
    return rows


def _holdings_restated(session: Session, index_id: str, now: IndexClose) -> bool:
    """A restatement can change what a rebalance bought and leave that day's level as it was."""
    first = in_view(session, index_id, now.day, "first")
    if first is session or (then := history.close_on(first, index_id, now.day)) is None:
        return False
    return (
        then.holdings != now.holdings
        or then.balances != now.balances
        or then.opening.basket != now.opening.basket
    )


def holder(session: Session, index: Index) -> Index:
    """The index that has the holdings: for a currency version, its parent."""
    while isinstance(index.rules, CurrencyRulebook):
        index = session.index(index.mandate.parent or "")
    return index


def day_or_latest(index: Index, day: date | None) -> date:
    if day:
        return day
    if index.close is None:
        raise NotFoundError(f"{index.id} has no level yet, so it holds nothing")
    return index.close.fix.day


def security_rows(
    context: BondContext,
    holdings: Holdings,
    day: date,
    quality: dict[str, str],
    factors: dict[str, float],
    marks: Marks | None = None,
) -> list[SecurityRow]:
    marks, bonds = marks or mark(context, holdings.ids, [day], holdings.entered), context.market.bonds
    measures, values = _measures(context, marks), np.array(holdings.par) * marks.unit_value[0]
    weights, rungs = values / total(values), np.array(holdings.rungs)
    rung_weights = {rung: fsum(weights[rungs == rung]) for rung in set(holdings.rungs)}
    special = [name for name in Special.__annotations__ if name in measures]
    return [
        {
            "date": day,
            "id": security,
            "weight": float(weights[i]),
            "price": float(marks.bid.value[0, i]),
            "accrued": float(marks.accrued[0, i]),
            "dirty_price": float(marks.dirty[0, i]),
            "par": holdings.par[i],
            "market_value": float(values[i]),
            "coupon": float(bonds.coupon[row]),
            "maturity_date": to_date(bonds.maturity[row]),
            "yield": percent(float(measures["index_yield"][0, i])),
            "duration": number(measures["duration"][0, i]),
            **cast("Special", {name: percent(float(measures[name][0, i])) for name in special}),
            "price_date": to_date(marks.bid.day[0, i]),
            "issuer": bonds.issuer[row],
            "currency": bonds.currency[row],
            "fx": float(marks.fx[0, i]),
            "index_ratio": float(marks.ratio[0, i]),
            "rung": holdings.rungs[i] if holdings.rungs else None,
            "quality": quality.get(security),
            "convexity": number(measures["convexity"][0, i]),
            "rung_weight": rung_weights[holdings.rungs[i]] if holdings.rungs else None,
            "weight_factor": (factor := factors.get(security)),
            "unadjusted_market_value": float(values[i]) / factor if factor else None,
        }
        for i, (security, row) in enumerate(zip(holdings.ids, map(int, marks.rows), strict=True))
    ]


def _measures(context: BondContext, marks: Marks) -> dict[str, Floats]:
    """Those that a level records the mean of, and some that it does not. Rates are fractions."""
    market, bonds, rows = context.market, context.market.bonds, marks.rows
    measures, settle = bond_measures(context, marks), day_numbers(marks.settlements)
    dirty = np.where(marks.flat, np.nan, marks.dirty)
    measures["convexity"] = analytics(bonds, rows, settle[:, None], dirty).convexity
    if "nominal_yield" in measures:
        inflation = measures["projected_inflation"] = np.full_like(dirty, np.nan)
        linked = bonds.type[rows] == "tips"
        for currency in set(bonds.currency[rows[linked]]):
            chosen = linked & (bonds.currency[rows] == currency)
            inflation[:, chosen] = market.cpi(currency).projected_inflation(settle)[:, None]
    if "interest_rate" in measures:
        floating = np.isfinite(measures["interest_rate"]) & bonds.base_rate[rows].astype(bool)
        measures["spread"] = np.where(floating, bonds.spread[rows] / 100, np.nan)
    return measures
