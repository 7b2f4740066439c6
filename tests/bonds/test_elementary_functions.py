from decimal import Decimal

import numpy as np
import pytest

from indexledger.domain.bonds.elementary import exp, log, power

pytestmark = pytest.mark.filterwarnings("error")


def worst_ulps(ours, exact):
    return max(abs(Decimal(a) - b) / Decimal(abs(np.spacing(a))) for a, b in zip(ours, exact, strict=True))


def test_exp_is_within_an_ulp():
    random = np.random.default_rng(1)
    x = np.concatenate(
        [random.uniform(-700, 700, 1000), random.normal(0, 1, 1000), random.normal(0, 1e-9, 100)]
    )
    assert worst_ulps(exp(x), [Decimal(each).exp() for each in x]) < 1


def test_log_is_within_an_ulp():
    random = np.random.default_rng(2)
    x = np.concatenate([10 ** random.uniform(-310, 300, 1000), random.uniform(0.5, 2, 1000), [1 + 1e-12]])
    assert worst_ulps(log(x), [Decimal(each).ln() for each in x]) < 1


def test_power_is_near_an_ulp():
    random = np.random.default_rng(3)
    base, exponent = random.uniform(0.2, 3, 1000), random.uniform(-30, 30, 1000)
    exact = [Decimal(a) ** Decimal(b) for a, b in zip(base, exponent, strict=True)]
    assert worst_ulps(power(base, exponent), exact) < 1.5


def test_the_edges_are_those_of_ieee_arithmetic():
    inf, nan = np.inf, np.nan
    np.testing.assert_array_equal(exp(np.array([0, -inf, inf, 710, -750, nan])), [1, 0, inf, inf, 0, nan])
    np.testing.assert_array_equal(log(np.array([1, 0, -1, inf, nan])), [0, -inf, nan, inf, nan])
    base, exponent = np.array([[0, 2], [0, -1], [0, 0], [1, inf], [2, 10], [2, inf], [-2, 0.5], [nan, 1]]).T
    np.testing.assert_array_equal(power(base, exponent), [0, inf, 1, 1, 1024, inf, nan, nan])
