"""Changing a rulebook from a future day, and back-testing the change."""

from datetime import date
from itertools import pairwise
from math import fsum, sqrt
from statistics import fmean, stdev
from typing import Any

import numpy as np

from ...domain.calculation.context import context_on
from ...domain.calculation.marks import mark
from ...domain.errors import InputError, RefusedError
from ...domain.ledger import acts
from ...domain.ledger.decisions import MethodologyChanged
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.mandate import Mandate
from ...domain.ledger.records import Holdings, PriceFixed, RebalanceApplied, Record
from ...domain.rules.rulebook import Rulebook, differences
from ...domain.text import listed
from ..deeds import Deed
from ..defining import record_calendars
from ..restating import recalculated
from ..session import Session, with_descendants
from .lifecycle import active, require_ahead, require_notice

# An index that differs in these is another index.
_FIXED = ("kind", "currency", "parent.index", "live_date")
_BASE = ("base_date", "base_level", "start_date")


def as_next_version(index: Index, rules: Rulebook) -> Rulebook:
    """A new version continues the same levels, whatever base its file names."""
    current = index.mandate.versions[-1].rules
    kept = {key: getattr(current, key) for key in _BASE}
    return rules.model_copy(update=kept | {"live_date": rules.live_date or current.live_date})


def change_methodology(session: Session, act: acts.ChangeMethodology, proposal: int | None) -> Deed:
    index = active(session, act.index)
    latest = index.mandate.versions[-1]
    if not (changed := differences(latest.rules, act.rules)):
        raise InputError(f"these rules are the same as version {latest.number} of {index.id}")
    if fixed := [key for key in (*_FIXED, *_BASE) if key in changed]:
        raise RefusedError(f"{listed(fixed)} cannot change in the life of an index; define a new one")
    if act.effective <= latest.effective:
        raise RefusedError(
            f"version {latest.number} takes effect on {latest.effective}; the next must come later"
        )
    require_ahead(index, act.effective, "a new version")
    require_notice(index, act.effective, index.rules.governance.change_notice_days, "a methodology change")
    if index.position and (waiting := index.position.selection):
        held_from = context_on(session, index.mandate, waiting.day).calendar.after(waiting.rebalance_day)
        if act.effective <= held_from:
            raise RefusedError(
                f"the selection for {waiting.rebalance_day} is published, so the change must come "
                f"after {held_from}"
            )
    record_calendars(session, act.rules, "the new rulebook")
    session.record(
        index_stream(index.id), MethodologyChanged(day=act.effective, rules=act.rules, reason=act.reason)
    )
    effect = acts.Effect(
        title=f"Methodology change of {index.id} to version {latest.number + 1}",
        indices=with_descendants(session, index.id),
        facts={"effective": act.effective.isoformat(), "replaces_version": latest.number},
        tables={
            "settings": tuple({"setting": k, "old": old, "new": new} for k, (old, new) in changed.items())
        },
    )
    return Deed(effect, "methodology-change", appendix=lambda: _back_test(session, index, act.rules))


def _back_test(session: Session, index: Index, rules: Rulebook) -> acts.Effect | None:
    """Old and new rules side by side, each as if it had applied from the start."""
    if index.last_day is None:
        return None
    sides: list[dict[str, float | None]] = []
    for candidate in (index.mandate.versions[-1].rules, rules):
        versions = Mandate.under(index.id, candidate).versions
        mandate = index.mandate.model_copy(update={"versions": versions, "standing": {}})
        try:
            sides.append(
                _statistics(session, mandate, recalculated(session, mandate, None, index.last_day)[0])
            )
        except RefusedError as error:
            return acts.Effect(title=f"No back-test: {error}")
    rows: list[dict[str, Any]] = [
        {"measure": k, "old": sides[0].get(k), "new": sides[1].get(k)} for k in sides[0] | sides[1]
    ]
    title = f"Back-test from {index.mandate.versions[0].rules.base_date} to {index.last_day}"
    return acts.Effect(title=title, tables={"back_test": tuple(rows)})


def _statistics(session: Session, mandate: Mandate, records: list[Record]) -> dict[str, float | None]:
    fixes = [record for record in records if isinstance(record, PriceFixed)]
    years = (fixes[-1].day - fixes[0].day).days / 365.25 if fixes else 0
    if len(fixes) < 3:
        return {}
    growth = fixes[-1].exact / fixes[0].exact
    durations = [fix.duration for fix in fixes if fix.duration is not None]
    yields = [fix.index_yield for fix in fixes if fix.index_yield is not None]
    rebalances = [
        record for record in records if isinstance(record, RebalanceApplied) and record.holdings.ids
    ]
    traded = [_turnover(session, mandate, old.holdings, new) for old, new in pairwise(rebalances)]
    return {
        "total return, %": 100 * (growth - 1),
        "return a year, %": 100 * (growth ** (1 / years) - 1),
        "volatility a year, %": 100
        * stdev(f.daily_return for f in fixes[1:])
        * sqrt((len(fixes) - 1) / years),
        "one-way turnover a year, %": 100 * fsum(traded) / years if traded else None,
        "mean duration": fmean(durations) if durations else None,
        "mean yield, %": 100 * fmean(yields) if yields else None,
        "mean number of holdings": fmean(len(r.holdings.ids) for r in rebalances) if rebalances else None,
    }


def _turnover(session: Session, mandate: Mandate, old: Holdings, new: RebalanceApplied) -> float:
    """The share of the index bought at a rebalance: the rise in weight of all that rose."""
    before, after = (_weights(session, mandate, holdings, new.day) for holdings in (old, new.holdings))
    return fsum(max(weight - before.get(security, 0.0), 0.0) for security, weight in after.items())


def _weights(session: Session, mandate: Mandate, holdings: Holdings, day: date) -> dict[str, float]:
    marks = mark(context_on(session, mandate, day), holdings.ids, [day], holdings.entered)
    values = np.array(holdings.par) * marks.unit_value[0]
    return dict(zip(holdings.ids, (values / values.sum()).tolist(), strict=True))
