"""An index over time: its path, its returns by month, and the decisions along the way."""

from datetime import date
from itertools import groupby
from typing import NamedTuple, TypedDict

from ...domain.ledger.decisions import CorrectionIssued, DisruptionDeclared, MethodologyChanged
from ...domain.ledger.index import index_stream
from ...domain.ledger.records import same_level
from ...domain.text import counted
from ..ledger.session import Session
from ..ports import Query
from .levels import publications
from .rows import Recorded, percent

_MILESTONES = (CorrectionIssued.topic, DisruptionDeclared.topic, MethodologyChanged.topic)


MonthRow = TypedDict(
    "MonthRow", {"month": str, "from": date, "to": date, "return": float, "ytd_return": float}
)


class MilestoneRow(Recorded):
    date: date
    kind: str
    number: int
    effect: str
    reason: str


class Point(NamedTuple):
    """One day, unrounded. A day that a restatement withdrew has only `first`."""

    day: date
    current: float | None
    first: float
    index_yield: float | None  # percent
    duration: float | None

    @property
    def restated(self) -> bool:
        return self.current is None or not same_level(self.first, self.current)

    @property
    def restated_bp(self) -> float | None:
        return None if self.current is None else 1e4 * (self.current / self.first - 1) * self.restated


def path(session: Session, index_id: str, first: date | None = None, last: date | None = None) -> list[Point]:
    current, originals = publications(session, session.index(index_id).id, first, last)
    by_day = {row.day: row for row in current}
    return [
        Point(date.fromisoformat(day), now.exact, original.exact, percent(now.index_yield), now.duration)
        if (now := by_day.get(day))
        else Point(date.fromisoformat(day), None, original.exact, None, None)
        for day, original in sorted(originals.items())
    ]


def monthly_returns(points: list[Point]) -> list[MonthRow]:
    """In percent, from month-end to month-end. The first month starts from the first point."""
    levels = [(point.day, point.current) for point in points if point.current is not None]
    if not levels:
        return []
    rows: list[MonthRow] = []
    since, opening = levels[0]
    for _, year in groupby(levels[1:], lambda level: level[0].year):
        year_opening = opening
        for _, month in groupby(year, lambda level: level[0].month):
            *_, (day, closing) = month
            rows.append(
                {
                    "month": f"{day:%Y-%m}",
                    "from": since,
                    "to": day,
                    "return": 100 * (closing / opening - 1),
                    "ytd_return": 100 * (closing / year_opening - 1),
                }
            )
            since, opening = day, closing
    return rows


def milestones(session: Session, index_id: str) -> list[MilestoneRow]:
    """Corrections, disruptions and rule changes, by the first day that each touched."""
    mandate = session.index(index_id).mandate
    rows: list[MilestoneRow] = []
    version = 1
    for entry in session.read(Query(_MILESTONES, index_stream(index_id))):
        match event := entry.event:
            case CorrectionIssued():
                kind, number, reason = "correction", event.number, event.reason
                size = f"{counted(event.days_changed, 'level')}, by up to {event.largest_bp:+.2f} bp"
                effect = f"restated {size}" if event.treatment == "restate" else f"left unchanged {size}"
            case DisruptionDeclared():
                last = mandate.disruptions[event.number - 1].last_day
                if last and last < event.day:  # dismissed, so it touched no day
                    continue
                kind, number, reason = "disruption", event.number, event.cause
                effect = f"{event.treatment}, {f'through {last}' if last else 'until ended'}"
            case MethodologyChanged():
                version += 1
                kind, number, reason, effect = "rule change", version, event.reason, f"rulebook {version}"
            case _:
                continue
        rows.append(
            {
                "date": event.day,
                "kind": kind,
                "number": number,
                "effect": effect,
                "reason": reason,
                "actor": entry.actor,
                "recorded_at": entry.recorded_at,
                "event": entry.position,
            }
        )
    return sorted(rows, key=lambda row: row["date"])
