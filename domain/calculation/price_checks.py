"""Checks on prices before a level is published. A month is checked once for all indices."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from ..arrays import Floats, Ints
from ..bonds.terms import TREASURY, Bonds
from ..days import Days, to_date
from ..ledger.records import Finding
from ..market.market import Market
from ..market.panel import Panel
from ..rules.sections import CheckRules

_PEERS = 5  # a security and its nearest maturities
_MARKET_SHARE = 0.2  # of the peers' move is added to the tolerance: big days spread moves apart
_PLAUSIBLE = (20.0, 400.0)  # for a price with nothing to compare it with

Findings = dict[date, dict[str, list[Finding]]]


def findings_in_month(market: Market, prices: Panel, rules: CheckRules, day: date) -> Findings:
    key = ("findings", id(prices), rules.move_tolerance, rules.stale_days, day.year, day.month)
    return market.shared(key, lambda: _check(market.bonds, prices, rules, day.replace(day=1)))


def _check(bonds: Bonds, prices: Panel, rules: CheckRules, first: date) -> Findings:
    block = prices.block_of(first)
    rows, families = _by_family_and_maturity(bonds, list(block.column_of))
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


def _by_family_and_maturity(bonds: Bonds, ids: list[str]) -> tuple[Ints, Ints]:
    """A family moves together: one currency, government or not, and fixed, linked or floating."""
    rows = np.array(sorted(bonds.row_of[i] for i in ids if i in bonds.row_of), dtype=np.int64)
    codes: dict[object, int] = {}
    traits = (
        bonds.currency[rows],
        bonds.issuer[rows] == TREASURY,
        bonds.type[rows] == "tips",
        bonds.floats[rows],
    )
    families = np.array([codes.setdefault(t, len(codes)) for t in zip(*traits, strict=True)], dtype=np.int64)
    order = np.lexsort((bonds.maturity[rows], families))
    return rows[order], families[order]


def _peer_median(returns: Floats, families: Ints) -> Floats:
    """Each day, the median return among the nearest maturities that have one; 0 with under three."""
    rows, columns = np.nonzero(~np.isnan(returns))
    values, group = returns[rows, columns], rows * (len(families) + 1) + families[columns]
    start, stop = np.searchsorted(group, group, "left"), np.searchsorted(group, group, "right")
    width = np.minimum(stop - start, _PEERS)
    first = np.clip(np.arange(len(values)) - _PEERS // 2, start, stop - width)
    steps = np.arange(_PEERS)
    peers = np.where(steps < width[:, None], values.take(first[:, None] + steps, mode="clip"), np.inf)
    peers.sort(axis=1)
    each = np.arange(len(values))
    medians = np.full_like(returns, np.nan)
    medians[rows, columns] = np.where(
        width >= 3, (peers[each, (width - 1) // 2] + peers[each, width // 2]) / 2, 0.0
    )
    return medians
