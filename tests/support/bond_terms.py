"""Securities for tests of the bond mathematics, written as plain rows."""

from datetime import date

import numpy as np

from indexledger.domain.bonds.terms import Bonds
from indexledger.domain.days import day_number
from indexledger.domain.inputs.kinds import KINDS
from indexledger.domain.inputs.table import blank_column


def day(value):
    return day_number(date.fromisoformat(value) if isinstance(value, str) else value)


def days(values):
    return np.array([day(value) for value in values], dtype=np.int64)


def table(kind, rows):
    columns = {}
    for column in KINDS[kind].columns:
        columns[column.name] = values = blank_column(column, len(rows))
        for i, row in enumerate(rows):
            value = row.get(column.name)
            if value is not None and value == value:  # pandas writes a blank as NaN
                values[i] = day(value) if column.type == "date" else value
    return columns


def note(coupon, issue, maturity, **terms):
    return {"type": "note", "coupon": coupon, "issue_date": issue, "maturity_date": maturity, **terms}


def resolve(*securities, schedules=()):
    """Rows without an id are called B0, B1 and so on; a schedule row without one belongs to B0."""
    rows = [{"id": f"B{i}", **row} for i, row in enumerate(securities)]
    return Bonds.resolve(
        table("securities", rows), table("schedules", [{"id": "B0", **r} for r in schedules])
    )
