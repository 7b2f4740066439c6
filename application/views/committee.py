"""What a committee has before it, and what it has decided."""

from datetime import date, timedelta

from ...domain.errors import NotFoundError
from ...domain.ledger import acts
from ...domain.ledger.committees import person
from ...domain.ledger.decisions import DisruptionDeclared
from ...domain.ledger.index import INDEX_PREFIX
from ...domain.ledger.inputs import CORRECTIONS, PRICE_REVIEWS, CorrectionRecorded, PriceReviewed
from ...domain.ledger.proposals import Proposal
from ...domain.ledger.public import NOTICES, NoticePublished
from ..oversight.complaints import complaints
from ..oversight.consultations import consultations
from ..oversight.deciding import committees_of, proposal_numbered, proposals
from ..ports import Query
from ..session import Session
from . import status
from .rows import Page, Row

_REVIEW_COMING = timedelta(60)


def members(session: Session) -> list[Row]:
    oversight = session.oversight
    return [
        {
            "committee": committee.name,
            "member": member,
            "key": oversight.keys.get(person(member)),
            "quorum": committee.quorum,
            "majority": committee.majority,
            "indices": list(committee.indices) or "all",
        }
        for committee in oversight.committees.values()
        for member in committee.members
    ]


def proposal_rows(session: Session) -> list[Row]:
    return [_proposal_row(session, proposal) for proposal in proposals(session).values()]


def proposal_page(session: Session, number: int) -> Page:
    proposal = proposal_numbered(session, number)
    opened, facts = proposal.opened, _proposal_row(session, proposal)
    page = effect_page(opened.effect, opened.appendix)
    conflicts = [{"member": member, "reason": reason} for member, reason in proposal.conflicts.items()]
    tables = {"votes": _votes(proposal), "conflicts": conflicts} | page.tables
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
        facts, tables = facts | {"proposer": proposal.proposer}, {"votes": _votes(proposal)} | tables
    return Page(f"Correction {number} of {entry.event.kind}", facts, tables)


def consultation_rows(session: Session) -> list[Row]:
    return [
        {
            "number": number,
            "status": "concluded"
            if c.outcome
            else "open"
            if session.today <= c.opened.event.closes
            else "closed",
            "subject": c.opened.event.subject,
            "indices": list(c.opened.event.indices),
            "opened_at": c.opened.recorded_at,
            "closes": c.opened.event.closes,
            "expected_disruption": c.opened.event.expected_disruption,
            "responses": [f"{r.event.respondent}: {r.event.response}" for r in c.responses],
            "outcome": c.outcome,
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
        }
        for number, c in complaints(session).items()
    ]


def agenda(session: Session) -> list[Row]:
    """What waits for whom; overdue items first."""
    items: list[Row] = []

    def add(
        item: str, about: str, waits_for: list[str], due: date | None = None, overdue: bool = False
    ) -> None:
        items.append({"item": item, "about": about, "waits_for": waits_for, "due": due, "overdue": overdue})

    def overseers(indices: list[str]) -> list[str]:
        return [f"committee {c.name}" for c in session.oversight.over(indices)] or ["the administrator"]

    for number, proposal in proposals(session).items():
        if proposal.status == "open":
            short = any(len(proposal.voters(c)) < c.quorum for c in committees_of(session, proposal))
            about = proposal.opened.effect.title + " (too few members can vote to make a quorum)" * short
            add(f"proposal {number}", about, _awaited(session, proposal))
    for row in status.disruptions(session, None):
        if row["status"] in ("open", "review overdue"):
            about = f"disruption {row['number']} of {row['index']}"
            add(
                "disruption review",
                about,
                overseers([row["index"]]),
                row["review_due"],
                row["status"] != "open",
            )
    for index in map(session.index, session.index_ids()):
        if index.held:
            add("held day", f"{index.id} on {index.held.day}", ["an operator"])
        if not index.terminated and (due := status.review_due(index)) <= session.today + _REVIEW_COMING:
            add("annual review", index.id, overseers([index.id]), due, due < session.today)
    for row in consultation_rows(session):
        if row["status"] != "concluded":
            waits_for = ["the public"] if row["status"] == "open" else overseers(row["indices"])
            add(
                f"consultation {row['number']}",
                row["subject"],
                waits_for,
                row["closes"],
                row["status"] == "closed",
            )
    for row in complaint_rows(session):
        if row["status"] in ("lodged", "investigated"):
            add(f"complaint {row['number']}", row["text"], [row["investigator"] or "an investigator"])
    return sorted(items, key=lambda item: not item["overdue"])


