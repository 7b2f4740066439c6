"""Present values of streams of payments, and the rate at which a stream is worth a price.

Time is in coupon periods, and the unknown is the force of interest, log(1 + yield / frequency).
The logarithm of a price is convex and nearly straight in it, so that Halley's method needs two or three
steps for an ordinary bond and does not go astray on an absurd price. Callers silence numpy's warnings.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Ints, total
from .elementary import exp_and_expm1

_TOLERANCE = 1e-7  # on a step's relative effect on the price; the error left is about its cube
_MOST_STEPS = 60
_NEAR_ZERO = 1e-3  # of force x periods, below which an annuity's closed-form moments cancel


class Value(NamedTuple):
    """A present value, and the mean and variance of the payments' times, weighted by present value."""

    price: Floats
    mean: Floats
    variance: Floats


class Stream(Protocol):
    """The payments still to come on each of several bonds."""

    def undiscounted(self) -> Value: ...
    def value(self, force: Floats) -> Value: ...
    def take(self, chosen: Ints) -> "Stream": ...


@dataclass(frozen=True)
class Annuity:
    """One payment after `wait`, then `count` coupons a period apart, the last with 100 of principal."""

    wait: Floats
    first: Floats
    coupon: Floats
    count: Floats

    def undiscounted(self) -> Value:
        n = self.count
        return self._combined(1.0, n, (n + 1.0) * 0.5, (n * n - 1.0) * (1 / 12), 1.0)

    def value(self, force: Floats) -> Value:
        n, minus = self.count, -force
        exponents = np.array([minus, minus * n, minus * self.wait])
        factors, excesses = exp_and_expm1(exponents)
        one, over_one, every, over_every = factors[0], 1.0 / excesses[0], factors[1], n / excesses[1]
        lead, tail = one * over_one, every * over_every
        factor, mean, variance = lead * excesses[1], tail - over_one, lead * over_one - tail * over_every
        flat = np.abs(exponents[1]) < _NEAR_ZERO
        if flat.any():
            even = (n * n - 1.0) * (1 / 12)
            factor = np.where(np.abs(force) < 1e-100, n, factor)
            mean = np.where(flat, (n + 1.0) * 0.5 - even * force, mean)
            variance = np.where(flat, even, variance)
        return self._combined(factors[2], factor, mean, variance, every)

    def take(self, chosen: Ints) -> "Annuity":
        return Annuity(self.wait[chosen], self.first[chosen], self.coupon[chosen], self.count[chosen])

    def _combined(
        self, waiting: Floats | float, factor: Floats, mean: Floats, variance: Floats, last: Floats | float
    ) -> Value:
        coupons, principal = self.coupon * factor, 100.0 * last
        whole = self.first + coupons + principal
        timed = principal * self.count
        moment = (coupons * mean + timed) / whole
        square = (coupons * (variance + mean * mean) + timed * self.count) / whole
        return Value(waiting * whole, self.wait + moment, square - moment * moment)


@dataclass(frozen=True)
class Listed:
    """Any payments, a row for each bond, padded with zeros, which change no sum."""

    times: Floats
    amounts: Floats

    def undiscounted(self) -> Value:
        return self._summed(self.amounts)

    def value(self, force: Floats) -> Value:
        return self._summed(self.amounts * exp_and_expm1(self.times * -force[:, None])[0])

    def take(self, chosen: Ints) -> "Listed":
        return Listed(self.times[chosen], self.amounts[chosen])

    def _summed(self, values: Floats) -> Value:
        price, timed = total(values), values * self.times
        mean = total(timed) / price
        return Value(price, mean, total(timed * self.times) / price - mean * mean)


@dataclass(frozen=True)
class SimpleStub:
    """A stream with simple interest, not compound, over the first `stub` of a period."""

    stream: Stream
    stub: Floats

    def undiscounted(self) -> Value:
        return self.value(np.zeros(len(self.stub)))

    def value(self, force: Floats) -> Value:
        price, mean, variance = self.stream.value(force)
        factors, excesses = exp_and_expm1(np.array([force, force * self.stub]))
        simple = 1.0 + self.stub * excesses[0]
        slope = self.stub * factors[0] / simple
        return Value(price * factors[1] / simple, mean - self.stub + slope, variance - slope * (1.0 - slope))

    def take(self, chosen: Ints) -> "SimpleStub":
        return SimpleStub(self.stream.take(chosen), self.stub[chosen])


def solve(stream: Stream, price: Floats) -> tuple[Floats, Floats, Floats]:
    """The force at which the stream is worth the price, with the mean and variance there; else NaN.

    Each bond stops by its own test, so its result does not depend on its neighbours.
    """
    forces, means, variances = np.full((3, len(price)), np.nan)
    open_ = np.arange(len(price))
    force = _step(stream.undiscounted(), price)
    for _ in range(_MOST_STEPS):
        value = stream.value(force)
        step = _step(value, price)
        force = force + step
        going = (np.abs(step * value.mean) > _TOLERANCE).nonzero()[0]
        if len(going) < len(open_):
            forces[open_], variances[open_] = force, value.variance
            means[open_] = value.mean - value.variance * step
            if not len(going):
                return forces, means, variances
            open_, stream, price, force = open_[going], stream.take(going), price[going], force[going]
    forces[open_] = np.nan
    return forces, means, variances


def _step(value: Value, price: Floats) -> Floats:
    """Halley's step on the logarithm of the price, kept within a factor of two of Newton's."""
    root = np.sqrt(np.sqrt(value.price / price))
    # The logarithm to third order, which is all the method can use; being bounded, it also damps wild steps.
    newton = 8.0 * (root - 1.0) / ((root + 1.0) * value.mean)
    bend = 1.0 - 0.5 * newton * value.variance / value.mean
    return newton / np.minimum(np.maximum(bend, 0.5), 2.0)
