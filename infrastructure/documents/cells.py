"""Values as people read them, in a terminal, a notice or a page."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, cast

from ...domain.text import listed

MOST_INDICES = 100  # named in one cell
_TWO_DECIMALS = ("_bp", "_bp_a_year", "cash", "market_value")
_SIX_DECIMALS = (
    "weight",
    "price",
    "accrued",
    "exact",
    "contribution",
    "contributions",
    "fx",
    "index_ratio",
    "share",
)


def readable(value: Any, name: str = "") -> str:
    """`name` is the column's, which says how many decimals a number deserves."""
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _number(value, name)
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S} UTC" if value.tzinfo else f"{value:%Y-%m-%d}"
    if isinstance(value, Mapping):
        pairs = cast("Mapping[str, Any]", value).items()
        return ", ".join(f"{key}: {readable(item, 'old')}" for key, item in pairs if readable(item))
    if isinstance(value, list | tuple):
        items = [readable(item, name) for item in cast("Sequence[Any]", value)]
        if name == "indices" and len(items) > MOST_INDICES:
            return listed(items, MOST_INDICES)
        return ("; " if any("," in item or " " in item for item in items) else ", ").join(items)
    return (
        f"{value:f}"
        if isinstance(value, Decimal)
        else value.isoformat()
        if isinstance(value, date)
        else str(value)
    )


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def heading(name: str) -> str:
    return name.replace("_", " ")


def _number(value: float, name: str) -> str:
    if (
        name in ("old", "new", "bid", "ask", "loaded_bid", "majority")
        or name.endswith(("old_level", "new_level"))
        or name in ("level", "base_level")
    ):
        return f"{value:.10g}" if abs(value) < 1e10 else f"{value:,.0f}"
    if abs(value) >= 1e6:
        return f"{value:,.0f}"
    decimals = 2 if name.endswith(_TWO_DECIMALS) else 6 if name.endswith(_SIX_DECIMALS) else 4
    return f"{value:z.{decimals}f}"
