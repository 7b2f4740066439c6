"""Accepting, rejecting and overriding single prices."""

import hashlib
from collections.abc import Sequence
from datetime import date
from math import isfinite
from typing import Literal

import numpy as np

from ...domain.advice import option
from ...domain.days import day_numbers
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.inputs.table import Delivery, Table
from ...domain.ledger.acts import Correct, Upload
from ...domain.ledger.inputs import PRICE_REVIEWS, PriceReviewed
from ...domain.text import checked_text
from ..inputs.record import sources_of
from ..ledger.session import Connection, Session


def accept_prices(
    connection: Connection, day: date, securities: Sequence[str], source: str | None, reason: str
) -> list[str]:
    """Let prices stand despite a finding; by default, every one that holds `day`."""
    reason = checked_text(reason, "the reason")
    with connection.writing() as session:
        holds = [index.held for index in map(session.index, session.index_ids()) if index.held]
        held = sorted({finding.security for hold in holds if hold.day == day for finding in hold.findings})
        if not (chosen := list(securities) or held):
            raise RefusedError(f"no index is held on {day}; name the securities whose prices you accept")
        for security in chosen:
            for name, bid in (_bids(session, day, security, source) or {source or "": None}).items():
                review = PriceReviewed(
                    day=day,
                    security=security,
                    source=name,
                    verdict="accepted",
                    loaded_bid=bid,
                    bid=bid,
                    reason=reason,
                )
                session.record(PRICE_REVIEWS, review)
        return chosen


def price_correction(
    session: Session,
    day: date,
    security: str,
    bid: float | None,
    ask: float | None,
    source: str | None,
    reason: str,
) -> Correct:
    """Overriding a price, or with no `bid` rejecting it, as a correction that keeps the old one on record."""
    if not all(isfinite(price) and price > 0 for price in (bid, ask) if price is not None):
        raise InputError("a price must be a number above zero")
    found = _bids(session, day, security, source)
    if len(found) > 1:
        raise InputError(
            f"{security} has prices from {', '.join(map(repr, found))} on {day}; choose with "
            f"{option('source')}"
        )
    if bid is None and not found:
        raise NotFoundError(f"{security} has no price on {day} to reject")
    name, loaded = next(iter(found.items()), (source or "", None))
    table: Table = {"date": day_numbers([day]), "id": np.array([security], dtype=object)}
    table |= {
        column: np.array([price]) for column, price in (("bid", bid), ("ask", ask)) if price is not None
    }
    verdict: Literal["rejected", "overridden"] = "rejected" if bid is None else "overridden"
    digest = hashlib.sha256(f"{day} {security} {bid} {ask}".encode()).hexdigest()
    delivery = Delivery(table, np.array([1]), f"price {verdict}", digest, "by hand", 1)
    review = PriceReviewed(
        day=day, security=security, source=name, verdict=verdict, loaded_bid=loaded, bid=bid, reason=reason
    )
    return Correct(
        reason=reason,
        kind="prices",
        source=name,
        uploads=(Upload.of("prices", delivery),),
        withdraw=bid is None,
        reviews=(review,),
    )


def _bids(session: Session, day: date, security: str, source: str | None) -> dict[str, float | None]:
    """The day's own bid from each source that has one."""
    market = session.market()
    if security not in market.bonds.row_of:
        raise NotFoundError(f"there is no security {security!r}")
    found: dict[str, float | None] = {}
    for name in sources_of(session, "prices") if source is None else [source]:
        if (bid := market.panel("prices", [name]).block_of(day).quoted_on("bid", security, day)) is not None:
            found[name] = bid
    return found
