"""The options that say how to read a file, shared by every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from .shared import pairs

Reading = dict[str, Any]


def _option(kind: Any, name: str, metavar: str | None, help: str) -> Any:
    return Annotated[kind, typer.Option(name, metavar=metavar, help=help)]


_OPTIONS = {
    "date": _option(str | None, "--date", "DATE", "The day of every row, for a file that has no dates."),
    "date_order": _option(str | None, "--date-order", "dmy|mdy", "How to read a date such as 03/04/2024."),
    "decimal": _option(str | None, "--decimal", "point|comma", "How to read a number such as 1,234."),
    "encoding": _option(str | None, "--encoding", "NAME", "Of a text file, such as cp1252."),
    "sheet": _option(str | None, "--sheet", "NAME", "Of a workbook: a name, or a number from 1."),
    "layout": _option(str | None, "--layout", "NAME", "A publisher's layout, where it is not recognised."),
    "columns": _option(
        list[str] | None, "--column", "OURS=THEIRS", "Take one of our columns from another header."
    ),
    "units": _option(
        list[str] | None, "--unit", "COLUMN=UNIT", "Such as outstanding=millions or coupon=fraction."
    ),
    "available_from": _option(str | None, "--available-from", "DATE", "The day the amounts were published."),
    "available_lag": _option(
        int | None, "--available-lag", "DAYS", "The same, as days after each row's date."
    ),
    "accept_implausible": _option(
        bool, "--accept-implausible", None, "Take values that look like a mistake."
    ),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `reading` parameter with these options, and pass it their values."""

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        reading = {name: given.pop(name) for name in _OPTIONS}
        reading |= {
            "columns": pairs(reading["columns"], "--column"),
            "units": pairs(reading["units"], "--unit"),
        }
        command(**given, reading=reading)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [
        p.replace(kind=keyword) for p in inspect.signature(command).parameters.values() if p.name != "reading"
    ]
    added = [
        inspect.Parameter(
            name, keyword, default=False if name == "accept_implausible" else None, annotation=annotation
        )
        for name, annotation in _OPTIONS.items()
    ]
    wrapper: Any = with_options
    wrapper.__signature__ = inspect.Signature(own + added)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return with_options
