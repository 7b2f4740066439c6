"""The one gate for acts of judgement: do the act, or put it to the committee and do it when approved."""

from dataclasses import dataclass, replace
from typing import Literal

from ...domain.advice import step
from ...domain.errors import InputError, NotFoundError, RefusedError, WaitingError
from ...domain.ledger import acts
from ...domain.ledger.committees import SECOND_OPERATOR, Committee, person
from ...domain.ledger.proposals import (
    PROPOSAL_TOPICS,
    Choice,
    ConflictDeclared,
    Proposal,
    ProposalClosed,
    ProposalOpened,
    Status,
    VoteCast,
    proposal_stream,
)
from ...domain.ledger.public import NOTICES, NoticePublished
from ...domain.text import checked_text, listed
from ..ledger.acts import ActResult
from ..ledger.session import Connection, Session
from ..ports import Query
from . import committees, disruptions
from .ballots import checked_choice, require_a_voter, signed_ballot
from .four_eyes import needs_four_eyes
from .handlers import perform, try_out
from .lasting import brought_forward, carried_on, departures, with_its_bound

_CANNOT_BE_DONE = (InputError, NotFoundError, RefusedError, WaitingError)


@dataclass(frozen=True)
class Decision:
    status: Literal["done", "proposed", "dry-run", "unchanged", "rejected", "withdrawn"]
    effect: acts.Effect
    appendix: acts.Effect | None = None
    proposal: int | None = None
    number: int | None = None
    committees: tuple[str, ...] = ()  # that decide, or would


def submit(connection: Connection, act: acts.Act, dry_run: bool = False) -> Decision:
    checked_text(act.reason, "the reason")
    if dry_run:
        session = connection.reading()
        result = try_out(session, act)
        names = _deciders(session, act, result)
        return Decision(
            "unchanged" if result.idle else "dry-run", result.effect, result.appendix(), committees=names
        )

    def decide(session: Session) -> Decision:
        # With a place kept for its notice, a trial can stand as the act, and a long one is not done twice.
        (trial := session.branch()).record(NOTICES, _notice(session, act, ActResult(acts.Effect(title=""))))
        result = try_out(session, act, trial)
        if result.idle:
            return _still_waiting(session, act, result) or Decision("unchanged", result.effect)
        if not (committees := _deciders(session, act, result)):
            if result.notice:
                session.adopt(trial, first=_notice(session, act, result))
            else:
                perform(session, act)
            return Decision("done", result.effect, result.appendix(), number=result.number)
        if isinstance(acts.parts(act)[0], acts.DeclareDisruption):
            # The disruption is a fact and goes on record at once; it is the treatment that waits.
            perform(session, act)
            return replace(
                _propose(session, _confirming(act, result), result, committees), number=result.number
            )
        return _propose(session, act, result, committees)

    return connection.deciding(decide)


def proposals(session: Session) -> dict[int, Proposal]:
    return Proposal.fold(session.read(Query(PROPOSAL_TOPICS)))


def proposal_numbered(session: Session, number: int) -> Proposal:
    found = Proposal.fold(session.read(Query(stream=proposal_stream(number))))
    if number not in found:
        raise NotFoundError(f"there is no proposal {number}; see {step('committee.proposals')}")
    return found[number]


def committees_of(session: Session, proposal: Proposal) -> list[Committee]:
    return proposal.deciders(session.oversight)


def vote(connection: Connection, number: int, choice: Choice, reason: str, signature: str | None) -> Decision:
    """The deciding vote executes the proposal, in the same transaction."""
    checked_choice(choice)

    def cast(session: Session) -> Decision | RefusedError:
        proposal, voter = _open(session, number), connection.actor
        require_a_voter(session, proposal)
        if (earlier := proposal.votes.get(person(voter))) is not None:
            raise RefusedError(f"{voter} has already voted to {earlier.event.choice} proposal {number}")
        signed = signed_ballot(session, proposal, choice, signature)
        note = checked_text(reason, "the reason") if reason else ""
        session.record(
            proposal_stream(number), VoteCast(number=number, choice=choice, reason=note, signature=signed)
        )
        if session.oversight.keeper and connection.signer is None:
            # A ballot signs only the vote. What it decides waits for someone who can sign that.
            return replace(_waiting(proposal.opened), appendix=None)
        return _settle(session, number)

    return _raise_if_stale(connection.deciding(cast, authenticated=signature is not None))


