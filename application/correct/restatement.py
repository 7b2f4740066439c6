"""Restating published days on revised inputs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from ...domain.calculation.context import context_on
from ...domain.errors import InputError, RefusedError
from ...domain.ledger.decisions import CorrectionIssued, DisruptionDeclared
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.records import (
    CALCULATION,
    IndexClose,
    PriceFixed,
    RebalanceApplied,
    Record,
    SelectionPerformed,
    folded,
    same_level,
)
from ..inputs.compare import Revision
from ..inputs.record import earliest_day
from ..ledger import history
from ..ledger.lineage import in_dependency_order
from ..ledger.recalculate import first_difference, recalculated
from ..ledger.session import Session
from .readers import Readers

_Pair = tuple[date, PriceFixed | None, PriceFixed | None]  # a day, its old level and its new one


@dataclass(frozen=True)
class Restatement:
    """One index from the first day that differs."""

    index: str
    day: date
    resume: IndexClose | None
    old: list[Record]
    new: list[Record]
    carried: list[DisruptionDeclared]  # days that the revision left with no prices
    # Where an older calculation's records would differ anyway: the first day that the revision itself alters.
    revised_from: date | None = None

    @property
    def calculation(self) -> int:
        """The version that made the first record to be replaced."""
        return self.old[0].calculation if self.old else CALCULATION

    def level_changes(self) -> list[_Pair]:
        """Each day whose level differs, is new or is gone."""
        return [(day, a, b) for day, a, b in self._by_day if not (a and b and same_level(a.exact, b.exact))]

    def days_added_or_removed(self) -> list[date]:
        return [day for day, a, b in self._by_day if not (a and b)]

    def return_changes(self) -> list[tuple[PriceFixed, PriceFixed]]:
        pairs = [(a, b) for _, a, b in self._by_day if a and b]
        return [(a, b) for a, b in pairs if not same_level(1 + a.daily_return, 1 + b.daily_return)]

    @cached_property
    def _by_day(self) -> list[_Pair]:
        old, new = ({r.day: r for r in side if isinstance(r, PriceFixed)} for side in (self.old, self.new))
        return [(day, old.get(day), new.get(day)) for day in sorted(old | new)]

    def largest_bp(self) -> float:
        """A level that is added or removed counts by its own day's return."""
        moves = [b.exact / a.exact - 1 for _, a, b in self.level_changes() if a and b]
        moves += [b.daily_return for _, a, b in self._by_day if b and not a]
        moves += [-a.daily_return for _, a, b in self._by_day if a and not b]
        return 1e4 * max(moves, key=abs, default=0.0)

    def date_changes(self) -> list[tuple[date, str, str]]:
        """Each selection or rebalance day that is now "added" or "removed"."""
        old, new = map(_announced_days, (self.old, self.new))
        return sorted([(*day, "added") for day in new - old] + [(*day, "removed") for day in old - new])

    def membership_changes(self) -> list[tuple[date, str, str]]:
        """Each rebalance day, security, and whether it is now "added" or "removed"."""
        old, new = (
            {r.rebalance_day: set(r.holdings.ids) for r in side if isinstance(r, SelectionPerformed)}
            for side in (self.old, self.new)
        )
        return [
            (day, security, change)
            for day in sorted(old.keys() & new.keys())
            for change, ids in (("added", new[day] - old[day]), ("removed", old[day] - new[day]))
            for security in sorted(ids)
        ]

    def record(self, session: Session, number: int, reason: str) -> None:
        issued = self.issued(number, reason, restate=True)
        session.record(index_stream(self.index), issued, *self.carried, *self.new)

    def issued(self, number: int, reason: str, restate: bool) -> CorrectionIssued:
        return CorrectionIssued(
            number=number,
            day=self.day,
            treatment="restate" if restate else "prospective",
            reason=reason,
            days_changed=len(self.level_changes()),
            largest_bp=self.largest_bp(),
            resume=self.resume if restate else None,
        )


