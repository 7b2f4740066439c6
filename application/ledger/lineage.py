"""Indices and those derived from them."""

from collections.abc import Sequence

from ...domain.ledger.index import Index
from .names import indices_named
from .session import Session


def in_dependency_order(session: Session, ids: Sequence[str] = ()) -> list[list[str]]:
    """The indices, all by default, and their ancestors: first those with no parent, then their children."""
    parents, depths = session.parents(), dict[str, int]()

    def depth(index_id: str) -> int:
        if index_id not in depths:
            parent = parents[index_id] if index_id in parents else session.index(index_id).mandate.parent
            depths[index_id] = depth(parent) + 1 if parent else 0
        return depths[index_id]

    deepest = max(map(depth, indices_named(session, ids) or parents), default=-1)
    return [sorted(i for i in depths if depths[i] == generation) for generation in range(deepest + 1)]


def with_descendants(session: Session, index_id: str) -> tuple[str, ...]:
    """Parents first, and without the retired."""
    family, generation = [index_id], [index_id]
    while generation := sorted(child for each in generation for child in session.children().get(each, ())):
        family += generation
    return tuple(each for each in family if each == index_id or not session.index(each).retired)


def with_ancestors(session: Session, index: Index) -> list[Index]:
    """The index, its parent, and so on."""
    parent = index.mandate.parent
    return [index, *(with_ancestors(session, session.index(parent)) if parent else ())]
