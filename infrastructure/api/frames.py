"""What the API returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import pandas as pd

from ...application.oversee.gate import Decision
from ...application.views.committee import effect_page
from ...application.views.rows import Page, Row
from .listing import by_column

_WHOLE_NUMBERS = "Int64"


@dataclass(frozen=True)
class Report:
    """An answer that is more than one table."""

    title: str
    facts: dict[str, Any]
    tables: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Outcome(Report):
    """The result of a correction or a decision, and its impact."""

    status: str  # done, proposed, dry-run, unchanged, rejected or withdrawn
    proposal: int | None
    number: int | None  # of the correction, disruption or consultation made
    committees: tuple[str, ...]  # those that decide it, or would in a dry run


class Accepted(list[str]):
    """The names of the inputs accepted. Under four eyes, `outcome` says that they wait as a proposal."""

    def __init__(self, names: Sequence[str], outcome: Outcome) -> None:
        super().__init__(names)
        self.outcome = outcome


def frame(rows: Sequence[Row], row_type: type | None = None) -> pd.DataFrame:
    return frame_of(by_column(rows, row_type))


def frame_of(columns: dict[str, list[Any]], decimals: dict[str, int | str] | None = None) -> pd.DataFrame:
    """Days become datetime64. `decimals` says how rounded figures are published."""
    made = pd.DataFrame({name: _column(values) for name, values in columns.items()})
    made.attrs.update({"decimals": decimals} if decimals else {})
    return made


def report(page: Page[Row]) -> Report:
    return Report(page.title, dict(page.facts), {name: frame(rows) for name, rows in page.tables.items()})


def outcome(decision: Decision) -> Outcome:
    page = effect_page(decision.effect, decision.appendix)
    tables = {name: frame([_typed(row) for row in rows]) for name, rows in page.tables.items()}
    return Outcome(
        page.title,
        dict(page.facts),
        tables,
        decision.status,
        decision.proposal,
        decision.number,
        decision.committees,
    )


def _typed(row: Row) -> Row:
    """Effects are stored as plain JSON, where days and published levels are text."""
    days = {
        k: date.fromisoformat(str(row[k]))
        for k in ("date", "first_day", "last_day", "rebalance_date")
        if row.get(k)
    }
    return dict(row) | days | {k: float(str(row[k])) for k in ("old_level", "new_level") if row.get(k)}


def _column(values: list[Any]) -> Any:
    kinds: set[type] = {value.__class__ for value in values if value is not None}
    if kinds == {date}:
        return pd.Series(values, dtype="datetime64[s]")
    if kinds == {int} and None in values:
        return pd.Series(values, dtype=_WHOLE_NUMBERS)
    return pd.Series(
        values, dtype=None if kinds <= {float, int} or len(kinds) == 1 or kinds == {datetime} else object
    )
