"""Indices and those derived from them."""

from collections.abc import Sequence

from .session import Session


def in_dependency_order(session: Session, ids: Sequence[str]) -> list[list[str]]:
    """The indices and their ancestors, by generation."""
    depths: dict[str, int] = {}

    def depth(index_id: str) -> int:
        if index_id not in depths:
            parent = session.index(index_id).mandate.parent
            depths[index_id] = depth(parent) + 1 if parent else 0
        return depths[index_id]

    deepest = max(map(depth, ids), default=-1)
    return [sorted(i for i in depths if depths[i] == generation) for generation in range(deepest + 1)]


def with_descendants(session: Session, index_id: str) -> tuple[str, ...]:
    family = [index_id]
    for generation in in_dependency_order(session, session.index_ids()):
        family += [other for other in generation if session.index(other).mandate.parent in family]
    return tuple(family)
