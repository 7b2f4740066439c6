"""What an index holds at a close, at the next open, and after its next rebalance."""

from datetime import date, timedelta
from functools import cached_property
from typing import Any

from ...domain.calculation.bond_index.daily import scheduled_by
from ...domain.calculation.bond_index.rebalance import holdings_from
from ...domain.calculation.bond_index.selection import select
from ...domain.calculation.context import Context, context_on
from ...domain.calculation.derived.futures_basket import projected_legs
from ...domain.ledger.index import Index
from ...domain.ledger.records import FuturesLeg, IndexClose, RebalanceApplied, folded
from ..ledger import history
from ..ledger.session import Session
from ..views.as_of import close_of, context_of
from ..views.constituents import security_rows
from ..views.rows import Row
from ..views.weight_factors import factors_held, factors_selected
from .coming import coming


class Held:
    """The holdings of an index of bonds or futures on a day that has a level, at that day's prices."""

    def __init__(self, session: Session, index: Index, day: date) -> None:
        self._session, self._index, self._day = session, index, day
        self.after = close_of(session, index, day)
        self._context: Context[Any] = context_of(session, index, self.after.fix)

    def rows(self, table: str) -> list[Row]:
        match table:
            case "close":
                return self.at_the_close
            case "open":
                return self.at_the_open
            case "projected":
                return self.projected
            case _:  # with any events that were announced after the level was calculated
                return coming(context_on(self._session, self._index.mandate, self._day), self.after)

    @cached_property
    def at_the_open(self) -> list[Row]:
        return self._rows(self.after)

    @cached_property
    def at_the_close(self) -> list[Row]:
        """Those that gave the day's level: after its corporate actions, and before any rebalance."""
        session, index, day = self._session, self._index.id, self._day
        if self.after.opening.day != day:
            return self.at_the_open
        before = history.close_on(session, index, day - timedelta(1))
        records = [entry.event for entry in history.records(session, index, day, day)]
        close = folded(before, [record for record in records if not isinstance(record, RebalanceApplied)])
        return self._rows(close) if close else self.at_the_open

    @cached_property
    def projected(self) -> list[Row]:
        """Until the selection is made, what it would be on this day's data. Raises if there could be none."""
        context, close, day = self._context, self.after, self._day
        if close.opening.basket:
            return self._next_basket()
        ordered = [extra for extra in self._index.mandate.extra_rebalances if extra > day]
        rebalance = min([scheduled_by(context, close, day), *ordered])
        if self._ends_by(rebalance):
            return []
        announced = (
            close.selection if close.selection and close.selection.rebalance_day == rebalance else None
        )
        selection = announced or select(context, close, day, day, rebalance)
        holdings = holdings_from(context, selection, close.holdings, day)
        factors = factors_selected(context, selection, holdings, day)
        rows: list[Row] = [*security_rows(context, holdings, day, selection.quality, factors)]
        reasons = {security: reason for reason, ids in selection.excluded.items() for security in ids}
        return self._against_the_open(rows, rebalance, "selected" if announced else "projected", reasons)

    def _next_basket(self) -> list[Row]:
        """On a month's last day it has just been bought, and is known no better for the month after."""
        rebalance = self._context.calendar.last_of_month(self._day)
        if self._ends_by(rebalance):
            return []
        if self.after.opening.day == rebalance:
            return self._against_the_open(self.at_the_open, rebalance, "selected", {})
        legs = projected_legs(self._context, [self._day])[0]
        rolled = {str(row["id"]): "rolled into a later contract" for row in self.at_the_open}
        return self._against_the_open(
            [_contract(leg, leg.price) for leg in legs], rebalance, "projected", rolled
        )

    def _ends_by(self, day: date) -> bool:
        ending = self._index.mandate.termination
        return ending is not None and ending.day <= day

    def _against_the_open(
        self, rows: list[Row], rebalance: date, stage: str, reasons: dict[str, str]
    ) -> list[Row]:
        held, kept = ({str(row["id"]) for row in side} for side in (self.at_the_open, rows))
        changes: list[Row] = [{**row, "change": "stays" if row["id"] in held else "added"} for row in rows]
        for gone in sorted(held - kept):
            reason = reasons.get(gone, "repaid, exchanged or in default")
            changes.append({"id": gone, "weight": 0.0, "change": "deleted", "reason": reason})
        known = rebalance if rebalance >= self._day else None  # postponed, to a day not yet known
        return [{**row, "rebalance_date": known, "stage": stage} for row in changes]

    def _rows(self, close: IndexClose) -> list[Row]:
        if basket := close.opening.basket:
            # A basket has the prices of the day it was bought, which are no later day's.
            return [
                _contract(leg, leg.price if close.opening.day == self._day else None) for leg in basket.legs
            ]
        if not close.holdings.ids:
            return []
        factors = factors_held(self._session, self._context, close)
        return [*security_rows(self._context, close.holdings, self._day, close.opening.quality, factors)]


def _contract(leg: FuturesLeg, price: float | None) -> Row:
    return {"id": leg.contract, "weight": leg.weight, "bucket": leg.bucket, "price": price}
