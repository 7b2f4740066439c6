"""What restatements change, and the one rule for when that needs a committee's vote."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from ...domain.calculation.context import context_on
from ...domain.ledger.acts import Rows
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import CorrectionRecorded
from ...domain.ledger.records import PriceFixed
from ...domain.text import listed
from ..ledger.session import Session
from ..ports import Query
from .restatement import Restatement
from .undoing import voted_corrections


def needing_a_vote(session: Session, found: list[Restatement]) -> tuple[str, ...]:
    """The indices whose restatement is more than an operator may decide. It is pending in `session`."""
    before = session.connection.reading(session.base)
    of = {restatement.index: restatement for restatement in found}
    return tuple(
        i.id for i in before.indices(list(of), lambda index: not is_routine(before, index, of[index.id]))
    )


def is_routine(before: Session, index: Index, restatement: Restatement) -> bool:
    """An operator may mend figures that are recent and, where the rulebook sets a limit, small.

    Whatever else changes needs the vote: a level added or removed, an announced date, a day left with
    no prices. So does a terminated index, whose latest levels would stay recent for ever.
    """
    if restatement.carried or restatement.days_added_or_removed() or restatement.date_changes():
        return False
    latest, rules = index.close.fix.day if index.close else restatement.day, index.rules.corrections
    age = context_on(before, index.mandate, latest).calendar.days_since(restatement.day, latest)
    too_large = rules.max_bp is not None and largest_unvoted_bp(before, restatement) > rules.max_bp
    return not (index.terminated or age > rules.window_days or too_large)


def largest_unvoted_bp(before: Session, restatement: Restatement) -> float:
    """Also from each level as first published or last voted, so that splitting a correction gains nothing."""
    numbers = voted_corrections(before)
    voted = {
        entry.recorded_at for entry in before.events(CorrectionRecorded) if entry.event.number in numbers
    }
    agreed: dict[date, float] = {}
    for entry in before.events(
        PriceFixed, Query(stream=index_stream(restatement.index), first=restatement.day)
    ):
        if entry.event.day not in agreed or entry.recorded_at in voted:
            agreed[entry.event.day] = entry.event.exact
    moves = [new.exact / agreed[day] - 1 for day, old, new in restatement.level_changes() if old and new]
    return max(abs(restatement.largest_bp()), *(1e4 * abs(move) for move in moves), 0.0)


def reach(found: list[Restatement]) -> str:
    """For a title: the indices and the first day."""
    return f"{listed([r.index for r in found], 3)} from {min(r.day for r in found)}"


def impact_tables(found: list[Restatement]) -> dict[str, Rows]:
    """The tables of an Effect: a summary for each index, then each level, return, member and date."""
    tables = {"levels": _levels, "returns": _returns, "membership": _membership, "dates": _dates}
    return {"indices": tuple(map(_summary, found))} | {
        name: tuple({"index": restatement.index} | row for restatement in found for row in rows(restatement))
        for name, rows in tables.items()
    }


def _summary(restatement: Restatement) -> dict[str, Any]:
    changed = restatement.level_changes()
    return {
        "index": restatement.index,
        "first_day": restatement.day.isoformat(),
        "last_day": changed[-1][0].isoformat() if changed else None,
        "days": len(changed),
        "largest_bp": restatement.largest_bp(),
        "membership_changes": len(restatement.membership_changes()),
        "levels_added": sum(old is None for _, old, _ in changed),
        "levels_removed": sum(new is None for _, _, new in changed),
        "returns_changed": len(restatement.return_changes()),
    }


def _levels(restatement: Restatement) -> Iterator[dict[str, Any]]:
    for day, old, new in restatement.level_changes():
        yield {
            "date": day.isoformat(),
            "old_level": old and old.level,
            "new_level": new and new.level,
            "old_exact": old and old.exact,
            "new_exact": new and new.exact,
            "difference_bp": 1e4 * (new.exact / old.exact - 1) if old and new else None,
            "change": "restated" if old and new else "removed" if old else "added",
        }


def _returns(restatement: Restatement) -> Iterator[dict[str, Any]]:
    for old, new in restatement.return_changes():
        yield {
            "date": old.day.isoformat(),
            "old_return": 100 * old.daily_return,
            "new_return": 100 * new.daily_return,
            "difference_bp": 1e4 * (new.daily_return - old.daily_return),
        }


def _membership(restatement: Restatement) -> Iterator[dict[str, Any]]:
    for day, security, change in restatement.membership_changes():
        yield {"rebalance_date": day.isoformat(), "id": security, "change": change}


def _dates(restatement: Restatement) -> Iterator[dict[str, Any]]:
    for day, what, change in restatement.date_changes():
        yield {"date": day.isoformat(), "of": what, "change": change}
