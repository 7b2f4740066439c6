"""What waits for whom, and what is overdue."""

from collections import defaultdict
from datetime import date, timedelta
from typing import TypedDict

from ...domain.advice import step
from ...domain.calculation.context import context_on
from ...domain.ledger import acts
from ...domain.ledger.committees import SECOND_OPERATOR
from ...domain.ledger.proposals import Proposal
from ...domain.text import listed
from ..ledger.holds import hold_on
from ..ledger.names import a_few_at_a_time
from ..ledger.session import Session
from ..oversee.gate import committees_of, outlook, proposals
from .alike import alike
from .committee import awaited
from .disruptions import disruption_row
from .public import complaint_rows, consultation_rows
from .status import review_due

_REVIEW_COMING = timedelta(60)
_ONE_BY_ONE = 20  # more indices than this with the same item share a row
_Item = tuple[str, str, date | None, bool]  # item, about (with a place for the indices), due and overdue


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
    for (item, about, due, overdue), ids in sorted(_of_indices(session).items(), key=lambda each: each[1]):
        whose = defaultdict[tuple[str, ...], list[str]](list)
        for each in ids:
            whose[("an operator",) if item == "held day" else tuple(overseers([each]))].append(each)
        for waits_for, theirs in whose.items():
            for named in [listed(theirs)] if len(theirs) > _ONE_BY_ONE else theirs:
                add(item, about.format(named), list(waits_for), due, overdue)
    for row in consultation_rows(session):
        if row["status"] != "concluded":
            waits_for = ["the public"] if row["status"] == "open" else overseers(row["indices"])
            overdue = row["status"] == "closed"
            add(f"consultation {row['number']}", row["subject"], waits_for, row["closes"], overdue)
    for row in complaint_rows(session):
        if row["status"] in ("lodged", "investigated"):
            add(f"complaint {row['number']}", row["text"], [row["investigator"] or "an investigator"])
    return sorted(items, key=lambda item: not item["overdue"])


def _of_indices(session: Session) -> dict[_Item, list[str]]:
    found, groups = defaultdict[_Item, list[str]](list), alike(session, session.index_ids())
    for group, (part, first) in zip(groups, a_few_at_a_time(session, [g[0] for g in groups]), strict=True):
        for row in (disruption_row(part, first, each) for each in first.mandate.disruptions):
            if row["status"] in ("open", "review overdue"):
                about, overdue = f"disruption {row['number']} of {{}}", row["status"] == "review overdue"
                found["disruption review", about, row["review_due"], overdue] += group
        for its_part, index in a_few_at_a_time(part, group if first.held else ()):
            if held := hold_on(its_part, index):
                found["held day", f"{{}} on {held.day}", None, False].append(index.id)
        if not first.terminated and (due := review_due(first)) <= session.today + _REVIEW_COMING:
            found["annual review", "{}", due, due < session.today] += group
    return {item: sorted(ids) for item, ids in found.items()}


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
    if not awaited(session, proposal):
        withdrawing = step("committee.withdraw", proposal.opened.number, reason="TEXT")
        return (
            f" (nobody is left who can vote; withdraw it with {withdrawing}, and let someone else propose it)"
        )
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
