"""The arguments and flags that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from ...domain.errors import InputError
from ...domain.inputs.kinds import KINDS
from .commands import Provided, argument, flag


class View(StrEnum):
    current = "current"
    first = "first"


IndexId = Annotated[str, argument("ID", "The index.")]
SomeIndices = Annotated[list[str], argument("ID...", "Indices, families, or patterns such as 'ust-*'.")]
AnyIndex = Annotated[str | None, argument("[ID]", "An index, a family or a pattern; by default all.")]
IndexIds = Annotated[list[str] | None, argument("[ID]...", "Indices, families or patterns; by default all.")]
Date = Annotated[str, argument("DATE", "YYYY-MM-DD.")]
Number = Annotated[int, argument("NUMBER", min=1, max=2**31)]
Kind = Annotated[str, argument("KIND", f"One of {', '.join(KINDS)}.")]
Files = Annotated[list[Path], argument("FILE...", "CSV, Excel, Parquet, JSON, gzip, zip or a folder.")]
From = Annotated[str | None, flag("--from DATE", "The first day.")]
Start = Annotated[str, flag("--from DATE", "The first day.")]
To = Annotated[str | None, flag("--to DATE", "The last day.")]
BaseDate = Annotated[str | None, flag("--base-date DATE", "By default the rulebook's, or the parent's.")]
BaseLevel = Annotated[float | None, flag("--base-level X", "The level on the base date.")]
Parent = Annotated[str | None, flag("--parent ID", "Derive it from this index.")]
Reason = Annotated[str, flag("--reason TEXT", "Why. It goes on record.")]
DryRun = Annotated[bool, flag("--dry-run", "Show what would happen, and record nothing.")]
WhichView = Annotated[View, flag("--view", "As they stand now, or as first published.")]
KnownAt = Annotated[
    str | None, flag("--known-at TIME", "As known then. ISO 8601; UTC unless it says otherwise.")
]
Jobs = Annotated[int, flag("--jobs -j N", "Share the indices among N processes.", min=1)]
Scheduler = Annotated[
    str | None, flag("--scheduler ADDRESS", "Share them among a Dask cluster. Needs PostgreSQL.")
]


def _settings(
    assignments: Annotated[
        list[str] | None, flag("--set KEY=VALUE", "Change a rulebook setting, such as weighting.cap=0.1.")
    ] = None,
) -> dict[str, Any]:
    from ...infrastructure.rulebooks.files import setting

    return dict(map(setting, assignments or ()))


def _reading(
    date: Annotated[
        str | None, flag("--date DATE", "The day of every row, for a file that has no dates.")
    ] = None,
    date_order: Annotated[
        str | None, flag("--date-order dmy|mdy", "How to read a date such as 03/04/2024.")
    ] = None,
    decimal: Annotated[
        str | None, flag("--decimal point|comma", "How to read a number such as 1,234.")
    ] = None,
    encoding: Annotated[str | None, flag("--encoding NAME", "Of a text file, such as cp1252.")] = None,
    sheet: Annotated[str | None, flag("--sheet NAME", "Of a workbook: a name, or a number from 1.")] = None,
    layout: Annotated[
        str | None, flag("--layout NAME", "A publisher's layout, where it is not recognised.")
    ] = None,
    columns: Annotated[
        list[str] | None, flag("--column OURS=THEIRS", "Take one of our columns from another header.")
    ] = None,
    units: Annotated[
        list[str] | None, flag("--unit COLUMN=UNIT", "Such as outstanding=millions or coupon=fraction.")
    ] = None,
    available_from: Annotated[
        str | None, flag("--available-from DATE", "The day the amounts were published.")
    ] = None,
    available_lag: Annotated[
        int | None, flag("--available-lag DAYS", "The same, as days after each row's date.")
    ] = None,
    accept_implausible: Annotated[
        bool, flag("--accept-implausible", "Take values that look like a mistake.")
    ] = False,
) -> dict[str, Any]:
    """How to read a file, as keywords for the API."""
    return locals() | {"columns": pairs(columns, "--column"), "units": pairs(units, "--unit")}


RuleSettings = Annotated[dict[str, Any], Provided(_settings)]
Reading = Annotated[dict[str, Any], Provided(_reading)]


def pairs(given: list[str] | None, name: str) -> dict[str, str]:
    """The values of a repeated NAME=VALUE flag."""
    split = [text.partition("=") for text in given or ()]
    if wrong := [key for key, equals, _ in split if not (key and equals)]:
        raise InputError(f"{name} takes NAME=VALUE, not {wrong[0]!r}")
    return {key.strip(): value.strip() for key, _, value in split}


def price_of(text: str) -> float:
    """A decimal, or 32nds as in files."""
    from ...infrastructure.files.values.numbers import number

    try:
        return number(text.strip(), "bid", ".")
    except ValueError as error:
        raise InputError(str(error)) from None
