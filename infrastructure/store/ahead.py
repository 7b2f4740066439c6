"""Reading ahead, for work that asks the same of every index in turn."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, cast

import sqlalchemy as sa

from ...application.ledger.session import Connection
from ...application.ports import LevelRow, Log, Query
from ...domain.ledger.decisions import IndexDefined
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import INDEX_PREFIX, index_stream
from .log import SqlLog
from .mapping import entry_of
from .recorders import COLUMNS
from .schema import events, levels

_ONE_AT_A_TIME = 8  # so many indices are asked about singly, so a small ledger reads as it always does
_MOST_STREAMS, _MOST_ROWS, _MOST_QUESTIONS = 512, 2_000, 16


@dataclass
class _Answers:
    """To one question, for some consecutive indices."""

    asked: int = 0
    width: int = 1
    by_stream: dict[str, list[Any]] = field(default_factory=dict[str, list[Any]])


class _ReadingAhead:
    """The same log. What it says up to a position never changes, so an answer cannot go stale."""

    def __init__(self, log: SqlLog) -> None:
        self._log, self._streams = log, list[str]()
        self._answers: dict[Hashable, _Answers] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._log, name)

    def read(self, query: Query, upto: int) -> list[Entry[Event]]:
        def of_many(streams: list[str]) -> Iterable[tuple[str, Any]]:
            c = events.c
            where = [c.topic.in_(query.topics), c.originator_id.in_(streams), c.id + 0 <= upto]
            where += [c.day >= query.first.isoformat()] if query.first else []
            where += [c.day <= query.last.isoformat()] if query.last else []
            rows = sorted(self._log.recorder.select(COLUMNS.where(*where)))
            return ((row.originator_id, entry_of(row, self._log.family_rules)) for row in rows)

        stream, found = query.stream or "", None
        plain = Query(query.topics, stream, query.first, query.last)
        if query.topics and stream.startswith(INDEX_PREFIX) and query == plain:
            found = self._answer((tuple(query.topics), query.first, query.last, upto), stream, upto, of_many)
        return self._log.read(query, upto) if found is None else found

    def levels(self, index_id: str, first: date | None, last: date | None, upto: int) -> list[LevelRow]:
        def of_many(streams: list[str]) -> Iterable[tuple[str, Any]]:
            query = sa.select(levels).where(
                levels.c.index_id.in_([stream.removeprefix(INDEX_PREFIX) for stream in streams]),
                levels.c.day.between((first or date.min).isoformat(), (last or date.max).isoformat()),
                levels.c.position + 0 <= upto,
            )
            with self._log.database.connection() as connection:
                rows = sorted(map(LevelRow._make, connection.execute(query).all()))
            return ((index_stream(row.index_id), row) for row in rows)

        found = self._answer((first, last, upto), index_stream(index_id), upto, of_many)
        return self._log.levels(index_id, first, last, upto) if found is None else found

    def _answer(
        self,
        question: Hashable,
        stream: str,
        upto: int,
        of_many: Callable[[list[str]], Iterable[tuple[str, Any]]],
    ) -> list[Any] | None:
        answers = self._answers[question] = self._answers.pop(question, None) or _Answers()
        if len(self._answers) > _MOST_QUESTIONS:
            del self._answers[next(iter(self._answers))]
        if stream not in answers.by_stream:
            answers.asked += 1
            if answers.asked <= _ONE_AT_A_TIME:
                return None
            self._streams = self._streams or self._log.streams(IndexDefined.topic, upto)
            start = bisect_left(self._streams, stream)
            # It reads further only while the last reading was used up, and was not large.
            follows = start > 0 and self._streams[start - 1] in answers.by_stream
            is_small = sum(map(len, answers.by_stream.values())) < _MOST_ROWS
            answers.width = (
                min(2 * answers.width, _MOST_STREAMS) if follows and is_small else answers.width // 2 or 1
            )
            streams = list({stream, *self._streams[start : start + answers.width]})
            found = defaultdict[str, list[Any]](list)
            for its_stream, row in of_many(streams):
                found[its_stream].append(row)
            answers.by_stream = {each: found[each] for each in streams}
        return [*answers.by_stream[stream]]


def reading_ahead(connection: Connection) -> Connection:
    if not isinstance(connection.log, SqlLog):
        return connection
    return replace(connection, log=cast("Log", _ReadingAhead(connection.log)))
