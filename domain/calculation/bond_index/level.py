"""The daily level of a bond index, from the value of what it holds."""

from datetime import date
from math import fsum

from ...advice import step
from ...errors import WaitingError
from ...ledger.records import Balance, CouponReinvested, IndexClose, Record, value_of
from ..context import BondContext
from .period import DayValue


def total_return_level(yesterday: IndexClose, value: float) -> float:
    """value = cash + the sum of par * (bid + accrued) / 100 * inflation ratio * exchange rate

    Cash reinvested daily:  level(t) = level(t-1) * value(t) / value(t-1)
    Cash held:              level(t) = level(R) * value(t) / value(R), R being the last rebalance
    """
    rebalance = yesterday.opening
    if rebalance.reinvests_daily:
        return yesterday.fix.exact * (value / value_of(yesterday.balances))
    return rebalance.level * (value / value_of(rebalance.balances))


def interest_return(before: dict[str, Balance], now: dict[str, Balance], paid: dict[str, float]) -> float:
    """(change in accrued + interest paid) / value(t-1), at yesterday's exchange rates.

    The price return is the total return less this.
    """
    earned: list[float] = []
    for currency, balance in now.items():
        accrued, fx = (was.accrued, was.fx) if (was := before.get(currency)) else (0.0, balance.fx)
        earned.append((balance.accrued - accrued + paid.get(currency, 0.0)) * fx)
    return fsum(earned) / value_of(before)


def fix_level(context: BondContext, yesterday: IndexClose, today: DayValue) -> list[Record]:
    """The day's level and, where cash is reinvested daily, its reinvestment."""
    balances = today.balances(yesterday.balances)
    if (value := value_of(balances)) <= 0 or value_of(yesterday.balances) <= 0:
        suspend = step("committee.suspend", context.mandate.id, today.day, reason="TEXT")
        raise WaitingError(
            f"the holdings have no value left on {today.day}; check their prices and actions, or {suspend}"
        )
    level = total_return_level(yesterday, value)
    interest = interest_return(yesterday.balances, balances, today.interest)
    reinvests = yesterday.opening.reinvests_daily and yesterday.holdings.ids
    if reinvested := reinvestment(context, today.day, balances) if reinvests else []:
        balances = {currency: b.model_copy(update={"cash": 0.0}) for currency, b in balances.items()}
    fix = context.next_level(yesterday.fix, today.day, level, interest, balances=balances, **today.published)
    return [fix, *reinvested]


def reinvestment(context: BondContext, day: date, balances: dict[str, Balance]) -> list[Record]:
    cash = {currency: balance.cash for currency, balance in balances.items() if balance.cash}
    return [CouponReinvested(**context.stamp(day), cash=cash)] if cash else []
