"""Publications against the time that the rulebook promises."""

from datetime import date, datetime
from math import ceil

from ...domain.ledger.index import Index
from ..ports import LevelRow


def minutes_late(index: Index, first: LevelRow) -> int | None:
    """Of a day's first publication. None if it was on time, or no time was promised for it."""
    day = date.fromisoformat(first.day)
    return minutes_overdue(index, day, datetime.fromisoformat(first.recorded_at))


def minutes_overdue(index: Index, day: date, now: datetime) -> int | None:
    rules = index.mandate.version_on(day).rules
    due = rules.publication.due(day) if rules.is_live(day) and day > (rules.base_date or date.min) else None
    return ceil((now - due).total_seconds() / 60) if due and now > due else None
