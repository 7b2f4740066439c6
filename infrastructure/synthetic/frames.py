"""Between input frames, as users write them, and the arrays that the bond mathematics takes."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...domain.arrays import Bools, Floats
from ...domain.bonds.accrual import accrued
from ...domain.bonds.terms import Bonds
from ...domain.bonds.yields import dirty_price_from_yield
from ...domain.days import NO_DAY, Days
from ...domain.inputs.kinds import KINDS
from ...domain.inputs.table import Table, from_rows

Row = dict[str, Any]  # dates are day numbers
_UNITS = {"date": "datetime64[D]", "month": "datetime64[M]"}
_WHOLE = ("outstanding", "soma", "amount", "frequency", "ex_coupon_days", "market_value")


def table_of(kind: str, rows: list[Row]) -> Table:
    """Every column of the kind, sorted by its key."""
    rows = sorted(rows, key=lambda row: [row[column.name] for column in KINDS[kind].key])
    return from_rows(KINDS[kind].columns, rows)


def frame_of(kind: str, table: Table) -> pd.DataFrame:
    """The table's columns in the kind's order, with dates as text and whole numbers without a point."""
    columns: dict[str, Any] = {}
    for column in KINDS[kind].columns:
        if (values := table.get(column.name)) is None:
            continue
        if column.type in _UNITS:
            days, places = np.unique(values, return_inverse=True)
            texts = days.astype("datetime64[D]").astype(_UNITS[column.type]).astype(str).astype(object)
            columns[column.name] = np.where(days == NO_DAY, "", texts)[places]
        else:
            columns[column.name] = pd.Series(values).astype("Int64") if column.name in _WHOLE else values
    return pd.DataFrame(columns)


def frame_of_rows(kind: str, rows: list[Row]) -> pd.DataFrame:
    """With the columns that some row fills, and those that every file needs."""
    used = {name for row in rows for name in row} | {c.name for c in KINDS[kind].columns if c.required}
    return frame_of(kind, {name: values for name, values in table_of(kind, rows).items() if name in used})


def daily_frame(kind: str, days: Days, quoted: Bools | bool, **columns: NDArray[Any]) -> pd.DataFrame:
    """From columns that broadcast to [days, things]: a row wherever `quoted`."""
    wanted, *arrays = np.broadcast_arrays(quoted, days[:, None], *columns.values())
    return frame_of(kind, {name: a[wanted] for name, a in zip(("date", *columns), arrays, strict=True)})


def clean_prices(bonds: Bonds, days: Days, yields: Floats) -> Floats:
    """[days, securities], for settlement on the day; NaN before issue and from maturity on."""
    which, settle = np.arange(len(bonds.ids)), days[:, None]
    dirty = dirty_price_from_yield(bonds, which, settle, np.where(settle >= bonds.issue, yields, np.nan))
    return dirty - accrued(bonds, which, settle)


def price_frame(bonds: Bonds, days: Days, bid: Floats, gap: Floats) -> pd.DataFrame:
    ask = (bid + gap).round(6)
    return daily_frame("prices", days, ~np.isnan(bid), id=bonds.ids, bid=bid.round(6), ask=ask)
