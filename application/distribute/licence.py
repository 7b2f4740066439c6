"""Keeping back what a rulebook does not let out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from ...domain.ledger.index import Index
from ...domain.rules.distribution import TABLES, Column, DistributionRules
from ..ledger.session import Session
from ..views.constituents import holder
from ..views.rows import Row

ABOUT_SECURITIES = ("close", "open", "projected", "events")
_FIGURE = re.compile(
    r"""(?<![\d.]) \d+\.\d+ (?! \.?\d | \ ?bp\b)              # 99.53, but not 5.10.2012 or 0.4 bp
      | (?<![\d,]) \d{1,3},(?!\d{3}\b)\d+                     # 99,53, but not 1,000,000
      | (?<![\w-]) \d{2,3}[-'][0-3]\d[0-7+]? (?! -?\d)        # 99-16+, but no part of a date or an id
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Licence:
    """A currency version shows its parent's securities, so of those it sends only what both allow."""

    own: DistributionRules
    holder: DistributionRules

    @classmethod
    def of(cls, session: Session, index: Index) -> "Licence":
        return cls(index.rules.distribution, holder(session, index).rules.distribution)

    def sends(self, table: str) -> bool:
        return self.own.sends(table) and (table not in ABOUT_SECURITIES or self.holder.sends(table))

    @property
    def shows_prices(self) -> bool:
        return any(self.sends(table) and "price" in _names(self, table) for table in ("close", "open"))

    def let_out(self, table: str, rows: Iterable[Row]) -> list[Row]:
        names, digits = _names(self, table), min(self.own.weight_digits, self.holder.weight_digits)
        allowed = [{name: row[name] for name in names if name in row} for row in rows]
        for name in {"weight", "rung_weight"}.intersection(names):
            for row in allowed:
                if row.get(name):
                    row[name] = float(f"{row[name]:.{digits}g}")
        return [*allowed]


def columns_for(table: str, licences: Iterable[Licence]) -> Sequence[Column]:
    """Those that any of the indices sends. They are blank in the rows of the others."""
    names = {name for licence in licences if licence.sends(table) for name in _names(licence, table)}
    return [column for column in TABLES[table] if column.name in names or column.role == "key"]


def without_figures(text: str, licences: Iterable[Licence]) -> str:
    """Whoever gives a reason is apt to quote the wrong price and the right one."""
    shown = [licence.shows_prices for licence in licences]
    return text if shown and all(shown) else _FIGURE.sub("[figure]", text)


@cache
def _names(licence: Licence, table: str) -> tuple[str, ...]:
    deciders = (licence.own, licence.holder) if table in ABOUT_SECURITIES else (licence.own,)
    return tuple(c.name for c in TABLES[table] if all(rules.allows(table, c) for rules in deciders))
