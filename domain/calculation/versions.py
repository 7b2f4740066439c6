"""What each version of the calculation changed. Old code is not kept, so this is how a difference is told."""

from collections.abc import Callable
from typing import NamedTuple

from ..bonds.terms import TREASURY
from ..ledger.mandate import Mandate
from ..ledger.records import CALCULATION
from ..market.market import Market
from ..text import name_key


class Change(NamedTuple):
    version: int  # the first that has it
    line: str
    # A quick test that spares most indices a recalculation. It must hold wherever the change could matter.
    may_touch: Callable[[Market, Mandate], bool]


def _always(market: Market, mandate: Mandate) -> bool:
    return True


def _has_actions(market: Market, mandate: Mandate) -> bool:
    return mandate.parent is None and len(market.table("actions")["id"]) > 0


def _has_a_name_spelled_two_ways(market: Market, mandate: Mandate) -> bool:
    if mandate.versions[0].rules.kind == "currency":  # it reads no security's terms
        return False
    screens = [version.rules.eligibility for version in mandate.versions if version.rules.kind == "bonds"]
    screened = frozenset(name for s in screens for name in (*s.issuers, *s.exclude_issuers, *s.markets))

    def collide() -> bool:
        names = screened.union([TREASURY], market.bonds.issuer.tolist(), market.bonds.market.tolist())
        return len(set(map(name_key, names))) < len(names)

    return market.shared(("spellings", screened), collide)


CHANGES = (
    Change(1, "the first release", _always),
    Change(
        2,
        "cash that was counted early and then not paid is taken back, principal as well as interest, as the "
        "index points that were credited",
        _has_actions,
    ),
    Change(2, "issuers match in any letter case and spacing", _has_a_name_spelled_two_ways),
)


def changes_since(version: int, market: Market, mandate: Mandate) -> list[str]:
    """A line for each change that could make an index's records of that version come out otherwise today."""
    return [
        f"version {change.version}: {change.line}"
        for change in CHANGES
        # After a prospective correction, past days rest on inputs that `market` no longer has.
        if version < change.version <= CALCULATION
        and (mandate.prospective or change.may_touch(market, mandate))
    ]
