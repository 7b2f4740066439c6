"""What views return: rows, and pages of facts and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from math import isfinite
from typing import Generic, TypedDict, TypeVar

from ...domain.ledger.events import Entry, Event

Row = Mapping[str, object]  # any row, for code that only shows it; each view declares its own type
Facts = TypeVar("Facts", bound=Row, covariant=True)
Yield = TypedDict("Yield", {"yield": float | None})  # a base class, as a keyword cannot name a field


@dataclass(frozen=True)
class Page(Generic[Facts]):
    """A titled answer with some facts and some tables."""

    title: str
    facts: Facts
    tables: Mapping[str, Sequence[Row]] = field(default_factory=dict[str, Sequence[Row]])


class Recorded(TypedDict):
    event: int  # its position in the log
    recorded_at: datetime
    actor: str


class IndexDay(TypedDict):
    index: str
    date: date


def recorded(entry: Entry[Event]) -> Recorded:
    return {"event": entry.position, "recorded_at": entry.recorded_at, "actor": entry.actor}


def column_names(row_type: type) -> list[str]:
    """The columns that every row of a TypedDict or a dataclass has, in the order declared."""
    optional = getattr(row_type, "__optional_keys__", ())
    return [name for name in row_type.__annotations__ if name not in optional]


def percent(fraction: float | None) -> float | None:
    return None if fraction is None or not isfinite(fraction) else 100 * fraction


def number(value: float) -> float | None:
    return float(value) if isfinite(value) else None
