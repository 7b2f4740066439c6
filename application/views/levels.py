"""Published levels: as they are now, as first published, or as known at a moment."""

import json
from datetime import date, datetime
from typing import TypedDict, cast

from ...domain.ledger.records import same_level
from ...domain.rules.rulebook import rounded
from ..ledger.session import Session
from ..ports import LevelRow
from .as_of import checked_view
from .rows import percent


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
    },
)


def levels(
    session: Session, index_id: str, first: date | None, last: date | None, view: str
) -> list[PublishedLevel]:
    """Returns and yields are in percent. The first view never changes, so it marks nothing as restated."""
    index = session.index(index_id)
    current, originals = publications(session, index.id, first, last)
    chosen = originals.values() if checked_view(view) == "first" else current
    decimals = {version.number: version.rules.rounding.returns for version in index.mandate.versions}
    return [
        _row(row, originals[row.day], decimals[row.rulebook])
        for row in sorted(chosen, key=lambda row: row.day)
    ]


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


def _row(row: LevelRow, original: LevelRow, decimals: int) -> PublishedLevel:
    restated, month = not same_level(original.exact, row.exact), row.exact / row.month_start - 1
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
    }
