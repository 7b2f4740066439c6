"""Checks on a day's file as a whole: one that was sent before, and one with much of the market missing."""

import zlib
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats
from ...days import Days, day_number, month_end, to_date
from ...ledger.findings import Check, Finding
from ...market.market import Market
from ...market.panel import Panel
from .period import Doubt
from .series import Track

_SAME = 0.9  # of the values, for a repeat. On the quietest real days little over half are unchanged
_SAMPLE = 24  # columns that are compared first
_MUCH, _SEVERAL = 0.2, 3  # the share and the number that must both be missing
_RECENT = 10  # days, whose fullest shows how many quotes to expect
QUOTED_KINDS = {"prices": ("bid",), "fx": ("spot", "forward_1m"), "futures": ("price",)}  # and their fields


def recent(panel: Panel, month: date, field: str, names: Sequence[str]) -> tuple[Days, Floats]:
    """What was quoted in the month that starts on `month` and in the one before: all that the checks read."""
    earlier, own = (panel.block_of(day).quoted(field, names) for day in (month - timedelta(1), month))
    return np.concatenate([earlier[0], own[0]]), np.concatenate([earlier[1], own[1]])


def track(market: Market, panel: Panel, month: date, kind: str, name: str, field: str) -> Track:
    """One name's recent quotes, without the days that only repeat another."""
    days, values = recent(panel, month, field, [name])
    return Track.of(kind, name, days, values[:, 0], repeated_days(market, panel, kind, month))


def whole_day(panel: Panel, kind: str, day: date, check: Check, detail: str) -> Finding:
    block = panel.block_of(day)
    names, checksum = sorted(block.column_of), 0
    row = block.days.searchsorted(day_number(day)) if day in block.quoted_days else 0  # the blank row
    columns = block.columns(names)
    quoted = block.origin[row, columns] > 0
    for values in block.values.values():
        checksum = zlib.crc32(np.nan_to_num(values[row, columns[quoted]]).astype("<f8").tobytes(), checksum)
    checksum = zlib.crc32("\n".join(np.array(names)[quoted].tolist()).encode(), checksum)
    return Finding.on(kind, kind, day, (float(checksum),), check, detail)


def repeats(values: Floats, first_row: int = 1) -> dict[int, int]:
    """Rows from `first_row` on that are a copy of an earlier one, and the first such."""
    # Few pairs of days need comparing in full. The sample is of the first row, so later days cannot alter it.
    sample = np.flatnonzero(~np.isnan(values[:1]).all(axis=0))
    few = values[:, sample[:: max(1, len(sample) // _SAMPLE)]]
    alike = np.count_nonzero(few[first_row:, None] == few, axis=2)
    known = (~np.isnan(few)).astype(np.float32)
    suspect = np.tril(2 * alike >= known[first_row:] @ known.T, first_row - 1)
    found: dict[int, int] = {}
    for place, earlier in np.argwhere(suspect).tolist():
        if (row := place + first_row) not in found and _is_a_copy(
            values[row], values[earlier], row - earlier
        ):
            found[row] = earlier
    return found


def _is_a_copy(one: Floats, other: Floats, rows_apart: int) -> bool:
    """Too few different values could agree by chance, the more so with any of several days."""
    same = one[one == other]
    enough = len(same) >= _SAME * int(np.count_nonzero(~np.isnan(one + other)))
    return enough and len(set(same.tolist())) >= (3 if rows_apart == 1 else 4)


def repeated_days(market: Market, panel: Panel, kind: str, month: date) -> dict[int, int]:
    """The numbers of the recent days whose whole file is a copy, each with that of the day it copies."""

    def find() -> dict[int, int]:
        names = sorted({n for day in (month - timedelta(1), month) for n in panel.block_of(day).column_of})
        quoted = [recent(panel, month, field, names) for field in QUOTED_KINDS[kind]]
        days: list[int] = quoted[0][0].tolist()
        return {days[r]: days[earlier] for r, earlier in repeats(np.hstack([q[1] for q in quoted])).items()}

    return market.shared(("repeated days", id(panel), month), find)


def repeat(panel: Panel, kind: str, day: int, original: int) -> Finding:
    return whole_day(panel, kind, to_date(day), "repeat", f"they repeat those of {to_date(original)}")


def resent(market: Market, panel: Panel, kind: str, month: date) -> list[Doubt]:
    return [
        Doubt(repeat(panel, kind, day, original), to_date(day), to_date(day + 1))
        for day, original in repeated_days(market, panel, kind, month).items()
        if day >= day_number(month)
    ]


def misdated_days(market: Market, panel: Panel, month: date) -> dict[int, str]:
    """The recent days whose prices bring back securities that have matured, as an old file does, and why."""

    def find() -> dict[int, str]:
        bonds, blocks = market.bonds, (panel.block_of(month - timedelta(1)), panel.block_of(month))
        due: list[str] = bonds.ids[bonds.maturity < day_number(month_end(month))].tolist()
        names = [name for name in due if name in blocks[0].column_of or name in blocks[1].column_of]
        days, bids = recent(panel, month, "bid", names)
        matured = bonds.maturity[[bonds.row_of[name] for name in names]] < days[1:, None]
        back: list[int] = (matured & ~np.isnan(bids[1:]) & np.isnan(bids[:-1])).sum(axis=1).tolist()
        return {
            day: f"they bring back {count:,} securities that have matured, as an old file would"
            for day, count in zip(days[1:].tolist(), back, strict=True)
            if count >= _SEVERAL
        }

    return market.shared(("misdated days", id(panel), month), find)


def is_much(part: int, whole: int) -> bool:
    return part >= max(_SEVERAL, _MUCH * whole)


def thin_days(panel: Panel, month: date) -> dict[date, tuple[int, int]]:
    """The month's days with far fewer rows than the days before: how many, and how many there were."""
    counts = [
        (day, count)
        for block in (panel.block_of(month - timedelta(1)), panel.block_of(month))
        for day, count in zip(
            block.days.tolist(), np.count_nonzero(block.origin, axis=1).tolist(), strict=True
        )
        if count
    ]
    found: dict[date, tuple[int, int]] = {}
    for row, (day, count) in enumerate(counts):
        usual = max((earlier for _, earlier in counts[max(0, row - _RECENT) : row]), default=0)
        if day >= day_number(month) and is_much(usual - count, usual):
            found[to_date(day)] = count, usual
    return found
