"""A futures index's basket: one contract for each duration bucket."""

from datetime import date
from math import fsum
from typing import TypedDict

from ...domain.advice import step
from ...domain.calculation.context import context_on
from ...domain.calculation.derived.futures_basket import projected_legs
from ...domain.calculation.derived.futures_parent import profiles_of
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.index import Index
from ...domain.ledger.records import FuturesLeg
from ...domain.rules.rulebook import FuturesRulebook
from ..ledger import history
from ..ledger.session import Session
from .as_of import context_of

_MONTH_CODES = "FGHJKMNQUVXZ"


class LegRow(TypedDict):
    bucket: str
    parent_oad: float | None
    market_value: float
    share: float
    contribution: float
    contract: str | None
    ticker: str | None
    futures_oad: float | None
    weight: float
    price: float | None
    cheapest: str | None


def futures_weights(session: Session, index_id: str, day: date, projected: bool) -> list[LegRow]:
    """The basket after that close or, if `projected`, next month's on that day's data. Then a total."""
    index = session.index(index_id)
    if not isinstance(index.rules, FuturesRulebook):
        raise InputError(f"{index_id} holds no futures; see {step('constituents')}")
    rows = [leg_row(leg) for leg in _legs_on(session, index, day, projected)]
    total: LegRow = {**rows[0], "bucket": "total", "contract": None, "ticker": None}
    total["futures_oad"] = total["price"] = total["cheapest"] = None
    for column in ("market_value", "share", "contribution", "weight"):
        total[column] = fsum(row[column] for row in rows)
    total["parent_oad"] = total["contribution"]
    return [*rows, total]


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


def leg_row(leg: FuturesLeg) -> LegRow:
    return {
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


def _ticker(contract: str) -> str:
    """TU 2023-09 is TUU3."""
    root, delivery = contract.split()
    return f"{root}{_MONTH_CODES[int(delivery[5:]) - 1]}{delivery[3]}"
