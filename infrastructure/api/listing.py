"""Answers before they become frames. Levels can be printed from here, without the wait for pandas."""

from collections.abc import Sequence
from typing import Any

from ...application.ledger.session import Connection
from ...application.views import levels
from ...application.views.rows import Row, known_at
from .arguments import Day, Moment, moment_of, span_of


def by_column(rows: Sequence[Row], columns: str = "") -> dict[str, list[Any]]:
    """`columns` names those that an empty answer still has."""
    names = list(dict.fromkeys(name for row in rows for name in row)) or columns.split()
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
        connection.reading().index(index_id)  # it exists, and only had not been defined yet
        return by_column([], levels.COLUMNS), {}
    rows = levels.levels(session, index_id, *span_of(start, end), view)
    rounding = [version.rules.rounding for version in session.index(index_id).mandate.versions]
    level, returns = max(each.level for each in rounding), max(each.returns for each in rounding)
    decimals = {"level": level, "daily_return_published": returns, "mtd_return_published": returns}
    return by_column(rows, levels.COLUMNS), decimals
