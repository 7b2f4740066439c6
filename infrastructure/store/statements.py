"""The frequent queries of the log, built once: building one takes longer than running it."""

import operator
from functools import cache
from typing import Any

import sqlalchemy as sa

from ...application.ports import Query
from .recorders import COLUMNS
from .schema import events, snapshots

_c = events.c
_POSITION = _c.id + 0  # keeps the planner off the primary key when a narrower index will serve
_SO_FAR = sa.bindparam("upto") >= _POSITION
_OF_TOPIC, _IN_STREAM = _c.topic == sa.bindparam("topic"), _c.originator_id == sa.bindparam("stream")
_A_DAY = sa.select(_c.day).where(_OF_TOPIC, _IN_STREAM, _SO_FAR).limit(1)

SPAN = sa.select(_A_DAY.order_by(_c.day).scalar_subquery(), _A_DAY.order_by(_c.day.desc()).scalar_subquery())
STREAMS = sa.select(_c.originator_id).where(_OF_TOPIC, _SO_FAR).distinct()
LAST_POSITION = sa.select(sa.func.max(_POSITION)).where(_OF_TOPIC, _SO_FAR)
_LATEST = sa.select(_c.originator_version).where(_SO_FAR).order_by(_c.originator_version.desc()).limit(1)
VERSION = _LATEST.where(_IN_STREAM)
CURRENT_SNAPSHOTS = sa.select(snapshots.c.originator_id, snapshots.c.state).where(
    snapshots.c.originator_id.in_(sa.bindparam("streams", expanding=True)),
    snapshots.c.originator_version
    == _LATEST.where(_c.originator_id == snapshots.c.originator_id).scalar_subquery(),
)


def reading(query: Query, upto: int, sqlite: bool) -> tuple[sa.Select[Any], dict[str, Any]]:
    """The statement for a query, and the values to run it with."""
    given = {
        "upto": min(upto, (query.before or upto + 1) - 1),
        "after": query.after or None,
        "stream": query.stream,
        "first": query.first and query.first.isoformat(),
        "last": query.last and query.last.isoformat(),
        "actor": query.actor,
        "needle": None if query.containing is None else query.containing.encode(),
        "limit": query.limit or None,
    }
    values: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    statement = _reading(tuple(values), len(query.topics), query.newest_first, sqlite)
    return statement, values | {f"topic{n}": topic for n, topic in enumerate(query.topics)}


@cache
def _reading(given: tuple[str, ...], topics: int, newest_first: bool, sqlite: bool) -> sa.Select[Any]:
    position = _POSITION if "stream" in given or (topics and "limit" not in given) else _c.id
    comparisons: dict[str, tuple[Any, Any]] = {
        "upto": (operator.le, position),
        "after": (operator.gt, position),
        "stream": (operator.eq, _c.originator_id),
        "first": (operator.ge, _c.day),
        "last": (operator.le, _c.day),
        "actor": (operator.eq, _c.actor),
    }
    where = [
        test(column, sa.bindparam(name)) for name, (test, column) in comparisons.items() if name in given
    ]
    if topics:
        where.append(_c.topic.in_([sa.bindparam(f"topic{n}") for n in range(topics)]))
    if "needle" in given:
        find = sa.func.instr if sqlite else sa.func.pg_catalog.position
        where.append(find(_c.state, sa.bindparam("needle", type_=sa.LargeBinary)) > 0)
    statement = COLUMNS.where(*where)
    if "limit" not in given:
        return statement
    order = _c.originator_version if "stream" in given else _c.id
    limit = sa.bindparam("limit", type_=sa.Integer)
    return statement.order_by(order.desc() if newest_first else order).limit(limit)
