"""What a committee has before it, and what it has decided."""

from datetime import date, datetime, timedelta

from ...domain.calculation.context import context_on
from ...domain.errors import NotFoundError
from ...domain.ledger import acts
from ...domain.ledger.committees import fingerprint, person
from ...domain.ledger.decisions import (
    CorrectionIssued,
    DisruptionConfirmed,
    DisruptionDeclared,
    DisruptionEnded,
    DisruptionReviewed,
)
from ...domain.ledger.index import INDEX_PREFIX
from ...domain.ledger.inputs import CORRECTIONS, PRICE_REVIEWS, CorrectionRecorded, PriceReviewed
from ...domain.ledger.proposals import Proposal
from ...domain.ledger.public import NOTICES, NoticePublished
from ...domain.text import counted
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
    return [_proposal_row(session, proposal) for proposal in proposals(session).values()]


def proposal_page(session: Session, number: int) -> Page:
    proposal = proposal_numbered(session, number)
    opened, facts = proposal.opened, _proposal_row(session, proposal)
    page = effect_page(opened.effect, opened.appendix)
    tables = {"votes": _votes(session, proposal), "conflicts": _conflicts(proposal)} | page.tables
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
        facts, tables = facts | {"proposer": proposal.proposer}, {"votes": _votes(session, proposal)} | tables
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
            about = proposal.opened.effect.title + _hindrance(session, proposal)
            waits_for = _awaited(session, proposal) or [proposal.proposer]
            add(f"proposal {number}", about, waits_for, *_deadline(session, proposal.opened.act))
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
    """All on which something was recorded in a period, by UTC day, as it stands now."""

    def within(*moments: datetime | None) -> bool:
        return any(moment and first <= moment.date() <= last for moment in moments)

    def dated(rows: list[Row]) -> list[Row]:
        return [row for row in rows if within(*(row[name] for name in row if name.endswith("_at")))]

    made = proposals(session)
    before_it = [
        p
        for p in made.values()
        if within(p.opened_at, p.closed_at, *(vote.recorded_at for vote in p.votes.values()))
    ]
    reviews = [
        {"recorded_at": entry.recorded_at, "actor": entry.actor} | entry.event.model_dump()
        for entry in session.events(PriceReviewed, Query(stream=PRICE_REVIEWS))
    ]
    notices = [
        {"notice": e.position, "recorded_at": e.recorded_at, "actor": e.actor, "title": e.event.effect.title}
        | {"reason": e.event.reason, "proposal": e.event.proposal}
        for e in session.events(NoticePublished, Query(stream=NOTICES))
    ]
    restatements = [
        {"correction": e.event.number, "index": e.originator_id.removeprefix(INDEX_PREFIX)}
        | e.event.model_dump(include={"treatment", "days_changed", "largest_bp"})
        | {"first_day": e.event.day}
        for e in session.events(CorrectionIssued)
        if within(e.recorded_at)
    ]
    tables = {
        "members": members(session),
        "agenda": agenda(session),
        "proposals": [_proposal_row(session, p) | {"terms": _terms(p.opened.effect)} for p in before_it],
        "votes": [{"proposal": p.opened.number} | vote for p in before_it for vote in _votes(session, p)],
        "conflicts": [{"proposal": p.opened.number} | row for p in before_it for row in _conflicts(p)],
        "decisions": dated(notices),
        "corrections": [  # the actor of one that was voted is whoever cast the deciding vote
            row | {"proposer": made[row["proposal"]].proposer if row["proposal"] else row["actor"]}
            for row in dated(status.corrections(session))
        ],
        "restatements": restatements,
        "disruptions": dated(_disruptions(session)),
        "price_reviews": dated(reviews),
        "consultations": dated(consultation_rows(session)),
        "complaints": dated(complaint_rows(session)),
    }
    facts = {"from": first, "to": last, "events": session.base, "as_of": session.today}
    return Page(f"Oversight pack, {first} to {last}", facts, tables)


def _disruptions(session: Session) -> list[Row]:
    moments: dict[tuple[str, int], list[datetime]] = {}
    for kind in (DisruptionDeclared, DisruptionConfirmed, DisruptionReviewed, DisruptionEnded):
        for entry in session.events(kind):
            disruption = entry.originator_id.removeprefix(INDEX_PREFIX), entry.event.number
            moments.setdefault(disruption, []).append(entry.recorded_at)
    return [
        row | {"declared_at": min(times := moments[row["index"], row["number"]]), "decided_at": max(times)}
        for row in status.disruptions(session, None)
    ]


def _terms(effect: acts.Effect) -> list[str]:
    """What was decided, in a few words each."""
    terms = [f"{name.replace('_', ' ')}: {fact}" for name, fact in effect.facts.items()]
    for row in effect.tables.get("settings", ()):
        old, new = ("unset" if row[side] is None else row[side] for side in ("old", "new"))
        terms.append(f"{row['setting']}: from {old} to {new}")
    terms += [
        f"{row['index']}: {counted(row['days'], 'level')}, by up to {abs(row['largest_bp']):.2f} bp"
        for row in effect.tables.get("indices", ())
    ]
    terms += [f"{row['index']} {row['status']} on {row['date']}" for row in effect.tables.get("days", ())]
    return terms + [f"{row['id']} {row['ruling']}" for row in effect.tables.get("securities", ())]


def _hindrance(session: Session, proposal: Proposal) -> str:
    committees = committees_of(session, proposal)
    if proposal.joint_verdict(committees):
        return f" (decided since the committee changed; run `committee execute {proposal.opened.number}`)"
    if any(len(proposal.voters(committee)) < committee.quorum for committee in committees):
        return " (too few members can vote to make a quorum; withdraw it, or change the committee)"
    return ""


def _deadline(session: Session, act: acts.Act) -> tuple[date | None, bool]:
    """The index day that the vote must come before, and whether the index has got that far."""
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
        case acts.EndDisruption():
            due = act.last_day + timedelta(1)
        case acts.ExerciseDiscretion() | acts.OrderRebalance() | acts.Suspend() | acts.Resume():
            due = act.day
        case _:
            return None, False
    if index.last_day is None:
        return due, False
    return due, context_on(session, index.mandate, index.last_day).calendar.after(index.last_day) >= due


def _proposal_row(session: Session, proposal: Proposal) -> Row:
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


def _votes(session: Session, proposal: Proposal) -> list[Row]:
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


def _conflicts(proposal: Proposal) -> list[Row]:
    return [{"member": member, "reason": reason} for member, reason in proposal.conflicts.items()]
