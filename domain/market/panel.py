"""Daily quotes, decoded a month at a time and shared by every index that reads them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import count, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..days import NO_DAY, Days, day_number, month_end, month_numbers, to_date
from ..inputs.kinds import Kind
from ..inputs.names import contract_name
from ..ledger.inputs import InputsRecorded
from .feed import Feed
from .kept import Kept

_CELLS_KEPT = 8_000_000  # about 250 MB of prices; the rest are decoded again when needed


class Quotes(NamedTuple):
    """The latest values on or before some days: a row a day, a column a name."""

    value: Floats  # NaN: never quoted
    day: Days
    origin: Ints  # the position in the log of the batch it came from


@dataclass
class Block:
    """One month. Row 0 and the last column are blank, and stand for no day and no such name."""

    days: Days
    column_of: dict[str, int]
    values: dict[str, Floats]
    origin: Ints

    @property
    def size(self) -> int:
        return self.origin.size

    def columns(self, names: Sequence[str]) -> Ints:
        return np.fromiter(map(self.column_of.get, names, repeat(-1)), np.int64, len(names))

    @cached_property
    def quoted_days(self) -> set[date]:
        return set(map(to_date, self.days[self.origin.any(axis=1)].tolist()))

    @cached_property
    def _latest_cell(self) -> dict[str, NDArray[np.int32]]:
        """For each cell, the flat index of the last one above it with a value, else of a blank one."""
        cells = np.arange(self.origin.size, dtype=np.int32).reshape(self.origin.shape)
        return {name: np.maximum.accumulate(cells * ~np.isnan(v), axis=0) for name, v in self.values.items()}

    def quoted(self, field: str, names: Sequence[str]) -> tuple[Days, Floats]:
        """Only what was quoted on each day, with nothing carried."""
        rows = np.flatnonzero(self.origin.any(axis=1))
        return self.days[rows], self.values[field][rows][:, self.columns(names)]

    def quoted_on(self, field: str, name: str, day: date) -> float | None:
        found = self.latest(field, [name], np.array([day_number(day)]))
        return found.value.item() if found.day.item() == day_number(day) else None

    def latest(self, field: str, names: Sequence[str], days: Days) -> Quotes:
        places: Ints = self.days.searchsorted(days, "right") - 1
        cells = self._latest_cell[field].take(places, axis=0).take(self.columns(names), axis=1)
        return Quotes(
            self.values[field].take(cells),
            self.days.take(cells // self.origin.shape[1]),
            self.origin.take(cells),
        )


class Panel:
    """One daily kind from sources in order of preference: the freshest quote wins, then the source."""

    def __init__(self, feed: Feed, kind: Kind, sources: Sequence[str], without: frozenset[int]) -> None:
        self._feed, self._kind, self._without = feed, kind, without
        spans = {source: span for source in sources if (span := feed.span(kind.name, source))}
        self._sources = list(spans)
        months = [_month_of(day) for span in spans.values() for day in span]
        self._months = range(min(months), max(months) + 1) if months else range(0)
        self._blocks = Kept[Block](_CELLS_KEPT, in_use=3)
        self._ever: dict[str, bool] = {}
        self.corrected: set[int] = set()  # positions of the decoded batches that came with a correction

    @cached_property
    def last_day(self) -> date | None:
        return next((max(b.quoted_days) for b in self.blocks() if b.quoted_days), None)

    def has_day(self, day: date) -> bool:
        return day in self.block_of(day).quoted_days

    def day_on_or_before(self, day: date) -> date | None:
        for month in reversed(self._months):
            if month <= _month_of(day):
                earlier = [quoted for quoted in self._block(month).quoted_days if quoted <= day]
                if earlier:
                    return max(earlier)
        return None

    def block_of(self, day: date) -> Block:
        return self._block(_month_of(day))

    def names_on(self, field: str, day: int) -> list[str]:
        """Those quoted on the day itself."""
        block = self.block_of(to_date(day))
        quoted = set(np.nonzero(~np.isnan(block.values[field][block.days == day]))[1].tolist())
        return [name for name, column in block.column_of.items() if column in quoted]

    def blocks(self) -> Iterator[Block]:
        """Latest first."""
        return (self._block(month) for month in reversed(self._months))

    def ever_quotes(self, name: str) -> bool:
        if name not in self._ever:
            self._ever[name] = any(name in block.column_of for block in self.blocks())
        return self._ever[name]

    def latest(self, field: str, names: Sequence[str], days: Days) -> Quotes:
        """`days` ascend."""
        if (month := _month_of(to_date(days[0]))) != _month_of(to_date(days[-1])):
            months = month_numbers(days)
            parts = [self.latest(field, names, days[months == each]) for each in np.unique(months)]
            return Quotes(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
        quotes = self._block(month).latest(field, names, days)
        wanted = np.isnan(quotes.value[0]).nonzero()[0]
        for earlier in range(min(month, self._months.stop) - 1, self._months.start - 1, -1):
            if not len(wanted):
                break
            places: list[int] = wanted.tolist()
            found = self._block(earlier).latest(field, [names[i] for i in places], days[:1])
            gaps = np.isnan(quotes.value[:, wanted])
            quotes.value[:, wanted] = np.where(gaps, found.value, quotes.value[:, wanted])
            quotes.day[:, wanted] = np.where(gaps, found.day, quotes.day[:, wanted])
            quotes.origin[:, wanted] = np.where(gaps, found.origin, quotes.origin[:, wanted])
            wanted = wanted[np.isnan(found.value[0])]
        return quotes

    def _block(self, month: int) -> Block:
        return self._blocks.get(month, lambda: self._decode(month))

    def _decode(self, month: int) -> Block:
        first = date(1970 + month // 12, month % 12 + 1, 1)
        by_source = [
            [
                batch
                for batch in self._feed.batches(self._kind.name, source, first, month_end(first))
                if batch.event.correction not in self._without
            ]
            for source in (self._sources if month in self._months else ())
        ]
        batches = [batch for found in by_source for batch in found]
        self.corrected.update(batch.position for batch in batches if batch.event.correction)
        row_of = {day: row for row, day in enumerate(sorted({b.event.day or first for b in batches}), 1)}
        column_of: dict[str, int] = {}
        # Most days quote the same names as the day before.
        known: dict[tuple[str, ...], Ints] = {}
        columns: dict[int, Ints] = {}
        for batch in batches:
            key = tuple(batch.event.columns[column.name] for column in self._kind.key[1:])
            if key not in known:
                names = self._names(batch.event)
                if new := set(names) - column_of.keys():
                    column_of.update(zip(sorted(new), count(len(column_of)), strict=False))
                known[key] = np.fromiter(map(column_of.__getitem__, names), np.int64, len(names))
            columns[batch.position] = known[key]

        shape = (len(row_of) + 1, len(column_of) + 1)
        merged = np.full((len(self._kind.values), *shape), np.nan)
        merged_origin = np.zeros(shape, dtype=np.int64)
        for found in reversed(by_source):
            values, origin = np.full_like(merged, np.nan), np.zeros_like(merged_origin)
            for batch in found:
                row, places = row_of[batch.event.day or first], columns[batch.position]
                for field, column in enumerate(self._kind.values):
                    new = batch.event.column(column)
                    if column.name in batch.event.kept:
                        kept = batch.event.keeps(column) & (origin[row, places] > 0)
                        new = np.where(kept, values[field, row, places], new)
                    values[field, row, places] = new
                origin[row, places] = 0 if batch.event.withdrawn else batch.position
            np.copyto(merged, values, where=origin > 0)
            np.copyto(merged_origin, origin, where=origin > 0)
        days = np.array([NO_DAY, *map(day_number, row_of)], dtype=np.int64)
        fields = {column.name: merged[field] for field, column in enumerate(self._kind.values)}
        return Block(days, column_of, fields, merged_origin)

    def _names(self, batch: InputsRecorded) -> list[str]:
        if self._kind.name != "futures":
            return batch.texts(self._kind.key[1].name)
        months = batch.column(self._kind.key[2]).tolist()
        return [contract_name(root, to_date(m)) for root, m in zip(batch.texts("root"), months, strict=True)]


def _month_of(day: date) -> int:
    return (day.year - 1970) * 12 + day.month - 1
