"""What is still to be paid on each bond at each settlement date, grouped by how it is discounted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..days import Days, shift_months
from .discounting import Annuity, Listed, Stream
from .terms import Bonds

_BLOCK = 4096  # bond-days worked on at once, so that the temporaries stay in the CPU's cache
_CELLS = 16384  # the same for listed payments


@dataclass(frozen=True)
class LastPayment:
    """price = amount / (1 + years * yield + bend * yield ** 2)"""

    at: Ints  # places in the flattened arguments
    amount: Floats | float
    years: Floats
    bend: Floats | float = 0.0


@dataclass(frozen=True)
class Compounding:
    at: Ints
    stream: Stream
    frequency: Floats
    wait: Floats  # periods to the next coupon


def remaining_payments(
    bonds: Bonds, which: Ints | int, settle: Days | int, shape: tuple[int, ...], wanted: Bools
) -> Iterator[LastPayment | Compounding]:
    """In groups. Each wanted pair of bond and settlement date is in one, if it has fixed payments ahead."""
    schedule = bonds.schedule
    which, settle = np.asarray(which, dtype=np.int64), np.asarray(settle, dtype=np.int64)
    zeros = np.zeros(shape, dtype=np.int64)
    period = schedule.period_at(which, settle)
    elapsed = (schedule.elapsed(which, period, settle) + zeros).reshape(-1)
    rows, days, periods = ((each + zeros).reshape(-1) for each in (which, settle, period))
    live = wanted & (days < bonds.repaid[rows]) & ~bonds.floats[rows]
    bill, level = bonds.is_bill[rows], bonds.is_level[rows]

    if len(at := (live & bill).nonzero()[0]):
        year = (shift_months(settle, 12) - settle + zeros).reshape(-1)[at]  # 366 if it holds a 29 February
        years = (bonds.maturity[rows[at]] - days[at]) / year
        # Beyond half a year the bond-equivalent yield compounds once: 31 CFR 356, appendix B.
        yield LastPayment(at, 100.0, years, np.maximum(0.5 * years - 0.25, 0.0))
    live &= ~bill
    for group, chosen in ((_level, live & level), (_irregular, live & ~level)):
        places = chosen.nonzero()[0]
        for start in range(0, len(places), _BLOCK):
            at = places[start : start + _BLOCK]
            yield from group(bonds, at, rows[at], days[at], periods[at], elapsed[at])


def _level(
    bonds: Bonds, at: Ints, rows: Ints, days: Days, periods: Ints, elapsed: Floats
) -> Iterator[LastPayment | Compounding]:
    schedule = bonds.schedule
    coupon, span = schedule.level[rows], schedule.span[periods]
    wait, first = span - elapsed, coupon * span * (days < schedule.ex_date[periods])
    count, frequency = schedule.later[periods].astype(np.float64), bonds.frequency[rows].astype(np.float64)
    annuity = Annuity(wait, first, coupon, count)
    if len(final := (count == 0).nonzero()[0]):
        yield LastPayment(at[final], 100.0 + first[final], _years(wait[final], frequency[final]))
        rest = count.nonzero()[0]
        at, annuity, frequency = at[rest], annuity.take(rest), frequency[rest]
    if len(at):
        yield Compounding(at, annuity, frequency, annuity.wait)


def _irregular(
    bonds: Bonds, at: Ints, rows: Ints, days: Days, periods: Ints, elapsed: Floats
) -> Iterator[LastPayment | Compounding]:
    schedule, payments = bonds.schedule, bonds.payments
    first, stop = payments.first_after(rows, days), payments.stop[rows]
    now, wait = schedule.clock[periods] + elapsed, schedule.span[periods] - elapsed
    par, frequency = bonds.sinks.outstanding(rows, days), bonds.frequency[rows].astype(np.float64)

    def listed(some: Ints) -> Listed:
        index = first[some, None] + np.arange(int((stop - first)[some].max()))
        real = index < stop[some, None]
        index = np.minimum(index, stop[some, None] - 1)
        interest = payments.interest[index] * (days[some, None] < payments.ex_date[index])
        amounts = np.where(real, (interest + payments.principal[index]) / par[some, None], 0.0)
        return Listed(payments.time[index] - now[some, None], amounts)

    is_final = payments.day[first] == payments.day[stop - 1]
    if len(final := is_final.nonzero()[0]):
        stream = listed(final)
        years = _years(stream.times[:, 0], frequency[final])
        yield LastPayment(at[final], stream.undiscounted().price, years)
    rest = (~is_final).nonzero()[0]
    rest = rest[np.argsort((first - stop)[rest], kind="stable")]  # longest first, for little padding
    while len(rest):
        size = max(_CELLS // int(stop[rest[0]] - first[rest[0]]), 1)
        some, rest = rest[:size], rest[size:]
        yield Compounding(at[some], listed(some), frequency[some], wait[some])


def _years(periods: Floats, frequency: Floats) -> Floats:
    # Thirty-day months leave no time between a 30th and a 31st, and so no yield: count the day.
    return np.where(periods > 1e-9, periods / frequency, 1 / 360)
