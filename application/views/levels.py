"""Published levels: as they stand, as first published, or as known at a moment."""

import json
from datetime import date, datetime

from ...domain.ledger.records import same_level
from ...domain.rules.rulebook import rounded
from ..ledger.session import Session
from ..ports import LevelRow
from .rows import Row, checked_view, percent

# Those of every index. Some kinds add measures of their own.
COLUMNS = (
    "date level exact status price_level interest_level daily_return mtd_return daily_return_published "
    "mtd_return_published price_return interest_return yield duration restated back_tested disrupted "
    "carried findings rulebook published_at"
)


def levels(session: Session, index_id: str, first: date | None, last: date | None, view: str) -> list[Row]:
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
    """The current levels, and by day those that were published first."""
    published = session.connection.log.levels(index_id, first, last, session.base)
    originals: dict[str, LevelRow] = {}
    for row in published:
        originals.setdefault(row.day, row)
    current = [row for row in published if row.superseded_by is None or row.superseded_by > session.base]
    return current, originals


def _row(row: LevelRow, original: LevelRow, decimals: int) -> Row:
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
        **{name: value if name == "hedge_size" else 100 * value for name, value in measures.items()},
        "restated": restated,
        "back_tested": row.back_tested,
        "disrupted": row.disrupted,
        "carried": row.carried,
        "findings": row.findings,
        "rulebook": row.rulebook,
        "published_at": datetime.fromisoformat(row.recorded_at),
    }
