"""What an index holds on a day, with a ladder's rungs or a futures index's weights."""

from collections.abc import Sequence
from datetime import date
from math import fsum
from typing import TypedDict

from ...domain.rules.rulebook import FuturesRulebook
from ..ledger.session import Session
from .as_of import in_view
from .constituents import ConstituentRow, ContractRow, constituents, day_or_latest
from .futures import futures_weights
from .rows import IndexDay, Page, Row


class RungRow(TypedDict):
    rung: int
    holdings: int
    weight: float
    market_value: float
    first_maturity: date
    last_maturity: date


def composition(session: Session, index_id: str, day: date | None, view: str) -> Page[IndexDay]:
    """After the close of `day`, by default the latest: constituents, and rungs or futures weights."""
    index = session.index(index_id)
    day = day_or_latest(index, day)
    held = constituents(session, index_id, day, None, view)
    tables: dict[str, Sequence[Row]] = {"constituents": held}
    if isinstance(index.rules, FuturesRulebook):
        seen = in_view(session, index_id, day, view)
        tables["weights"] = futures_weights(seen, index_id, day, projected=False)
    elif rungs := _rungs(held):
        tables["rungs"] = rungs
    return Page(f"Constituents of {index_id} on {day}", {"index": index_id, "date": day}, tables)


def _rungs(held: list[ConstituentRow | ContractRow]) -> list[RungRow]:
    rungs: dict[int, list[ConstituentRow]] = {}
    for row in held:
        if "rung" in row and row["rung"] is not None:
            rungs.setdefault(row["rung"], []).append(row)
    return [
        {
            "rung": rung,
            "holdings": len(bonds),
            "weight": fsum(bond["weight"] for bond in bonds),
            "market_value": fsum(bond["market_value"] for bond in bonds),
            "first_maturity": min(bond["maturity_date"] for bond in bonds),
            "last_maturity": max(bond["maturity_date"] for bond in bonds),
        }
        for rung, bonds in sorted(rungs.items())
    ]
