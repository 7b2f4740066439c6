"""The JSON API, version 1. Each docstring is the route's public description."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from ...application.ledger.names import named_or_all
from ...application.views import committee, explain, levels, notices, performance, public, status, trail
from ...application.views.agenda import agenda
from ...application.views.analytics import Valued, analytics
from ...application.views.composition import composition
from ...application.views.corrections import CorrectionRow, correction_page, correction_rows
from ...application.views.disruptions import disruptions
from ...application.views.findings import FindingRow, finding_rows
from ...application.views.overview import checked_state, ids_of, narrowed
from ...application.views.rebalances import RebalanceRow, rebalance_rows
from ...application.views.rows import Page, Row
from ...application.views.security_returns import ReturnRow, security_returns
from ...infrastructure.api.arguments import day_of
from .answers import Answering, TableName, only_known_parameters
from .visit import (
    MOST_EVENTS,
    AnyIndex,
    Day,
    LedgerRoute,
    Named,
    NoticeKind,
    Number,
    Span,
    State,
    TrailFilters,
    View,
)


class Refusal(BaseModel):
    error: str


router = APIRouter(
    prefix="/api/v1",
    route_class=LedgerRoute,
    dependencies=[Depends(only_known_parameters)],
    responses={"4XX": {"model": Refusal, "description": "A bad parameter (400), or nothing there (404)."}},
)


@router.get("/indices")
def indices(answer: Answering, index: Named = "", state: State = "") -> Response:
    """Every index, with its state, latest level and what needs attention."""
    ids = sorted(named_or_all(answer.session, [index] if index.strip() else []))
    if state:
        ids = ids_of(narrowed(answer.visit.state_groups(), checked_state(state), ids))
    return answer.rows(status.indices(answer.session, ids), status.IndexRow)


@router.get("/indices/{id}")
def index(answer: Answering, id: str, table: TableName = "") -> Response:
    """One index, with the tables returns (by month), milestones and rulebooks."""
    session, found = answer.session, answer.session.index(id)
    tables: dict[str, Sequence[Row]] = {
        "returns": performance.monthly_returns(performance.path(session, id)),
        "milestones": performance.milestones(session, id),
        "rulebooks": [
            {"version": v.number, "effective": v.effective if v.number > 1 else None}
            | {"rules": v.rules.model_dump(mode="json", exclude_none=True)}
            for v in found.mandate.versions
        ],
    }
    return answer.report(Page(found.rules.name, status.index_row(session, found), tables), table)


@router.get("/indices/{id}/levels")
def index_levels(answer: Answering, id: str, span: Span, view: View = "current") -> Response:
    """Levels, returns, yield and duration by day."""
    return answer.rows(levels.levels(answer.session, id, *span, view), levels.PublishedLevel)


@router.get("/indices/{id}/constituents")
def holdings(
    answer: Answering, id: str, date: Day = "", view: View = "current", table: TableName = ""
) -> Response:
    """What is held after a close: the table constituents, and rungs for a ladder or weights for futures."""
    return answer.report(composition(answer.session, id, day_of(date or None), view), table)


@router.get("/indices/{id}/returns")
def returns(answer: Answering, id: str, date: Day = "") -> Response:
    """Each security's total return over the month up to a day."""
    return answer.rows(security_returns(answer.session, id, day_of(date or None)), ReturnRow)


@router.get("/indices/{id}/analytics")
def index_analytics(answer: Answering, id: str, span: Span) -> Response:
    """Value, convexity, spread, inflation or funding on each calendar day; by default on the latest."""
    return answer.rows(analytics(answer.session, id, *span), Valued)


@router.get("/indices/{id}/rebalances")
def rebalances(answer: Answering, id: str, span: Span) -> Response:
    """Each rebalance, with its additions and deletions."""
    return answer.rows(rebalance_rows(answer.session, id, *span), RebalanceRow)


@router.get("/indices/{id}/days/{date}")
def day(answer: Answering, id: str, date: str, view: View = "current", table: TableName = "") -> Response:
    """A level explained: its contributions, publications, corrections and events."""
    return answer.report(explain.explain(answer.session, id, day_of(date), view), table)


@router.get("/findings")
def findings(answer: Answering, span: Span, index: AnyIndex = "") -> Response:
    """What the price checks found."""
    return answer.rows(finding_rows(answer.session, index or None, *span), FindingRow)


@router.get("/corrections")
def corrections(answer: Answering) -> Response:
    """Every correction."""
    return answer.rows(correction_rows(answer.session), CorrectionRow)


@router.get("/corrections/{number}")
def correction(answer: Answering, number: Number, table: TableName = "") -> Response:
    """Inputs and levels before and after, who and why, and the votes."""
    return answer.report(correction_page(answer.session, number), table)


@router.get("/committee")
def oversight(answer: Answering, table: TableName = "") -> Response:
    """The tables proposals, agenda, members, disruptions, consultations and complaints."""
    session = answer.session
    tables: dict[str, Sequence[Row]] = {
        "proposals": committee.proposal_rows(session),
        "agenda": agenda(session),
        "members": committee.members(session),
        "disruptions": disruptions(session, None),
        "consultations": public.consultation_rows(session),
        "complaints": public.complaint_rows(session),
    }
    return answer.report(Page("Committee", {}, tables), table)


@router.get("/proposals/{number}")
def proposal(answer: Answering, number: Number, table: TableName = "") -> Response:
    """A proposal, its impact and its votes."""
    return answer.report(committee.proposal_page(answer.session, number), table)


@router.get("/notices")
def notice_list(answer: Answering, span: Span, index: AnyIndex = "", kind: NoticeKind = "") -> Response:
    """The public notices."""
    return answer.rows(notices.notices(answer.session, index or None, kind or None, *span), notices.NoticeRow)


@router.get("/notices/{number}")
def notice(answer: Answering, number: Number, table: TableName = "") -> Response:
    """One notice."""
    return answer.report(notices.notice(answer.session, number), table)


@router.get("/events")
def events(
    answer: Answering,
    filters: TrailFilters,
    limit: Annotated[int, Query(ge=1, le=MOST_EVENTS, description="At most this many, up to 10,000.")] = 100,
) -> Response:
    """The audit trail, newest first. To go on, give the last event as before; or read forwards with after."""
    found = trail.trail(answer.session, **filters, limit=limit, details=False)
    return answer.rows(found, trail.TrailRow)


@router.get("/events/{number}")
def event(answer: Answering, number: Number, table: TableName = "") -> Response:
    """One event whole, with any recorded inputs in the table rows."""
    return answer.report(trail.event_page(answer.session, number), table)


@router.get("/verification")
def verification(answer: Answering, table: TableName = "") -> Response:
    """The latest verification, with the table faults. It is of the whole log, whatever known_at says."""
    facts = asdict(answer.visit.console.verifier.latest)
    faults = facts.pop("faults")
    return answer.report(Page("Verification", facts, {"faults": faults}), table)
