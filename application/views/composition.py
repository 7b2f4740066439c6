"""What an index holds on a day, in the terms of its kind."""

from datetime import date
from itertools import groupby
from math import fsum

from ...domain.errors import NotFoundError
from ...domain.rules.rulebook import FuturesRulebook
from ..ledger.session import Session
from .constituents import constituents, futures_weights
from .rows import Page, Row, as_first_published


def composition(session: Session, index_id: str, day: date | None, view: str) -> Page:
    """After the close of `day`, by default the latest: constituents, and rungs or futures weights."""
    index = session.index(index_id)
    if day is None:
        if index.close is None:
            raise NotFoundError(f"{index_id} has no level yet, so it holds nothing")
        day = index.close.fix.day
    held = constituents(session, index_id, day, None, view)
    tables = {"constituents": held}
    if isinstance(index.rules, FuturesRulebook):
        seen = as_first_published(session, index_id, day) if view == "first" else session
        tables["weights"] = futures_weights(seen, index_id, day, projected=False)
    elif rungs := _rungs(held):
        tables["rungs"] = rungs
    return Page(f"Constituents of {index_id} on {day}", {"index": index_id, "date": day}, tables)


def _rungs(held: list[Row]) -> list[Row]:
    laddered = sorted((row for row in held if row["rung"] is not None), key=lambda row: row["rung"])
    groups = [list(group) for _, group in groupby(laddered, lambda row: row["rung"])]
    return [
        {
            "rung": bonds[0]["rung"],
            "holdings": len(bonds),
            "weight": fsum(bond["weight"] for bond in bonds),
            "market_value": fsum(bond["market_value"] for bond in bonds),
            "first_maturity": min(bond["maturity_date"] for bond in bonds),
            "last_maturity": max(bond["maturity_date"] for bond in bonds),
        }
        for bonds in groups
    ]
