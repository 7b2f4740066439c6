"""An index's statistics by period, from its published levels."""

from datetime import date
from typing import cast

from ...domain.calculation.context import context_on
from ...domain.ledger.index import Index
from ...domain.ledger.records import IndexClose, PriceFixed, RebalanceApplied
from ..ledger import history
from ..ledger.session import Session
from ..ledger.track_record import PeriodRow, by_period, turnovers
from .analytics import analytics
from .as_of import close_of
from .constituents import day_or_latest, holder
from .levels import levels
from .rows import Row, Yield


class StatisticsRow(PeriodRow, Yield):
    """Yield, duration and convexity are of what is held after the period's last close."""

    duration: float | None
    convexity: float | None
    back_tested: bool  # in whole or in part


def close_by(session: Session, index: Index, day: date | None) -> IndexClose:
    """The latest close or, given a day, that of the last open day on or before it."""
    day = day_or_latest(index, day)
    return close_of(session, index, context_on(session, index.mandate, day).calendar.on_or_before(day))


def back_tested_days(session: Session, index_id: str, last: date) -> list[date]:
    return [row["date"] for row in levels(session, index_id, None, last, "current") if row["basis"] != "live"]


def statistics(session: Session, index_id: str, day: date | None) -> list[StatisticsRow]:
    """Nothing after `day` is read."""
    index = session.index(index_id)
    last, held_by = close_by(session, index, day).day, holder(session, index)
    published = history.records(session, index.id, None, last, (PriceFixed.topic,))
    rebalances = history.records(session, held_by.id, None, last, (RebalanceApplied.topic,))
    periods = by_period(
        [cast("PriceFixed", entry.event) for entry in published],
        turnovers(session, held_by.mandate, (entry.event for entry in rebalances)),
        context_on(session, index.mandate, last).calendar,
    )
    ends: dict[date, Row] = {
        end: analytics(session, index.id, end, None)[0] for end in {period["to"] for period in periods}
    }
    back_tested = back_tested_days(session, index.id, last)
    return [
        cast(
            "StatisticsRow",
            period
            | {name: ends[period["to"]].get(name) for name in ("yield", "duration", "convexity")}
            | {"back_tested": any(period["from"] < each <= period["to"] for each in back_tested)},
        )
        for period in periods
    ]
