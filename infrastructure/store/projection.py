"""The `levels` read table, as the log dictates it."""

import json
from collections.abc import Iterable

import sqlalchemy as sa

from ...application.ports import LevelRow
from ...domain.ledger.decisions import CorrectionIssued
from ...domain.ledger.events import Event
from ...domain.ledger.index import INDEX_PREFIX
from ...domain.ledger.records import PriceFixed
from .mapping import Row
from .recorders import insert_rows
from .schema import levels


def level_row(row: Row, fix: PriceFixed, superseded_by: int | None = None) -> LevelRow:
    return LevelRow(
        row.id,
        row.originator_id.removeprefix(INDEX_PREFIX),
        fix.day.isoformat(),
        row.recorded_at,
        superseded_by,
        fix.level,
        fix.exact,
        fix.price_level,
        fix.interest_level,
        fix.daily_return,
        fix.interest_return,
        fix.month_start,
        fix.index_yield,
        fix.duration,
        json.dumps(fix.measures) if fix.measures else "{}",
        fix.back_tested,
        bool(fix.disruptions),
        len(fix.carried),
        len(fix.findings),
        fix.rulebook,
    )


def project(connection: sa.Connection, recorded: Iterable[tuple[Row, Event]]) -> None:
    published: list[LevelRow] = []
    restated: list[dict[str, object]] = []
    for row, event in recorded:
        if isinstance(event, PriceFixed):
            published.append(level_row(row, event))
        elif isinstance(event, CorrectionIssued) and event.treatment == "restate":
            index_id = row.originator_id.removeprefix(INDEX_PREFIX)
            restated.append({"restated": index_id, "since": event.day.isoformat(), "at": row.id})
    insert_rows(connection, levels, published)
    if restated:  # in order, so that each row names the first correction that replaced it
        replaced = levels.update().where(
            levels.c.index_id == sa.bindparam("restated"),
            levels.c.day >= sa.bindparam("since"),
            levels.c.position + 0 < sa.bindparam("at"),
            levels.c.superseded_by.is_(None),
        )
        connection.execute(replaced.values(superseded_by=sa.bindparam("at")), restated)
