"""A few random lives. `python -m benchmarks.lives` lives many more."""

import pytest

from .life import live


@pytest.mark.parametrize("seed", range(1, 6))
def test_every_invariant_holds_through_a_life(template, seed):
    assert live(seed, template).tally["PriceFixed"]


def test_a_seed_gives_the_same_life_again(template):
    assert live(0, template).history == live(0, template).history
