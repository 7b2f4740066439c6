"""Defining a family of indices in one act."""

from hashlib import sha256
from typing import Any

from ...domain.advice import option
from ...domain.errors import RefusedError
from ...domain.ledger.decisions import IndexDefined, IndexRetired
from ...domain.ledger.families import FamilyDefined, SharedRules, family_stream
from ...domain.ledger.index import INDEX_PREFIX, index_stream
from ...domain.rules.family import Family
from ...domain.rules.rulebook import Rulebook, calendars_of, differences, parent_of
from ...domain.rules.settings import Settings, changes_from
from ...domain.text import checked_name, listed
from ..ledger.names import family_of
from ..ledger.session import Connection, Session
from .define import record_calendars, require_a_start, require_unused, start_of, with_base_date


def define_family(
    connection: Connection, name: str, family: Family, origin: str, overrides: dict[str, Any]
) -> None:
    """All or nothing, and safe to repeat: members that are on record as they are here are passed over."""
    checked_name(name, "a family's name")
    with connection.writing() as session:
        known, belongs = set(session.index_ids()), family_of(session)
        _require_free_names(name, family, known, belongs)
        members = {
            each: with_base_date(session, each, rules, origin) for each, rules in family.members.items()
        }
        kept = _unchanged(session, name, {i: rules for i, rules in members.items() if i in known}, belongs)
        new = {each: rules for each, rules in members.items() if each not in kept}
        for rules in {tuple(calendars_of(rules).values()): rules for rules in new.values()}.values():
            record_calendars(session, rules, origin)
        for each in {start_of(rules): each for each, rules in new.items()}.values():
            require_a_start(session, each, new[each])
        adopted = tuple(each for each in members if each in kept and each not in belongs)
        if new or adopted:
            first = next(iter((new or members).values()))
            digest = sha256(first.model_dump_json().encode()).hexdigest()[:16]
            changes = {i: changes_from(first, r) for i, r in new.items() if type(r) is type(first)}
            varied = {key for each in changes.values() for key in _keys(each)}
            begun = FamilyDefined(
                name=name,
                digest=digest,
                rules=first,
                varied=tuple(sorted(varied | ({"kind"} if len(changes) < len(new) else set()))),
                defined=tuple(new),
                adopted=adopted,
                origin=origin,
            )
            session.record(family_stream(name), begun)
            for each, rules in new.items():
                shared = (
                    SharedRules(family=name, digest=digest, changes=changes[each])
                    if each in changes
                    else None
                )
                event = IndexDefined(rules=rules, origin=origin, overrides=overrides, shared=shared)
                session.record(index_stream(each), event, is_new=each not in known)


def _require_free_names(name: str, family: Family, known: set[str], belongs: dict[str, str]) -> None:
    if name in known or name in family.members:
        raise RefusedError(
            f"{name} is an index's id, so name the family otherwise, with {option('id', 'NAME')}"
        )
    if taken := family.members.keys() & set(belongs.values()):
        raise RefusedError(
            f"{listed(sorted(taken))} is a family's name, so no index can have it; change family.id"
        )
    for each, rules in family.members.items():
        if (other := belongs.get(each, name)) != name:
            raise RefusedError(
                f"{each} belongs to the family {other}. To extend that, give {option('id', other)}; "
                "otherwise change family.id"
            )
        if (parent := parent_of(rules)) in family.members:
            raise RefusedError(f"{each} cannot be derived from {parent}, of its own family; make them two")


def _unchanged(session: Session, name: str, again: dict[str, Rulebook], belongs: dict[str, str]) -> set[str]:
    """Of members that exist. One that was retired stays so, unless all were; the rest must be unused."""
    if not again:
        return set()
    recorded, retired = dict[str, Rulebook](), set[str]()
    for entry in sorted([*session.events(IndexDefined), *session.events(IndexRetired)]):
        each = entry.originator_id.removeprefix(INDEX_PREFIX)
        if isinstance(entry.event, IndexDefined):
            recorded[each] = entry.event.rules
            retired.discard(each)
        else:
            retired.add(each)
    kept = {each for each, rules in again.items() if rules == recorded[each]}
    if retired >= again.keys():
        kept.clear()
    for each in (each for each in again if each not in kept):
        keys = list(differences(recorded[each], again[each]))
        if each not in belongs and each not in retired:
            raise RefusedError(
                f"there is an index {each} already, outside the family {name} and differing in "
                f"{listed(keys)}; change family.id, or leave that value out"
            )
        require_unused(session, session.index(each), keys)
    return kept


def _keys(changes: Settings) -> list[str]:
    """Down to the keys of a section."""
    return [
        dotted
        for name, value in changes.items()
        for dotted in (
            [f"{name}.{key}" for key in changes[name]] if value and isinstance(value, dict) else [name]
        )
    ]
