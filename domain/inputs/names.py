"""What one row of input is called in a finding, and by whoever decides on it."""

from datetime import date
from typing import Any

from ..days import day_number, to_date
from .kinds import KINDS
from .table import Table

# A finding on a whole day of one of these goes by the name of the kind.
WHOLE_FILES = ("prices", "fx", "futures", "parent-constituents", "weights")
CHECKED = (*WHOLE_FILES, "cpi", "rates", "funding", "parent-levels", "amounts")
# Their rows are named by a security, as a price is, so the kind must be said.
BY_SECURITY = ("amounts", "weights", "parent-constituents")
# What an override calls a row's second value. The first is its bid.
SECOND_VALUE = {"prices": "ask", "fx": "forward", "futures": "oad", "parent-constituents": "oad"}


def contract_name(root: str, delivery: date) -> str:
    return f"{root} {delivery:%Y-%m}"


def cpi_name(series: str, month: date) -> str:
    return f"CPI {series} {month:%Y-%m}"


def row_names(kind: str, table: Table) -> list[str]:
    """A series with one row a day goes by its kind."""
    keys = [table[column.name].tolist() for column in KINDS[kind].key if column.name != "date"]
    if not keys:
        return [kind] * len(table["date"])
    return [_name(kind, key) for key in zip(*keys, strict=True)]


def _name(kind: str, key: tuple[Any, ...]) -> str:
    if kind == "futures":
        return contract_name(key[0], to_date(key[1]))
    return cpi_name(key[0], to_date(key[-1])) if kind == "cpi" else key[0]


def key_of(kind: str, name: str, dated: date) -> dict[str, str | int]:
    """The key of the row that has this name and date, by column."""
    if kind == "cpi":
        return {"currency": name.split()[1], "month": day_number(dated)}
    if kind == "futures":
        root, month = name.split()
        return {
            "date": day_number(dated),
            "root": root,
            "month": day_number(date.fromisoformat(f"{month}-01")),
        }
    return {column.name: day_number(dated) if column.name == "date" else name for column in KINDS[kind].key}
