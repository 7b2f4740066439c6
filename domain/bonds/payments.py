"""Sinking funds, and every payment of every security, per 100 of original par."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..days import Days
from .ragged import day_keys
from .schedule import Schedule

_ROUNDING = 1e-9  # percent of par that instalments such as 33.33 may leave unpaid, by binary rounding alone


@dataclass(frozen=True)
class Sinks:
    """Repayments before maturity, sorted by row, then day."""

    row: Ints
    day: Days
    fraction: Floats  # of the par outstanding just before the day
    price: Floats
    left: Floats  # fraction of the original par outstanding after the day

    @classmethod
    def resolve(cls, row: Ints, day: Days, percent: Floats, price: Floats) -> "Sinks":
        """From instalments in percent of the original par; any beyond the whole of it are dropped."""
        order = np.argsort(day_keys(row, day), kind="stable")
        fraction, left = np.zeros(len(row)), np.zeros(len(row))
        outstanding: dict[int, float] = {}
        instalments = zip(row[order].tolist(), percent[order].tolist(), strict=True)
        for i, (bond, instalment) in enumerate(instalments):
            before = outstanding.get(bond, 100.0)
            if before > 0:
                repaid = instalment if before - instalment > _ROUNDING else before
                outstanding[bond] = before - repaid
                fraction[i], left[i] = repaid / before, (before - repaid) / 100
        real = fraction > 0
        kept = order[real]
        return cls(row[kept], day[kept], fraction[real], np.nan_to_num(price[kept], nan=100.0), left[real])

    def due(self, after: int, through: int) -> list[int]:
        """The places of the instalments between two days."""
        return ((self.day > after) & (self.day <= through)).nonzero()[0].tolist() if len(self.day) else []

    def outstanding(self, which: Ints, day: Days | int) -> Floats:
        """Fraction of the original par left after any instalment of the day."""
        keys = day_keys(which, day)
        if not len(self.row):
            return np.ones(keys.shape)
        latest = np.searchsorted(day_keys(self.row, self.day), keys, side="right") - 1
        return np.where((latest >= 0) & (self.row[latest] == which), self.left[latest], 1.0)


@dataclass(frozen=True)
class Payments:
    """Sorted by row, then day. A zero-coupon bond has a payment of nothing on each grid date."""

    stop: Ints  # for each security, one past its last payment
    key: Ints
    day: Days
    ex_date: Days  # a buyer who settles on or after this does not get the interest
    time: Floats  # periods since the start of accrual
    interest: Floats
    principal: Floats

    @classmethod
    def resolve(cls, schedule: Schedule, sinks: Sinks) -> "Payments":
        period = np.flatnonzero(schedule.end == schedule.date)
        par = sinks.outstanding(schedule.row[period], schedule.ex_date[period] - 1)
        period, par = period[par > 0], par[par > 0]
        row, day = schedule.row[period], schedule.date[period]
        coupon = schedule.level[row] * schedule.span[period] * par
        final = np.where(schedule.later[period] == 0, 100 * sinks.outstanding(row, day), 0.0)

        # Par that is repaid between coupons takes its accrued interest with it.
        repaid = sinks.fraction * sinks.outstanding(sinks.row, sinks.day - 1)
        within = schedule.period_at(sinks.row, sinks.day)
        sink_time = schedule.clock[within] + schedule.elapsed(sinks.row, within, sinks.day)

        key = np.concatenate([day_keys(row, day), day_keys(sinks.row, sinks.day)])
        order = np.argsort(key, kind="stable")
        return cls(
            stop=np.cumsum(np.bincount(np.concatenate([row, sinks.row]), minlength=len(schedule.first))),
            key=key[order],
            day=np.concatenate([day, sinks.day])[order],
            ex_date=np.concatenate([schedule.ex_date[period], sinks.day])[order],
            time=np.concatenate([schedule.clock[period] + schedule.span[period], sink_time])[order],
            interest=np.concatenate([coupon, repaid * schedule.accrued(sinks.row, sinks.day)])[order],
            principal=np.concatenate([final, repaid * sinks.price])[order],
        )

    def first_after(self, which: Ints, day: Days | int) -> Ints:
        return np.searchsorted(self.key, day_keys(which, day), side="right")
