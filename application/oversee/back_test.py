"""Old and new rules side by side, for those who decide on a methodology change."""

from collections import Counter
from datetime import date
from statistics import fmean
from typing import Any

from ...domain.calculation.context import context_on
from ...domain.errors import InputError, RefusedError, WaitingError
from ...domain.ledger import acts
from ...domain.ledger.index import Index
from ...domain.ledger.mandate import Mandate
from ...domain.ledger.records import PriceFixed, RebalanceApplied, Record, SelectionPerformed
from ...domain.rules.rulebook import Rulebook
from ..ledger.recalculate import recalculated
from ..ledger.session import Session
from ..ledger.track_record import Period, turnovers


def back_test(session: Session, index: Index, rules: Rulebook) -> acts.Effect | None:
    """Each version is run as if it had applied from the start.

    The table is for reading. The fact named after the index is for charts: old and new levels by day.
    """
    if index.last_day is None:
        return None
    sides: list[dict[str, float]] = []
    paths: dict[str, dict[str, float]] = {}
    for side, candidate in (("old", index.mandate.versions[-1].rules), ("new", rules)):
        versions = Mandate.under(index.id, candidate).versions
        mandate = index.mandate.model_copy(update={"versions": versions, "prospective": {}})
        try:
            records = recalculated(session, mandate, None, index.last_day)[0]
            sides.append(_statistics(session, mandate, records))
        except (InputError, RefusedError, WaitingError) as error:
            return acts.Effect(title=f"none, because {error}")
        paths[side] = {r.day.isoformat(): r.exact for r in records if isinstance(r, PriceFixed)}
    rows: list[dict[str, Any]] = [
        {"measure": k, "old": sides[0].get(k), "new": sides[1].get(k)} for k in sides[0] | sides[1]
    ]
    first = context_on(session, index.mandate, date.min).first_day
    title = f"each version as if it had applied from {first} to {index.last_day}"
    return acts.Effect(title=title, facts={index.id: paths}, tables={"back_test": tuple(rows)})


def _statistics(session: Session, mandate: Mandate, records: list[Record]) -> dict[str, float]:
    fixes = [record for record in records if isinstance(record, PriceFixed)]
    if len(fixes) < 3:
        return {}
    period = Period.whole(fixes, turnovers(session, mandate, records) or None)
    durations = [fix.duration for fix in fixes if fix.duration is not None]
    yields = [fix.index_yield for fix in fixes if fix.index_yield is not None]
    sizes = [len(r.holdings.ids) for r in records if isinstance(r, RebalanceApplied) and r.holdings.ids]
    measures = {
        "total return, %": period.total_return,
        "return a year, %": period.annual_return,
        "volatility a year, %": period.annual_volatility,
        "one-way turnover a year, %": period.annual_turnover,
        "mean duration": fmean(durations) if durations else None,
        "mean yield, %": 100 * fmean(yields) if yields else None,
        "mean number of holdings": fmean(sizes) if sizes else None,
    }
    warned = [r.warnings[0] for r in records if isinstance(r, SelectionPerformed) and r.warnings]
    measures |= {f"selections where {warning}": count for warning, count in Counter(warned).items()}
    return {name: round(value, 4) for name, value in measures.items() if value is not None}
