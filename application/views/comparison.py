"""Old levels against new, as a proposal put them to the members."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from ..ledger.session import Session
from ..oversee.gate import proposal_numbered
from .as_of import known_at
from .performance import path

_AROUND = timedelta(14)  # of unchanged levels, so that a change of one day has something to stand out from
Levels = dict[date, float | None]


@dataclass(frozen=True)
class Comparison:
    index: str
    old: Levels
    new: Levels
    back_test: bool = False

    @cached_property
    def days(self) -> list[date]:
        return sorted(self.old.keys() | self.new.keys())

    @cached_property
    def difference_bp(self) -> list[float | None]:
        pairs = ((self.old.get(day), self.new.get(day)) for day in self.days)
        return [1e4 * (new / old - 1) if old and new else None for old, new in pairs]

    @property
    def largest_bp(self) -> float:
        return max(filter(None, self.difference_bp), key=abs, default=0.0)

    @property
    def added(self) -> list[date]:
        return [day for day in self.days if not self.old.get(day)]

    @property
    def removed(self) -> list[date]:
        return [day for day in self.days if not self.new.get(day)]


def comparisons(session: Session, number: int) -> list[Comparison]:
    """One for each index whose levels would change or that was back-tested, the gravest change first."""
    proposal = proposal_numbered(session, number)
    opened, then = proposal.opened, known_at(session.connection, proposal.opened_at)
    changed: dict[str, tuple[Levels, Levels]] = defaultdict(lambda: ({}, {}))
    for row in opened.effect.tables.get("levels", ()):
        (old, new), day = changed[row["index"]], date.fromisoformat(row["date"])
        old[day], new[day] = row["old_exact"], row["new_exact"]
    found: list[Comparison] = []
    for index, (old, new) in changed.items():
        around = path(then, index, min(old) - _AROUND, max(old) + _AROUND)
        kept: Levels = {point.day: point.current for point in around if point.current is not None}
        found.append(Comparison(index, kept | old, kept | new))
    for index, paths in opened.appendix.facts.items() if opened.appendix else ():
        old, new = (
            {date.fromisoformat(d): level for d, level in paths[side].items()} for side in ("old", "new")
        )
        found.append(Comparison(index, old, new, back_test=True))
    return sorted(found, key=lambda each: (not (each.added or each.removed), -abs(each.largest_bp)))
