"""Who may record, and the signature on what they record."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...domain.advice import option, step
from ...domain.errors import RefusedError
from ...domain.ledger.committees import Oversight, person
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.signatures import (
    SIGNATURES,
    ActSigned,
    DelegationEnded,
    RunDelegated,
    act_statement,
    is_a_lone_ballot,
    is_delegated,
    needs_an_operator,
)
from ..ports import Log, Query, Signer


@dataclass(frozen=True)
class Identity:
    actor: str
    signer: Signer | None
    delegation: int | None  # for a worker: the position of what it acts under

    def authenticate(self, oversight: Oversight, as_operator: bool = False) -> None:
        """Once someone has a key, their name alone is not enough."""
        actor, key = self.actor, oversight.keys.get(person(self.actor))
        if keeper := oversight.keeper:
            if not oversight.roles(actor):
                raise RefusedError(
                    f"the committee {keeper.name} requires keys and has not admitted {actor}. Say who you "
                    f"are with {option('actor')}, or have it proposed with {step('committee.change')}"
                )
            if key is None:
                naming = step("committee.change", public_keys={actor: "FILE"}, reason="TEXT")
                raise RefusedError(f"the key of {actor} is revoked; a colleague proposes a new one: {naming}")
        if key and (self.signer is None or self.signer.public_key != key):
            given = "the key given is another" if self.signer else "none was given"
            raise RefusedError(
                f"{actor} has registered a key, and {given}; "
                f"give its private half with {option('key', 'FILE')}"
            )
        if keeper and as_operator and "operator" not in oversight.roles(actor):
            raise RefusedError(
                f"{actor} is admitted as a member, and this is for an operator; {step('committee.people')} "
                "lists them"
            )

    def signer_of(self, act: Sequence[Entry[Event]], oversight: Oversight, log: Log) -> Signer | None:
        """Where keys are required: refuse an act that is not this actor's to record, or say who signs it."""
        if self.delegation is not None:
            if not self._is_delegated(act, oversight, log, self.delegation):
                raise RefusedError(f"the delegation of {self.actor} to this worker has ended; repeat the run")
            return None
        if self.signer is None and is_a_lone_ballot(act):
            return None
        self.authenticate(oversight, needs_an_operator(act))
        return self.signer

    def _is_delegated(
        self, act: Sequence[Entry[Event]], oversight: Oversight, log: Log, position: int
    ) -> bool:
        (granted,) = log.read(Query(after=position - 1), position)
        ended = log.read(Query((DelegationEnded.topic,), after=position), log.head())
        return (
            isinstance(granted.event, RunDelegated)
            and all(entry.event != DelegationEnded(delegation=position) for entry in ended)
            and is_delegated(oversight, granted.holding(granted.event), act)
        )


def signature_of(act: Sequence[Entry[Event]], last: int, signer: Signer, log: Log) -> Entry[Event]:
    """For an act that has just been appended, up to position `last`, under the write lock."""
    first, actor = last - len(act) + 1, act[0].actor
    statement = act_statement(log.identity(), actor, first, last, log.hash_at(last) or "")
    signed = ActSigned(first=first, signature=signer.sign(statement))
    return Entry(last + 1, SIGNATURES, log.version(SIGNATURES, last) + 1, actor, act[0].recorded_at, signed)
