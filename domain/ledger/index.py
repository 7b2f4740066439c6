"""The Index aggregate."""

from collections.abc import Iterable
from datetime import date
from itertools import groupby
from typing import cast

from pydantic import Field

from ..model import Model
from ..rules.rulebook import Rulebook
from . import decisions as d
from .events import Entry, Event
from .mandate import Mandate
from .records import IndexClose, Record, folded

INDEX_PREFIX = "index/"


def index_stream(index_id: str) -> str:
    return INDEX_PREFIX + index_id


class Index(Model):
    """Applying an event only folds its results in. Nothing is calculated on loading."""

    id: str
    version: int
    mandate: Mandate
    defined_on: date
    close: IndexClose | None = Field(default=None, alias="position")  # as snapshots store it
    held: d.DayHeld | None = None
    reviewed_on: date | None = None
    terminated: bool = False
    retired: bool = False  # and so terminated too

    @property
    def last_day(self) -> date | None:
        return self.close.day if self.close else None

    @property
    def rules(self) -> Rulebook:
        """Those in force on the latest day calculated."""
        return self.mandate.version_on(self.last_day or date.min).rules


class IndexSnapshot(Event, topic="IndexSnapshot"):
    """Kept beside the log, never in it."""

    index: Index


def fold_index(index: Index | None, entries: Iterable[Entry[Event]]) -> Index | None:
    for are_records, group in groupby(entries, lambda entry: isinstance(entry.event, Record)):
        if not are_records:
            for entry in group:
                index = _applied(index, entry)
        elif index:
            run = cast("list[Entry[Record]]", list(group))
            close = folded(index.close, [entry.event for entry in run])
            held = None if index.held and close and close.day >= index.held.day else index.held
            index = index.model_copy(
                update={"close": close, "held": held, "version": run[-1].originator_version}
            )
    return index


def _applied(index: Index | None, entry: Entry[Event]) -> Index | None:
    event = entry.event
    if isinstance(event, IndexSnapshot):
        return event.index
    if isinstance(event, d.IndexDefined):
        index_id = entry.originator_id.removeprefix(INDEX_PREFIX)
        return Index(
            id=index_id,
            version=entry.originator_version,
            mandate=Mandate.under(index_id, event.rules),
            defined_on=entry.recorded_at.date(),
        )
    if index is None:
        return None
    changes: dict[str, object] = {
        "version": entry.originator_version,
        "mandate": index.mandate.after(event, index.last_day),
    }
    match event:
        case d.CorrectionIssued(treatment="restate"):
            changes["close"] = event.resume
        case d.DayHeld():
            changes["held"] = event
        case d.MethodologyReviewed():
            changes["reviewed_on"] = event.day
        case d.IndexTerminated():
            changes["terminated"] = True
        case d.IndexRetired():
            changes |= {"terminated": True, "retired": True, "held": None}
        case _:
            pass
    return index.model_copy(update=changes)
