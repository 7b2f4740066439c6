"""Events that record inputs: once, for all indices."""

from base64 import b64decode, b64encode
from datetime import date
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..arrays import Bools
from ..days import day_number
from ..inputs.kinds import KINDS, Column
from ..inputs.table import Table, blank_column
from ..rules.calendar import Holidays
from .decisions import CorrectionTreatment
from .events import Event
from .findings import Seen, Subject

FILES = "files"
HOLIDAYS = "holidays"
CORRECTIONS = "corrections"
PRICE_REVIEWS = "price-reviews"


def input_stream(kind: str, source: str) -> str:
    return f"inputs/{kind}/{source}"


class FileLoaded(Event, topic="FileLoaded"):
    kind: str
    source: str
    file: str
    sha256: str
    layout: str
    rows_read: int
    rows_skipped: int
    rows_recorded: int


class InputsRecorded(Event, topic="InputsRecorded"):
    """Whole rows, which supersede earlier rows of the same key."""

    kind: str
    source: str
    day: date | None  # for kinds that are recorded a day at a time
    rows: int
    columns: dict[str, str]  # packed; a column that is all blank is left out
    file: int  # the position of its FileLoaded
    withdrawn: bool = False
    correction: int | None = None
    # By column, a 1 for each row whose value is only repeated from the row it supersedes.
    kept: dict[str, str] = Field(default_factory=dict[str, str])

    def keeps(self, column: Column) -> Bools:
        return np.frombuffer(self.kept.get(column.name, "0" * self.rows).encode(), dtype="S1") == b"1"

    def column(self, column: Column) -> NDArray[Any]:
        if self.day is not None and column.name == "date":
            return np.full(self.rows, day_number(self.day))
        if column.name not in self.columns:
            return blank_column(column, self.rows)
        return unpacked_column(column, self.columns[column.name])

    def texts(self, name: str) -> list[str]:
        return self.columns[name].split("\n")

    def table(self) -> Table:
        return {column.name: self.column(column) for column in KINDS[self.kind].columns}


def packed_column(column: Column, values: NDArray[Any]) -> str:
    """Text as lines; numbers and days as base64 of their little-endian bytes, so no bit is lost."""
    if column.type in ("text", "security"):
        return "\n".join(values.tolist())
    return b64encode(values.astype(_wire_type(column), copy=False).tobytes()).decode()


def unpacked_column(column: Column, packed: str) -> NDArray[Any]:
    if column.type in ("text", "security"):
        return np.array(packed.split("\n"), dtype=object)
    return np.frombuffer(b64decode(packed), dtype=_wire_type(column))


def _wire_type(column: Column) -> str:
    return "<i8" if column.type in ("date", "month") else "<f8"


class HolidaysRecorded(Event, topic="HolidaysRecorded"):
    """A calendar as it stood when first used, so that a library upgrade cannot move a past day."""

    name: str
    holidays: Holidays
    origin: str


class PriceReviewed(Event, topic="PriceReviewed"):
    """A decision on a price or on any other input, whose first value stands for the bid."""

    day: date
    security: str
    source: str
    verdict: Literal["accepted", "rejected", "overridden"]
    loaded_bid: float | None  # None: there was no price
    bid: float | None  # after the review
    reason: str
    kind: str = "prices"
    dated: date | None = None  # the input's own date; by default `day`
    seen: Seen = ()  # what is let stand; by default the bid

    def covers(self) -> set[Subject]:
        seen = self.seen or (self.bid,)
        return {(self.kind, self.security, self.dated or self.day, values) for values in (seen, seen[:1])}


class CorrectionRecorded(Event, topic="CorrectionRecorded"):
    """The act as a whole. Each index that it touches records CorrectionIssued."""

    number: int
    day: date | None  # the first that the error touched in any index
    kind: str
    source: str
    treatment: CorrectionTreatment
    reason: str
    rows: int
    changes: tuple[dict[str, Any], ...]  # old and new values, of the first thousand cells
    indices: tuple[str, ...]
    proposal: int | None = None
    complaint: int | None = None
