"""Checks on a parent that is not in the ledger, and so was never checked here."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import fsum

import numpy as np

from ...days import day_number, day_numbers
from ...ledger.findings import Finding
from ...ledger.records import Basket
from ...market.panel import Panel
from .files import is_much, recent, repeated_days, whole_day
from .futures import ALONE, APART, baskets, doubts_on, futures_panel, recent_levels
from .period import Found, Period
from .series import Track

_WHOLE_MOVE = 0.15  # of the parent's market value, or of that times its duration, between two files
_VALUE_FACTOR = 3.0  # for one row: a reopening can double it
_DURATION_MOVE, _DURATION_SHARE = 1.0, 0.25  # for one row, in years and as a share: both must be passed


def levels(period: Period) -> Iterator[Found]:
    context, month, (held, bought) = period.context, period.month, baskets(period)
    if context.mandate.parent or context.rules.kind != "duration-hedged" or not (basket := held or bought):
        return
    series = context.market.levels("parent-levels", context.rules.parent.sources)
    own = recent_levels("parent-levels", series, month)
    duration = max(fsum(leg.contribution for leg in basket.legs), 1.0)
    limit = duration * period.tolerances.yield_tolerance / 100
    stale = own.stood_still(1)
    fresh = Track.of(*own, without=day_numbers(doubt.first for doubt in stale).tolist())
    strayed = fresh.strayed(_mirror(period, basket), APART * limit, month)
    yield from period.first_use([*strayed, *fresh.jumped(ALONE * limit), *stale])


def _mirror(period: Period, basket: Basket) -> Track:
    """The value of the futures that mirror the parent, on the days when none of them is in doubt."""
    legs, panel = [leg for leg in basket.legs if leg.weight], futures_panel(period)
    days, prices = recent(panel, period.month, "price", [leg.contract for leg in legs])
    doubted = [day_number(doubt.first) for leg in legs for doubt in doubts_on(period, leg)]
    doubted += repeated_days(period.context.market, panel, "futures", period.month)
    value = np.exp((np.log(prices) * [leg.weight for leg in legs]).sum(axis=1))
    return Track.of("futures", "its futures", days, value, doubted)


def constituents(period: Period) -> Iterator[Found]:
    """They count at the rebalance alone, and are compared with the file before."""
    context = period.context
    if context.mandate.parent or not (rebalance := period.rebalance):
        return
    panels = [context.market.panel("parent-constituents", (s,)) for s in context.rules.parent.sources]
    # A first day inside a month takes the weights of the rebalance before it.
    for day in {rebalance.day, rebalance.day if period.before else rebalance.scheduled}:
        panel = max(panels, key=lambda each: each.day_on_or_before(day) or date.min)
        if (given := panel.day_on_or_before(day)) and (
            not period.before or given > period.before.opening.day
        ):
            yield from ((rebalance.day, finding) for finding in _changes(panel, given))


def _changes(panel: Panel, day: date) -> list[Finding]:
    if not (last := panel.day_on_or_before(day - timedelta(1))):
        return []
    now, before = _rows(panel, day), _rows(panel, last)
    if now == before:
        return [whole_day(panel, "parent-constituents", day, "repeat", f"they repeat those of {last}")]
    found = _differences(panel, day, now, before, last)
    # The move back after a bad file is no second fault.
    if found and (earlier := panel.day_on_or_before(last - timedelta(1))):
        return found if _differences(panel, day, now, _rows(panel, earlier), earlier) else []
    return found


_Rows = dict[str, tuple[float, float]]  # market value and duration


def _rows(panel: Panel, day: date) -> _Rows:
    block = panel.block_of(day)
    row = block.days.searchsorted(day_number(day))
    values, oads = (block.values[field][row].tolist() for field in ("market_value", "oad"))
    return {name: (values[c], oads[c]) for name, c in sorted(block.column_of.items()) if block.origin[row, c]}


def _differences(panel: Panel, day: date, now: _Rows, before: _Rows, last: date) -> list[Finding]:
    found: list[Finding] = []
    for name in sorted(now.keys() & before.keys()):
        (value, oad), (old_value, old_oad) = now[name], before[name]
        if abs(oad - old_oad) > max(_DURATION_MOVE, _DURATION_SHARE * abs(old_oad)):
            detail = f"duration {oad:.6g} was {old_oad:.6g} on {last}"
            found.append(Finding.on("parent-constituents", name, day, (value, oad), "duration", detail))
        elif max(value, old_value) > _VALUE_FACTOR * min(value, old_value):
            detail = f"market value {value:,.10g} was {old_value:,.10g} on {last}"
            found.append(Finding.on("parent-constituents", name, day, (value,), "jump", detail))
    if found and not is_much(len(found), len(now)):
        return found
    totals = [
        (fsum(v for v, _ in rows.values()), fsum(v * d for v, d in rows.values())) for rows in (now, before)
    ]
    (value, risk), (old_value, old_risk) = totals
    if found or any(abs(new - old) > _WHOLE_MOVE * abs(old) for new, old in zip(*totals, strict=True)):
        detail = (
            f"{len(now):,} are worth {value:,.6g} with a duration of {risk / (value or 1):.3g}; on {last} "
            f"{len(before):,} were worth {old_value:,.6g} with {old_risk / (old_value or 1):.3g}"
        )
        return [whole_day(panel, "parent-constituents", day, "jump", detail)]
    return []
