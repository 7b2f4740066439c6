"""Par that is repaid: at maturity, by instalment or early."""

from datetime import timedelta

import numpy as np

from ...advice import step
from ...bonds.accrual import accrued
from ...days import day_number, day_numbers, to_date
from ...errors import WaitingError
from ...ledger.records import Holdings
from ...market.actions import Action
from ...market.market import Market
from ..context import BondContext
from ..valuation.loans import loan_accrued, loan_interest
from ..valuation.marks import inflation_ratio, rows_of
from .coupons import LONGEST_EX_PERIOD, Coupon, Flow, ValuationDay, coupons_between
from .portfolio import Portfolio

SCHEDULED = ("sinking", "maturity")
_DAY = timedelta(1)


def scheduled_repayments(
    context: BondContext, holdings: Holdings, since: ValuationDay, today: ValuationDay
) -> list[Action]:
    """What the terms repay by settlement, as actions: sinking instalments and maturities."""
    bonds, rows = context.market.bonds, rows_of(context.market, holdings.ids)
    after, through, sinks = day_number(since.settlement), day_number(today.settlement), bonds.sinks
    due = [
        ("sinking", sinks.row[i], sinks.day[i], float(sinks.price[i]), 100 * float(sinks.fraction[i]))
        for i in sinks.due(after, through)
        if sinks.row[i] in rows
    ]
    matured: list[int] = rows[bonds.maturity[rows] <= through].tolist()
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


def redeemed_fraction(market: Market, action: Action) -> float:
    outstanding = float(market.amounts.outstanding(action.day - _DAY)[rows_of(market, [action.id])[0]])
    if action.percent is None and action.amount is not None and np.isnan(outstanding):
        raise WaitingError(
            f"the {action.action} of {action.id} on {action.day} needs its amount outstanding; "
            f"load it with {step('load', 'amounts', 'FILE')}"
        )
    return action.fraction_of(outstanding)


def redeem(portfolio: Portfolio, action: Action) -> None:
    """The redeemed par leaves at the redemption price plus accrued interest."""
    market, security = portfolio.context.market, action.id
    row, fraction = rows_of(market, [security]), redeemed_fraction(market, action)
    ratio = float(inflation_ratio(market, row, day_numbers([action.day]))[0])
    interest = _accrued_at_redemption(portfolio, action, int(row[0]), ratio)
    hundreds = portfolio.par(security) * fraction / 100
    for coupon in _coupons_forgone(portfolio, action):
        form = market.actions.coupon_form(security, coupon.due, portfolio.day)
        if form == "cash":
            interest -= coupon.amount
        elif form == "kind":
            hundreds /= coupon.growth
            portfolio.flows.append(Flow(portfolio.day, security, 0.0, -hundreds * coupon.amount))
    floored = action.action == "maturity" and market.bonds.floored[row[0]]
    price = (action.price or 0.0) * (max(ratio, 1.0) if floored else ratio)
    portfolio.pay_out(action, fraction, hundreds * price, hundreds * interest, price)


def _coupons_forgone(portfolio: Portfolio, action: Action) -> list[Coupon]:
    """Those that were counted on all the par, though this par left before them."""
    context, settlement = portfolio.context, portfolio.today.settlement
    if action.action != "conversion":  # negative accrued makes up for one that had gone ex already
        return coupons_between(context, action.id, action.day, settlement)
    return [
        coupon
        for coupon in coupons_between(context, action.id, action.day - LONGEST_EX_PERIOD, settlement)
        if coupon.due > action.day and (action.id, coupon.due) not in portfolio.forfeited
    ]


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
