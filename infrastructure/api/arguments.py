"""Turning what callers pass into what the use cases take."""

import os
from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from math import isfinite
from typing import overload

from ...domain.errors import InputError

Day = date | str
Moment = datetime | date | str
Indices = str | Iterable[str]  # ids, families or patterns such as "ust-*", in a list or with commas
File = str | os.PathLike[str]


@overload
def day_of(value: Day) -> date: ...
@overload
def day_of(value: Day | None) -> date | None: ...
def day_of(value: Day | None) -> date | None:
    if value is None:
        return None
    try:
        day = datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{value!r} is not a date; write it as YYYY-MM-DD") from None
    if not 1900 <= day.year <= 2100:
        raise InputError(f"{day} is outside the years 1900 to 2100")
    return day


def span_of(start: Day | None, end: Day | None) -> tuple[date | None, date | None]:
    first, last = day_of(start), day_of(end)
    if first and last and first > last:
        raise InputError(f"the range starts on {first}, after its end on {last}")
    return first, last


def moment_of(value: Moment | None) -> datetime | None:
    """A time with no zone is UTC, and a bare date means the end of that day."""
    if value is None:
        return None
    text = str(value).strip()
    try:
        moment = datetime.fromisoformat(text)
        moment = datetime.combine(moment, time.max) if len(text) <= len("YYYY-MM-DD") else moment
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{value!r} is not a time; write it as 2024-06-28T17:30:00Z, or give a date"
        ) from None


def names_of(values: str | Iterable[str]) -> tuple[str, ...]:
    """A single string is one name, not a sequence of letters."""
    return (values,) if isinstance(values, str) else tuple(values)


def ids_in(arguments: Iterable[str | Iterable[str]]) -> tuple[str, ...]:
    """Ids given one by one, or as a list."""
    return tuple(name for argument in arguments for name in names_of(argument))


def security_of(value: str) -> str:
    return value.strip().upper()


def securities_of(values: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(map(security_of, names_of(values)))))


def finite(value: float, what: str) -> float:
    try:
        if isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must be a number, not {value!r}")
