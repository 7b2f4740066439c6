"""The last few weeks of an index, day by day, for tracing what became of a payment."""

from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from ...ledger.records import (
    LOOK_BACK,
    CorporateActionApplied,
    CouponReinvested,
    Holdings,
    IndexClose,
    PriceFixed,
    RebalanceApplied,
    Record,
    folded,
)
from ..context import BondContext, context_on


class Change(NamedTuple):
    """An action as it was recorded, and the holdings that it found."""

    record: CorporateActionApplied
    found: Holdings

    def par(self, security: str) -> tuple[float, float]:
        """Before and after."""
        before = self.found.par_of(security)
        return before, self.record.par.get(security, before)


class PastDay(NamedTuple):
    before: IndexClose
    changes: list[Change]
    fix: PriceFixed
    reinvested: bool  # no cash was left after it
    rebalanced: bool


def recent_days(context: BondContext, close: IndexClose) -> list[PastDay]:
    """Those with a level, from at least `LOOK_BACK` before `close`, or from the index's second day."""
    days: list[PastDay] = []
    state = None
    for _, group in groupby(_recent_records(context, close), lambda record: record.day):
        records, before = list(group), state
        state = folded(state, records)
        if before and state and state.fix is not before.fix:
            changes = [
                Change(record, (folded(before, records[:place]) or before).holdings)
                for place, record in enumerate(records)
                if isinstance(record, CorporateActionApplied)
            ]
            rebalanced = state.opening is not before.opening
            reinvested = rebalanced or any(isinstance(record, CouponReinvested) for record in records)
            days.append(PastDay(before, changes, state.fix, reinvested, rebalanced))
    return days


def _recent_records(context: BondContext, close: IndexClose) -> tuple[Record, ...]:
    """A close that was read from the ledger has few or none, and the ledger then has those before."""
    kept, far_enough = close.recent, close.fix.day - LOOK_BACK
    last = kept[0].day - timedelta(1) if kept else close.day
    if last < context_on(context.ledger, context.mandate, date.min).first_day or any(
        isinstance(record, RebalanceApplied) and record.day <= far_enough for record in kept
    ):
        return kept
    earlier = context.ledger.closes(context.mandate.id, min(far_enough, last - timedelta(1)), last)
    return earlier[-1].recent + kept if earlier else kept
