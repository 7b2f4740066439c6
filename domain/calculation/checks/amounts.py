"""Checks on what sizes the holdings at a selection: amounts outstanding, and given weights."""

import zlib
from collections.abc import Iterator
from datetime import date, timedelta
from math import fsum
from statistics import median

import numpy as np

from ...arrays import Bools, Floats
from ...days import day_number, to_date
from ...inputs.kinds import KINDS
from ...inputs.table import Table, cell, take
from ...ledger.findings import Finding
from ...ledger.records import SelectionPerformed
from ...market.market import Market
from ..context import BondContext, schedule_of
from .files import is_much
from .period import Found, Period

_MONTH = timedelta(31)
_ALIKE = 0.25  # of its original term, within which another issue is one of a kind with a new one
_SIZE_FACTOR = 3.0  # beyond the smallest and the largest of those
_WEIGHT_FACTOR = 3.0


def _last_selection(period: Period, selection: SelectionPerformed) -> date:
    """The day whose inputs sized the holdings that this selection replaces."""
    if not period.before:
        return selection.selection_day - _MONTH
    return schedule_of(period.context).selection_for(period.before.opening.scheduled)


def outstanding(period: Period) -> Iterator[Found]:
    """A wrong amount may also be why a holding leaves."""
    context: BondContext = period.context
    for selection in period.selections:
        ids, day = {*selection.holdings.ids, *period.held.ids}, selection.selection_day
        for finding in _changes(period, day, _last_selection(period, selection)):
            if finding.security in ids or _is_too_small(selection, finding.security):
                yield selection.day, finding
    if context.rules.weighting.amounts == "daily" and period.before:
        last = period.since
        for fix in period.fixes:
            yield from (
                (fix.day, f) for f in _changes(period, fix.day, last) if f.security in period.held.ids
            )
            last = fix.day


def _is_too_small(selection: SelectionPerformed, security: str) -> bool:
    return any("net amount" in reason and security in ids for reason, ids in selection.excluded.items())


def _changes(period: Period, day: date, last: date) -> list[Finding]:
    market, factor = period.context.market, period.tolerances.amount_factor
    deduct: bool = period.context.rules.eligibility.deduct_soma

    def net(on: date) -> Floats:
        return market.amounts.net(on, deduct, on)

    def apart(now: Floats, then: Floats) -> Bools:
        return (now > factor * then) | (now * factor < then)

    def check() -> list[Finding]:
        bonds, now, then = market.bonds, net(day), net(last)
        alive, details = bonds.maturity > day_number(day), dict[int, str]()
        for row in np.flatnonzero(alive & apart(now, then)).tolist():
            # The move back after a bad amount is no second fault.
            if apart(now, earlier := net(last - _MONTH))[row] or np.isnan(earlier[row]):
                details[row] = f"net amount {now[row]:,.0f} was {then[row]:,.0f} on {last}"
        details |= _odd_entrants(market, day, last)
        table = market.table("amounts")
        return [f for row, text in details.items() for f in _stated(table, bonds.ids[row], day, last, text)]

    return market.shared(("amount findings", day, last, deduct, factor), check)


def _odd_entrants(market: Market, day: date, last: date) -> dict[int, str]:
    """With no earlier amount, a security is compared with its issuer's like issues of the past year."""
    bonds, now, then = market.bonds, market.amounts.outstanding(day), market.amounts.outstanding(last)
    term, first = bonds.maturity - bonds.issue, market.shared("first amounts", lambda: _first_amounts(market))
    older, details = np.flatnonzero((bonds.issue > day_number(last) - 400) & (then > 0)), dict[int, str]()
    new = (bonds.maturity > day_number(day)) & np.isnan(then) & ~np.isnan(now)
    for row in np.flatnonzero(new).tolist() if len(older) else ():
        peers = older[np.abs(term[older] - term[row]) <= _ALIKE * term[row]]
        for trait in (bonds.type, bonds.issuer, bonds.currency):
            peers = peers[trait[peers] == trait[row]]
        sizes: list[float] = [*first[peers].tolist(), *then[peers].tolist()]  # as issued, and as reopened
        if len(peers) >= 2 and not min(sizes) / _SIZE_FACTOR <= now[row] <= max(sizes) * _SIZE_FACTOR:
            details[row] = f"amount {now[row]:,.0f}; like issues have {min(sizes):,.0f} to {max(sizes):,.0f}"
    return details


def _first_amounts(market: Market) -> Floats:
    table = market.table("amounts")
    stated = take(table, ~np.isnan(table["outstanding"]))
    first = dict(zip(stated["id"][::-1].tolist(), stated["outstanding"][::-1].tolist(), strict=True))
    return np.array([first.get(security, np.nan) for security in market.bonds.ids.tolist()])


def _stated(table: Table, security: str, day: date, last: date, detail: str) -> list[Finding]:
    """On the row that became known since `last`. With none, a corporate action explains the change."""
    rows = take(table, table["id"] == security)
    for column, available in (("outstanding", "available_from"), ("soma", "soma_available_from")):
        known = np.maximum(rows["date"], rows[available])
        new = ~np.isnan(rows[column]) & (known > day_number(last)) & (known <= day_number(day))
        for row in np.flatnonzero(new)[-1:].tolist():
            seen = tuple(cell(each, rows[each.name][row]) for each in KINDS["amounts"].values[:2])
            return [Finding.on("amounts", security, to_date(int(rows["date"][row])), seen, "jump", detail)]
    return []


def given_weights(period: Period) -> Iterator[Found]:
    """A set of weights is compared with the set before, when a selection first uses it."""
    context: BondContext = period.context
    rules = context.rules.weighting
    for selection in period.selections if rules.scheme == "given" else ():
        dates = np.unique(context.market.table("weights", rules.source)["date"])
        days = [to_date(day) for day in dates[dates <= day_number(selection.selection_day)][-3:]]
        if len(days) < 2 or (period.before and days[-1] <= _last_selection(period, selection)):
            continue
        now, *earlier = (context.market.given_weights(rules.source, day) for day in reversed(days))
        found = [_reweighted(now, each, days[-1], days[-2]) for each in earlier]
        # The move back after a bad set is no second fault.
        yield from ((selection.day, finding) for finding in (found[0] if all(found) else ()))


def _reweighted(now: dict[str, float], before: dict[str, float], day: date, last: date) -> list[Finding]:
    """Weights are relative, so each is measured against the typical change."""
    gone = [security for security in before if before[security] > 0 and security not in now]
    if is_much(len(gone), len(before)) and is_much(len(before) - len(now), len(before)):
        seen = (float(zlib.crc32(repr(sorted(now.items())).encode())),)
        detail = f"{len(now):,} add up to {fsum(now.values()):.6g}; there were {len(before):,} on {last}"
        return [Finding.on("weights", "weights", day, seen, "thin", detail)]
    ratios = {s: now[s] / before[s] for s in now if now[s] > 0 and before.get(s, 0) > 0}
    typical = median(ratios.values()) if ratios else 1.0
    return [
        Finding.on("weights", s, day, (now[s],), "jump", f"weight {now[s]:.6g} was {before[s]:.6g} on {last}")
        for s, ratio in ratios.items()
        if not 1 / _WEIGHT_FACTOR <= ratio / typical <= _WEIGHT_FACTOR
    ]
