"""Reads across every index at once, for summaries."""

from collections.abc import Hashable, Sequence

import sqlalchemy as sa

from ...domain.ledger.decisions import IndexDefined
from ...domain.ledger.events import Event
from ...domain.ledger.index import INDEX_PREFIX
from ...domain.ledger.records import LevelWithheld
from .mapping import Row, entry_of
from .recorders import COLUMNS
from .schema import events, levels

_MINUTE = len("2024-06-28T17:30")


def days_reached(connection: sa.Connection, upto: int) -> dict[str, Hashable]:
    e, last, other = events.c, levels.alias("last"), levels.alias("other")
    index_id = sa.func.substr(e.originator_id, len(INDEX_PREFIX) + 1)
    latest = (
        sa.select(other.c.position)
        .where(other.c.index_id == index_id, other.c.position + 0 <= upto)
        .where(sa.func.coalesce(other.c.superseded_by, upto + 1) > upto)
        .order_by(other.c.day.desc())
        .limit(1)
        .correlate(events)
    )
    first_published = (
        sa.select(sa.func.substr(sa.func.min(other.c.recorded_at), 1, _MINUTE))
        .where(other.c.index_id == last.c.index_id, other.c.day == last.c.day)
        .correlate(last)
    )
    published = (
        sa.select(last.c.index_id, last.c.day, last.c.carried, last.c.findings > 0)
        .add_columns(first_published.scalar_subquery())
        .select_from(events.join(last, last.c.position == latest.scalar_subquery()))
        .where(e.topic == IndexDefined.topic)
    )
    withheld = (
        sa.select(index_id, sa.func.max(e.day))
        .where(e.topic == LevelWithheld.topic, e.id + 0 <= upto)
        .group_by(e.originator_id)
    )
    found: dict[str, Hashable] = {row[0]: row[1:] for row in connection.execute(published).all()}
    return found | {each: (found.get(each), day) for each, day in connection.execute(withheld)}


def read_repeated(
    connection: sa.Connection, topics: Sequence[str], upto: int
) -> list[tuple[int, str, Event]]:
    decoded: dict[tuple[str, bytes], Event] = {}
    found: list[tuple[int, str, Event]] = []
    query = COLUMNS.where(events.c.topic.in_(topics), events.c.id + 0 <= upto)
    for row in map(Row._make, connection.execute(query)):
        if (event := decoded.get((row.topic, row.state))) is None:
            event = decoded[row.topic, row.state] = entry_of(row).event
        found.append((row.id, row.originator_id, event))
    return sorted(found)
