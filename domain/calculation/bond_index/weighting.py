"""Target weights, held as an additional weight factor on each net amount."""

from datetime import date

import numpy as np

from ...arrays import Floats, Ints, Texts, total
from ...ledger.records import Holdings
from ...rules.sections import WeightingRules
from ...text import name_key
from ..context import BondContext
from ..valuation.marks import rows_of


def weight_factors(
    rules: WeightingRules, values: Floats, issuers: Texts, given: Floats
) -> tuple[Floats, tuple[str, ...]]:
    """The factors that turn market values into the rulebook's weights, and any warning."""
    natural = values / total(values)
    target = natural
    if rules.scheme == "equal":
        target = np.full(len(values), 1 / len(values))
    elif rules.scheme == "given":
        target = given / total(given)
    warnings: tuple[str, ...] = ()
    if rules.cap:
        by_issuer = rules.cap_by == "issuer"
        groups: Ints = _groups(issuers) if by_issuer else np.arange(len(values))
        shares = np.bincount(groups, target)  # adds in the order given
        if len(shares) * rules.cap < 1 - 1e-12:
            limited = np.full(len(shares), 1 / len(shares))
            warnings = (
                f"a cap of {100 * rules.cap:g}% cannot hold with {len(shares)} {rules.cap_by}s, "
                "so they have equal weights",
            )
        else:
            limited = capped(shares.astype(np.float64), rules.cap)
        target = target * (limited / shares)[groups]
    return target / natural, warnings


def _groups(names: Texts) -> Ints:
    """Numbered in the order of each group's first spelling in the alphabet, which fixes the order of sums."""
    numbers: dict[str, int] = {}
    spellings, places = np.unique(names, return_inverse=True)
    return np.array([numbers.setdefault(name_key(name), len(numbers)) for name in spellings.tolist()])[places]


def off_amounts(context: BondContext, holdings: Holdings, day: date, settlement: date) -> dict[str, float]:
    """The day's net amounts of the holdings, or nothing if the holdings are in proportion to them."""
    net = context.market.amounts.net(day, context.rules.eligibility.deduct_soma, settlement)
    amounts = np.maximum(net[rows_of(context.market, holdings.ids)], 0.0)
    known = np.flatnonzero(~np.isnan(amounts))
    ratios = amounts[known] / np.array(holdings.par)[known]
    if not len(known) or ratios.max() <= ratios.min() * (1 + 1e-12):
        return {}
    return {holdings.ids[i]: float(amounts[i]) for i in known.tolist()}


def capped(weights: Floats, cap: float) -> Floats:
    """Cut weights to the cap and spread the excess pro rata over the rest, until none is over."""
    at_cap = np.zeros(len(weights), dtype=bool)
    result = weights
    while (over := result > cap).any():
        at_cap |= over
        free = float(total(weights[~at_cap]))
        room = 1 - cap * np.count_nonzero(at_cap)
        result = np.where(at_cap, cap, weights * (room / free if free else 0.0))
    return result
