"""The log's inputs, served to a market."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import cast

from ...domain.ledger.events import Entry, Event
from ...domain.ledger.inputs import HOLIDAYS, HolidaysRecorded, InputsRecorded, input_stream
from ...domain.market.feed import Batches
from ...domain.rules.calendar import Holidays
from ..ports import HolidaySource, Log, Query


class LogFeed:
    """What is recorded up to a position, then what is pending."""

    def __init__(
        self, log: Log, upto: int, pending: Sequence[Entry[Event]], unrecorded: HolidaySource
    ) -> None:
        self._log, self._upto, self._unrecorded = log, upto, unrecorded
        self._pending: dict[str, list[Entry[Event]]] = defaultdict(list)
        for entry in pending:
            self._pending[entry.originator_id].append(entry)

    def batches(self, kind: str, source: str, first: date | None = None, last: date | None = None) -> Batches:
        stream = input_stream(kind, source)
        found = self._log.read(Query((InputsRecorded.topic,), stream, first, last), self._upto)
        for entry in self._pending[stream]:
            day = entry.event.about()
            if day is None or (first or date.min) <= day <= (last or date.max):
                found.append(entry)
        return cast("Batches", found)

    def span(self, kind: str, source: str) -> tuple[date, date] | None:
        stream = input_stream(kind, source)
        days = [day for entry in self._pending[stream] if (day := entry.event.about())]
        days += self._log.span(InputsRecorded.topic, stream, self._upto) or ()
        return (min(days), max(days)) if days else None

    def sources(self, kind: str) -> list[str]:
        prefix = input_stream(kind, "")
        streams = {*self._streams, *(stream for stream, entries in self._pending.items() if entries)}
        return sorted(stream.removeprefix(prefix) for stream in streams if stream.startswith(prefix))

    @cached_property
    def _streams(self) -> list[str]:
        return self._log.streams(InputsRecorded.topic, self._upto)

    def holidays(self, name: str) -> Holidays:
        """Defining an index records its calendars; only previews of undefined ones go to the source."""
        return self._recorded_holidays.get(name) or self._unrecorded(name)[0]

    @cached_property
    def _recorded_holidays(self) -> dict[str, Holidays]:
        entries = self._log.read(Query(stream=HOLIDAYS), self._upto) + self._pending[HOLIDAYS]
        return {e.event.name: e.event.holidays for e in entries if isinstance(e.event, HolidaysRecorded)}
