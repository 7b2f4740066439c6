"""Schedules and single securities."""

from datetime import date
from math import isfinite
from typing import NotRequired, TypedDict

import numpy as np

from ...domain.advice import step
from ...domain.bonds.accrual import accrued, cash_flows, coupon_period
from ...domain.bonds.yields import analytics, dirty_price_from_yield, nominal_yield, yield_from_dirty_price
from ...domain.calculation.context import context_on, schedule_of
from ...domain.calculation.valuation.marks import inflation_ratio
from ...domain.days import day_number, day_numbers, to_date
from ...domain.errors import InputError, NotFoundError, WaitingError
from ...domain.inputs.validation import require_in_range
from ...domain.ledger.mandate import Mandate
from ...domain.market.market import Market
from ..inputs.record import sources_of
from ..ledger.session import Session
from .rows import Page, Yield, number, percent


class SelectionDates(TypedDict):
    selection_date: date
    rebalance_date: date


class ScheduleRow(SelectionDates):
    settlement_date: date


class Inflation(TypedDict, total=False):
    reference_cpi: float | None
    index_ratio: float | None
    nominal_yield: float | None
    projected_inflation: float | None


class SecurityFacts(Yield, Inflation):
    id: str
    type: str
    currency: str
    coupon: float
    frequency: int
    day_count: str
    issuer: str
    issue_date: date
    maturity_date: date
    settlement_date: date
    previous_coupon_date: date | None
    next_coupon_date: date | None
    price: float | None
    price_date: date | None
    accrued: float
    dirty_price: float | None
    modified_duration: float | None
    convexity: float | None
    treasury_yield: float | None
    treasury_price: NotRequired[float]  # where a yield was given


def schedule(session: Session, mandate: Mandate, year: int) -> list[ScheduleRow]:
    """A derived index rebalances at each month-end, with no selection day of its own."""
    if not 1900 <= year <= 2100:
        raise InputError(f"the year must be from 1900 to 2100, not {year}")
    rows: list[ScheduleRow] = []
    for version in mandate.versions:
        context = context_on(session, mandate, max(version.effective, date(year, 1, 1)))
        if context.version != version.number:
            continue
        if context.rules.kind == "bonds":
            own = schedule_of(context)
            days = [
                (own.selection_for(day), day, own.settlements([day])[0]) for day in own.rebalances_in(year)
            ]
        else:
            days = [
                (day, day, day)
                for day in (context.calendar.last_of_month(date(year, m, 1)) for m in range(1, 13))
            ]
        rows += [
            ScheduleRow(selection_date=selection, rebalance_date=day, settlement_date=settlement)
            for selection, day, settlement in days
            if mandate.version_on(day) is version
        ]
    return rows


def security(
    session: Session, security_id: str, settle: date, price: float | None, rate: float | None
) -> Page[SecurityFacts]:
    """Per 100 of par, from a clean price, a yield in percent, or else the latest recorded bid."""
    market, bonds = session.market(), session.market().bonds
    if (row := bonds.row_of.get(security_id)) is None:
        raise NotFoundError(
            f"there is no security {security_id!r}; load its terms with {step('load', 'securities', 'FILE')}"
        )
    if price is not None and rate is not None:
        raise InputError("give a price or a yield, not both")
    if not (price is None or (isfinite(price) and price > 0)) or not (rate is None or -50 < rate < 1e4):
        raise InputError("a price must be above zero, and a yield above -50%")
    require_in_range("price", price or 0.0)
    if bonds.floats[row]:
        raise InputError(
            f"{security_id} pays a floating rate, so its terms alone give no accrued interest or yield"
        )
    if settle >= (maturity := to_date(bonds.maturity[row])):
        raise InputError(f"{security_id} matures on {maturity}; the settlement date must be before that")
    which, day = np.array([row]), day_numbers([settle])
    interest, price_date = float(accrued(bonds, which, day)[0]), None
    if rate is not None:
        price = float(dirty_price_from_yield(bonds, which, day, np.array([rate / 100]))[0]) - interest
    elif price is None:
        quote = market.panel("prices", sources_of(session, "prices")).latest("bid", [security_id], day)
        price = number(quote.value[0, 0])
        price_date = to_date(quote.day[0, 0]) if price else None
    dirty = np.array([np.nan if price is None else price + interest])
    found, pays = analytics(bonds, which, day, dirty), bool(bonds.coupon[row])
    previous, following = coupon_period(bonds, row, day_number(settle))
    facts: SecurityFacts = {
        "id": security_id,
        "type": bonds.type[row],
        "currency": bonds.currency[row],
        "coupon": float(bonds.coupon[row]),
        "frequency": int(bonds.frequency[row]),
        "day_count": market.table("securities")["day_count"][row] or "act/act",
        "issuer": bonds.issuer[row],
        "issue_date": to_date(bonds.issue[row]),
        "maturity_date": maturity,
        "settlement_date": settle,
        "previous_coupon_date": to_date(previous) if pays else None,
        "next_coupon_date": to_date(following) if pays else None,
        "price": price,
        "price_date": price_date,
        "accrued": interest,
        "dirty_price": number(dirty[0]),
        "yield": percent(float(found.rate[0])),
        "modified_duration": number(found.duration[0]),
        "convexity": number(found.convexity[0]),
        "treasury_yield": percent(float(yield_from_dirty_price(bonds, which, day, dirty, "treasury")[0])),
    }
    if rate is not None:
        at_auction = dirty_price_from_yield(bonds, which, day, np.array([rate / 100]), "treasury")
        facts["treasury_price"] = float(at_auction[0]) - interest
    if bonds.type[row] == "tips":
        facts = {**facts, **_inflation(market, row, settle, float(dirty[0]))}
    flows = [
        {"date": to_date(when), "interest": coupon, "principal": principal}
        for when, coupon, principal in cash_flows(bonds, row, day_number(settle))
    ]
    return Page(f"{security_id} for settlement on {settle}", facts, {"cash_flows": flows})


def _inflation(market: Market, row: int, settle: date, dirty: float) -> Inflation:
    cpi, which, day = market.cpi(market.bonds.currency[row]), np.array([row]), day_numbers([settle])
    try:
        inflation = cpi.projected_inflation(day)
        nominal = nominal_yield(market.bonds, which, day, np.array([dirty]), inflation)
        return {
            "reference_cpi": float(cpi.reference(day)[0]),
            "index_ratio": float(inflation_ratio(market, which, day)[0]),
            "nominal_yield": percent(float(nominal[0])),
            "projected_inflation": percent(float(inflation[0])),
        }
    except WaitingError:  # no CPI is loaded; the real yield and price need none
        return {
            "reference_cpi": None,
            "index_ratio": None,
            "nominal_yield": None,
            "projected_inflation": None,
        }
