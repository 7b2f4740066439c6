"""Reading a parent index that is in the ledger."""

from bisect import bisect_right
from datetime import date
from typing import Any

from ...advice import step
from ...errors import WaitingError
from ...ledger.records import IndexClose, LevelWithheld
from ..context import Context


def parent_reach(context: Context[Any]) -> dict[str, date | None]:
    parent = context.mandate.parent
    return {f"levels of {parent}": context.ledger.index(parent).last_day} if parent else {}


def parent_closes(context: Context[Any], days: list[date], parent: str | None = None) -> list[IndexClose]:
    """The parent's position at each day's close; on a day it is shut, the one before."""
    parent = parent or context.mandate.parent or ""
    closes = context.ledger.closes(parent, days[0], days[-1])
    if not closes or closes[0].day > days[0]:
        raise WaitingError(
            f"its parent {parent} has no level on or before {days[0]}; run the parent, or "
            f"{step('retire', context.mandate.id, reason='TEXT')} and define it with a later base date"
        )
    return [closes[bisect_right(closes, day, key=lambda close: close.day) - 1] for day in days]


def withheld_with_parent(context: Context[Any], day: date, parent: IndexClose) -> LevelWithheld | None:
    if parent.fix.day == parent.day:
        return None
    return LevelWithheld(
        **context.stamp(day), reason=f"its parent {context.mandate.parent} published no level"
    )


def month_end_due(context: Context[Any], close: IndexClose, day: date) -> date | None:
    """The month-end whose rebalance falls due on `day`, late if it had to wait."""
    latest = latest_month_end(context, day)
    return latest if latest > close.opening.scheduled and not context.rebalance_postponed else None


def latest_month_end(context: Context[Any], day: date) -> date:
    last = context.calendar.last_of_month(day)
    return last if last <= day else context.calendar.on_or_before(date.fromordinal(day.toordinal() - day.day))
