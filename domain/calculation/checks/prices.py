"""Checks on prices before a level is published. A month is checked once for all indices."""

from collections import defaultdict
from datetime import date, timedelta
from statistics import median

import numpy as np

from ...arrays import Floats, Ints
from ...bonds.terms import Bonds
from ...days import Days, to_date
from ...ledger.records import Finding
from ...market.market import Market
from ...market.panel import Panel
from ...rules.sections import CheckRules

_PEERS = 5  # a security and its nearest maturities
_MARKET_SHARE = 0.2  # of the peers' move is added to the tolerance: big days spread moves apart
_PLAUSIBLE = (20.0, 400.0)  # for a price with nothing to compare it with

Findings = dict[date, dict[str, list[Finding]]]


def findings_in_month(market: Market, prices: Panel, rules: CheckRules, day: date) -> Findings:
    key = ("findings", id(prices), rules, day.year, day.month)
    return market.shared(key, lambda: _check(market, prices, rules, day.replace(day=1)))


def _check(market: Market, prices: Panel, rules: CheckRules, first: date) -> Findings:
    block, bonds = prices.block_of(first), market.bonds
    rows, families = market.shared("families", lambda: _by_family_and_maturity(bonds))
    quoted = block.columns(bonds.ids[rows].tolist()) >= 0
    rows, families = rows[quoted], families[quoted]
    ids: list[str] = bonds.ids[rows].tolist()
    days, bid = block.quoted("bid", ids)
    ask = block.quoted("ask", ids)[1]
    lead = rules.stale_days + 1
    earlier = prices.block_of(first - timedelta(1)).quoted("bid", ids)[1][-lead:]
    series = np.vstack([np.full((lead - len(earlier), len(ids)), np.nan), earlier, bid])

    move = np.diff(series, axis=0)
    expected = _peer_median(move / series[:-1], families) * series[:-1]
    surprise = move - expected
    limit = rules.move_tolerance + _MARKET_SHARE * np.abs(expected)
    today, yesterday = slice(lead - 1, None), slice(lead - 2, -1)
    # The day after a bad price moves straight back, and that is no second fault.
    reverts = (np.abs(surprise[yesterday]) > limit[yesterday]) & (
        np.abs(surprise[today] + surprise[yesterday]) < np.abs(surprise[yesterday]) / 2
    )
    outlier = (np.abs(surprise[today]) > limit[today]) & ~reverts
    implausible = np.isnan(move[today]) & ((bid < _PLAUSIBLE[0]) | (bid > _PLAUSIBLE[1]))
    window = [slice(lead - 1 - back, len(move) - back) for back in range(rules.stale_days)]
    drift = np.add.reduce([expected[part] for part in window])
    stale = np.logical_and.reduce([move[part] == 0 for part in window]) & (
        np.abs(drift) > rules.move_tolerance / 4
    )

    found: Findings = defaultdict(lambda: defaultdict(list))
    for check, flagged in (
        ("outlier", outlier),
        ("implausible", implausible),
        ("stale", stale),
        ("crossed", bid > ask),
    ):
        for row, column in zip(*np.nonzero(flagged), strict=True):
            price, cell = f"bid {bid[row, column]:.10g}", (row + lead - 1, column)
            detail = {
                "outlier": f"{price} moved {move[cell]:+.3f}, similar maturities {expected[cell]:+.3f}",
                "implausible": f"{price} is far from par, with no price the day before",
                "stale": (
                    f"{price} unchanged for {rules.stale_days} days, peers moved {drift[row, column]:+.3f}"
                ),
                "crossed": f"{price} is above ask {ask[row, column]:.10g}",
            }[check]
            finding = Finding.model_validate({"security": ids[column], "check": check, "detail": detail})
            found[_day(days, row)][ids[column]].append(finding)
    return {day: dict(by_security) for day, by_security in found.items()}


def _day(days: Days, row: int) -> date:
    return to_date(days[row])


def _by_family_and_maturity(bonds: Bonds) -> tuple[Ints, Ints]:
    """A family moves together: one currency, government or not, and fixed, linked or floating."""
    families = np.unique(bonds.currency, return_inverse=True)[1]
    for trait in (bonds.is_treasury, bonds.type == "tips", bonds.floats):
        families = 2 * families + trait
    rows = np.lexsort((bonds.maturity, families))
    return rows, families[rows]


def _peer_median(returns: Floats, families: Ints) -> Floats:
    """Each day, the median return among the nearest maturities that have one; 0 with under three."""
    known = ~np.isnan(returns)
    values = returns[known]
    group = (np.arange(len(returns))[:, None] * (families.max(initial=0) + 1) + families)[known]
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    sizes = np.diff(starts, append=len(group))
    # Near either end of a family, the five nearest all lie to one side.
    first = np.arange(len(values)) - _PEERS // 2
    first = np.maximum(np.minimum(first, (starts + sizes - _PEERS).repeat(sizes)), starts.repeat(sizes))
    medians = _medians_of_five(np.append(values, np.zeros(_PEERS - 1)))[first]
    for start, size in zip(starts[sizes < _PEERS].tolist(), sizes[sizes < _PEERS].tolist(), strict=True):
        medians[start : start + size] = median(values[start : start + size].tolist()) if size >= 3 else 0.0
    expected = np.full_like(returns, np.nan)
    expected[known] = medians
    return expected


def _medians_of_five(values: Floats) -> Floats:
    """Of every five neighbours. The lowest and highest of any four are not the median, which leaves three."""
    a, b, c, d, e = (values[step : len(values) - _PEERS + 1 + step] for step in range(_PEERS))
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e))
