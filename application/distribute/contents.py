"""The rows that each index has in a day's files, as the ledger stood at one position."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache

from ...domain.calculation.context import context_on
from ...domain.errors import InputError, NotFoundError, WaitingError
from ...domain.ledger.records import LevelWithheld
from ..ledger import history
from ..ledger.session import Session
from ..views.constituents import holder
from ..views.levels import levels
from ..views.rows import Row
from .coming import coming
from .holdings import Held
from .licence import ABOUT_SECURITIES, Licence, without_figures

Tables = dict[str, list[Row]]


class Contents:
    def __init__(self, session: Session) -> None:
        self.session, self.licence = session, cache(self._licence)

    def levels(self, table: str, index_id: str, first: date | None, last: date) -> list[Row]:
        index = self.session.index(index_id)
        decimals = {version.number: version.rules.rounding.level for version in index.mandate.versions}
        rows = (
            {
                **row,
                "index": index_id,
                "currency": index.rules.currency,
                "level": Decimal(f"{row['level']:.{decimals[row['rulebook']]}f}"),
                "status": row["status"] if row["status"] in ("restated", "disrupted") else row["basis"],
            }
            for row in levels(self.session, index_id, first, last, "current")
        )
        return self.licence(index_id).let_out(table, rows)

    def on(self, day: date, ids: list[str]) -> dict[str, Tables]:
        """By index. One that has neither a level nor a withheld one is left out."""
        held = cache(lambda holder_id: Held(self.session, self.session.index(str(holder_id)), day))
        found: dict[str, Tables] = {}
        for index_id in ids:
            if published := self.levels("levels", index_id, day, day):
                holder_id = holder(self.session, self.session.index(index_id)).id
                key = {"index": index_id, "date": day, "basis": published[0]["basis"]}
                found[index_id] = {"levels": published} | self._securities(
                    index_id, holder_id, held, day, key
                )
            elif reason := self._withheld(index_id, day):
                found[index_id] = {"withheld": [self._absent(index_id, day, "levels", reason)]}
        return found

    def _securities(
        self, index_id: str, holder_id: str, held: Callable[[str], Held], day: date, key: Row
    ) -> Tables:
        licence, tables, absent = self.licence(index_id), Tables(), list[Row]()
        for table in filter(licence.sends, ABOUT_SECURITIES):
            try:
                rows = self._rows(table, holder_id, held(holder_id), day)
            except (WaitingError, InputError, NotFoundError):
                if table != "projected":
                    raise
                # The error's own words are for the operator, and may name files and prices.
                reason = "the next composition cannot be worked out from this day's data"
                absent.append(self._absent(index_id, day, table, reason))
            else:
                tables[table] = licence.let_out(table, ({**row, **key} for row in rows))
        return tables | {"withheld": absent}

    def _rows(self, table: str, holder_id: str, held: Held, day: date) -> list[Row]:
        if table == "events":  # with any that were announced after the level was calculated
            return coming(context_on(self.session, self.session.index(holder_id).mandate, day), held.after)
        return (
            held.projected
            if table == "projected"
            else held.at_the_open
            if table == "open"
            else held.at_the_close
        )

    def _withheld(self, index_id: str, day: date) -> str:
        found = history.records(self.session, index_id, day, day, (LevelWithheld.topic,))
        return next((e.event.reason for e in found if isinstance(e.event, LevelWithheld)), "")

    def _absent(self, index_id: str, day: date, table: str, reason: str) -> Row:
        said = without_figures(reason, [self.licence(index_id)])
        return {"index": index_id, "date": day, "file": table, "reason": said}

    def _licence(self, index_id: str) -> Licence:
        return Licence.of(self.session, self.session.index(index_id))
