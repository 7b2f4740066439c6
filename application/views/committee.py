"""What a committee has before it, and what it has decided."""

from ...domain.errors import NotFoundError
from ...domain.ledger import acts
from ...domain.ledger.committees import fingerprint, person
from ...domain.ledger.inputs import CORRECTIONS, CorrectionRecorded
from ...domain.ledger.proposals import Proposal
from ...domain.ledger.public import NOTICES, NoticePublished
from ..ledger.session import Session
from ..oversee.complaints import complaints
from ..oversee.consultations import consultations
from ..oversee.gate import committees_of, proposal_numbered, proposals
from ..ports import Query
from . import status
from .rows import Page, Row


def members(session: Session) -> list[Row]:
    oversight = session.oversight
    return [
        {
            "committee": committee.name,
            "member": member,
            "key": (key := oversight.keys.get(person(member))),
            "fingerprint": key and fingerprint(key),
            "quorum": committee.quorum,
            "majority": committee.majority,
            "indices": list(committee.indices) or "all",
        }
        for committee in oversight.committees.values()
        for member in committee.members
    ]


def proposal_rows(session: Session) -> list[Row]:
    return [proposal_row(session, proposal) for proposal in proposals(session).values()]


def proposal_page(session: Session, number: int) -> Page:
    proposal = proposal_numbered(session, number)
    opened, facts = proposal.opened, proposal_row(session, proposal)
    page = effect_page(opened.effect, opened.appendix)
    tables = {"votes": votes_on(session, proposal), "conflicts": conflicts_on(proposal)} | page.tables
    if isinstance(act := opened.act, acts.Correct):
        files = [upload.file for upload in act.uploads]
        facts |= {"files": files, "source": act.source or None, "complaint": act.complaint}
    return Page(f"Proposal {number}: {page.title}", page.facts | facts | {"digest": opened.digest}, tables)


def effect_page(effect: acts.Effect, appendix: acts.Effect | None = None) -> Page:
    facts = effect.facts | ({"back_test": appendix.title} if appendix else {})
    tables = effect.tables | (appendix.tables if appendix else {})
    return Page(effect.title, facts, {name: list(rows) for name, rows in tables.items()})


def correction_page(session: Session, number: int) -> Page:
    """Before and after, who and why, and the votes."""
    recorded = session.events(CorrectionRecorded, Query(stream=CORRECTIONS))
    if not 1 <= number <= len(recorded):
        raise NotFoundError(f"there is no correction {number}")
    entry = recorded[number - 1]
    # A correction that touches a level has its notice, with every level, in the same act.
    notices = [
        n
        for n in session.events(NoticePublished, Query(stream=NOTICES))
        if n.recorded_at == entry.recorded_at
    ]
    tables = effect_page(notices[0].event.effect).tables if notices else {"inputs": list(entry.event.changes)}
    facts = status.corrections(session)[number - 1] | {"notice": notices[0].position if notices else None}
    if entry.event.proposal:
        proposal = proposal_numbered(session, entry.event.proposal)
        facts, tables = (
            facts | {"proposer": proposal.proposer},
            {"votes": votes_on(session, proposal)} | tables,
        )
    return Page(f"Correction {number} of {entry.event.kind}", facts, tables)


def consultation_rows(session: Session) -> list[Row]:
    return [
        {
            "number": number,
            "status": c.status_on(session.today),
            "subject": c.opened.event.subject,
            "indices": list(c.opened.event.indices),
            "opened_at": c.opened.recorded_at,
            "closes": c.opened.event.closes,
            "expected_disruption": c.opened.event.expected_disruption,
            "responses": [f"{r.event.respondent}: {r.event.response}" for r in c.responses],
            "outcome": c.outcome,
            "concluded_at": c.concluded_at,
        }
        for number, c in consultations(session).items()
    ]


def complaint_rows(session: Session) -> list[Row]:
    return [
        {
            "number": number,
            "status": c.status,
            "lodged_at": c.lodged.recorded_at,
            "complainant": c.lodged.event.complainant,
            "index": c.lodged.event.index,
            "id": c.lodged.event.security,
            "date": c.lodged.event.day,
            "price": c.lodged.event.price,
            "text": c.lodged.event.text,
            "investigator": c.investigated and c.investigated.actor,
            "findings": c.investigated and c.investigated.event.findings,
            "answer": c.answered and c.answered.event.answer,
            "correction": c.correction,
            "investigated_at": c.investigated and c.investigated.recorded_at,
            "answered_at": c.answered and c.answered.recorded_at,
        }
        for number, c in complaints(session).items()
    ]


def proposal_row(session: Session, proposal: Proposal) -> Row:
    opened = proposal.opened
    choices = [proposal.votes[m].event.choice for m in proposal.counting(committees_of(session, proposal))]
    return {
        "id": opened.number,
        "status": proposal.status,
        "type": opened.act.act,
        "title": opened.effect.title,
        "proposer": proposal.proposer,
        "approvals": choices.count("approve"),
        "rejections": choices.count("reject"),
        "waits_for": awaited(session, proposal),
        "reason": opened.act.reason,
        "indices": list(opened.effect.indices),
        "committees": list(opened.committees),
        "opened_at": proposal.opened_at,
        "closed_at": proposal.closed_at,
        "outcome": proposal.outcome or None,
    }


def awaited(session: Session, proposal: Proposal) -> list[str]:
    undecided = [
        c for c in committees_of(session, proposal) if proposal.status == "open" and not proposal.verdict(c)
    ]
    return list(dict.fromkeys(member for committee in undecided for member in proposal.awaited(committee)))


def votes_on(session: Session, proposal: Proposal) -> list[Row]:
    counting = proposal.counting(committees_of(session, proposal))
    return [
        {
            "member": vote.actor,
            "vote": vote.event.choice,
            "signed": vote.event.signature is not None,
            "counted": member in counting,
            "recorded_at": vote.recorded_at,
            "reason": vote.event.reason,
            "event": vote.position,
        }
        for member, vote in proposal.votes.items()
    ]


def conflicts_on(proposal: Proposal) -> list[Row]:
    return [{"member": member, "reason": reason} for member, reason in proposal.conflicts.items()]
