"""What waits for whom, and what is overdue."""

from datetime import date, timedelta
from typing import TypedDict

from ...domain.advice import step
from ...domain.calculation.context import context_on
from ...domain.ledger import acts
from ...domain.ledger.committees import SECOND_OPERATOR
from ...domain.ledger.proposals import Proposal
from ..ledger.holds import hold_on
from ..ledger.session import Session
from ..oversee.gate import committees_of, outlook, proposals
from .as_of import one_or_all
from .committee import awaited
from .disruptions import disruptions
from .public import complaint_rows, consultation_rows
from .status import review_due

_REVIEW_COMING = timedelta(60)


class AgendaRow(TypedDict):
    item: str
    about: str
    waits_for: list[str]
    due: date | None
    overdue: bool


def agenda(session: Session) -> list[AgendaRow]:
    """Overdue items come first."""
    items: list[AgendaRow] = []

    def add(
        item: str, about: str, waits_for: list[str], due: date | None = None, overdue: bool = False
    ) -> None:
        items.append({"item": item, "about": about, "waits_for": waits_for, "due": due, "overdue": overdue})

    def overseers(indices: list[str]) -> list[str]:
        return [f"committee {c.name}" for c in session.oversight.over(indices)] or ["the administrator"]

    for number, proposal in proposals(session).items():
        if proposal.status == "open":
            about = proposal.opened.effect.title + _hindrance(session, proposal)
            waits_for = awaited(session, proposal) or [proposal.proposer]
            each = (_deadline(session, part) for part in acts.parts(proposal.opened.act))
            deadlines = [(day, late) for day, late in each if day]
            add(f"proposal {number}", about, waits_for, *min(deadlines, default=(None, False)))
    for row in disruptions(session, None):
        if row["status"] in ("open", "review overdue"):
            about = f"disruption {row['number']} of {row['index']}"
            overdue = row["status"] == "review overdue"
            add("disruption review", about, overseers([row["index"]]), row["review_due"], overdue)
    for index in one_or_all(session, None):
        if held := hold_on(session, index):
            add("held day", f"{index.id} on {held.day}", ["an operator"])
        if not index.terminated and (due := review_due(index)) <= session.today + _REVIEW_COMING:
            add("annual review", index.id, overseers([index.id]), due, due < session.today)
    for row in consultation_rows(session):
        if row["status"] != "concluded":
            waits_for = ["the public"] if row["status"] == "open" else overseers(row["indices"])
            overdue = row["status"] == "closed"
            add(f"consultation {row['number']}", row["subject"], waits_for, row["closes"], overdue)
    for row in complaint_rows(session):
        if row["status"] in ("lodged", "investigated"):
            add(f"complaint {row['number']}", row["text"], [row["investigator"] or "an investigator"])
    return sorted(items, key=lambda item: not item["overdue"])


def _hindrance(session: Session, proposal: Proposal) -> str:
    committees = committees_of(session, proposal)
    executing = step("committee.execute", proposal.opened.number)
    if proposal.predates_keys(session.oversight):
        return f" (made before keys were required; close it with {executing}, and propose it again)"
    if proposal.joint_verdict(committees):
        return f" (decided since the committee changed or a ballot came; run {executing})"
    if not all(map(proposal.can_make_a_quorum, committees)):
        if SECOND_OPERATOR in proposal.opened.committees:
            return " (there is no other operator; the committee must admit one)"
        return " (too few members can vote to make a quorum; withdraw it, or change the committee)"
    return f" ({since})" if (since := outlook(session, proposal.opened)) else ""


def _deadline(session: Session, act: acts.Act) -> tuple[date | None, bool]:
    """The vote is needed before the index calculates this day. True if that day is next, or past."""
    if not isinstance(act, acts.IndexAct) or (index := session.index(act.index)).terminated:
        return None, False
    notice = index.rules.governance
    match act:
        case acts.ConfirmDisruption():
            due = index.mandate.disruptions[act.number - 1].declared.day
        case acts.ChangeMethodology():
            due = act.effective - timedelta(max(notice.change_notice_days - 1, 0))
        case acts.Terminate():
            due = act.day - timedelta(notice.termination_notice_days - 1)
        case acts.OrderRebalance() | acts.Suspend():
            due = act.day
        case _:
            return None, False
    if index.last_day is None:
        return due, False
    return due, context_on(session, index.mandate, index.last_day).calendar.after(index.last_day) >= due
