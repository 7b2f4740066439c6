"""Yield, modified duration and convexity, and price from yield.

Yields are fractions a year and prices are per 100 of par. Arguments broadcast against each other.
A result is NaN where there is none: an FRN, a loan, a repaid bond, a price that is not positive.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints
from ..days import Days
from .discounting import SimpleStub, Stream, solve
from .elementary import exp_and_expm1, log, power
from .remaining import Compounding, LastPayment, remaining_payments
from .terms import Bonds

# Street compounds over the part of a period to the next coupon; the Treasury takes simple interest there.
Method = Literal["street", "treasury"]


@dataclass(frozen=True)
class Analytics:
    rate: Floats
    duration: Floats  # modified, in years
    convexity: Floats  # the price's second derivative by the yield, over the price


def analytics(
    bonds: Bonds, which: Ints | int, settle: Days | int, dirty: Floats | float, method: Method = "street"
) -> Analytics:
    """Compounded at the coupon frequency, but simple in the final period."""
    shape, prices = _flat(which, settle, dirty)
    rate, duration, convexity = np.full((3, len(prices)), np.nan)
    with np.errstate(all="ignore"):
        for group in remaining_payments(bonds, which, settle, shape, (prices > 0) & (prices < np.inf)):
            at = group.at
            if isinstance(group, LastPayment):
                rate[at], duration[at], convexity[at] = _simple(group, prices[at])
            else:
                rate[at], duration[at], convexity[at] = _compounded(group, prices[at], method)
    return Analytics(rate.reshape(shape), duration.reshape(shape), convexity.reshape(shape))


def yield_from_dirty_price(
    bonds: Bonds, which: Ints | int, settle: Days | int, dirty: Floats | float, method: Method = "street"
) -> Floats:
    return analytics(bonds, which, settle, dirty, method).rate


def dirty_price_from_yield(
    bonds: Bonds, which: Ints | int, settle: Days | int, rate: Floats | float, method: Method = "street"
) -> Floats:
    shape, rates = _flat(which, settle, rate)
    price = np.full(len(rates), np.nan)
    with np.errstate(all="ignore"):
        for group in remaining_payments(bonds, which, settle, shape, np.isfinite(rates)):
            y = rates[group.at]
            if isinstance(group, LastPayment):
                price[group.at] = group.amount / (1.0 + y * (group.years + y * group.bend))
            else:
                periodic = y / group.frequency
                base = 1.0 + periodic
                force = log(base) + (periodic - (base - 1.0)) / base  # restores what adding 1 rounded off
                price[group.at] = _stream(group, method).value(force).price
        return np.where((price > 0) & (price < np.inf), price, np.nan).reshape(shape)


def nominal_yield(
    bonds: Bonds, which: Ints | int, settle: Days | int, dirty: Floats | float, inflation: Floats | float
) -> Floats:
    """The yield of TIPS' real flows, inflated at a yearly rate; any other bond's is its plain yield.

    `dirty` is the real price: today's index ratio scales price and flows alike, and drops out.
    """
    dirty, growth = np.broadcast_arrays(dirty, 1.0 + np.where(bonds.type[which] == "tips", inflation, 0.0))
    shape, prices = _flat(which, settle, dirty)
    growths = _flat(which, settle, growth)[1]
    rate = analytics(bonds, which, settle, dirty).rate.reshape(-1)
    with np.errstate(all="ignore"):
        for group in remaining_payments(bonds, which, settle, shape, (prices > 0) & (growths != 1)):
            years = group.years if isinstance(group, LastPayment) else 1.0 / group.frequency
            rate[group.at] = ((1.0 + rate[group.at] * years) * power(growths[group.at], years) - 1.0) / years
    return rate.reshape(shape)


def _simple(group: LastPayment, price: Floats) -> tuple[Floats, Floats, Floats]:
    gain, discount = (group.amount - price) / price, price / group.amount
    slope = np.sqrt(group.years * group.years + 4.0 * group.bend * gain)
    duration = slope * discount
    return 2.0 * gain / (group.years + slope), duration, 2.0 * (duration * duration - group.bend * discount)


def _compounded(group: Compounding, price: Floats, method: Method) -> tuple[Floats, Floats, Floats]:
    force, mean, variance = solve(_stream(group, method), price)
    growth, interest = exp_and_expm1(np.where(force < 600, force, np.nan))  # beyond that, no float holds it
    scale = growth * group.frequency
    return interest * group.frequency, mean / scale, (variance + mean * (mean + 1.0)) / (scale * scale)


def _stream(group: Compounding, method: Method) -> Stream:
    if method == "street":
        return group.stream
    return SimpleStub(group.stream, group.wait - (np.ceil(group.wait) - 1.0))


def _flat(which: Ints | int, settle: Days | int, values: Floats | float) -> tuple[tuple[int, ...], Floats]:
    full = np.empty(np.broadcast(which, settle, values).shape)
    full[...] = values
    return full.shape, full.reshape(-1)
