"""A US ISIN holds its CUSIP, so a file may use either for a security recorded under the other."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from stdnum import isin

from ...domain.errors import InputError, Problem
from ...domain.inputs.kinds import Kind
from ...domain.inputs.table import Delivery, keys_of, take
from ...domain.text import counted
from ..ledger.session import Session


class RecordedIds:
    def __init__(self, session: Session) -> None:
        self._ids: set[str] = set(session.market().table("securities")["id"].tolist())
        self._by_cusip = {_cusip_in(security): security for security in sorted(self._ids)}

    def applied_to(self, kind: Kind, delivery: Delivery) -> Delivery:
        """The delivery with each security under the id that its terms were recorded with."""
        columns = [c.name for c in kind.columns if c.type == "security" and c.name in delivery.table]
        unknown = (
            {name for c in columns for name in set(delivery.table[c].tolist()) - self._ids}
            if self._ids
            else set[str]()
        )
        aliases = {
            name: self._by_cusip[_cusip_in(name)] for name in unknown if _cusip_in(name) in self._by_cusip
        }
        if not aliases:
            return delivery
        table = delivery.table | {
            c: np.array([aliases.get(n, n) for n in delivery.table[c]], dtype=object) for c in columns
        }
        keys = keys_of(kind, table)
        order = np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)
        twice = [int(delivery.rows[b]) for a, b in pairwise(order.tolist()) if keys[a] == keys[b]]
        if twice:
            cause = "gives the same security under both its CUSIP and its ISIN"
            raise InputError([Problem(cause, delivery.file, row, "id") for row in twice])
        note = f"{counted(len(aliases), 'id')} matched to recorded securities, CUSIP to ISIN or the reverse"
        return replace(
            delivery, table=take(table, order), rows=delivery.rows[order], notes=(*delivery.notes, note)
        )


def _cusip_in(security: str) -> str:
    return (
        security[2:11]
        if security.startswith("US") and len(security) == 12 and isin.is_valid(security)
        else security
    )
