"""exp, log and power from correctly rounded operations alone, so that every CPU gives the same bits.

numpy's own versions choose an algorithm by instruction set and differ in the last place.
"""

import math

import numpy as np

from ..arrays import Floats

# ln 2 in two parts. The first has 32 bits, so its product with any exponent is exact.
_LN2_HIGH = 2977044471 / 2**32
_LN2_LOW = 1.9082149292705877e-10
_LN2 = _LN2_HIGH + _LN2_LOW
_SQRT_HALF = math.sqrt(0.5)
# Taylor coefficients in z = r * r, highest first: (r coth(r/2) - 2) / z, and (2 atanh(r) / r - 2) / z.
_COTH = (-691 / 653837184000, 1 / 23950080, -1 / 604800, 1 / 15120, -1 / 360, 1 / 6)
_ATANH = tuple(2 / n for n in range(25, 1, -2))


def exp(x: Floats | float) -> Floats:
    with np.errstate(all="ignore"):
        return _exp(np.asarray(x, dtype=np.float64), 0.0)


def log(x: Floats | float) -> Floats:
    """Minus infinity at zero and NaN below it."""
    with np.errstate(all="ignore"):
        return _log(np.asarray(x, dtype=np.float64))[0]


def power(base: Floats | float, exponent: Floats | float) -> Floats:
    """NaN for a negative base."""
    base, exponent = np.asarray(base, dtype=np.float64), np.asarray(exponent, dtype=np.float64)
    with np.errstate(all="ignore"):
        high, low = _log(base)
        product, error = _exact_product(high, exponent)
        tail = np.where(np.abs(product) < 800, error + low * exponent, 0.0)
        return np.where((exponent == 0) | (base == 1), 1.0, _exp(product, tail))


def exp_and_expm1(x: Floats) -> tuple[Floats, Floats]:
    """exp(x), and exp(x) - 1 without cancellation, for inner loops.

    x saturates at -700 and 700. The caller silences numpy's warning about NaN.
    """
    x = np.minimum(np.maximum(x, -700.0), 700.0)
    twos = np.rint(x * (1 / _LN2))
    excess = _expm1_near_zero(x - twos * _LN2_HIGH - twos * _LN2_LOW)
    scale = np.ldexp(1.0, twos.astype(np.int32))
    excess *= scale
    return scale + excess, (scale - 1.0) + excess


def _exp(x: Floats, tail: Floats | float) -> Floats:
    x = np.minimum(np.maximum(x, -800.0), 800.0)
    twos = np.rint(x * (1 / _LN2))
    excess = _expm1_near_zero((x - twos * _LN2_HIGH) + (tail - twos * _LN2_LOW))
    return np.ldexp(1.0 + excess, twos.astype(np.int32))


def _expm1_near_zero(r: Floats) -> Floats:
    """For |r| up to ln(2) / 2, from exp(r) - 1 = 2r / (r coth(r/2) - r)."""
    gap = r - _series(r * r, _COTH)
    return r + r * gap / (2.0 - gap)


def _log(x: Floats) -> tuple[Floats, Floats]:
    """The logarithm, and what rounding left out of it."""
    mantissa, twos = np.frexp(x)
    small = mantissa < _SQRT_HALF
    excess, twos = np.where(small, 2.0 * mantissa, mantissa) - 1.0, twos - small
    ratio = excess / (2.0 + excess)  # log(1 + excess) = 2 atanh(ratio)
    product, error = _exact_product(ratio, excess)
    ratio_low = (excess - 2.0 * ratio - product - error) / (2.0 + excess)
    whole = twos * _LN2_HIGH
    head = whole + 2.0 * ratio
    tail = (whole - head + 2.0 * ratio) + (
        ratio * _series(ratio * ratio, _ATANH) + 2.0 * ratio_low / (1.0 - ratio * ratio) + twos * _LN2_LOW
    )
    high = head + tail
    edge = np.where(x == 0, -np.inf, np.where(x > 0, x, np.nan))
    return np.where((x > 0) & (x < np.inf), high, edge), head - high + tail


def _series(z: Floats, coefficients: tuple[float, ...]) -> Floats:
    """A polynomial with no constant term."""
    result = z * coefficients[0]
    for coefficient in coefficients[1:]:
        result += coefficient
        result *= z
    return result


def _exact_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The rounded product and its error, by Dekker's splitting."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    product = a * b
    return product, a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(x: Floats) -> tuple[Floats, Floats]:
    spread = x * (2.0**27 + 1.0)
    high = spread - (spread - x)
    return high, x - high
