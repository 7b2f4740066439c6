"""Calendar amendments. Closing a day stops a level or moves a rebalance, so it is no ordinary input."""

from datetime import date, timedelta

from ...domain.calculation.context import context_on, schedule_of
from ...domain.ledger.decisions import SelectionDayKept
from ...domain.ledger.index import Index, index_stream
from ..ledger.session import Session


def days_moved(before: Session, after: Session) -> dict[str, dict[date, str]]:
    """For each running index, the days to come that are now "open" or "closed" and were not."""
    moved: dict[str, dict[date, str]] = {}
    for index in map(after.index, after.index_ids()):
        if index.last_day and not index.terminated:
            coming, days = index.last_day + timedelta(1), dict[date, str]()
            for old, new in zip(
                _open_days(before, index, coming), _open_days(after, index, coming), strict=True
            ):
                days |= dict.fromkeys(old - new, "closed") | dict.fromkeys(new - old, "open")
            moved |= {index.id: dict(sorted(days.items()))} if days else {}
    return moved


def keep_announced_selections(before: Session, after: Session) -> None:
    """A selection day counts back from the rebalance, so closing a day between them would move it."""
    for index in map(before.index, before.index_ids()):
        if (announced := index.close and index.close.selection) and not index.terminated:
            day, context = announced.selection_day, context_on(after, index.mandate, announced.selection_day)
            schedule = schedule_of(context)
            moved = schedule.selection_for(schedule.rebalance_after(day - timedelta(1))) != day
            if moved and context.calendar.is_open(day):
                after.record(index_stream(index.id), SelectionDayKept(day=day))


def _open_days(session: Session, index: Index, first: date) -> list[set[date]]:
    """Of the index's and the market's calendar, under the rules in force and each version announced."""
    starts = sorted({max(first, version.effective) for version in index.mandate.versions})
    contexts = [context_on(session, index.mandate, start) for start in starts]
    return [
        set(calendar.between(context.day, date.max))
        for context in contexts
        for calendar in (context.calendar, context.market_calendar)
    ]
