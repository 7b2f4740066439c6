"""The geometry of line charts. chart.html draws it as SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from math import ceil, floor, log10

from ...domain.days import add_months

Values = Sequence[float | None]
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 30, 18, 24
_ROOM_FOR_A_DATE = 90


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return round(self.start + share * (self.end - self.start), 1)


@dataclass(frozen=True)
class Chart:
    width: int
    height: int
    x: Scale  # of a day's ordinal
    y: Scale
    lines: dict[str, str]  # SVG paths, by name
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def chart(days: Sequence[date], lines: Mapping[str, Values], width: int, height: int) -> Chart | None:
    """None where there is nothing to draw."""
    values = [value for line in lines.values() for value in line if value is not None]
    if not values:
        return None
    ticks, decimals = _round_numbers(min(values), max(values), max(2, height // 55))
    x = Scale(days[0].toordinal(), days[-1].toordinal(), _LEFT, width - _RIGHT)
    y = Scale(ticks[0], ticks[-1], height - _BOTTOM, _TOP)
    across = [x(day.toordinal()) for day in days]
    return Chart(
        width,
        height,
        x,
        y,
        {name: _path(across, line, y) for name, line in lines.items()},
        [(x(day.toordinal()), text) for day, text in _dates(days[0], days[-1], width // _ROOM_FOR_A_DATE)],
        [(y(tick), f"{tick:z.{decimals}f}") for tick in ticks],
    )


def sparkline(values: Values, width: int = 110, height: int = 26) -> str:
    if not (known := [value for value in values if value is not None]):
        return ""
    x = Scale(0, len(values) - 1, 1, width - 1)
    return _path(
        [x(step) for step in range(len(values))], values, Scale(min(known), max(known), height - 2, 2)
    )


def _path(across: Sequence[float], values: Values, y: Scale) -> str:
    """The line breaks at a missing value. "h0" makes a lone point a dot."""
    runs = groupby(zip(across, values, strict=True), lambda point: point[1] is None)
    return "".join(
        "M" + " ".join(f"{x},{y(value)}" for x, value in run if value is not None) + "h0"
        for missing, run in runs
        if not missing
    )


def _round_numbers(low: float, high: float, steps: int) -> tuple[list[float], int]:
    """Ticks that enclose the range, and the decimals they need. Rounding noise is not magnified."""
    if high - low < (least := 1e-4 * max(abs(high), 0.1)):
        low, high = low - 10 * least, high + 10 * least
    rough = (high - low) / steps
    step = next(
        n * 10.0 ** floor(log10(rough)) for n in (1, 2, 5, 10) if n * 10.0 ** floor(log10(rough)) >= rough
    )
    ticks = [n * step for n in range(floor(low / step), ceil(high / step) + 1)]
    return ticks, max(0, -floor(log10(step) + 1e-9))


def _dates(first: date, last: date, most: int) -> list[tuple[date, str]]:
    span = (last - first).days
    if span < 75:
        days = [first + timedelta(n) for n in range(0, span + 1, span // most + 1)]
        return [(day, day.isoformat()) for day in days]
    step = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200) if span / 30.4 / n <= most)
    months = (add_months(first.replace(day=1), n) for n in range(span // 28 + 2))
    return [
        (day, f"{day:%Y}" if step >= 12 else f"{day:%b %Y}")
        for day in months
        if first <= day <= last and (12 * day.year + day.month - 1) % step == 0
    ]
