"""Who may vote on a proposal, and the signature on their vote."""

from ...domain.advice import option
from ...domain.errors import InputError, RefusedError
from ...domain.ledger.committees import SECOND_OPERATOR, person
from ...domain.ledger.proposals import Choice, Proposal, ballot
from ...domain.text import listed
from ..ledger.session import Session


def checked_choice(choice: Choice) -> Choice:
    if choice not in ("approve", "reject"):
        raise InputError(f"a vote is 'approve' or 'reject', not {choice!r}")
    return choice


def require_a_voter(session: Session, proposal: Proposal) -> None:
    actor, number, oversight = session.connection.actor, proposal.opened.number, session.oversight
    if person(actor) == person(proposal.proposer):
        raise RefusedError(
            f"{actor} made proposal {number} and cannot vote on it; a proposer may withdraw it"
        )
    if SECOND_OPERATOR in proposal.opened.committees:
        if oversight.keeper and "operator" not in oversight.roles(actor):
            raise RefusedError(f"proposal {number} waits for a second operator, and {actor} is not one")
    elif not any(committee.seats(actor) for committee in proposal.deciders(oversight)):
        raise RefusedError(f"{actor} is not a member of the committee {listed(proposal.opened.committees)}")
    if person(actor) in proposal.conflicts:
        raise RefusedError(f"{actor} has declared a conflict of interest on proposal {number}")


def signed_ballot(session: Session, proposal: Proposal, choice: Choice, signature: str | None) -> str | None:
    """The signature that was given, or one made with the key at hand. None for a voter with no key."""
    connection, opened, actor = session.connection, proposal.opened, session.connection.actor
    if (key := proposal.key_of(actor, session.oversight)) is None:
        if signature is not None:
            raise RefusedError(f"{actor} has registered no key to check the signature against")
        return None
    message = ballot(connection.log.identity(), opened, actor, choice)
    if signature is None:
        if connection.signer is None or connection.signer.public_key != key:
            raise RefusedError(
                f"proposal {opened.number} names a key for {actor}, so vote with its private half, "
                f"{option('key', 'FILE')}. If that key is not yours, the proposal must be withdrawn"
            )
        return connection.signer.sign(message)
    if not connection.is_signed(key, message, signature):
        raise RefusedError(f"the signature is not {actor}'s for '{choice}' on proposal {opened.number}")
    return signature
