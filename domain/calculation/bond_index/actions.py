"""Corporate actions and repayments, and how they change holdings."""

from datetime import date, timedelta
from math import fsum

import numpy as np

from ...ledger.records import Holdings, with_par
from ...market.actions import MOVING, REDEEMING, Action
from ..context import BondContext, schedule_of
from .coupons import ValuationDay, coupons, coupons_falling
from .portfolio import Portfolio
from .redemptions import SCHEDULED, is_missed, redeem, scheduled_repayments
from .unpaid import counted_early, take_back_unpaid, undo_reinvestment
from .weighting import off_amounts


def apply_actions(
    context: BondContext, holdings: Holdings, since: ValuationDay, today: ValuationDay
) -> Portfolio:
    """All that happens to the holdings between two closes, in order."""
    portfolio, announced = Portfolio(context, holdings, since, today), _announced(context, since, today.day)
    take_back_unpaid(portfolio, announced)
    portfolio.flows += coupons(context, portfolio.holdings, since, [today])
    _add_coupons_in_kind(portfolio)
    repayments = scheduled_repayments(context, portfolio.holdings, since, today)
    for action in sorted(announced + repayments, key=lambda action: action.day):
        if action.id in portfolio.holdings.ids:
            _apply(portfolio, action)
    undo_reinvestment(portfolio)
    if context.rules.weighting.amounts == "daily":
        _follow_amounts(portfolio)
    return portfolio


def _apply(portfolio: Portfolio, action: Action) -> None:
    security, succeeds = action.id, not action.fails(portfolio.context.rules.actions.acceptance)
    if action.action in REDEEMING:
        redeem(portfolio, action)
    elif action.action in SCHEDULED:
        if not is_missed(portfolio, action):
            redeem(portfolio, action)
    elif action.action in MOVING and succeeds:  # into the new bond at equal value, accrued included
        target = action.new_id or ""
        old, new = portfolio.marks(security, target).unit_value[0].tolist()
        portfolio.switch(
            action, {security: 0.0, target: portfolio.par(target) + portfolio.par(security) * old / new}
        )
    elif action.action == "distressed-exchange" and succeeds:  # out at its last price
        marks = portfolio.marks(security)
        bid, face = marks.bid.value.item(), portfolio.par(security) * marks.ratio.item() / 100
        portfolio.pay_out(action, 1.0, face * bid, face * marks.accrued.item(), bid)
    else:  # a failed offer, or one that acts through accrued interest or the next selection
        portfolio.record(action, {})


def _add_coupons_in_kind(portfolio: Portfolio) -> None:
    context, ids = portfolio.context, portfolio.holdings.ids
    for coupon in coupons_falling(context, portfolio.holdings, portfolio.since, [portfolio.today]):
        security = ids[coupon.column]
        if context.market.actions.coupon_form(security, coupon.due, portfolio.day) == "kind":
            par = portfolio.par(security) * coupon.growth
            portfolio.record(Action(security, coupon.due, "coupon-in-kind"), {security: par})


def _follow_amounts(portfolio: Portfolio) -> None:
    """Bring the holdings into proportion with the day's net amounts, at unchanged value."""
    if amounts := off_amounts(
        portfolio.context, portfolio.holdings, portfolio.day, portfolio.today.settlement
    ):
        ids, par = list(amounts), np.array([portfolio.par(security) for security in amounts])
        wanted, unit = np.array(list(amounts.values())), portfolio.marks(*amounts).unit_value[0]
        scale = fsum(par * unit) / fsum(wanted * unit)
        most_changed = ids[int(np.argmax(np.abs(wanted * scale / par - 1)))]
        new_par = dict(zip(ids, (wanted * scale).tolist(), strict=True))
        portfolio.switch(Action(most_changed, portfolio.day, "amount-changed"), new_par)


def quiet_days(
    context: BondContext, holdings: Holdings, since: ValuationDay, days: list[ValuationDay]
) -> int:
    """How many of `days` pass before anything may change the holdings."""
    changes: list[date] = []
    if announced := _announced(context, since, days[-1].day):
        # A bond that has been sold or repaid still matters while a payment that was counted is not yet due.
        concerned = {*holdings.ids, *(counted_early(context, announced, since) if since.close else ())}
        changes += [action.day for action in announced if action.id in concerned]
    if (in_kind := context.market.actions.in_kind) and not {a.id for a in in_kind}.isdisjoint(holdings.ids):
        changes += [flow.day for flow in coupons(context, holdings, since, days) if not flow.cash]
    if context.rules.weighting.amounts == "daily":
        changes += [d.day for d in days if off_amounts(context, holdings, d.day, d.settlement)]
    repayments = scheduled_repayments(context, holdings, since, days[-1])
    if not (changes or repayments):
        return len(days)
    first, repaid = min(changes, default=date.max), min((r.day for r in repayments), default=date.max)
    return next((i for i, d in enumerate(days) if d.day >= first or d.settlement >= repaid), len(days))


def after_actions(context: BondContext, holdings: Holdings, chosen: date, day: date) -> Holdings:
    """What holdings that are selected but not yet held have become by `day`, less those in default."""
    schedule, actions = schedule_of(context), context.market.actions

    def valued(each: date) -> ValuationDay:
        return ValuationDay(each, schedule.settlements([each])[0])

    since = valued(chosen)
    if quiet_days(context, holdings, since, [valued(day)]):
        return holdings
    # Day by day, so that an exchange is valued at the prices of its own day, as it is for holders.
    for today in map(valued, context.calendar.between(chosen + timedelta(1), day)):
        holdings, since = apply_actions(context, holdings, since, today).holdings, today
    defaulted = [security for security in holdings.ids if actions.in_default(security, day, day)]
    return with_par(holdings, dict.fromkeys(defaulted, 0.0), defaulted[0], day) if defaulted else holdings


def before_actions(context: BondContext, held: Holdings, chosen: date, day: date) -> Holdings:
    """The inverse of `after_actions`, for a late selection that starts from today's holdings."""
    if day <= chosen or (twice := after_actions(context, held, chosen, day)) is held:
        return held
    again = dict(zip(twice.ids, twice.par, strict=True))
    par = [amount * (amount / again.get(s, amount)) for s, amount in zip(held.ids, held.par, strict=True)]
    return held.model_copy(update={"par": tuple(par)})


def _announced(context: BondContext, since: ValuationDay, through: date) -> list[Action]:
    """The actions dated since the last close, and older ones that a prospective correction has just added."""
    actions, ignored = context.market.actions, context.mandate.corrections_ignored_on(since.day)
    due = actions.between(since.day, through)
    if since.close is None or (before := context.ledger.market(ignored)) is context.market:
        return due
    seen = {(action.id, action.day, action.action) for action in before.actions.between(date.min, since.day)}
    gone = actions.gone_by(since.day, context.rules.actions.acceptance)
    # A partial one from before the last rebalance is skipped: the amount bought may already reflect it.
    rebalanced = since.close.opening.day
    missed = [a for a in actions.between(date.min, since.day) if a.day > rebalanced or a.id in gone]
    return [action for action in missed if (action.id, action.day, action.action) not in seen] + due
