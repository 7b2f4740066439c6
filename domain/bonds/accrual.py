"""Accrued interest, coupons and cash flows, per 100 of par."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..days import Days
from .ragged import spread_out
from .terms import Bonds


@dataclass(frozen=True)
class Coupons:
    """Parallel arrays, ordered by column, then day."""

    column: Ints  # the bond's position in the `which` given to `coupons_due`
    day: Days  # when it is recognised: its ex-date, else its date
    date: Days  # unadjusted
    amount: Floats


class CashFlow(NamedTuple):
    date: int  # a day number
    interest: float
    principal: float


def accrued(bonds: Bonds, which: Ints | int, settle: Days | int) -> Floats:
    """Zero before accrual starts, on a coupon date and from maturity on; negative when ex-coupon."""
    return bonds.schedule.accrued(np.asarray(which, dtype=np.int64), np.asarray(settle, dtype=np.int64))


def coupons_due(bonds: Bonds, which: Ints, after: int, through: int) -> Coupons:
    """Every coupon recognised after one day and up to another."""
    schedule, which = bonds.schedule, np.asarray(which, dtype=np.int64)
    # A coupon goes ex before its date, so look as far ahead as the longest ex-coupon period.
    horizon = through + int(schedule.terms.ex_days[which].max(initial=0))
    low, high = schedule.period_at(which, np.array([[after], [horizon]], dtype=np.int64))
    column, place = spread_out(np.maximum(high - low + 1, 0))
    period = low[column] + place
    day, date = schedule.ex_date[period], schedule.date[period]
    amount = schedule.level[which[column]] * schedule.span[period]
    due = (day > after) & (day <= through) & (date == schedule.end[period]) & (amount != 0)
    return Coupons(column[due], day[due], date[due], amount[due])


def cash_flows(bonds: Bonds, row: int, settle: int) -> list[CashFlow]:
    """What a buyer who settles on the day will get, per 100 of the par then outstanding.

    Inflation-linked flows are real. An FRN or a loan shows its principal alone.
    """
    payments, which = bonds.payments, np.array([row], dtype=np.int64)
    par = float(bonds.sinks.outstanding(which, settle)[0])
    if par == 0:
        return []
    flows: dict[int, CashFlow] = {}
    for i in range(payments.first_after(which, settle)[0], payments.stop[row]):
        day = int(payments.day[i])
        _, interest, principal = flows.get(day, (day, 0.0, 0.0))
        if settle < payments.ex_date[i]:
            interest += float(payments.interest[i]) / par
        flows[day] = CashFlow(day, interest, principal + float(payments.principal[i]) / par)
    return [flow for flow in flows.values() if flow.interest or flow.principal]


def coupon_period(bonds: Bonds, row: int, settle: int) -> tuple[int, int]:
    """The previous and the next coupon day.

    The start of accrual stands for the previous one until the first coupon, and the last period holds
    from maturity on. A security without fixed coupons has one period, its whole life.
    """
    schedule = bonds.schedule
    if schedule.level[row] == 0:
        return int(bonds.accrual_start[row]), int(bonds.maturity[row])
    period = schedule.period_at(np.array([row], dtype=np.int64), np.array([settle], dtype=np.int64))[0]
    return int(schedule.begins[period]), int(schedule.date[period])
