"""Checks on the prices of a whole market. A month is checked once for all indices."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...days import Days, day_number, to_date
from ...ledger.findings import Check, Finding
from ...market.market import Market
from ...market.panel import Panel
from ...rules.sections import Tolerances
from .files import is_much, misdated_days, recent, repeat, repeats, whole_day
from .peers import by_family_and_maturity, peer_median
from .series import jumps

_MARKET_SHARE = 0.2  # of the peers' move is added to the tolerance: big days spread moves apart
_PLAUSIBLE = (20.0, 400.0)  # for a price with nothing to compare it with
_SHORT_TERMS = (0, 1, 3)  # years. Rates cannot move these prices far, so a shift of all prices shows in them
_LEAD = 7  # days of the month before, at least


class Flag(NamedTuple):
    finding: Finding
    ids: Collection[str]  # the securities that it casts doubt on


def flags_on(market: Market, prices: Panel, rules: Tolerances, month: date) -> dict[date, list[Flag]]:
    """For each day of the month that starts on `month`, if it has any."""
    key = ("price flags", id(prices), rules.move_tolerance, rules.stale_days, rules.source_tolerance, month)

    def check() -> dict[date, list[Flag]]:
        quotes, found = _Quotes.of(market, prices, month, rules), dict[date, list[Flag]]()
        for flag in (*quotes.whole_days(), *quotes.one_by_one(), *quotes.against_other_sources()):
            found.setdefault(flag.finding.dated or month, []).append(flag)
        return found

    return market.shared(key, check)


@dataclass(frozen=True)
class _Quotes:
    """A month and a few days before it: a row a day, and a column a security, by family and maturity."""

    market: Market
    panel: Panel
    rules: Tolerances
    month: date
    lead: int  # rows before the month
    days: Days
    ids: list[str]
    maturity: Days
    families: list[slice]
    bid: Floats
    copies: list[dict[int, int]]  # for each family, the rows that repeat a day, and its number
    before: Floats  # the last bid that is no copy
    move: Floats  # from that
    expected: Floats

    @classmethod
    def of(cls, market: Market, panel: Panel, month: date, rules: Tolerances) -> "_Quotes":
        bonds = market.bonds
        rows, codes = market.shared("families", lambda: by_family_and_maturity(bonds))
        quoted = panel.block_of(month).columns(bonds.ids[rows].tolist()) >= 0
        rows, codes = rows[quoted], codes[quoted]
        ids: list[str] = bonds.ids[rows].tolist()
        days, bid = recent(panel, month, "bid", ids)
        first = int(days.searchsorted(day_number(month)))
        start = max(0, first - max(_LEAD, rules.stale_days + 1))
        bounds: list[int] = np.flatnonzero(np.diff(codes, prepend=-1, append=-1)).tolist()
        families, fresh = [slice(*pair) for pair in pairwise(bounds)], bid[start:].copy()
        copies = [
            {row - start: int(days[copied]) for row, copied in repeats(bid[:, family], max(start, 1)).items()}
            for family in families
        ]
        for family, rows_copied in zip(families, copies, strict=True):
            fresh[list(rows_copied), family] = np.nan
        fresh[np.isin(days[start:], list(misdated_days(market, panel, month)))] = np.nan
        before, expected = _expectations(fresh, codes)
        return cls(
            *(market, panel, rules, month, first - start, days[start:], ids, bonds.maturity[rows], families),
            *(bid[start:], copies, before, fresh - before, expected),
        )

    def whole_days(self) -> Iterator[Flag]:
        copied = {int(self.days[row]) for copies in self.copies for row in copies}
        for day, detail in misdated_days(self.market, self.panel, self.month).items():
            if day >= day_number(self.month) and day not in copied:
                yield Flag(
                    whole_day(self.panel, "prices", to_date(day), "misdated", detail), frozenset(self.ids)
                )
        for family, copies in zip(self.families, self.copies, strict=True):
            found = [
                repeat(self.panel, "prices", self.days[r], day) for r, day in copies.items() if r >= self.lead
            ]
            for finding in (*found, *self._shifts(family)):
                yield Flag(finding, frozenset(self.ids[family]))

    def _shifts(self, family: slice) -> Iterator[Finding]:
        years = (self.maturity[family] - day_number(self.month)) / 365
        edges: list[int] = years.searchsorted(_SHORT_TERMS).tolist()
        for (low, high), longest in zip(pairwise(edges), _SHORT_TERMS[1:], strict=True):
            moves = self.expected[:, family][:, low:high] / np.maximum(years[low:high], 1)
            counts = np.count_nonzero(~np.isnan(moves), axis=1)
            rows = np.append(0, np.flatnonzero(counts >= 3))
            means = np.nansum(moves, axis=1)[rows] / np.maximum(counts[rows], 1)
            for place in jumps(np.cumsum(means), self.rules.move_tolerance / 5, self.days[rows]):
                if rows[place] >= self.lead:
                    detail = (
                        f"those with under {longest}y to run moved as if yields had moved "
                        f"{-100 * means[place]:+.0f} bp"
                    )
                    yield whole_day(
                        self.panel, "prices", to_date(self.days[int(rows[place])]), "shifted", detail
                    )

    def one_by_one(self) -> Iterator[Flag]:
        bid, move, expected, rules = self.bid, self.move, self.expected, self.rules
        surprise = move - expected
        odd = np.abs(surprise) > rules.move_tolerance + _MARKET_SHARE * np.abs(expected)
        for row, column in self._cells(odd, 0):
            # The day after a bad price moves straight back, and that is no second fault.
            earlier = np.flatnonzero(~np.isnan(surprise[:row, column]))[-1:]
            if odd[earlier, column].any() and self._is_back(int(earlier[0]), row, column):
                odd[row, column] = False
            elif row >= self.lead:
                what = f"moved {move[row, column]:+.3f}, similar maturities {expected[row, column]:+.3f}"
                yield self._flag(row, column, "outlier", what)
        for cell in self._cells(np.isnan(self.before) & ((bid < _PLAUSIBLE[0]) | (bid > _PLAUSIBLE[1]))):
            yield self._flag(*cell, "implausible", "is far from par, with no price the day before")
        still, count = move == 0, rules.stale_days
        for _ in range(count - 1):
            still[1:] &= still[:-1]
        for row, column in self._cells(still, max(self.lead, count)):
            drift = sum(expected[row - count + 1 : row + 1, column].tolist())
            if abs(drift) > rules.move_tolerance / 4:
                yield self._flag(
                    row, column, "stale", f"unchanged for {count} days, peers moved {drift:+.3f}"
                )
        ask = self.panel.block_of(self.month).quoted("ask", self.ids)[1]
        for row, column in self._cells(bid[self.lead :] > ask, 0):
            yield self._flag(row + self.lead, column, "crossed", f"is above ask {ask[row, column]:.10g}")

    def _is_back(self, bad: int, row: int, column: int) -> bool:
        """Whether a bid is where the one before the bad one would have got to."""
        start, rows = self.before[bad, column], [bad, row]
        expected = start * np.prod(1 + self.expected[rows, column] / self.before[rows, column])
        limit = self.rules.move_tolerance + _MARKET_SHARE * abs(expected - start)
        return bool(abs(self.bid[row, column] - expected) <= limit)

    def against_other_sources(self) -> Iterator[Flag]:
        """Any that is loaded, whether or not an index reads it."""
        sources = self.market.feed.sources("prices")
        for source in sources if len(sources) > 1 else ():
            days, theirs = self.market.panel("prices", [source]).block_of(self.month).quoted("bid", self.ids)
            rows, whose = self.days.searchsorted(days), f"source {source}" if source else "the unnamed source"
            for place in np.flatnonzero(np.isin(days, self.days)).tolist():
                yield from self._disagreements(int(rows[place]), theirs[place], whose)

    def _disagreements(self, row: int, theirs: Floats, whose: str) -> Iterator[Flag]:
        gaps, limit = np.abs(self.bid[row] - theirs), self.rules.between_sources
        apart: list[int] = np.flatnonzero(gaps > limit).tolist()
        if is_much(len(apart), both := int(np.count_nonzero(~np.isnan(gaps)))):
            detail = f"{len(apart):,} of {both:,} are more than {limit:g} from those of {whose}"
            finding = whole_day(self.panel, "prices", to_date(self.days[row]), "sources", detail)
            yield Flag(finding, frozenset(self.ids[column] for column in apart))
        else:
            yield from (self._flag(row, c, "sources", f"is {theirs[c]:.10g} at {whose}") for c in apart)

    def _cells(self, flagged: Bools, first_row: int | None = None) -> list[tuple[int, int]]:
        """Row by row; by default, those of the month."""
        first = self.lead if first_row is None else first_row
        places: list[int] = np.flatnonzero(flagged[first:]).tolist()
        return [(first + place // len(self.ids), place % len(self.ids)) for place in places]

    def _flag(self, row: int, column: int, check: Check, what: str) -> Flag:
        security, bid, day = self.ids[column], float(self.bid[row, column]), to_date(self.days[row])
        return Flag(Finding.on("prices", security, day, (bid,), check, f"bid {bid:.10g} {what}"), (security,))


def _expectations(bid: Floats, families: Ints) -> tuple[Floats, Floats]:
    """The last bid before each, and the move from it that the peers made over the same days."""
    before = np.full_like(bid, np.nan)
    before[1:] = bid[:-1]
    expected = peer_median(bid / before - 1, families) * before
    known = ~np.isnan(bid)
    resumed = known[1:] & ~known[:-1] & np.logical_or.accumulate(known[:-1], axis=0)
    for row in (np.flatnonzero(resumed.any(axis=1)) + 1).tolist():
        columns = np.flatnonzero(resumed[row - 1])
        lasts = row - 1 - np.argmax(known[row - 1 :: -1, columns], axis=0)
        for last in np.unique(lasts).tolist():
            own = columns[lasts == last]
            before[row, own] = bid[last, own]
            expected[row, own] = (peer_median(bid[[row]] / bid[last] - 1, families)[0] * bid[last])[own]
    return before, expected
