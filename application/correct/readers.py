"""Which indices may have read some revised inputs, told without recalculating any."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...domain.calculation.context import context_on
from ...domain.ledger.index import Index
from ...domain.rules.rulebook import FuturesRulebook
from ..inputs.compare import Revision
from ..ledger import history
from ..ledger.session import Session

READ_BY_FUTURES_ALONE = ("futures", "funding", "parent-levels", "parent-constituents")


@dataclass(frozen=True)
class Readers:
    """In any doubt an index is included: that costs only time, and leaving it out a wrong level."""

    session: Session
    kind: str
    earliest: date  # no day before this can depend on the inputs
    repriced: frozenset[str] | None  # where the inputs matter only to those who chose these securities

    @classmethod
    def of(cls, session: Session, revisions: Sequence[Revision], earliest: date) -> "Readers":
        return cls(session, revisions[0].kind.name, earliest, _repriced(session, revisions))

    def may_include(self, index: Index) -> bool:
        mandate, close = index.mandate, index.close
        if self.kind in READ_BY_FUTURES_ALONE and not isinstance(index.rules, FuturesRulebook):
            return False
        if close is None:
            return False
        if close.day < (base := context_on(self.session, mandate, date.min).base_day):
            return self.earliest <= base  # its scale rests on days that it has not yet recorded
        if close.day < self.earliest:
            return False
        # After a disruption or a prospective correction, a price that is on record may be new to the index.
        if (
            self.repriced is None
            or index.rules.kind != "bonds"
            or mandate.sets_prices_aside
            or mandate.prospective
        ):
            return True
        return not self.repriced.isdisjoint(history.chosen_since(self.session, index, self.earliest))


def _repriced(session: Session, revisions: Sequence[Revision]) -> frozenset[str] | None:
    """A price that comes or goes can change who is eligible, and an action can bring in a bond unchosen."""
    for each in revisions:
        if each.kind.name != "prices" or each.withdrawn or not each.known.all():
            return None
        if np.isnan(each.old["bid"] + each.new["bid"]).any():
            return None
    ids = frozenset(security for each in revisions for security in each.new["id"].tolist())
    actions = session.market().table("actions")
    return ids if ids.isdisjoint([*actions["id"].tolist(), *actions["new_id"].tolist()]) else None
