"""Forming and changing committees, and registering members' keys."""

from collections.abc import Mapping, Sequence

from ...domain.advice import option, step
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.ledger import acts
from ...domain.ledger.committees import (
    COMMITTEES,
    Committee,
    CommitteeChanged,
    CommitteeFormed,
    KeyRegistered,
    Oversight,
    fingerprint,
    key_statement,
    person,
)
from ...domain.text import checked_name, checked_person, listed
from ..ledger.acts import ActResult
from ..ledger.names import indices_named
from ..ledger.session import Connection, Session
from ..ports import Signer
from . import admission


def form_committee(
    connection: Connection,
    name: str,
    members: Sequence[str],
    quorum: int,
    majority: float,
    indices: Sequence[str],
    require_keys: bool = False,
    operators: Sequence[str] = (),
    keys: Mapping[str, str] | None = None,
) -> Committee:
    """Anyone may form a committee for indices that have none. From then on only it changes itself."""
    with connection.writing() as session:
        committee = Committee(
            name=checked_name(name, "a committee's name"),
            members=tuple(map(checked_person, members)),
            quorum=_checked_quorum(quorum, members),
            majority=majority,
            indices=tuple(sorted(indices_named(session, indices))),
            requires_keys=require_keys,
            operators=tuple(map(checked_person, operators)),
        )
        formed, before = CommitteeFormed(committee=committee, keys=dict(keys or {})), session.oversight
        if existing := before.committees.get(name):
            if existing == committee and formed.keys.items() <= before.keys.items():
                return existing
            raise RefusedError(
                f"the committee {name} exists, and only its vote can change it; propose that with "
                f"{step('committee.change')}"
            )
        _require_sound(session, committee)
        admission.require_fit_to_found(before, formed, connection.actor)
        session.record(COMMITTEES, formed)
        admission.require_everyone_keyed(before, session.oversight, formed.keys)
        return committee


def committee_named(session: Session, name: str | None) -> Committee:
    committees = session.oversight.committees
    if name is None and len(committees) == 1:
        return next(iter(committees.values()))
    if not committees:
        raise NotFoundError(f"there is no committee; form one with {step('committee.create')}")
    if name not in committees:
        raise NotFoundError(f"name one of the committees with {option('name')}: {listed(list(committees))}")
    return committees[name]


def change_committee(session: Session, act: acts.ChangeCommittee) -> ActResult:
    old, before = committee_named(session, act.committee), session.oversight
    keys, operators = before.keys, set(map(person, old.operators))
    if strangers := [name for name in act.remove if not old.seats(name)]:
        raise NotFoundError(f"{listed(strangers)} is not a member of the committee {old.name}")
    if strangers := [name for name in act.remove_operators if person(name) not in operators]:
        raise NotFoundError(f"{listed(strangers)} is not an operator that the committee {old.name} admitted")
    if seated := [name for name in act.add if old.seats(name)]:
        raise InputError(f"{listed(seated)} is already a member of the committee {old.name}")
    if keyless := [name for name in act.revoke_keys if person(name) not in keys]:
        raise NotFoundError(f"{listed(keyless)} has no key to revoke")
    if act.cover and not old.indices:
        raise InputError(f"{old.name} already covers every index")
    if act.require_keys and before.keeper:
        raise RefusedError(f"the committee {before.keeper.name} already requires keys, for the whole ledger")
    for index_id in act.cover:
        session.index(index_id)
    new = (change := changed(old, act)).committee
    _require_sound(session, new)
    if new == old and not act.revoke_keys and act.keys.items() <= keys.items():
        raise InputError("this would change nothing")
    session.record(COMMITTEES, change)
    admission.require_everyone_keyed(before, session.oversight, act.keys)
    admission.require_a_quorum_of_known_keys(before, session.oversight)
    was, now = old.model_dump(mode="json"), new.model_dump(mode="json")
    tables: dict[str, acts.Rows] = {
        "settings": tuple({"setting": k, "old": was[k], "new": now[k]} for k in was if was[k] != now[k])
    }
    tables |= {"keys": admission.key_rows(before, session.oversight, act.keys)} if act.keys else {}
    # The fingerprint keeps the vote from revoking a key that has replaced the lost one.
    revoked = ", ".join(f"{name} ({fingerprint(keys[person(name)])})" for name in act.revoke_keys)
    facts: dict[str, object] = {"revoked_keys": revoked} if revoked else {}
    if not before.keeper and (bare := [name for name in act.revoke_keys if person(name) not in act.keys]):
        naming = option("public_keys", {bare[0]: "FILE"})
        facts["warnings"] = [
            f"anyone could then register a key for {listed(bare)}; {naming} names the new one"
        ]
    return ActResult(acts.Effect(title=f"Change to the committee {old.name}", facts=facts, tables=tables))


