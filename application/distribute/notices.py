"""Notices as clients get them: only about their own indices, and without prices."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from ...domain.ledger.events import Entry
from ...domain.ledger.public import NOTICES, NoticePublished
from ..ports import Query
from ..views.notices import notices
from ..views.rows import Row
from .contents import Contents
from .licence import without_figures

# The parts of an act's effect that may be told. Others, such as "inputs" and "prices", have vendors' prices.
_TOLD = {
    "indices": ("index", "first_day", "last_day", "days"),
    "settings": ("setting", "old", "new"),
    "securities": ("id", "ruling"),
}


@dataclass(frozen=True)
class Notice:
    number: int
    indices: tuple[str, ...]
    day: date | None  # None for a decision, which belongs to no day's calculation
    published_at: datetime
    row: Row


def decisions(contents: Contents, ids: Collection[str], after: int = 0) -> list[Notice]:
    found: list[Notice] = []
    for entry in contents.session.events(NoticePublished, Query(stream=NOTICES, after=after)):
        effect = entry.event.effect
        if concerned := _concerned(contents, ids, effect.indices or ids):
            licences = [contents.licence(index) for index in concerned]
            row = {
                "kind": entry.event.kind,
                "date": entry.recorded_at.date(),
                "title": without_figures(effect.title, licences),
                "text": "\n".join(
                    _lines(entry, concerned, lambda text, by=licences: without_figures(text, by))
                ),
            }
            found.append(_notice(contents, entry.position, concerned, None, entry.recorded_at, row))
    return found


def routine(contents: Contents, ids: Collection[str], first: date, last: date) -> list[Notice]:
    """Those that calculation gives: selections, carried days and final levels."""
    if not _concerned(contents, ids, ids):
        return []
    decided = {entry.position for entry in contents.session.events(NoticePublished, Query(stream=NOTICES))}
    return [
        _notice(contents, row["id"], concerned, row["date"], row["published_at"], row)
        for row in notices(contents.session, None, None, first, last)
        if row["id"] not in decided and row["status"] == "current"
        if (concerned := _concerned(contents, ids, row["indices"]))
    ]


def _concerned(contents: Contents, ids: Collection[str], named: Iterable[str]) -> tuple[str, ...]:
    return tuple(index for index in named if index in ids and contents.licence(index).sends("notices"))


def _notice(
    contents: Contents, number: int, indices: tuple[str, ...], day: date | None, moment: datetime, row: Row
) -> Notice:
    rows: list[Row] = [{**row, "notice": number, "indices": " ".join(indices), "published_at": moment}]
    for index in indices:
        rows = contents.licence(index).let_out("notices", rows)
    return Notice(number, indices, day, moment, rows[0])


def _lines(
    entry: Entry[NoticePublished], concerned: tuple[str, ...], masked: Callable[[str], str]
) -> list[str]:
    def worded(facts: dict[str, Any]) -> list[str]:
        return [f"{name.replace('_', ' ')}: {fact}" for name, fact in facts.items() if fact is not None]

    effect = entry.event.effect
    lines = [masked(line) for line in (entry.event.reason, *worded(effect.facts))]
    for table, columns in _TOLD.items():
        rows = [row for row in effect.tables.get(table, ()) if row.get("index", concerned[0]) in concerned]
        lines += [", ".join(worded({name: row.get(name) for name in columns})) for row in rows]
    return lines
