"""Ladders: yearly rungs that are levelled once a year and only gain new issues in between."""

from datetime import date

import numpy as np

from ...arrays import Floats, Ints, total
from ...days import Days, day_number, month_numbers
from ...ledger.records import Holdings, LadderYear
from ...rules.sections import LadderRules
from ..context import BondContext
from ..valuation.marks import mark, rows_of
from .eligibility import Screen, discretion_on


def ladder_year(rules: LadderRules, rebalance: date) -> int:
    """The year of the latest yearly rebalance on or before this one."""
    return rebalance.year - (rebalance.month < rules.month)


def fresh_ladder(rules: LadderRules, found: Screen, year: int) -> Holdings:
    rungs = _require_a_rung(rules, found, year)
    return _holdings(found, np.where(found.passed, found.amounts, 0.0), rungs)


def reconstituted_ladder(
    context: BondContext, rules: LadderRules, found: Screen, held: Holdings, year: LadderYear, day: date
) -> Holdings:
    """No bond changes rung. A rung that gains a bond is reweighted at unchanged value."""
    bonds, rows = found.bonds, rows_of(context.market, held.ids)
    include, exclude = discretion_on(context, day)
    rungs = _require_a_rung(rules, found, year.year)
    par = np.zeros(len(bonds.ids))
    par[rows], rungs[rows] = held.par, held.rungs
    gone = context.market.actions.gone_by(day, context.rules.actions.acceptance)
    par[found.among(exclude | gone.keys())] = 0.0
    member = par > 0
    is_new = (bonds.issue > day_number(year.fixing_day)) | found.among(include)
    found.require(member | is_new, "issued before the last yearly selection")
    found.require(member | np.isin(rungs, rungs[member]), "its rung has no members")
    joining = found.passed & ~member
    for rung in np.unique(rungs[joining]):
        rung_rows = np.flatnonzero((member | joining) & (rungs == rung))
        unit_value = mark(context, bonds.ids[rung_rows].tolist(), [day], held.entered).unit_value[0]
        amounts = np.fmax(found.amounts[rung_rows], 0.0)  # an unknown amount counts as none
        par[rung_rows] = amounts * (_sum(par[rung_rows] * unit_value) / _sum(amounts * unit_value))
    return _holdings(found, par, rungs)


def levelled(holdings: Holdings, unit_value: Floats) -> Holdings:
    """Give every rung the same value, keeping the whole unchanged."""
    par = np.array(holdings.par)
    groups = np.unique(holdings.rungs, return_inverse=True)[1]
    values = np.bincount(groups, par * unit_value).astype(np.float64)
    scale = _sum(values) / len(values) / values
    return holdings.model_copy(update={"par": tuple((par * scale[groups]).tolist())})


def _require_a_rung(rules: LadderRules, found: Screen, year: int) -> Ints:
    rungs = _rungs(rules, found.maturity, year)
    inside = (rungs >= rules.first_rung) & (rungs <= rules.last_rung)
    found.require(inside, f"outside rungs {rules.first_rung} to {rules.last_rung} of the {year} ladder")
    return rungs


def _rungs(rules: LadderRules, maturity: Days, year: int) -> Ints:
    return (month_numbers(maturity) - ((year - 1970) * 12 + rules.month)) // 12


def _holdings(found: Screen, par: Floats, rungs: Ints) -> Holdings:
    rows = np.flatnonzero(par > 0)
    return Holdings(ids=tuple(found.bonds.ids[rows]), par=par[rows].tolist(), rungs=rungs[rows].tolist())


def _sum(values: Floats) -> float:
    return float(total(values))
