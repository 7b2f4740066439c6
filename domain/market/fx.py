"""Exchange rates between any two currencies."""

from datetime import date
from typing import NamedTuple

import numpy as np

from ..advice import step
from ..arrays import Floats
from ..days import NO_DAY, Days, day_numbers
from ..errors import WaitingError
from .panel import Panel

_VEHICLES = ("USD", "EUR")  # a pair that is not quoted is crossed through the first of these that serves


class Rates(NamedTuple):
    value: Floats
    day: Days  # of the oldest quote used


def exchange_rates(panel: Panel, base: str, quote: str, days: list[date], forward: bool = False) -> Rates:
    """Units of `quote` for one of `base`: spot, or the one-month outright."""
    numbers = day_numbers(days)
    if base == quote:
        return Rates(np.ones(len(days)), numbers)
    best = _quoted(panel, base, quote, numbers, forward)
    for vehicle in _VEHICLES:
        if vehicle not in (base, quote) and (best.day < numbers).any():
            first = _quoted(panel, base, vehicle, numbers, forward)
            second = _quoted(panel, vehicle, quote, numbers, forward)
            best = _fresher(best, Rates(first.value * second.value, np.minimum(first.day, second.day)))
    if best.day[0] == NO_DAY:
        what = "one-month forward" if forward else "spot"
        raise WaitingError(
            f"there is no {base}{quote} {what} rate on or before {days[0]}; load one with "
            f"{step('load', 'fx', 'FILE')}"
        )
    return best


def routes(base: str, quote: str) -> list[tuple[str, ...]]:
    """The quoted pairs that can give a rate, in the order in which `exchange_rates` prefers them."""
    crosses = [
        (first, second)
        for vehicle in _VEHICLES
        if vehicle not in (base, quote)
        for first in (base + vehicle, vehicle + base)
        for second in (vehicle + quote, quote + vehicle)
    ]
    return [(base + quote,), (quote + base,), *crosses]


def pairs_behind(panel: Panel, base: str, quote: str, day: date, forward: bool) -> tuple[str, ...]:
    """The route that a day's rate took: the freshest."""
    days = day_numbers([day])
    return max(
        routes(base, quote), key=lambda route: min(_pair(panel, p, days, forward).day[0] for p in route)
    )


def _quoted(panel: Panel, base: str, quote: str, days: Days, forward: bool) -> Rates:
    rates = _pair(panel, base + quote, days, forward)
    if (rates.day == days).all():
        return rates
    inverse = _pair(panel, quote + base, days, forward)
    return _fresher(rates, Rates(1 / inverse.value, inverse.day))


def _pair(panel: Panel, pair: str, days: Days, forward: bool) -> Rates:
    if not panel.ever_quotes(pair):
        return Rates(np.full(len(days), np.nan), np.full(len(days), NO_DAY))
    spot = panel.latest("spot", [pair], days)
    if not forward:
        return Rates(spot.value[:, 0], spot.day[:, 0])
    outright = panel.latest("forward_1m", [pair], days)
    value, day = outright.value[:, 0].copy(), outright.day[:, 0]
    stale = np.flatnonzero((day != spot.day[:, 0]) & (day != NO_DAY))
    if len(stale):
        # Carry the forward points: an old outright against a new spot would show a false premium.
        value[stale] += spot.value[stale, 0] - panel.latest("spot", [pair], day[stale]).value[:, 0]
    return Rates(value, day)


def _fresher(preferred: Rates, other: Rates) -> Rates:
    newer = other.day > preferred.day
    return Rates(np.where(newer, other.value, preferred.value), np.where(newer, other.day, preferred.day))
