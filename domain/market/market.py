"""All inputs as they stood at one position in the log."""

from collections import OrderedDict
from collections.abc import Callable, Sequence
from datetime import date
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arrays import Floats, Ints, Texts
from ..bonds.inflation import Cpi
from ..bonds.terms import Bonds
from ..days import NO_DAY, Days, day_number, day_numbers, to_date
from ..inputs.kinds import KINDS
from ..inputs.ratings import index_quality
from ..inputs.table import Table, take
from ..rules.calendar import Calendar
from ..rules.sections import CalendarRules
from .actions import Actions
from .amounts import Amounts
from .feed import Feed, latest_rows
from .kept import Kept
from .panel import Panel

T = TypeVar("T")
_UNKNOWN: Any = object()
_RESULTS_KEPT = 4096
_VALUATION_BYTES = 100_000_000


class Series(NamedTuple):
    days: Days
    values: Floats

    def latest(self, days: list[date]) -> "Series":
        """The latest value on each day and the day it is from; NaN before the first."""
        rows = np.searchsorted(self.days, day_numbers(days), "right")
        return Series(np.append(NO_DAY, self.days)[rows], np.append(np.nan, self.values)[rows])

    @property
    def last_day(self) -> date | None:
        return to_date(self.days[-1]) if len(self.days) else None


class Market:
    """Decodes on first use, once for every index. `without` names corrections to leave out."""

    def __init__(self, feed: Feed, without: frozenset[int] = frozenset()) -> None:
        self.feed, self._without = feed, without
        self._decoded: dict[object, Any] = {}
        self._results: OrderedDict[object, Any] = OrderedDict()
        self.valuations = Kept[Any](_VALUATION_BYTES, in_use=8)

    def shared(self, key: object, make: Callable[[], T]) -> T:
        """A small result that depends only on this market and `key`, worked out once for all indices."""
        if (result := self._results.get(key, _UNKNOWN)) is _UNKNOWN:
            result = self._results[key] = make()
            if len(self._results) > _RESULTS_KEPT:
                self._results.popitem(last=False)
        return result

    def table(self, kind: str, source: str = "") -> Table:
        def decode() -> Table:
            batches = [b for b in self.feed.batches(kind, source) if b.event.correction not in self._without]
            rows = latest_rows(KINDS[kind], batches)
            return take(rows, rows["in_force"])

        return self._once(("table", kind, source), decode)

    def panel(self, kind: str, sources: Sequence[str]) -> Panel:
        def decode() -> Panel:
            # Lists that differ only in sources with no data share one panel.
            loaded = tuple(source for source in sources if self.feed.span(kind, source))
            return self._once((kind, loaded), lambda: Panel(self.feed, KINDS[kind], loaded, self._without))

        return self._once(("panel", kind, tuple(sources)), decode)

    @cached_property
    def bonds(self) -> Bonds:
        return Bonds.resolve(self.table("securities"), self.table("schedules"))

    @cached_property
    def rows_of(self) -> Callable[[tuple[str, ...]], Ints]:
        """In `bonds`. The steps of a calculation ask for the same few sets of holdings in turn."""
        row_of = self.bonds.row_of

        def found(ids: tuple[str, ...]) -> Ints:
            rows = np.fromiter(map(row_of.__getitem__, ids), np.int64, len(ids))
            rows.flags.writeable = False
            return rows

        return lru_cache(maxsize=8)(found)

    @cached_property
    def actions(self) -> Actions:
        return Actions(self.table("actions"))

    @cached_property
    def amounts(self) -> Amounts:
        return Amounts(self.table("amounts"), self.bonds, self.actions)

    def calendar(self, rules: CalendarRules) -> Calendar:
        def resolve() -> Calendar:
            table = self.table("calendars")
            amendments = [take(table, table["calendar"] == name) for name in rules.holidays]
            return Calendar.resolve(
                rules,
                [self.feed.holidays(name) for name in rules.holidays],
                [dict(zip(map(to_date, t["date"]), t["status"] == "open", strict=True)) for t in amendments],
            )

        return self._once(rules, resolve)

    def cpi(self, currency: str) -> Cpi:
        def resolve() -> Cpi:
            rows = take(self.table("cpi"), self.table("cpi")["currency"] == currency)
            return Cpi.resolve(rows["month"], rows["cpi"], currency)

        return self._once(("cpi", currency), resolve)

    def base_rates(self, name: str) -> Series:
        rows = take(self.table("rates"), self.table("rates")["name"] == name)
        return Series(rows["date"], rows["rate"])

    def levels(self, kind: str, sources: Sequence[str]) -> Series:
        """An outside index's levels; on each day the first source that has one."""

        def merge() -> Series:
            tables = [self.table(kind, source) for source in sources]
            days, rows = np.unique(np.concatenate([table["date"] for table in tables]), return_index=True)
            return Series(days, np.concatenate([table["level"] for table in tables])[rows])

        return self._once(("levels", kind, tuple(sources)), merge)

    def quality(self, day: date) -> Texts:
        """The index quality of each row of `bonds`; blank where unrated."""

        def assign() -> Texts:
            rows = take(self.table("ratings"), self.table("ratings")["date"] <= day_number(day))
            # An agency left blank on a row keeps its earlier rating.
            sp, moodys = (
                {i: r for i, r in zip(rows["id"], rows[a], strict=True) if r} for a in ("sp", "moodys")
            )
            quality = np.full(len(self.bonds.ids), "", dtype=object)
            for security in (sp.keys() | moodys.keys()) & self.bonds.row_of.keys():
                rated = index_quality(sp.get(security, ""), moodys.get(security, ""))
                quality[self.bonds.row_of[security]] = rated
            return quality

        return self.shared(("quality", day), assign)

    def given_weights(self, source: str, day: date) -> dict[str, float]:
        """The latest set dated on or before `day`."""
        rows = take(self.table("weights", source), self.table("weights", source)["date"] <= day_number(day))
        rows = take(rows, rows["date"] == rows["date"].max(initial=NO_DAY))
        return dict(zip(rows["id"].tolist(), rows["weight"].tolist(), strict=True))

    def _once(self, key: object, make: Callable[[], T]) -> T:
        if (result := self._decoded.get(key, _UNKNOWN)) is _UNKNOWN:
            result = self._decoded[key] = make()
        return result
