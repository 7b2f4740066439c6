"""A factsheet: one HTML file with nothing outside it."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...application.distribute.factsheet import Factsheet
from ...application.ledger.track_record import drawdowns
from ...application.views.performance import MonthRow
from ...domain.text import counted
from .cells import heading
from .charts import chart

_WIDTH = 700


def factsheet_html(sheet: Factsheet) -> str:
    templates: Any = Environment(
        loader=PackageLoader(__package__ or "", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "counted": counted,
        "heading": heading,
        "figure": _figure,
        "size": _size,
        "significant": _significant,
    }
    days, levels = [point.day for point in sheet.points], [point.current or 0.0 for point in sheet.points]
    months: dict[int, dict[int, MonthRow]] = defaultdict(dict)
    for month in sheet.months:
        months[month["to"].year][month["to"].month] = month
    return templates.get_template("factsheet.html").render(
        sheet=sheet,
        rules=sheet.version.rules,
        growth=chart(days, {"current": levels}, _WIDTH, 170),
        drawdown=chart(days, {"drawdown": drawdowns(levels)}, _WIDTH, 115),
        back_tested=_runs(days, set(sheet.back_tested)),
        periods=[row for row in sheet.periods if not row["period"].isdigit()],
        years=[row for row in reversed(sheet.periods) if row["period"].isdigit()],
        months=months,
        digits=min(sheet.version.rules.distribution.weight_digits, 3),
    )


def _runs(days: list[date], chosen: set[date]) -> list[tuple[date, date, date]]:
    """Of each unbroken run of chosen days: the day before, where its line starts, its first and last."""
    runs = (list(run) for found, run in groupby(range(len(days)), lambda n: days[n] in chosen) if found)
    return [(days[max(run[0] - 1, 0)], days[run[0]], days[run[-1]]) for run in runs]


def _figure(value: float | None, decimals: int = 2) -> str:
    return "" if value is None else f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _significant(value: float, digits: int) -> str:
    return f"{Decimal(f'{value:.{digits - 1}e}'):f}"


def _size(amount: float) -> str:
    size, name = next(((s, n) for s, n in ((1e12, " tn"), (1e9, " bn"), (1e6, " m")) if amount >= s), (1, ""))
    return f"{amount / size:,.1f}{name}"
