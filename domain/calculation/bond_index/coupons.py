"""The interest that holdings pay between closes."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ...days import day_number, day_numbers, to_date
from ...ledger.records import Holdings, IndexClose
from ..context import BondContext
from ..valuation.coupons import coupons_of
from ..valuation.loans import RESET_DAYS, loan_interest
from ..valuation.marks import inflation_ratio, rows_of

LONGEST_EX_PERIOD = timedelta(28)


class ValuationDay(NamedTuple):
    """An index day and the date that it settles on."""

    day: date
    settlement: date
    close: IndexClose | None = None  # None for a day to come, and for holdings that are only selected

    @classmethod
    def of(cls, close: IndexClose) -> "ValuationDay":
        return cls(close.fix.day, close.fix.settlement, close)


class Flow(NamedTuple):
    """What a holding pays on a day, in its own currency."""

    day: date
    security: str
    cash: float
    interest: float  # what is earned besides the change in accrued
    moved: float = 0.0  # value passed to another security
    in_index_currency: bool = False  # instead: index points that are taken back must not move with a rate


class Coupon(NamedTuple):
    """Per 100 of par."""

    day: date  # the close that it belongs to
    column: int  # in the holdings
    due: date
    real: float  # before inflation, which is what a coupon in kind adds to par
    amount: float

    @property
    def growth(self) -> float:
        """Of par, if it is paid in kind."""
        return 1 + self.real / 100


def coupons(
    context: BondContext, holdings: Holdings, since: ValuationDay, days: list[ValuationDay]
) -> list[Flow]:
    """A coupon paid in kind is interest, but brings no cash."""
    flows, form_of = list[Flow](), context.market.actions.coupon_form
    for day, column, due, _, amount in coupons_falling(context, holdings, since, days):
        if (form := form_of(security := holdings.ids[column], due, day)) != "stopped":
            interest = holdings.par[column] * amount / 100
            flows.append(Flow(day, security, interest if form == "cash" else 0.0, interest))
    return flows


def coupons_falling(
    context: BondContext, holdings: Holdings, since: ValuationDay, days: list[ValuationDay]
) -> list[Coupon]:
    """What the terms promise. A coupon belongs to the first day that settles on or after its ex-date."""
    market, rows = context.market, rows_of(context.market, holdings.ids)
    due = coupons_of(market, rows, day_number(since.settlement), day_number(days[-1].settlement))
    found: list[Coupon] = []
    if len(due.column):
        amounts = due.amount * inflation_ratio(market, rows[due.column], due.date)
        places: list[int] = day_numbers([each.settlement for each in days]).searchsorted(due.day).tolist()
        closes, dates = [days[place].day for place in places], due.date.astype("datetime64[D]")
        columns = (column.tolist() for column in (due.column, dates, due.amount, amounts))
        found += map(Coupon._make, zip(closes, *columns, strict=True))
    # Loans accrue to the day itself, whatever the settlement.
    for column in market.bonds.floats[rows].nonzero()[0].tolist():
        if (entered := holdings.entered.get(holdings.ids[column])) is None:
            continue  # selected, but not yet held
        first = day_number(entered) + ((since.day - entered).days // RESET_DAYS + 1) * RESET_DAYS
        for reset in range(first, day_number(days[-1].day) + 1, RESET_DAYS):
            paid = loan_interest(market, rows[column], np.array([reset - RESET_DAYS]), np.array([reset]))
            day = next(each.day for each in days if each.day >= to_date(reset))
            found.append(Coupon(day, column, to_date(reset), paid.item(), paid.item()))
    return found


def coupons_between(context: BondContext, security: str, after: date, through: date) -> list[Coupon]:
    """Those of one security that go ex between two settlement dates."""
    if through <= after:
        return []
    one = Holdings(ids=(security,), par=(100.0,))
    return coupons_falling(context, one, ValuationDay(after, after), [ValuationDay(through, through)])
