"""Answers as plain columns, so that the command line can print levels without importing pandas."""

from collections.abc import Sequence
from typing import Any

from ...application.ledger.names import a_few_at_a_time, indices_named, named_or_all
from ...application.ledger.session import Connection
from ...application.ports import Progress
from ...application.views import levels, overview, status
from ...application.views.as_of import known_at
from ...application.views.rows import Row, column_names
from ...domain.errors import NotFoundError
from ...domain.rules.sections import RoundingRules
from ..garbage import collecting_rarely
from ..store.ahead import reading_ahead
from .arguments import Day, Moment, moment_of, span_of


def by_column(rows: Sequence[Row], row_type: type | None = None) -> dict[str, list[Any]]:
    """With no rows, the columns are those of `row_type`."""
    names = dict.fromkeys(name for row in rows for name in row) or (
        column_names(row_type) if row_type else ()
    )
    return {name: [row.get(name) for row in rows] for name in names}


def listed_status(
    connection: Connection, ids: Sequence[str], state: str | None, moment: Moment | None, progress: Progress
) -> tuple[dict[str, list[Any]], bool]:
    """A row for each index; or if they would fill more than a page, a summary, and True."""
    session = known_at(reading_ahead(connection), moment_of(moment))
    with collecting_rarely():
        chosen = sorted(named_or_all(session, ids))
        if state is not None or len(chosen) > overview.PAGE:
            found = overview.state_groups(session, chosen, state, progress)
            if len(chosen := overview.ids_of(found)) > overview.PAGE:
                return by_column(overview.summary(session, found)), True
        return by_column(status.indices(session, chosen), status.IndexRow), False


def listed_levels(
    connection: Connection,
    index_id: str,
    start: Day | None,
    end: Day | None,
    view: str,
    moment: Moment | None,
) -> tuple[dict[str, list[Any]], dict[str, int | str]]:
    """The columns, and the decimals of those that are published rounded. Several indices get `index` too."""
    session = known_at(reading_ahead(connection), moment_of(moment))
    try:
        ids = indices_named(session, [index_id])
    except NotFoundError:
        if moment is None:
            raise
        indices_named(connection.reading(), [index_id])  # raises, unless it was defined after that moment
        return by_column([], levels.PublishedLevel), {}
    rows, rounding = list[Row](), list[RoundingRules]()
    for part, index in a_few_at_a_time(session, ids):
        found = levels.levels(part, index.id, *span_of(start, end), view)
        own = [version.rules.rounding for version in index.mandate.versions]
        named = {"index": index.id}, {"decimals": max(each.level for each in own)}
        rows += found if ids == [index_id] else [{**named[0], **row, **named[1]} for row in found]
        rounding += own
    level, returns = max(each.level for each in rounding), max(each.returns for each in rounding)
    decimals: dict[str, int | str] = {"daily_return_published": returns, "mtd_return_published": returns}
    decimals["level"] = level if ids == [index_id] else "decimals"
    return by_column(rows, levels.PublishedLevel), decimals
