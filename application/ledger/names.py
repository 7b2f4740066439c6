"""Which indices a user means: ids, families and patterns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import translate

from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.decisions import IndexRetired, IndexTerminated
from ...domain.ledger.families import FamilyDefined
from ...domain.ledger.index import INDEX_PREFIX, Index
from ...domain.text import listed
from .session import Session

_AT_A_TIME = 200


def families(session: Session) -> dict[str, list[str]]:
    """The members of each, by its name. Whatever was once a member stays one."""
    found: dict[str, dict[str, None]] = {}
    for entry in session.events(FamilyDefined):
        found.setdefault(entry.event.name, {}).update(
            dict.fromkeys(entry.event.adopted + entry.event.defined)
        )
    return {name: list(members) for name, members in found.items()}


def family_of(session: Session) -> dict[str, str]:
    return {member: name for name, members in families(session).items() for member in members}


def indices_named(
    session: Session, given: Iterable[str], *, live: bool = False, with_children: bool = True
) -> list[str]:
    """Ids, names of families, patterns such as `ust-*`, and lists of these with commas. None for none.

    With `live`, a family or a pattern leaves out what has ended; without `with_children`, also those that
    a decision reaches through a parent.
    """
    if not (names := [part.strip() for text in given for part in text.split(",")]):
        return []
    ids, members = dict.fromkeys(session.index_ids()), families(session)
    ended = _ended(session) if live else set[str]()
    found: list[str] = []
    for name in names:
        if name in ids:
            found.append(name)
            continue
        matched = members.get(name) or _matching(session, name, ids, members)
        if not (matched := [each for each in matched if each not in ended]):
            raise NotFoundError(f"no {'live ' * live}index matches {name!r}")
        found += matched if with_children else _eldest(session, matched)
    return list(dict.fromkeys(found))


def named_or_all(session: Session, given: Iterable[str]) -> list[str]:
    return indices_named(session, given) or session.index_ids()


def named_for_a_decision(session: Session, given: Iterable[str], with_children: bool = True) -> list[str]:
    if not (found := indices_named(session, given, live=True, with_children=with_children)):
        raise InputError("name at least one index")
    return found


def a_few_at_a_time(session: Session, ids: Sequence[str]) -> Iterator[tuple[Session, Index]]:
    """For reading many: a session keeps every index that it has loaded, so each few get their own."""
    part = session
    for start in range(0, len(ids), _AT_A_TIME):
        if start and not session.pending:
            part = type(session)(session.connection, session.base)
            part.oversight = session.oversight
        yield from ((part, index) for index in part.indices(ids[start : start + _AT_A_TIME]))


def _matching(session: Session, name: str, ids: Iterable[str], members: dict[str, list[str]]) -> list[str]:
    if set(name) & set("*?["):
        return list(filter(re.compile(translate(name)).match, ids))
    try:
        return [session.index(name).id]
    except NotFoundError as error:
        raise NotFoundError(
            f"{error}. The families are {listed(members)}" if members else str(error)
        ) from None


def _ended(session: Session) -> set[str]:
    """A retired index that had no level may have been defined again."""
    ends = [*session.events(IndexTerminated), *session.events(IndexRetired)]
    once = {entry.originator_id.removeprefix(INDEX_PREFIX) for entry in ends}
    return {each for each in once if session.index(each).terminated}


def _eldest(session: Session, ids: list[str]) -> list[str]:
    parents, among = session.parents(), set(ids)

    def has_one_above(index_id: str) -> bool:
        parent = parents[index_id]
        return parent is not None and (parent in among or has_one_above(parent))

    return [each for each in ids if not has_one_above(each)]
