"""Coupon schedules, resolved once into flat arrays.

Each security gets a grid of regular periods, from one period before its accrual starts to its maturity.
A long first coupon covers several of them. Time is counted in periods: a regular coupon spans 1.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..days import Days, month_numbers, month_starts
from .daycounts import ACT_365, ACT_ACT, THIRTY_US, days_between
from .ragged import spread_out


@dataclass(frozen=True)
class CouponTerms:
    """One entry for each security."""

    rate: Floats  # percent a year; 0 where there are no fixed coupons
    frequency: Ints
    convention: Ints
    start: Days
    first_coupon: Days  # NO_DAY: the first grid date after the start
    maturity: Days
    ex_days: Ints


@dataclass(frozen=True)
class Schedule:
    terms: CouponTerms
    # One entry for each security:
    first: Ints  # its first period
    last: Ints
    first_month: Ints  # the month in which its first period ends
    regular: Bools  # every coupon after the first spans exactly one period
    level: Floats  # a regular coupon, per 100
    # One entry for each period:
    row: Ints
    end: Days
    # The time accrued by a day is head + (days since origin) / basis.
    origin: Days
    basis: Floats
    head: Floats
    # The coupon that the period leads to:
    begins: Days
    date: Days
    ex_date: Days  # its date, where there is no ex-coupon period
    span: Floats
    clock: Floats  # time from the start of accrual to `begins`
    later: Ints  # how many coupons follow it

    @classmethod
    def resolve(cls, terms: CouponTerms) -> "Schedule":
        step = 12 // terms.frequency
        start = np.minimum(terms.start, terms.maturity - 1)
        given = (terms.first_coupon > start) & (terms.first_coupon <= terms.maturity)
        stated = np.where(given, terms.first_coupon, terms.maturity)
        grid = _Grid.through(terms.maturity, stated, step)

        lowest = grid.number_after(start) - 1
        counts = grid.number_after(terms.maturity - 1) - lowest + 1
        last = np.cumsum(counts) - 1
        first = last - counts + 1
        opening = np.where(given, grid.number_after(stated - 1) - lowest, 1)  # place of the first coupon

        row, place = spread_out(counts)
        grid_end = grid.day(lowest[row] + place, row)
        grid_start = np.roll(grid_end, 1)
        grid_start[first] = grid.day(lowest - 1)
        end = np.minimum(grid_end, terms.maturity[row])
        past_opening = place - opening[row]
        paying = np.arange(len(row)) - np.minimum(past_opening, 0)
        begins = np.where(past_opening > 0, grid_start, start[row])

        convention = terms.convention[row]
        icma = convention == ACT_ACT
        year = np.where(terms.convention == ACT_365, 365, 360)
        basis = np.where(icma, grid_end - grid_start, (year / terms.frequency)[row])
        # Actual/actual measures each part of a long first coupon against its own period.
        origin = np.where(icma & (place != 1), grid_start, begins)
        stub = ((grid_end[first + 1] - start) / basis[first + 1])[row]
        head = np.where(icma & (place != 1) & (past_opening <= 0), stub + (place - 2), 0.0)
        days = days_between(convention, origin, end)
        span = (head + days / basis)[paying]

        # Whole days are summed, as integers, so that no security's clock depends on another's.
        counted = np.where(past_opening >= 0, days, 0)
        before = np.cumsum(counted) - counted
        icma_clock = np.where(past_opening > 0, span[first][row] + (past_opening - 1), 0.0)
        regular = np.ones(len(first), dtype=np.bool_)
        regular[row[(past_opening > 0) & (span != 1)]] = False
        return cls(
            terms=terms,
            first=first,
            last=last,
            first_month=grid.month + lowest * step,
            regular=regular,
            level=terms.rate / terms.frequency,
            row=row,
            end=end,
            origin=origin,
            basis=basis,
            head=head,
            begins=begins,
            date=end[paying],
            ex_date=np.maximum(end[paying] - terms.ex_days[row], begins + 1),
            span=span,
            clock=np.where(icma, icma_clock, (before - before[first][row]) / basis),
            later=last[row] - paying,
        )

    def period_at(self, which: Ints, day: Days) -> Ints:
        """The first period that ends after the day; the last one from maturity on."""
        first, last = self.first[which], self.last[which]
        months = month_numbers(day) - self.first_month[which]
        period = first + np.maximum((months * self.terms.frequency[which] + 11) // 12, 0)
        period = np.minimum(period, last)
        return np.minimum(period + (day >= self.end[period]), last)

    def elapsed(self, which: Ints, period: Ints, day: Days) -> Floats:
        """Time since the period's coupon began to accrue; negative before that."""
        days = days_between(self.terms.convention[which], self.origin[period], day)
        return self.head[period] + days / self.basis[period]

    def accrued(self, which: Ints, day: Days) -> Floats:
        period = self.period_at(which, day)
        time = np.maximum(self.elapsed(which, period, day), 0.0)
        if self.terms.ex_days[which].any():
            # Thirty-day months do not add up across a 31st, so the days still to run are counted afresh.
            convention = self.terms.convention[which]
            to_run = np.where(
                convention >= THIRTY_US,
                days_between(convention, day, self.date[period]) / self.basis[period],
                self.span[period] - time,
            )
            time = np.where(day >= self.ex_date[period], -to_run, time)
        # Adding zero turns -0.0 into 0.0.
        return np.where(day < self.terms.maturity[which], self.level[which] * time + 0.0, 0.0)


@dataclass(frozen=True)
class _Grid:
    """Regular dates, numbered from an anchor."""

    month: Ints
    roll: Ints  # day of the month; 31 is every month's last
    step: Ints  # months

    @classmethod
    def through(cls, maturity: Days, first_coupon: Days, step: Ints) -> "_Grid":
        """Counted back from maturity, unless that misses the first coupon: then forward from it."""
        backward = cls(month_numbers(maturity), _roll_day(maturity), step)
        fits = backward.day(backward.number_after(first_coupon - 1)) == first_coupon
        anchor = np.where(fits, maturity, first_coupon)
        return cls(month_numbers(anchor), _roll_day(anchor), step)

    def day(self, number: Ints, rows: Ints | slice = slice(None)) -> Days:
        month = self.month[rows] + number * self.step[rows]
        return np.minimum(month_starts(month) + self.roll[rows], month_starts(month + 1)) - 1

    def number_after(self, day: Days) -> Ints:
        number = (month_numbers(day) - self.month) // self.step
        return number + (self.day(number) <= day)


def _roll_day(days: Days) -> Ints:
    month = month_numbers(days)
    return np.where(month_numbers(days + 1) != month, 31, days - month_starts(month) + 1)
