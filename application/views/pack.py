"""The papers for a meeting: all that was recorded in a period."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import TypedDict, cast

from ...domain.ledger import acts
from ...domain.ledger.decisions import (
    CorrectionIssued,
    DisruptionConfirmed,
    DisruptionDeclared,
    DisruptionEnded,
    DisruptionReviewed,
)
from ...domain.ledger.index import INDEX_PREFIX
from ...domain.ledger.inputs import PriceReviewed
from ...domain.ledger.public import NoticePublished
from ...domain.text import counted
from ..ledger.session import Session
from ..ledger.timeliness import minutes_late
from ..oversee.gate import proposals
from .agenda import agenda
from .as_of import one_or_all
from .committee import conflicts_on, members, proposal_row, votes_on
from .corrections import correction_rows
from .disruptions import disruptions
from .levels import publications
from .public import complaint_rows, consultation_rows
from .rows import Facts, Page, Row

PackFacts = TypedDict("PackFacts", {"from": date, "to": date, "events": int, "as_of": date})


def pack(session: Session, first: date, last: date) -> Page[PackFacts]:
    """Every matter with an event in the period, by UTC day. Statuses are today's."""

    def within(*moments: object) -> bool:
        return any(isinstance(moment, datetime) and first <= moment.date() <= last for moment in moments)

    def dated(rows: Sequence[Facts]) -> list[Facts]:
        return [row for row in rows if within(*(row[name] for name in row if name.endswith("_at")))]

    made = proposals(session)
    considered = [
        p
        for p in made.values()
        if within(p.opened_at, p.closed_at, *(vote.recorded_at for vote in p.votes.values()))
    ]
    reviews = [
        {"recorded_at": entry.recorded_at, "actor": entry.actor} | entry.event.model_dump(exclude={"seen"})
        for entry in session.events(PriceReviewed)
    ]
    notices = [
        {"notice": e.position, "recorded_at": e.recorded_at, "actor": e.actor, "title": e.event.effect.title}
        | {"reason": e.event.reason, "proposal": e.event.proposal}
        for e in session.events(NoticePublished)
    ]
    restatements = [
        {"correction": e.event.number, "index": e.originator_id.removeprefix(INDEX_PREFIX)}
        | e.event.model_dump(include={"treatment", "days_changed", "largest_bp"})
        | {"first_day": e.event.day}
        for e in session.events(CorrectionIssued)
        if within(e.recorded_at)
    ]
    tables: dict[str, Sequence[Row]] = {
        "members": members(session),
        "agenda": agenda(session),
        "proposals": [proposal_row(session, p) | {"terms": _terms(p.opened.effect)} for p in considered],
        "votes": [{"proposal": p.opened.number, **vote} for p in considered for vote in votes_on(session, p)],
        "conflicts": [{"proposal": p.opened.number, **row} for p in considered for row in conflicts_on(p)],
        "decisions": dated(notices),
        "corrections": dated(correction_rows(session)),
        "restatements": restatements,
        "late": dated(list(_late_publications(session))),
        "disruptions": dated(_disruptions(session)),
        "price_reviews": dated(reviews),
        "consultations": dated(consultation_rows(session)),
        "complaints": dated(complaint_rows(session)),
    }
    facts: PackFacts = {"from": first, "to": last, "events": session.base, "as_of": session.today}
    return Page(f"Oversight pack, {first} to {last}", facts, tables)


def _late_publications(session: Session) -> Iterator[Row]:
    for index in one_or_all(session, None):
        promised = any(version.rules.publication.time for version in index.mandate.versions)
        for day, first in publications(session, index.id, None, None)[1].items() if promised else ():
            if late := minutes_late(index, first):
                published = datetime.fromisoformat(first.recorded_at)
                yield {"index": index.id, "date": day, "published_at": published, "minutes_late": late}


def _disruptions(session: Session) -> list[Row]:
    moments: dict[tuple[str, int], list[datetime]] = {}
    for kind in (DisruptionDeclared, DisruptionConfirmed, DisruptionReviewed, DisruptionEnded):
        for entry in session.events(kind):
            disruption = entry.originator_id.removeprefix(INDEX_PREFIX), entry.event.number
            moments.setdefault(disruption, []).append(entry.recorded_at)
    return [
        row | {"declared_at": min(times := moments[row["index"], row["number"]]), "decided_at": max(times)}
        for row in disruptions(session, None)
    ]


def _plain(fact: object) -> str:
    return (
        "; ".join(map(str, filter(None, cast("list[object]", fact)))) if isinstance(fact, list) else str(fact)
    )


def _terms(effect: acts.Effect) -> list[str]:
    """What was decided, in a few words each."""
    terms = [f"{name.replace('_', ' ')}: {_plain(fact)}" for name, fact in effect.facts.items()]
    terms += [f"key: {_plain(list(row.values()))}" for row in effect.tables.get("keys", ())]
    for row in effect.tables.get("settings", ()):
        old, new = ("unset" if row[side] is None else row[side] for side in ("old", "new"))
        terms.append(f"{row['setting']}: from {old} to {new}")
    terms += [
        f"{row['index']}: {counted(row['days'], 'level')}, by up to {abs(row['largest_bp']):.2f} bp"
        for row in effect.tables.get("indices", ())
    ]
    terms += [f"{row['index']} {row['status']} on {row['date']}" for row in effect.tables.get("days", ())]
    return terms + [f"{row['id']} {row['ruling']}" for row in effect.tables.get("securities", ())]
