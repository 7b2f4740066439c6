"""The days that are checked together, and on which of them an input counts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from ...ledger.findings import Finding
from ...ledger.records import (
    CorporateActionApplied,
    Holdings,
    IndexClose,
    PriceFixed,
    RebalanceApplied,
    Record,
    SelectionPerformed,
    folded,
)
from ...rules.sections import Tolerances
from ..context import Context

Found = tuple[date, Finding]  # on a day of the index


class Doubt(NamedTuple):
    """A finding on one row of a series, and the days on which that row is the latest."""

    finding: Finding
    first: date
    until: date  # not included


@dataclass(frozen=True)
class Period:
    """Days of one month with the same holdings. Only the last can have a rebalance."""

    context: Context[Any]
    before: IndexClose | None  # None: this is the index's first day
    held: Holdings
    fixes: list[PriceFixed]
    selections: list[SelectionPerformed]
    rebalance: RebalanceApplied | None

    @classmethod
    def of(cls, context: Context[Any], before: IndexClose | None, records: list[Record]) -> "Period":
        by_type: dict[type[Record], list[Any]] = {}
        for record in records:
            by_type.setdefault(type(record), []).append(record)
        acted = folded(before, by_type.get(CorporateActionApplied, []))
        rebalance: RebalanceApplied | None = by_type.get(RebalanceApplied, [None])[-1]
        held = acted.holdings if acted else rebalance.holdings if rebalance else Holdings()
        fixes, selections = by_type.get(PriceFixed, []), by_type.get(SelectionPerformed, [])
        return cls(context, before, held, fixes, selections, rebalance)

    @property
    def tolerances(self) -> Tolerances:
        return self.context.rules.checks

    @cached_property
    def month(self) -> date:
        return self.fixes[0].day.replace(day=1)

    @property
    def since(self) -> date:
        """Inputs up to this day were checked for an earlier level."""
        return self.before.fix.day if self.before else date.min

    @cached_property
    def disrupted(self) -> set[str] | None:
        """The securities whose prices a disruption has set aside; None for all of them."""
        scopes = [x.declared.securities for x in self.context.disruptions if x.declared.sets_prices_aside]
        return {security for scope in scopes for security in scope} if all(scopes) else None

    def first_use(self, doubts: Iterable[Doubt]) -> Iterator[Found]:
        """For a series that every level reads."""
        for finding, first, until in doubts:
            if first > self.since:
                yield from [(fix.day, finding) for fix in self.fixes if first <= fix.day < until][:1]

    def at_rebalance(self, doubts: Iterable[Doubt]) -> Iterator[Found]:
        """For a series that the rebalance reads."""
        day = self.rebalance.day if self.rebalance else None
        return ((day, finding) for finding, first, until in doubts if day and first <= day < until)
