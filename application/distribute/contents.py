"""The rows that each index has in a day's files, as the ledger stood at one position."""

from datetime import date
from functools import cache

from ...domain.errors import InputError, NotFoundError, WaitingError
from ...domain.ledger.records import LevelWithheld
from ...domain.rules.rulebook import rounded
from ..ledger import history
from ..ledger.session import Session
from ..views.constituents import holder
from ..views.levels import levels
from ..views.overrides import Overrides
from ..views.rows import Row
from .holdings import Held
from .licence import ABOUT_SECURITIES, Licence, without_figures

# The last two chain through a corrected day. Unrounded, they would have every later day sent again.
_AS_PUBLISHED = ("level", "price_level", "interest_level")
Tables = dict[str, list[Row]]


class Contents:
    def __init__(self, session: Session) -> None:
        self.session, self.licence, self._overrides = session, cache(self._licence), Overrides(session)

    def levels(self, table: str, index_id: str, first: date | None, last: date) -> list[Row]:
        index = self.session.index(index_id)
        decimals = {version.number: version.rules.rounding.level for version in index.mandate.versions}
        rows = (
            {
                **row,
                "index": index_id,
                "currency": index.rules.currency,
                **{name: rounded(row[name], decimals[row["rulebook"]]) for name in _AS_PUBLISHED},
                "status": row["status"] if row["status"] in ("restated", "disrupted") else row["basis"],
            }
            for row in levels(self.session, index_id, first, last, "current", self._overrides)
        )
        return self.licence(index_id).let_out(table, rows)

    def on(self, day: date, ids: list[str]) -> dict[str, Tables]:
        """By index. One that has neither a level nor a withheld one is left out."""
        found: dict[str, Tables] = {}
        held: dict[str, Held] = {}  # by holder, as currency versions share their parent's
        for index_id in ids:
            if published := self.levels("levels", index_id, day, day):
                key = {"index": index_id, "date": day, "basis": published[0]["basis"]}
                found[index_id] = {"levels": published} | self._securities(index_id, day, key, held)
            elif reason := self._withheld(index_id, day):
                found[index_id] = {"withheld": [self._absent(index_id, day, "levels", reason)]}
        return found

    def _securities(self, index_id: str, day: date, key: Row, held: dict[str, Held]) -> Tables:
        """A table that cannot be made, as when no bond would be eligible, must not keep the level back."""
        licence, tables, absent = self.licence(index_id), Tables(), list[Row]()
        index = holder(self.session, self.session.index(index_id))
        for table in filter(licence.sends, ABOUT_SECURITIES):
            try:
                if index.id not in held:
                    held[index.id] = Held(self.session, index, day)
                tables[table] = licence.let_out(table, ({**row, **key} for row in held[index.id].rows(table)))
            except (WaitingError, InputError, NotFoundError):
                # The error's own words are for an operator, and may name files and prices.
                absent.append(
                    self._absent(index_id, day, table, "it cannot be worked out from this day's data")
                )
        return tables | {"withheld": absent}

    def _withheld(self, index_id: str, day: date) -> str:
        found = history.records(self.session, index_id, day, day, (LevelWithheld.topic,))
        return next((e.event.reason for e in found if isinstance(e.event, LevelWithheld)), "")

    def _absent(self, index_id: str, day: date, table: str, reason: str) -> Row:
        said = without_figures(reason, [self.licence(index_id)])
        return {"index": index_id, "date": day, "file": table, "reason": said}

    def _licence(self, index_id: str) -> Licence:
        return Licence.of(self.session, self.session.index(index_id))
