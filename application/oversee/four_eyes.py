"""Four eyes: which acts that need no committee wait for a second operator."""

from collections.abc import Iterable

from ...domain.inputs.kinds import KINDS
from ...domain.ledger import acts
from ...domain.ledger.index import Index
from ...domain.rules.rulebook import FuturesRulebook, Rulebook, sources_read
from ..correct.readers import READ_BY_FUTURES_ALONE
from ..ledger.lineage import with_ancestors
from ..ledger.session import Session


def needs_four_eyes(before: Session, act: acts.Act, effect: acts.Effect) -> bool:
    match act:
        case acts.Several():
            return any(needs_four_eyes(before, part, effect) for part in act.acts)
        case acts.Correct():
            source = None if act.reviews else act.source
            return watches_any(before, effect.indices) or watches_input(before, act.kind, source)
        case acts.AcceptFindings():
            return any(watches_input(before, kind, None) for kind in {review.kind for review in act.reviews})
        case acts.Recalculate():
            return watches_any(before, effect.indices)
        case acts.ChangeMethodology():
            return lifts_four_eyes(before.index(act.index), act.rules)
        case _:
            return False


def watches_any(before: Session, ids: Iterable[str]) -> bool:
    return any(before.indices(list(ids), _watches))


def watches_input(before: Session, kind: str, source: str | None) -> bool:
    """Whether a running index with four eyes could read such an input, itself or through a parent.

    A review has no `source`: the value that it lets stand passes the checks whoever supplies it.
    """
    return any(
        _reads(rules, kind, source)
        for index in before.indices(before.index_ids(), _watches)
        if not index.terminated
        for each in with_ancestors(before, index)
        for rules in _present_and_announced(each)
    )


def lifts_four_eyes(index: Index, rules: Rulebook) -> bool:
    return index.mandate.versions[-1].rules.governance.four_eyes and not rules.governance.four_eyes


def _watches(index: Index) -> bool:
    """From when it is announced, since inputs are reviewed before their day is calculated."""
    return any(rules.governance.four_eyes for rules in _present_and_announced(index))


def _present_and_announced(index: Index) -> list[Rulebook]:
    coming = [
        v.rules for v in index.mandate.versions if index.last_day is None or v.effective > index.last_day
    ]
    return [index.rules, *coming]


def _reads(rules: Rulebook, kind: str, source: str | None) -> bool:
    if kind in READ_BY_FUTURES_ALONE and not isinstance(rules, FuturesRulebook):
        return False
    return source is None or not KINDS[kind].sourced or source in sources_read(rules, kind)
