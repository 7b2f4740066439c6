"""Warnings on acts that are allowed, but that those who decide should think twice about."""

from collections.abc import Iterator
from datetime import timedelta

from ...domain.ledger import acts
from ...domain.ledger.inputs import CorrectionRecorded
from ..ledger.session import Session
from .complaints import complaints, mismatch
from .consultations import consultations

_TIME_TO_VOTE = timedelta(7)


def warnings_on(before: Session, after: Session, act: acts.Act) -> Iterator[str]:
    """`after` has the act done."""
    if isinstance(act, acts.ChangeCommittee):
        committee = after.oversight.committees[act.committee]
        if committee.quorum >= len(committee.members):
            yield (
                f"the quorum of {committee.name} would be every member, so nothing that a member proposes "
                "could pass, and one absence would stop every decision"
            )
    if isinstance(act, acts.Correct) and act.complaint:
        made = [entry.event for entry in after.events(CorrectionRecorded) if entry.position > before.head]
        yield from (text for each in made for text in mismatch(after, complaints(after)[act.complaint], each))
    for part in acts.parts(act):
        if isinstance(part, acts.DeclareDisruption) and before.oversight.over([part.index]):
            rules = before.index(part.index).rules
            if not rules.is_live(part.day):
                yield (
                    f"{part.index} is back-tested until {rules.live_date}, so its days do not wait for the "
                    "vote; any that are run meanwhile keep this treatment even if it is rejected"
                )
        if isinstance(part, acts.ChangeMethodology | acts.Terminate):
            yield from _consulted_on(before, part.index)
            yield from _little_time(before, part)


def _consulted_on(session: Session, index_id: str) -> Iterator[str]:
    for number, consultation in consultations(session).items():
        opened = consultation.opened.event
        if index_id in opened.indices and consultation.outcome is None:
            state = (
                f"is open through {opened.closes}" if session.today <= opened.closes else "has no outcome yet"
            )
            yield f"consultation {number} ({opened.subject}) {state}"


def _little_time(session: Session, act: acts.ChangeMethodology | acts.Terminate) -> Iterator[str]:
    index = session.index(act.index)
    rules = index.rules.governance
    if isinstance(act, acts.Terminate):
        latest = act.day - timedelta(rules.termination_notice_days)
    else:
        latest = act.effective - timedelta(rules.change_notice_days)
    voting = session.proposal is None and session.oversight.over([index.id])
    if voting and index.last_day and index.last_day <= latest < index.last_day + _TIME_TO_VOTE:
        yield f"notice runs from the deciding vote, so hold it before {index.id} is run past {latest}"
