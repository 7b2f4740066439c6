"""What restatements change, and whether that is for a committee to decide."""

from collections.abc import Iterator
from typing import Any

from ...domain.calculation.context import context_on
from ...domain.ledger.acts import Rows
from ..ledger.session import Session
from .restatement import Restatement


def needing_a_vote(session: Session, found: list[Restatement]) -> tuple[str, ...]:
    """The indices whose restatement is more than an operator may decide. `session` has them recorded."""
    return tuple(restatement.index for restatement in found if _needs_a_vote(session, restatement))


def impact_tables(found: list[Restatement]) -> dict[str, Rows]:
    """The tables of an Effect: a summary for each index, each changed level, each change of members."""
    return {
        "indices": tuple(map(_summary, found)),
        "levels": tuple(row for restatement in found for row in _levels(restatement)),
        "membership": tuple(row for restatement in found for row in _membership(restatement)),
    }


def _needs_a_vote(session: Session, restatement: Restatement) -> bool:
    """Too old, counted back from the latest level, or too large; or it leaves a day with no prices."""
    index = session.index(restatement.index)
    latest, rules = index.close.fix.day if index.close else restatement.day, index.rules.corrections
    age = context_on(session, index.mandate, latest).calendar.days_since(restatement.day, latest)
    too_large = rules.max_bp is not None and abs(restatement.largest_bp()) > rules.max_bp
    return age > rules.window_days or too_large or bool(restatement.carried)


def _summary(restatement: Restatement) -> dict[str, Any]:
    changed = restatement.level_changes()
    return {
        "index": restatement.index,
        "first_day": restatement.day.isoformat(),
        "last_day": changed[-1][0].isoformat() if changed else None,
        "days": len(changed),
        "largest_bp": restatement.largest_bp(),
        "membership_changes": len(restatement.membership_changes()),
    }


def _levels(restatement: Restatement) -> Iterator[dict[str, Any]]:
    for day, old, new in restatement.level_changes():
        yield {
            "index": restatement.index,
            "date": day.isoformat(),
            "old_level": old and old.level,
            "new_level": new and new.level,
            "old_exact": old and old.exact,
            "new_exact": new and new.exact,
            "difference_bp": 1e4 * (new.exact / old.exact - 1) if old and new else None,
        }


def _membership(restatement: Restatement) -> Iterator[dict[str, Any]]:
    for day, security, change in restatement.membership_changes():
        yield {"index": restatement.index, "rebalance_date": str(day), "id": security, "change": change}
