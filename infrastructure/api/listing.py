"""Answers as plain columns, so that the command line can print levels without importing pandas."""

from collections.abc import Sequence
from typing import Any

from ...application.ledger.session import Connection
from ...application.views import levels
from ...application.views.as_of import known_at
from ...application.views.rows import Row, column_names
from .arguments import Day, Moment, moment_of, span_of


def by_column(rows: Sequence[Row], row_type: type | None = None) -> dict[str, list[Any]]:
    """With no rows, the columns are those of `row_type`."""
    names = dict.fromkeys(name for row in rows for name in row) or (
        column_names(row_type) if row_type else ()
    )
    return {name: [row.get(name) for row in rows] for name in names}


def listed_levels(
    connection: Connection,
    index_id: str,
    start: Day | None,
    end: Day | None,
    view: str,
    moment: Moment | None,
) -> tuple[dict[str, list[Any]], dict[str, int]]:
    """The columns, and the decimals of those that are published rounded."""
    session = known_at(connection, moment_of(moment))
    if moment is not None and not session.find_index(index_id):
        connection.reading().index(index_id)  # raises, unless the index was defined after that moment
        return by_column([], levels.PublishedLevel), {}
    rows = levels.levels(session, index_id, *span_of(start, end), view)
    rounding = [version.rules.rounding for version in session.index(index_id).mandate.versions]
    level, returns = max(each.level for each in rounding), max(each.returns for each in rounding)
    decimals = {"level": level, "daily_return_published": returns, "mtd_return_published": returns}
    return by_column(rows, levels.PublishedLevel), decimals
