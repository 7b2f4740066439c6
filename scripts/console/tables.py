"""Rows as a page shows them: formatted, linked and paged."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from math import ceil
from typing import Any, NamedTuple, cast

from ...application.views.rows import Row
from ...domain.errors import InputError, NotFoundError
from ...infrastructure.documents.cells import MOST_INDICES, heading, is_number, readable
from .visit import Visit

# Where a column's values lead.
_ROUTES = {
    **dict.fromkeys(
        ("event", "file_event", "price_event", "inputs_through_event", "through_event"), "events"
    ),
    **dict.fromkeys(("index", "indices", "parent", "successor", "example"), "indices"),
    "correction": "corrections",
    "proposal": "proposals",
    "notice": "notices",
}
_DAYS = ("date", "first_day", "last_day", "previous_date")
_TONES = {
    **dict.fromkeys(("up to date", "executed", "approve", "sound", "accepted", "corrected", "added"), "good"),
    **dict.fromkeys(("restated", "disrupted", "open", "due", "waiting", "warned", "suspended"), "warn"),
    **dict.fromkeys(("held", "holding", "rejected", "reject", "faults", "failed", "overdue"), "bad"),
}
_PERCENT = ("weight", "share")  # fractions in the data, which people read in percent
_NEGATIVE_ZERO = re.compile(r"-0\.0+")
_WORDY = 32


class Piece(NamedTuple):
    text: str
    href: str | None = None


class Cell(NamedTuple):
    pieces: list[Piece]
    style: str = ""  # CSS classes
    badge: str = ""


@dataclass(frozen=True)
class Table:
    name: str
    headings: list[tuple[str, bool]]  # and whether the column holds numbers
    rows: list[list[Cell]]
    total: int
    first: int  # the number of the first row shown
    previous: str | None
    next: str | None

    @property
    def is_compact(self) -> bool:
        """A few short columns are easier to read across when they are not stretched."""
        return len(self.headings) <= 7 and not any("words" in cell.style for row in self.rows for cell in row)


@dataclass(frozen=True)
class Layout:
    """Lays out one page's tables. `index` is the one that days belong to, where a row names none."""

    visit: Visit
    index: str | None = None
    decimals: int | None = None  # of a published level
    view: str | None = None

    def table(self, name: str, rows: Sequence[Row], columns: str = "", size: int = 100) -> Table:
        """`columns` reads "id daily_return:day_%"; by default all. One that is wholly blank is left out."""
        page = self.page_of(name, ceil(len(rows) / size))
        shown = rows[(page - 1) * size : page * size]
        labelled = [column.partition(":")[::2] for column in columns.split()]
        labelled = labelled or [(key, "") for key in dict.fromkeys(key for row in shown for key in row)]
        labelled = [(key, label) for key, label in labelled if any(_given(row.get(key)) for row in shown)]
        cells = [[self.cell(row, key) for key, _ in labelled] for row in shown]
        headings = [
            (heading(label) or _label(key), all(row[at].style == "number" for row in cells if row[at].pieces))
            for at, (key, label) in enumerate(labelled)
        ]
        previous, following = (
            f"{self.visit.here(table=name, page=other)}#{name}" if exists else None
            for other, exists in ((page - 1, page > 1), (page + 1, page * size < len(rows)))
        )
        return Table(name, headings, cells, len(rows), (page - 1) * size + 1, previous, following)

    def facts(self, facts: Row, names: str = "") -> list[tuple[str, Cell]]:
        labelled = [name.partition(":")[::2] for name in names.split()] or [(key, "") for key in facts]
        return [
            (heading(label) or _label(key), self.cell(facts, key))
            for key, label in labelled
            if _given(facts.get(key))
        ]

    def cell(self, row: Row, key: str) -> Cell:
        value = row.get(key)
        if not _given(value):
            return Cell([])
        if key == "indices" and isinstance(value, list):
            ids = cast("list[str]", value)
            pieces = [Piece(each, self.visit.url("indices", each)) for each in ids[:MOST_INDICES]]
            more = [Piece(f"and {len(ids) - len(pieces):,} more")] * (len(ids) > len(pieces))
            return Cell(pieces + more, "words list")
        if key in ("added", "removed") and isinstance(value, list):
            ids = cast("list[str]", value)
            return Cell([Piece(each, self.visit.url("events", security=each)) for each in ids], "words list")
        text = self._text(row, key, value)
        if key in ("status", "state", "vote", "verdict", "change"):
            return Cell([Piece(text)], badge=_TONES.get(text, "plain"))
        numeric = is_number(value) or key.endswith("level")  # a published level is text, to keep its zeros
        wordy = len(text) > _WORDY or key in ("reason", "summary", "title")
        return Cell([Piece(text, self._href(row, key, value))], "number" if numeric else "words" * wordy)

    def _text(self, row: Row, key: str, value: Any) -> str:
        if isinstance(value, datetime):
            return f"{value:%Y-%m-%d %H:%M:%S}" + " UTC" * (not key.endswith("_at"))
        if not isinstance(value, float):
            return readable(value, key)
        decimals = row.get("decimals", self.decimals)
        if key.endswith("level") and decimals is not None:
            return f"{value:.{decimals}f}"
        if (
            "measure" in row
        ):  # a back-test's figures are rounded; the old and new of a corrected input are not
            return f"{value:z.4f}"
        if key in _PERCENT:
            return f"{100 * value:z.4f}"
        if key in ("par", "cash", "exchanged") or key.endswith("_value"):
            return f"{value:z,.0f}"
        text = readable(value, key)
        return text[1:] if _NEGATIVE_ZERO.fullmatch(text) else text

    def _href(self, row: Row, key: str, value: Any) -> str | None:
        links = cast("Mapping[str, str]", row.get("links", {}))  # added by the page, as in `linked`
        if key in links:
            return links[key]
        if key == "reason" and row.get("correction"):
            return self.visit.url("corrections", row["correction"])
        if key in _ROUTES and value != "all":
            return self.visit.url(_ROUTES[key], value)
        if key in _DAYS and (index := row.get("index") or self.index) and self._has_level(str(index), value):
            return self.visit.url("indices", index, "days", value, view=self.view)
        if key in ("id", "security") and isinstance(value, str) and " " not in value and value.isupper():
            return self.visit.url("events", security=value)
        return None

    def _has_level(self, index_id: str, day: date | str) -> bool:
        """Whether there is a day's page to link to: a decision can be about a future day."""
        index = self.visit.session.find_index(index_id)
        return bool(index and index.close and str(day) <= str(index.close.fix.day))

    def page_of(self, name: str, pages: int) -> int:
        query = self.visit.request.query_params
        if query.get("table") != name:
            return 1
        if not re.fullmatch(r"[1-9][0-9]{0,8}", page := query.get("page", "1")):
            raise InputError("the page is a whole number from 1")
        if int(page) > max(pages, 1):
            raise NotFoundError(f"there is no page {page}; the last is {max(pages, 1)}")
        return int(page)


def linked(rows: Sequence[Row], visit: Visit, route: str, key: str, *also: str) -> list[Row]:
    """Rows whose `key`, and the columns `also`, lead to the page that `key` names."""
    return [{**row, "links": dict.fromkeys((key, *also), visit.url(route, row[key]))} for row in rows]


def _given(value: Any) -> bool:
    return value is not None and value not in ("", [], (), {})


def _label(key: str) -> str:
    if key.endswith("_at"):
        return f"{heading(key.removesuffix('_at'))} (UTC)"
    return heading(key) + " %" * key.endswith((*_PERCENT, "yield", "return"))
