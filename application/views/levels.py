"""Published levels: as they are now, as first published, or as known at a moment."""

import json
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import TypedDict, cast

from ...domain.ledger.index import Index
from ...domain.ledger.records import same_level
from ...domain.rules.rulebook import rounded
from ..ledger.lineage import with_ancestors
from ..ledger.session import Session
from ..ledger.timeliness import minutes_late
from ..ports import LevelRow
from .as_of import checked_view
from .overrides import Overrides
from .rows import percent

_A_LONG_HOLIDAY = timedelta(14)  # how far around a span to look for days that a restatement added
_LIVE_WITHIN = timedelta(5)  # from the Thursday before Easter to the Tuesday after


class Rates(TypedDict, total=False):
    nominal_yield: float | None  # where inflation-linked bonds are held
    interest_rate: float | None  # where loans are held


# Some kinds of index add `Rates` and measures of their hedge, after the duration.
PublishedLevel = TypedDict(
    "PublishedLevel",
    {
        "date": date,
        "level": float,
        "exact": float,
        "status": str,
        "price_level": float,
        "interest_level": float,
        "daily_return": float,
        "mtd_return": float,
        "daily_return_published": float,
        "mtd_return_published": float,
        "price_return": float,
        "interest_return": float,
        "yield": float | None,
        "duration": float | None,
        "restated": bool,
        "back_tested": bool,
        "disrupted": bool,
        "carried": int,
        "findings": int,
        "rulebook": int,
        "published_at": datetime,
        "return_restated": bool,
        "basis": str,
        "overridden": int,  # how many values put in by hand it rests on
        "minutes_late": int | None,  # of its first publication
    },
)


def levels(
    session: Session,
    index_id: str,
    first: date | None,
    last: date | None,
    view: str,
    overrides: Overrides | None = None,
) -> list[PublishedLevel]:
    """Returns and yields are in percent. The first view never changes, so it marks nothing as restated."""
    index = session.index(index_id)
    current, originals = publications(
        session, index.id, first and first - _A_LONG_HOLIDAY, last and last + _A_LONG_HOLIDAY
    )
    chosen = originals.values() if checked_view(view) == "first" else current
    decimals = {version.number: version.rules.rounding.returns for version in index.mandate.versions}
    rows = sorted(chosen, key=lambda row: row.day)
    for ancestor in with_ancestors(session, index)[1:]:
        rows = _with_marks_of(session, ancestor.id, rows, view)
    by_hand = (overrides or Overrides(session)).by_level(index, rows)
    rebased = _after_an_added_or_removed_day(current, originals) if view == "current" else set[str]()
    return [
        _row(
            index,
            row,
            originals[row.day],
            decimals[row.rulebook],
            row.day in rebased,
            len(by_hand.get(row.position, ())),
        )
        for row in rows
        if (first or date.min).isoformat() <= row.day <= (last or date.max).isoformat()
    ]


def _with_marks_of(session: Session, parent: str, rows: list[LevelRow], view: str) -> list[LevelRow]:
    """A derived level is disrupted, and rests on carried or doubted inputs, where its parent's does."""
    span = [date.fromisoformat(row.day) for row in rows[:1] + rows[-1:]]
    position = {row.day: row.position if view == "first" else session.base for row in rows}
    published = session.connection.log.levels(parent, span[0], span[1], session.base) if rows else []
    above = {row.day: row for row in published if row.position <= position.get(row.day, 0)}
    return [
        row._replace(
            disrupted=row.disrupted or its.disrupted,
            carried=row.carried + its.carried,
            findings=row.findings + its.findings,
        )
        if (its := above.get(row.day))
        else row
        for row in rows
    ]


def _after_an_added_or_removed_day(current: list[LevelRow], originals: dict[str, LevelRow]) -> set[str]:
    """Days that a restatement added, and those whose return is now measured from another day."""
    added, next_published = set[str](), float("inf")
    for day in sorted(originals, reverse=True):
        added |= {day} if originals[day].position > next_published else set[str]()
        next_published = min(next_published, originals[day].position)
    then, now = (
        {day: before for before, day in pairwise(sorted(days))}
        for days in (originals.keys() - added, {row.day for row in current})
    )
    return added | {day for day in then if now.get(day) != then[day]}


def publications(
    session: Session, index_id: str, first: date | None, last: date | None
) -> tuple[list[LevelRow], dict[str, LevelRow]]:
    """The current levels, and each day's first publication."""
    published = session.connection.log.levels(index_id, first, last, session.base)
    originals: dict[str, LevelRow] = {}
    for row in published:
        originals.setdefault(row.day, row)
    current = [row for row in published if row.superseded_by is None or row.superseded_by > session.base]
    return current, originals


def _row(
    index: Index, row: LevelRow, original: LevelRow, decimals: int, rebased: bool, overridden: int
) -> PublishedLevel:
    restated, month = rebased or not same_level(original.exact, row.exact), row.exact / row.month_start - 1
    states = (
        ("restated", restated),
        ("disrupted", row.disrupted),
        ("back-tested", row.back_tested),
        ("live", True),
    )
    measures: dict[str, float] = json.loads(row.measures)
    return {
        "date": date.fromisoformat(row.day),
        "level": float(row.level),
        "exact": row.exact,
        "status": next(state for state, holds in states if holds),
        "price_level": row.price_level,
        "interest_level": row.interest_level,
        "daily_return": 100 * row.daily_return,
        "mtd_return": 100 * month,
        "daily_return_published": float(rounded(row.daily_return, decimals, 2)),
        "mtd_return_published": float(rounded(month, decimals, 2)),
        "price_return": 100 * (row.daily_return - row.interest_return),
        "interest_return": 100 * row.interest_return,
        "yield": percent(row.index_yield),
        "duration": row.duration,
        **cast("Rates", {n: value if n == "hedge_size" else 100 * value for n, value in measures.items()}),
        "restated": restated,
        "back_tested": row.back_tested,
        "disrupted": row.disrupted,
        "carried": row.carried,
        "findings": row.findings,
        "rulebook": row.rulebook,
        "published_at": datetime.fromisoformat(row.recorded_at),
        "return_restated": not same_level(1 + original.daily_return, 1 + row.daily_return),
        "basis": _basis(original),
        "overridden": overridden,
        "minutes_late": minutes_late(index, original),
    }


def _basis(original: LevelRow) -> str:
    """History calculated afterwards is back-tested, whatever the rulebook's live date says."""
    delay = date.fromisoformat(original.recorded_at[:10]) - date.fromisoformat(original.day)
    return "back-tested" if original.back_tested or delay > _LIVE_WITHIN else "live"