def declare_conflict(connection: Connection, number: int, reason: str) -> Decision:
    """The member is left out from now on, and a vote already cast no longer counts."""
    with connection.writing() as session:
        require_a_voter(session, _open(session, number))
        session.record(
            proposal_stream(number),
            ConflictDeclared(number=number, reason=checked_text(reason, "the reason")),
        )
        decision = _settle(session, number)
    return _raise_if_stale(decision)


def execute(connection: Connection, number: int) -> Decision:
    """Count again, for a proposal that is decided but open, as after a change of members or quorum."""

    def count(session: Session) -> Decision | RefusedError:
        _open(session, number)
        decision = _settle(session, number)
        if isinstance(decision, Decision) and decision.status == "proposed":
            raise RefusedError(
                f"proposal {number} does not have the votes yet; see {step('committee.agenda')}"
            )
        return decision

    return _raise_if_stale(connection.deciding(count))


def withdraw(connection: Connection, number: int, reason: str) -> Decision:
    with connection.writing() as session:
        proposal = _open(session, number)
        if person(proposal.proposer) != person(connection.actor):
            raise RefusedError(f"only {proposal.proposer}, who made proposal {number}, can withdraw it")
        _close(session, proposal, "withdrawn", checked_text(reason, "the reason"))
        return Decision("withdrawn", proposal.opened.effect, proposal=number)


def _confirming(declaration: acts.Act, result: ActResult, idle: bool = False) -> acts.Act:
    """The act that approves the treatment of the disruptions declared, or with `idle` declared before."""
    each = tuple(
        acts.ConfirmDisruption(reason=part.reason, index=part.index, number=done.number or 0)
        for part, done in zip(acts.parts(declaration), result.parts or [result], strict=True)
        if isinstance(part, acts.DeclareDisruption) and done.idle == idle
    )
    return declaration.model_copy(update={"acts": each}) if result.parts else each[0]


def _execute(session: Session, act: acts.Act, tried: ActResult) -> None:
    if tried.notice:
        session.record(NOTICES, _notice(session, act, tried))
    perform(session, act)


def _notice(session: Session, act: acts.Act, tried: ActResult) -> NoticePublished:
    """It goes on record before the act takes effect, which is why the act is tried first."""
    kind = tried.notice or ""
    return NoticePublished(kind=kind, reason=act.reason, effect=tried.effect, proposal=session.proposal)


def _deciders(session: Session, act: acts.Act, result: ActResult) -> tuple[str, ...]:
    """The committees that must approve; failing those, a second operator where a rulebook asks for one."""
    if isinstance(act, acts.ChangeCommittee):
        over = committees.deciders_of(session.oversight, act)
    else:
        over = session.oversight.over(
            result.effect.indices if result.needs_vote_on is None else result.needs_vote_on
        )
    if not over and needs_four_eyes(session, act, result.effect):
        return (SECOND_OPERATOR,)
    return tuple(committee.name for committee in over)


def _propose(session: Session, act: acts.Act, result: ActResult, names: tuple[str, ...]) -> Decision:
    earlier, oversight = proposals(session), session.oversight
    for opened in (
        p.opened for p in earlier.values() if p.status == "open" and not p.predates_keys(oversight)
    ):
        if (opened.act, opened.committees) == (act, names) and not departures(session, opened, result.effect):
            return _waiting(opened)  # a retry
    opened = ProposalOpened(
        number=len(earlier) + 1,
        act=act,
        effect=with_its_bound(act, result.effect),
        committees=names,
        digest="",
        appendix=result.appendix(),
    ).sealed(session.connection.actor)
    session.record(proposal_stream(opened.number), opened)
    return _waiting(opened)


def _still_waiting(session: Session, act: acts.Act, result: ActResult) -> Decision | None:
    """Declaring a disruption again must not read as if its treatment had been approved."""
    if isinstance(acts.parts(act)[0], acts.DeclareDisruption):
        wanted = acts.parts(_confirming(act, result, idle=True))
        for opened in (p.opened for p in proposals(session).values() if p.status == "open"):
            if any(asked in wanted for asked in acts.parts(opened.act)):
                return replace(_waiting(opened), number=result.number)
    return None


