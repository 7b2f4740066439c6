"""Who a committee may admit and with which keys, so that one key is one person and nobody is locked out."""

from collections.abc import Mapping

from ...domain.advice import option, step
from ...domain.errors import InputError, RefusedError
from ...domain.ledger.acts import Rows
from ...domain.ledger.committees import CommitteeFormed, Oversight, fingerprint, person
from ...domain.text import listed

_FEWEST_PEOPLE = 3  # one who has lost a key, one to propose another, and one to approve it


def require_fit_to_found(before: Oversight, formed: CommitteeFormed, founder: str) -> None:
    """A founder acts alone, so may neither bind another committee nor admit anyone past it."""
    committee, changing = formed.committee, step("committee.change")
    if before.committees and (committee.requires_keys or formed.keys):
        raise RefusedError(
            f"keys hold for the whole ledger, so with another committee here they need a vote; use {changing}"
        )
    if before.keeper and (strangers := [name for name in committee.members if not before.seating(name)]):
        raise RefusedError(
            f"the committee {before.keeper.name} has not admitted {listed(strangers)} as a member. Form this "
            f"one from people who are members already, then propose the others with {changing}"
        )
    if committee.requires_keys and person(founder) not in map(
        person, (*committee.members, *committee.operators)
    ):
        raise RefusedError(
            f"{founder} would be neither a member nor an operator; one of them must form the committee, "
            f"with {option('actor')} and {option('key', 'FILE')}"
        )


def require_everyone_keyed(before: Oversight, after: Oversight, named: Mapping[str, str]) -> None:
    """`named` are the keys that the act itself names."""
    people = after.people()
    if strangers := [name for name in named if name not in people]:
        raise InputError(
            f"a key is given for {listed(strangers)}, who would be neither a member nor an operator"
        )
    for name, key in named.items():
        owners = {before.owners.get(key, name), *(other for other in named if named[other] == key)}
        if len(owners) > 1:
            raise RefusedError(f"one key is one person, and {listed(sorted(owners))} would share one")
    if after.keeper is None:
        return
    admitted = before.people() if before.keeper else {}
    if bare := [
        name for known_as, name in people.items() if known_as not in admitted and known_as not in named
    ]:
        raise InputError(
            f"where keys are required, the decision names each newcomer's; give one for {listed(bare)}, "
            f"as in {option('public_keys', {bare[0]: 'FILE'})}"
        )
    if not after.keeper.operators:
        raise RefusedError("there would be no operator, so nobody could load inputs or run an index")
    if len(people) < _FEWEST_PEOPLE:
        raise RefusedError("requiring keys takes at least three people, so that two can replace the third's")
    for committee in after.committees.values():
        if committee.quorum >= len(committee.members):
            raise RefusedError(
                f"where keys are required, the quorum of {committee.name} must be below its number of "
                "members; else one who leaves would stop every decision, and nobody could be admitted again"
            )


def require_a_quorum_of_known_keys(before: Oversight, after: Oversight) -> None:
    """A new key may be one that nobody holds. Those who keep theirs must be enough to mend that."""
    if after.keeper is None:
        return
    if before.keeper:
        kept = {
            name
            for name in before.people()
            if name in after.keys and after.keys[name] == before.keys.get(name)
        }
    else:  # first keys are proved by the votes, which are signed with them
        kept = {name for name, key in after.keys.items() if before.keys.get(name, key) == key}
    kept &= after.people().keys()
    for committee in after.committees.values():
        if (
            len(kept) < _FEWEST_PEOPLE - 1
            or len(kept & set(map(person, committee.members))) < committee.quorum
        ):
            raise RefusedError(
                f"too few people would keep their present key for {committee.name} to decide anything "
                "without the new ones. Do it in steps, and let each new key be used before the next"
            )


def key_rows(before: Oversight, after: Oversight, named: Mapping[str, str]) -> Rows:
    """For those who vote to check. The key replaced keeps the vote from undoing a later replacement."""
    return tuple(
        {
            "name": after.people()[name],
            "roles": ", ".join(after.roles(name)),
            "key": fingerprint(key),
            "replaces": fingerprint(before.keys[name]) if before.keys.get(name, key) != key else None,
        }
        for name, key in named.items()
    )
