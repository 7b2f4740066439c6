"""Par that is repaid: at maturity, by instalment or early."""

from datetime import timedelta

import numpy as np

from ...advice import step
from ...bonds.accrual import accrued
from ...days import day_number, day_numbers, to_date
from ...errors import WaitingError
from ...ledger.records import Holdings
from ...market.actions import Action
from ..context import BondContext
from ..valuation.loans import loan_accrued, loan_interest
from ..valuation.marks import inflation_ratio, rows_of
from .coupons import Flow, ValuationDay, coupons_between
from .portfolio import Portfolio

_DAY = timedelta(1)


def scheduled_repayments(
    context: BondContext, holdings: Holdings, since: ValuationDay, today: ValuationDay
) -> list[Action]:
    """What the terms repay by settlement, as actions: sinking instalments and maturities."""
    bonds, rows = context.market.bonds, rows_of(context.market, holdings.ids)
    after, through, sinks = day_number(since.settlement), day_number(today.settlement), bonds.sinks
    due = [
        ("sinking", sinks.row[i], sinks.day[i], float(sinks.price[i]), 100 * float(sinks.fraction[i]))
        for i in np.flatnonzero((sinks.day > after) & (sinks.day <= through))
        if sinks.row[i] in rows
    ]
    matured = rows[bonds.maturity[rows] <= through]
    due += [("maturity", row, bonds.maturity[row], 100.0, 100.0) for row in matured]
    return [
        Action(str(bonds.ids[row]), to_date(day), name, price, percent)
        for name, row, day, price, percent in due
    ]


def is_missed(portfolio: Portfolio, repayment: Action) -> bool:
    """An instalment missed in default is gone. Principal stays due, and is paid if the default ends."""
    due = max(repayment.day, portfolio.day) if repayment.action == "maturity" else repayment.day
    actions = portfolio.context.market.actions
    return all(actions.in_default(repayment.id, day, portfolio.day) for day in (repayment.day, due))


def redeem(portfolio: Portfolio, action: Action) -> None:
    """The redeemed par leaves at the redemption price plus accrued interest."""
    market, security = portfolio.context.market, action.id
    row = rows_of(market, [security])
    outstanding = float(market.amounts.outstanding(action.day - _DAY)[row[0]])
    if action.percent is None and action.amount is not None and np.isnan(outstanding):
        raise WaitingError(
            f"the {action.action} of {security} on {action.day} needs its amount outstanding; "
            f"load it with {step('load', 'amounts', 'FILE')}"
        )
    fraction = action.fraction_of(outstanding)
    ratio = float(inflation_ratio(market, row, day_numbers([action.day]))[0])
    interest = _accrued_at_redemption(portfolio, action, int(row[0]), ratio)
    hundreds = portfolio.par(security) * fraction / 100
    # Coupons up to settlement were counted on all the par, but this par left before them.
    for coupon in coupons_between(portfolio.context, security, action.day, portfolio.today.settlement):
        form = market.actions.coupon_form(security, coupon.due, portfolio.day)
        if form == "cash":
            interest -= coupon.amount
        elif form == "kind":
            hundreds /= 1 + coupon.real / 100
            portfolio.flows.append(Flow(portfolio.day, security, 0.0, -hundreds * coupon.amount))
    price = (action.price or 0.0) * (max(ratio, 1.0) if action.action == "maturity" else ratio)
    portfolio.pay_out(action, fraction, hundreds * price, hundreds * interest, price)


def _accrued_at_redemption(portfolio: Portfolio, action: Action, row: int, ratio: float) -> float:
    """Per 100 of par."""
    market, today = portfolio.context.market, portfolio.day
    if action.action == "conversion" or market.actions.coupon_form(action.id, action.day, today) == "stopped":
        return 0.0
    if not market.bonds.floats[row]:
        return float(accrued(market.bonds, np.array([row]), day_numbers([action.day]))[0]) * ratio
    # A prepaid loan earns up to the day before, less what any reset since then has paid already.
    entered = portfolio.holdings.entered.get(action.id, today)
    last, days = max(min(action.day - _DAY, today), entered), day_numbers([today])
    unearned = loan_interest(market, row, day_numbers([last]), days)
    return float((loan_accrued(market, row, day_number(entered), days) - unearned)[0])
