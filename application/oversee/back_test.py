"""Old and new rules side by side, for those who decide on a methodology change."""

from collections import Counter
from datetime import date
from itertools import pairwise
from math import fsum, sqrt
from statistics import fmean, stdev
from typing import Any

import numpy as np

from ...domain.calculation.context import context_on
from ...domain.calculation.valuation.marks import mark
from ...domain.errors import InputError, RefusedError, WaitingError
from ...domain.ledger import acts
from ...domain.ledger.index import Index
from ...domain.ledger.mandate import Mandate
from ...domain.ledger.records import Holdings, PriceFixed, RebalanceApplied, Record, SelectionPerformed
from ...domain.rules.rulebook import Rulebook
from ..ledger.recalculate import recalculated
from ..ledger.session import Session


def back_test(session: Session, index: Index, rules: Rulebook) -> acts.Effect | None:
    """Each version is run as if it had applied from the start."""
    if index.last_day is None:
        return None
    sides: list[dict[str, float]] = []
    for candidate in (index.mandate.versions[-1].rules, rules):
        versions = Mandate.under(index.id, candidate).versions
        mandate = index.mandate.model_copy(update={"versions": versions, "prospective": {}})
        try:
            sides.append(
                _statistics(session, mandate, recalculated(session, mandate, None, index.last_day)[0])
            )
        except (InputError, RefusedError, WaitingError) as error:
            return acts.Effect(title=f"none, because {error}")
    rows: list[dict[str, Any]] = [
        {"measure": k, "old": sides[0].get(k), "new": sides[1].get(k)} for k in sides[0] | sides[1]
    ]
    first = context_on(session, index.mandate, date.min).first_day
    title = f"each version as if it had applied from {first} to {index.last_day}"
    return acts.Effect(title=title, tables={"back_test": tuple(rows)})


def _statistics(session: Session, mandate: Mandate, records: list[Record]) -> dict[str, float]:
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
    measures = {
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
    warned = [r.warnings[0] for r in records if isinstance(r, SelectionPerformed) and r.warnings]
    measures |= {f"selections where {warning}": count for warning, count in Counter(warned).items()}
    return {name: round(value, 4) for name, value in measures.items() if value is not None}


def _turnover(session: Session, mandate: Mandate, old: Holdings, new: RebalanceApplied) -> float:
    """The share of the index bought at a rebalance: the rise in weight of all that rose."""
    before, after = (_weights(session, mandate, holdings, new.day) for holdings in (old, new.holdings))
    return fsum(max(weight - before.get(security, 0.0), 0.0) for security, weight in after.items())


def _weights(session: Session, mandate: Mandate, holdings: Holdings, day: date) -> dict[str, float]:
    marks = mark(context_on(session, mandate, day), holdings.ids, [day], holdings.entered)
    values = np.array(holdings.par) * marks.unit_value[0]
    return dict(zip(holdings.ids, (values / values.sum()).tolist(), strict=True))
