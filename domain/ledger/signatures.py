"""Where keys are required: the signature that follows each act, and what each role may record."""

from collections.abc import Sequence
from datetime import timedelta

from .committees import SECOND_OPERATOR, Oversight, person
from .decisions import DayHeld, DisruptionDeclared, DisruptionEnded, IndexTerminated, LevelsOutdated
from .events import Entry, Event
from .index import index_stream
from .proposals import ConflictDeclared, ProposalClosed, ProposalOpened, VoteCast
from .public import ComplaintAnswered, ComplaintInvestigated, ComplaintLodged, ConsultationAnswered
from .records import Record

SIGNATURES = "signatures"
_OPEN_TO_MEMBERS = (
    VoteCast,
    ConflictDeclared,
    ProposalClosed,
    DisruptionEnded,  # when its proposal fails
    ConsultationAnswered,
    ComplaintLodged,
    ComplaintInvestigated,
    ComplaintAnswered,
)


class ActSigned(Event, topic="ActSigned"):
    """The actor's signature of the events from `first` up to this one."""

    first: int
    signature: str


class RunDelegated(Event, topic="RunDelegated"):
    """An operator lets workers, which have no key, record the results of a run in their name."""

    indices: tuple[str, ...]
    key: str  # the operator's; the delegation lapses with it
    hours: int = 24


class DelegationEnded(Event, topic="DelegationEnded"):
    delegation: int  # its position


def act_statement(ledger: str, actor: str, first: int, last: int, last_hash: str) -> bytes:
    """What is signed for an act. The chain's hash fixes each event's content, actor, time and place."""
    lines = f"ledger {ledger}\nactor {person(actor)}\nevents {first} to {last}\nhash {last_hash}\n"
    return f"indexledger act 1\n{lines}".encode()


def is_open_to_members(event: Event) -> bool:
    if isinstance(event, ProposalOpened):
        return SECOND_OPERATOR not in event.committees
    if isinstance(event, DisruptionDeclared):
        return event.awaiting_committee
    return isinstance(event, _OPEN_TO_MEMBERS)


def needs_an_operator(act: Sequence[Entry[Event]]) -> bool:
    """Members propose and vote, and their deciding vote records whatever it executes."""
    events = [entry.event for entry in act]
    executes = any(isinstance(event, ProposalClosed) and event.status == "executed" for event in events)
    return not executes and not all(map(is_open_to_members, events))


def is_a_lone_ballot(act: Sequence[Entry[Event]]) -> bool:
    """A vote carries a signature of its own, which may be made on another machine."""
    return len(act) == 1 and isinstance(act[0].event, VoteCast) and act[0].event.signature is not None


def is_delegated(oversight: Oversight, delegation: Entry[RunDelegated], act: Sequence[Entry[Event]]) -> bool:
    """Whether a delegation that has not been ended covers these events."""
    granted, actor = delegation.event, person(delegation.actor)
    streams = set(map(index_stream, granted.indices))
    return (
        person(act[0].actor) == actor
        and oversight.keys.get(actor) == granted.key
        and "operator" in oversight.roles(actor)
        and act[0].recorded_at <= delegation.recorded_at + timedelta(hours=granted.hours)
        and all(entry.originator_id in streams and _comes_of_a_run(entry.event) for entry in act)
    )


def _comes_of_a_run(event: Event) -> bool:
    carried = isinstance(event, DisruptionDeclared) and event.automatic
    return carried or isinstance(event, Record | DayHeld | IndexTerminated | LevelsOutdated)