def pack(session: Session, first: date, last: date) -> Page:
    """All that was recorded in a period, by the day it was recorded (UTC)."""

    def within(rows: list[Row], *columns: str) -> list[Row]:
        return [r for r in rows if any(r[c] and first <= r[c].date() <= last for c in columns)]

    decided = within(proposal_rows(session), "opened_at", "closed_at")
    declared = {
        (entry.originator_id.removeprefix(INDEX_PREFIX), entry.event.number): entry.recorded_at
        for entry in session.events(DisruptionDeclared)
    }
    disruptions = [
        row | {"declared_at": declared[row["index"], row["number"]]}
        for row in status.disruptions(session, None)
    ]
    reviews = [
        {"recorded_at": entry.recorded_at, "actor": entry.actor} | entry.event.model_dump()
        for entry in session.events(PriceReviewed, Query(stream=PRICE_REVIEWS))
    ]
    notices = [
        {
            "notice": e.position,
            "recorded_at": e.recorded_at,
            "actor": e.actor,
            "title": e.event.effect.title,
        }
        | {"reason": e.event.reason, "proposal": e.event.proposal}
        for e in session.events(NoticePublished, Query(stream=NOTICES))
    ]
    tables = {
        "members": members(session),
        "agenda": agenda(session),
        "proposals": decided,
        "votes": [
            {"proposal": p["id"]} | vote
            for p in decided
            for vote in _votes(proposal_numbered(session, p["id"]))
        ],
        "decisions": within(notices, "recorded_at"),
        "corrections": within(status.corrections(session), "recorded_at"),
        "disruptions": within(disruptions, "declared_at"),
        "price_reviews": within(reviews, "recorded_at"),
        "consultations": within(consultation_rows(session), "opened_at"),
        "complaints": within(complaint_rows(session), "lodged_at"),
    }
    return Page(
        f"Oversight pack, {first} to {last}", {"from": first, "to": last, "events": session.base}, tables
    )


def _proposal_row(session: Session, proposal: Proposal) -> Row:
    opened = proposal.opened
    counted = [
        vote.event.choice for member, vote in proposal.votes.items() if member not in proposal.conflicts
    ]
    return {
        "id": opened.number,
        "status": proposal.status,
        "type": opened.act.act,
        "title": opened.effect.title,
        "proposer": proposal.proposer,
        "approvals": counted.count("approve"),
        "rejections": counted.count("reject"),
        "waits_for": _awaited(session, proposal),
        "reason": opened.act.reason,
        "indices": list(opened.effect.indices),
        "committees": list(opened.committees),
        "opened_at": proposal.opened_at,
        "closed_at": proposal.closed_at,
        "outcome": proposal.outcome or None,
    }


def _awaited(session: Session, proposal: Proposal) -> list[str]:
    undecided = [
        c for c in committees_of(session, proposal) if proposal.status == "open" and not proposal.verdict(c)
    ]
    return list(dict.fromkeys(member for committee in undecided for member in proposal.awaited(committee)))


def _votes(proposal: Proposal) -> list[Row]:
    return [
        {
            "member": vote.actor,
            "vote": vote.event.choice,
            "signed": vote.event.signature is not None,
            "recorded_at": vote.recorded_at,
            "reason": vote.event.reason
            + " (set aside: conflict of interest)" * (member in proposal.conflicts),
            "event": vote.position,
        }
        for member, vote in proposal.votes.items()
    ]
