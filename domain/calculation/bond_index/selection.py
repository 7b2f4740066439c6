"""Selecting the next holdings."""

from dataclasses import replace
from datetime import date
from itertools import compress
from typing import cast

import numpy as np

from ...advice import step
from ...errors import WaitingError
from ...ledger.records import Holdings, IndexClose, LadderYear, SelectionPerformed
from ...rules.rulebook import BondRulebook
from ...text import counted
from ..context import BondContext
from ..valuation.marks import mark, rows_of
from .actions import before_actions
from .eligibility import Screen, screen
from .ladder import fresh_ladder, ladder_year, reconstituted_ladder
from .weighting import weight_factors


def select(
    context: BondContext, close: IndexClose | None, day: date, selection: date, rebalance: date
) -> SelectionPerformed:
    """Recorded on `day`, from the inputs of `selection`, under the rules the holdings will be held under."""
    version = context.mandate.version_on(context.calendar.after(rebalance))
    if version.number != context.version:
        context = replace(context, rules=cast("BondRulebook", version.rules), version=version.number)
    # A selection made again, as after an extraordinary rebalance, heeds the judgements made since its day.
    if any(selection < judgement.day <= day for judgement in context.mandate.discretions):
        heeded = tuple(
            j.model_copy(update={"day": selection}) if selection < j.day <= day else j
            for j in context.mandate.discretions
        )
        context = replace(context, mandate=context.mandate.model_copy(update={"discretions": heeded}))
    found = screen(context, selection, rebalance)
    held = close.holdings if close else Holdings()
    year, fresh, warnings = close.opening.ladder if close else None, False, ()
    if (ladder := context.rules.weighting.ladder) is None:
        year = None
        holdings, warnings = _weighted(context, found, held, selection)
    elif year and year.year == ladder_year(ladder, rebalance) and _same_ladder(context, close):
        held = before_actions(context, held, selection, day)
        holdings = reconstituted_ladder(context, ladder, found, held, year, selection)
    else:
        year, fresh = LadderYear(year=ladder_year(ladder, rebalance), fixing_day=selection), True
        holdings = fresh_ladder(ladder, found, year.year)
    rows = rows_of(context.market, holdings.ids)
    excluded = found.excluded(rows, rebalance)
    if not holdings.ids:
        why = "; ".join(f"{reason}: {counted(len(ids), 'security')}" for reason, ids in excluded.items())
        raise WaitingError(
            f"no security is eligible on {selection} for the rebalance of {rebalance} "
            f"({why or 'none is recorded for that day'}). {_way_on(context, day, running=close is not None)}"
        )
    amounts, quality = found.amounts[rows], context.market.quality(selection)[rows].tolist()
    return SelectionPerformed(
        **context.stamp(day),
        selection_day=selection,
        rebalance_day=rebalance,
        holdings=holdings,
        amounts=np.where(np.isnan(amounts), 0.0, amounts).tolist(),
        excluded=excluded,
        quality=dict(compress(zip(holdings.ids, quality, strict=True), quality)),
        ladder=year,
        level_rungs=fresh,
        warnings=warnings,
    )


def _way_on(context: BondContext, day: date, running: bool) -> str:
    loading = f"Load what is missing, as with {step('load', 'prices', 'FILE')}"
    if not running:
        return f"{loading}, or choose a later base date"
    index = context.mandate.id
    including = step("committee.discretion", index, start=day, include="SECURITY", reason="TEXT")
    return (
        loading
        + f", or select one despite the rules with {including}" * context.rules.governance.discretion
        + f". If nothing is left to hold, use {step('committee.suspend', index, day, reason='TEXT')} and "
        "terminate it"
    )


def _same_ladder(context: BondContext, close: IndexClose | None) -> bool:
    """A methodology change that moves the rungs builds the ladder afresh."""
    if close is None:
        return False
    before = context.mandate.version_on(context.calendar.after(close.opening.scheduled)).rules
    return cast("BondRulebook", before).weighting.ladder == context.rules.weighting.ladder


def _weighted(
    context: BondContext, found: Screen, held: Holdings, day: date
) -> tuple[Holdings, tuple[str, ...]]:
    rules, given = context.rules.weighting, dict[str, float]()
    if rules.scheme == "given":
        given = context.market.given_weights(rules.source, day)
        found.require(
            found.among(security for security in given if given[security] > 0), "no weight is given"
        )
    ids, par, warnings = found.bonds.ids[found.passed].tolist(), found.amounts[found.passed], ()
    if ids and (rules.scheme != "market-value" or rules.cap):
        values = par * mark(context, ids, [day], held.entered).unit_value[0]
        weights = np.array([given.get(security, 0.0) for security in ids])
        factors, warnings = weight_factors(rules, values, found.bonds.issuer[found.passed], weights)
        par = par * factors
    return Holdings(ids=ids, par=par.tolist()), warnings