def changed(old: Committee, act: acts.ChangeCommittee) -> CommitteeChanged:
    def roll(names: Sequence[str], add: Sequence[str], remove: Sequence[str]) -> tuple[str, ...]:
        return (
            *(name for name in names if person(name) not in map(person, remove)),
            *map(checked_person, add),
        )

    members = roll(old.members, act.add, act.remove)
    new = Committee(
        name=old.name,
        members=members,
        quorum=_checked_quorum(old.quorum if act.quorum is None else act.quorum, members),
        majority=old.majority if act.majority is None else act.majority,
        indices=tuple(sorted({*old.indices, *act.cover})),
        requires_keys=old.requires_keys or act.require_keys,
        operators=roll(old.operators, act.add_operators, act.remove_operators),
    )
    return CommitteeChanged(committee=new, revoked_keys=act.revoke_keys, keys=act.keys, reason=act.reason)


def deciders_of(oversight: Oversight, act: acts.ChangeCommittee) -> list[Committee]:
    """A key guards every seat its owner has, so no committee can change it behind another's back.

    Requiring keys binds the whole ledger, and so does admitting someone once they are required.
    """
    owners = [*act.revoke_keys, *act.keys]
    return [
        committee
        for committee in oversight.committees.values()
        if committee.name == act.committee
        or act.require_keys
        or any(map(committee.seats, owners))
        or (committee.requires_keys and (owners or act.add))
    ]


def register_key(connection: Connection, public_key: str, signer: Signer | None) -> None:
    """A first key signs for itself. A later one is signed for by the key it replaces."""
    with connection.writing() as session:
        member, keys = connection.actor, session.oversight.keys
        if session.oversight.keeper and keys.get(person(member)) != public_key:
            naming = step("committee.change", public_keys={member: "FILE"}, reason="TEXT")
            raise RefusedError(
                f"keys are required here, so the committee names each one; propose it: {naming}"
            )
        if not session.oversight.seating(member):
            raise RefusedError(
                f"{member} sits on no committee; members register their own keys, with {option('actor')}"
            )
        if keys.get(person(member)) == public_key:
            return
        if public_key in keys.values():
            raise RefusedError("another member has registered this key")
        if signer is None or signer.public_key != keys.get(person(member), public_key):
            raise RefusedError(
                f"to show that the key is yours, give its private half too, with {option('key', 'FILE')}"
            )
        statement = key_statement(
            connection.log.identity(), member, public_key, session.version(COMMITTEES) + 1
        )
        session.record(
            COMMITTEES, KeyRegistered(member=member, public_key=public_key, signature=signer.sign(statement))
        )


def _checked_quorum(quorum: int, members: Sequence[str]) -> int:
    if not members:
        raise InputError("a committee needs at least one member")
    if len(members) == 1 and "," in members[0]:
        raise InputError(f"{members[0]!r} looks like several people; name each member separately")
    if quorum not in range(1, len(members) + 1):
        raise InputError(
            f"the quorum must be from 1 to the number of members, {len(members)}; it is {quorum}"
        )
    return quorum


def _require_sound(session: Session, committee: Committee) -> None:
    for role, names in (("a member", committee.members), ("an operator", committee.operators)):
        if len(set(map(person, names))) != len(names):
            raise InputError(f"{role} is named twice")
    if not 0.5 <= committee.majority <= 1:
        raise InputError("the majority is the share that approvals must exceed: from 0.5, or 1 for unanimity")
    if committee.operators and not committee.requires_keys:
        raise InputError(
            f"operators are admitted only by the committee that has {option('require_keys', True)}"
        )
    for other in session.oversight.committees.values():
        if other.name != committee.name and (
            not committee.indices or any(map(other.covers, committee.indices))
        ):
            raise RefusedError(
                f"the committee {other.name} already covers {listed(other.indices) or 'every index'}, "
                "and an index has only one committee"
            )