def _waiting(opened: ProposalOpened) -> Decision:
    return Decision("proposed", opened.effect, opened.appendix, opened.number, committees=opened.committees)


def _settle(session: Session, number: int) -> Decision | RefusedError:
    """The error is returned, not raised, because a refusal to execute must itself be committed."""
    proposal = proposal_numbered(session, number)
    opened, verdict = proposal.opened, proposal.joint_verdict(committees_of(session, proposal))
    if proposal.predates_keys(session.oversight):
        _close(session, proposal, "stale", "it was made before keys were required")
        return RefusedError(
            f"proposal {number} was made before keys were required, so nobody signed for it. "
            "It is now closed as stale; if it is still wanted, propose it again"
        )
    if verdict is None:
        return Decision("proposed", opened.effect, proposal=number, committees=opened.committees)
    if verdict == "reject":
        _close(session, proposal, "rejected", "rejected by vote")
        kept = [
            text for part in acts.parts(opened.act) for text in disruptions.days_already_run(session, part)
        ]
        effect = opened.effect.model_copy(update={"facts": opened.effect.facts | {"warnings": kept}})
        return Decision("rejected", effect if kept else opened.effect, proposal=number)
    session.proposal = number
    try:
        act, result, carried = _as_voted(session, opened)
    except _CANNOT_BE_DONE as error:
        _close(session, proposal, "stale", str(error))
        return RefusedError(
            f"proposal {number} has the votes but was not executed: {error}. "
            "It is now closed as stale; if it is still wanted, propose it again"
        )
    # Closed first, while the committee is still the one that voted.
    _close(session, proposal, "executed", "approved by vote" + (carried and f"; {carried}"))
    _execute(session, act, result)
    facts = result.effect.facts | ({"since_proposed": carried} if carried else {})
    return Decision(
        "done", result.effect.model_copy(update={"facts": facts}), proposal=number, number=result.number
    )


def outlook(session: Session, opened: ProposalOpened) -> str:
    """For an open proposal: what has changed since it was made, and whether it could still be executed."""

    def tried() -> str:
        (branch := session.branch()).proposal = opened.number
        try:
            _, result, carried = _as_voted(branch, opened)
        except _CANNOT_BE_DONE as error:
            return f"it can no longer pass: {error}"
        new = [
            w
            for w in result.effect.facts.get("warnings", ())
            if w not in opened.effect.facts.get("warnings", ())
        ]
        return "; ".join(filter(None, [carried, *new]))

    return session.market().shared(("outlook", opened.number, session.head, session.today), tried)


def _as_voted(session: Session, opened: ProposalOpened) -> tuple[acts.Act, ActResult, str]:
    """The act as it would be done now, what it would do, and how far that goes beyond what was shown."""
    result = try_out(session, act := brought_forward(session, opened.act))
    if result.idle:
        raise RefusedError("what it asks for has been done meanwhile")
    if moved := departures(session, opened, result.effect):
        raise RefusedError(f"its impact differs from the one voted on ({listed(moved)})")
    if others := [
        n for n in _deciders(session, act, result) if n not in (*opened.committees, SECOND_OPERATOR)
    ]:
        raise RefusedError(f"it now needs the committee {listed(others)} too")
    return act, result, carried_on(session, opened, result.effect)


def _raise_if_stale(decision: Decision | RefusedError) -> Decision:
    if isinstance(decision, RefusedError):
        raise decision
    return decision


def _close(session: Session, proposal: Proposal, status: Status, reason: str) -> None:
    number, act = proposal.opened.number, proposal.opened.act
    counted = proposal.counting(committees_of(session, proposal))
    closed = ProposalClosed(number=number, status=status, reason=reason, counted=counted)
    session.record(proposal_stream(number), closed)
    for part in acts.parts(act):
        if isinstance(part, acts.ConfirmDisruption) and status != "executed":
            disruptions.dismiss(session, part, f"proposal {number} is {status}")


def _open(session: Session, number: int) -> Proposal:
    if (proposal := proposal_numbered(session, number)).status != "open":
        raise RefusedError(f"proposal {number} is already {proposal.status}")
    if not proposal.opened.is_intact(proposal.proposer):
        raise RefusedError(f"proposal {number} was altered after it was made; run {step('verify')}")
    return proposal
