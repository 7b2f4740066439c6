"""What a user can say about a file where the file does not say it itself."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...domain.advice import option
from ...domain.errors import InputError, Problem

LAYOUTS = ("native", "fedinvest", "nyfed-soma", "auctions", "buybacks", "mspd", "ecb", "holdings")
UNITS = ("units", "thousands", "millions", "billions", "percent", "fraction", "bp")


@dataclass(frozen=True)
class ReadOptions:
    date: datetime.date | None = None  # of every row, for a file with no date column
    date_order: str | None = None  # dmy or mdy
    decimal: str | None = None  # point or comma
    encoding: str | None = None
    sheet: str | None = None  # a name, or a position from 1
    layout: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict[str, str])  # our name -> the file's header
    units: Mapping[str, str] = field(default_factory=dict[str, str])  # our name -> its unit in the file
    available_from: datetime.date | None = None  # the day the amounts were published
    available_lag: int | None = None  # the same, as calendar days after each row's date
    accept_implausible: bool = False

    def __post_init__(self) -> None:
        unnamed = [name for name, header in self.columns.items() if not header.strip()]
        causes = [
            _not_among(option("date_order"), self.date_order, ("dmy", "mdy")),
            _not_among(option("decimal"), self.decimal, ("point", "comma")),
            _not_among(option("layout"), self.layout, LAYOUTS),
            *(_not_among(f"{option('units')} {name}", unit, UNITS) for name, unit in self.units.items()),
            *(f"{option('columns')} {name} names no header" for name in unnamed),
            _not_an_encoding(self.encoding),
            self._settle_day("date"),
            self._settle_day("available_from"),
        ]
        if self.available_lag is not None and self.available_from is not None:
            causes.append(f"give {option('available_from')} or {option('available_lag')}, not both")
        if not 0 <= (self.available_lag or 0) <= 366:
            causes.append(f"{option('available_lag')} is {self.available_lag}; it must be 0 to 366 days")
        if any(causes):
            raise InputError([Problem(cause) for cause in causes if cause])

    def _settle_day(self, name: str) -> str:
        """Callers in Python also pass ISO text and timestamps."""
        value: object = getattr(self, name)
        if value is None:
            return ""
        try:
            object.__setattr__(self, name, datetime.datetime.fromisoformat(str(value)).date())
        except ValueError:
            return f"{option(name)} is {value!r}; write a date as YYYY-MM-DD"
        return ""


def _not_among(named: str, value: str | None, choices: tuple[str, ...]) -> str:
    if value is None or value in choices:
        return ""
    return f"{named} is {value!r}; it must be one of {', '.join(choices)}"


def _not_an_encoding(name: str | None) -> str:
    try:
        "a".encode("utf-8" if name is None else name)
    except (LookupError, ValueError):
        return f"{option('encoding')} {name!r} is not a text encoding; try utf-8, utf-16 or cp1252"
    return ""
