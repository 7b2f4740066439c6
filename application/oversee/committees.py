"""Forming and changing committees, and registering members' keys."""

from collections.abc import Sequence

from ...domain.advice import option, step
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.ledger import acts
from ...domain.ledger.committees import (
    COMMITTEES,
    Committee,
    CommitteeChanged,
    CommitteeFormed,
    KeyRegistered,
    fingerprint,
    key_statement,
    person,
)
from ...domain.text import checked_name, checked_person, listed
from ..ledger.acts import ActResult
from ..ledger.names import indices_named
from ..ledger.session import Connection, Session
from ..ports import Signer


def form_committee(
    connection: Connection,
    name: str,
    members: Sequence[str],
    quorum: int,
    majority: float,
    indices: Sequence[str],
) -> Committee:
    """Anyone may form a committee for indices that have none. From then on only it changes itself."""
    with connection.writing() as session:
        committee = _checked(
            session, checked_name(name, "a committee's name"), members, quorum, majority, indices
        )
        if existing := session.oversight.committees.get(name):
            if existing == committee:
                return existing
            raise RefusedError(
                f"the committee {name} exists, and only its vote can change it; propose that with "
                f"{step('committee.change')}"
            )
        _require_no_overlap(session, committee)
        session.record(COMMITTEES, CommitteeFormed(committee=committee))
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
    old = committee_named(session, act.committee)
    keys = session.oversight.keys
    if strangers := [name for name in act.remove if not old.seats(name)]:
        raise NotFoundError(f"{listed(strangers)} is not a member of the committee {old.name}")
    if seated := [name for name in act.add if old.seats(name)]:
        raise InputError(f"{listed(seated)} is already a member of the committee {old.name}")
    if keyless := [name for name in act.revoke_keys if person(name) not in keys]:
        raise NotFoundError(f"{listed(keyless)} has no key to revoke")
    if act.cover and not old.indices:
        raise InputError(f"{old.name} already covers every index")
    staying = [member for member in old.members if person(member) not in map(person, act.remove)]
    new = _checked(
        session,
        old.name,
        [*staying, *act.add],
        old.quorum if act.quorum is None else act.quorum,
        old.majority if act.majority is None else act.majority,
        [*old.indices, *act.cover],
    )
    if new == old and not act.revoke_keys:
        raise InputError("this would change nothing")
    _require_no_overlap(session, new)
    session.record(
        COMMITTEES, CommitteeChanged(committee=new, revoked_keys=act.revoke_keys, reason=act.reason)
    )
    before, after = old.model_dump(mode="json"), new.model_dump(mode="json")
    rows = tuple(
        {"setting": key, "old": before[key], "new": after[key]} for key in before if before[key] != after[key]
    )
    # The fingerprint keeps the vote from revoking a key that has replaced the lost one.
    revoked = ", ".join(f"{name} ({fingerprint(keys[person(name)])})" for name in act.revoke_keys)
    facts = {"revoked_keys": revoked} if revoked else {}
    return ActResult(
        acts.Effect(title=f"Change to the committee {old.name}", facts=facts, tables={"settings": rows})
    )


def deciders_of(session: Session, act: acts.ChangeCommittee) -> list[Committee]:
    """A key guards every seat its owner has, so no committee can revoke it behind another's back."""
    return [
        committee
        for committee in session.oversight.committees.values()
        if committee.name == act.committee or any(map(committee.seats, act.revoke_keys))
    ]


def register_key(connection: Connection, public_key: str, signer: Signer | None) -> None:
    """A first key signs for itself. A later one is signed for by the key it replaces."""
    with connection.writing() as session:
        member, keys = connection.actor, session.oversight.keys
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


def _checked(
    session: Session, name: str, members: Sequence[str], quorum: int, majority: float, indices: Sequence[str]
) -> Committee:
    names = tuple(checked_person(member) for member in members)
    if not names:
        raise InputError("a committee needs at least one member")
    if len(names) == 1 and "," in names[0]:
        raise InputError(f"{names[0]!r} looks like several people; name each member separately")
    if len(set(map(person, names))) != len(names):
        raise InputError("a member is named twice")
    if quorum not in range(1, len(names) + 1):
        raise InputError(f"the quorum must be from 1 to the number of members, {len(names)}; it is {quorum}")
    if not 0.5 <= majority <= 1:
        raise InputError("the majority is the share that approvals must exceed: from 0.5, or 1 for unanimity")
    covered = tuple(sorted(indices_named(session, indices)))
    return Committee(name=name, members=names, quorum=quorum, majority=majority, indices=covered)


def _require_no_overlap(session: Session, committee: Committee) -> None:
    for other in session.oversight.committees.values():
        if other.name != committee.name and (
            not committee.indices or any(map(other.covers, committee.indices))
        ):
            raise RefusedError(
                f"the committee {other.name} already covers {listed(other.indices) or 'every index'}, "
                "and an index has only one committee"
            )