def restate(session: Session, revisions: Sequence[Revision], number: int, reason: str) -> list[Restatement]:
    """Record a restatement on each index whose results the `revisions` change, parents first."""
    if (earliest := earliest_day(session, revisions)) is None:
        return []
    done, readers = dict[str, Restatement](), Readers.of(session, revisions, earliest)

    def is_concerned(index: Index) -> bool:
        return not index.retired and (index.mandate.parent in done or readers.may_include(index))

    for generation in in_dependency_order(session):
        for index in session.indices(generation, is_concerned):
            parent = done.get(index.mandate.parent or "")
            if found := _revised(session, index, min(earliest, parent.day) if parent else earliest):
                if parent and parent.revised_from and found.day >= parent.day:
                    found = replace(found, revised_from=max(found.day, parent.revised_from))
                found.record(session, number, reason)
                done[index.id] = found
    return list(done.values())


def _revised(session: Session, index: Index, since: date) -> Restatement | None:
    """An outdated index differs whatever the inputs, so it is compared with what they gave before."""
    found = restatement_of(session, index, since)
    if found is None or found.calculation == CALCULATION:
        return found
    before = session.connection.reading(session.base)
    try:
        anyway = restatement_of(before, before.index(index.id), since)
    except RefusedError:  # today's calculation needs an input that has only now come
        return replace(found, revised_from=found.day)
    if anyway is None:
        return found
    old = max(found.old, anyway.old, key=len)
    sides = ([record for record in old if record.day < each.day] + each.new for each in (anyway, found))
    days = [record.day for record in first_difference(*sides) or () if record]
    if days := days + [each.day for each in found.carried if each not in anyway.carried]:
        return replace(found, revised_from=min(days))
    # What has been published on top of the outdated records must still come out the same from them.
    newer = next((record.day for record in old if record.calculation == CALCULATION), None)
    return restatement_of(session, index, newer) if newer else None


def _announced_days(records: list[Record]) -> set[tuple[date, str]]:
    selections = [record for record in records if isinstance(record, SelectionPerformed)]
    days = {(s.selection_day, "selection") for s in selections} | {
        (s.rebalance_day, "rebalance") for s in selections
    }
    return days | {(record.day, "rebalance") for record in records if isinstance(record, RebalanceApplied)}


def require_a_next_day(before: Session, after: Session, ids: Iterable[str]) -> None:
    """A change must not leave an index unable to go on, as by withdrawing the terms of a bond it holds."""
    for index_id in ids:
        if (cause := _stopped_by(after, index_id)) and not _stopped_by(before, index_id):
            raise RefusedError(
                f"with this change {index_id} could not calculate its next day: {cause}. "
                "To take a holding out, restate, or record the corporate action that ends it"
            )


def _stopped_by(session: Session, index_id: str) -> str:
    index = session.index(index_id)
    if index.last_day and not index.terminated:
        try:
            coming = context_on(session, index.mandate, index.last_day).calendar.after(index.last_day)
            recalculated(session, index.mandate, index.close, coming)
        except (InputError, RefusedError) as error:
            return str(error.__context__ or error).partition(";")[0]
    return ""


def restatement_of(session: Session, index: Index, earliest: date) -> Restatement | None:
    """How the index comes out on the session's inputs from `earliest` on, if not as it was recorded."""
    # The scale of a history that starts before its base date depends on every day up to that.
    from_the_start = earliest <= context_on(session, index.mandate, date.min).base_day
    if index.last_day is None or (index.last_day < earliest and not from_the_start):
        return None
    start = None if from_the_start else history.close_on(session, index.id, earliest - timedelta(1))
    since = start.day + timedelta(1) if start else None
    old = [entry.event for entry in history.records(session, index.id, since, None)]
    new, carried = recalculated(session, index.mandate, start, index.last_day)
    days = [record.day for record in first_difference(old, new) or () if record]
    if (day := min(days + [disruption.day for disruption in carried], default=None)) is None:
        return None
    resume = folded(start, [record for record in old if record.day < day])
    resume = resume and replace(resume, recent=())  # the ledger has them, and thousands may be restated
    old, new = ([record for record in side if record.day >= day] for side in (old, new))
    return Restatement(index.id, day, resume, old, new, carried)
