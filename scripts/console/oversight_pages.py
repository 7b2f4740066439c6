"""Corrections, the committee's work and public notices."""

from datetime import timedelta

from fastapi import APIRouter, Response

from ...application.views import committee, notices, public
from ...application.views.agenda import agenda
from ...application.views.comparison import Comparison, comparisons
from ...application.views.corrections import correction_page, correction_rows
from ...application.views.disruptions import disruptions
from ...application.views.rows import Page, Row
from ...infrastructure.documents.charts import Chart, chart
from .rendering import render
from .tables import Layout, Table, linked
from .visit import AnyIndex, LedgerRoute, NoticeKind, Number, Span, Visit, Visiting, stamp

router = APIRouter(route_class=LedgerRoute)
_MOST_WITH_ROUTINE = 100  # indices, whose every selection is read to list their routine notices
_MOST_CHARTS = 12


def corrections_table(visit: Visit, latest: int | None = None) -> Table:
    rows = linked(correction_rows(visit.session)[::-1][:latest], visit, "corrections", "number", "reason")
    columns = "number recorded_at kind first_day treatment reason proposal"
    in_full = " operator proposer approvers indices"  # too wide for the overview
    return Layout(visit).table("corrections", rows, columns + in_full * (latest is None))


def agenda_table(visit: Visit) -> Table:
    items: list[Row] = []
    for item in agenda(visit.session):
        kind, _, number = item["item"].partition(" ")
        links = {"item": visit.url("proposals", number)} if kind == "proposal" else {}
        items.append(item | {"links": links, "status": "overdue" if item["overdue"] else None})
    return Layout(visit).table("agenda", items, "item about waits_for due status")


@router.get("/corrections")
def corrections(visit: Visiting) -> Response:
    return render(visit, "corrections", "Corrections", corrections=corrections_table(visit))


@router.get("/corrections/{number}")
def correction(visit: Visiting, number: Number) -> Response:
    page = correction_page(visit.session, number)
    facts = "reason recorded_at proposer:proposed_by approvers:approved_by operator kind source rows "
    eve = stamp(page.facts["recorded_at"] - timedelta(microseconds=1))
    links = {"The ledger just before this correction": visit.url(known_at=eve)}
    return _report(visit, page, facts + "treatment first_day proposal complaint notice event", links)


@router.get("/committee")
def oversight(visit: Visiting) -> Response:
    session, layout = visit.session, Layout(visit)
    rows = linked(committee.proposal_rows(session)[::-1], visit, "proposals", "id", "title")
    declared = disruptions(session, None)[::-1]
    complaints = "number status lodged_at complainant index id date price text findings answer correction"
    tables = [
        layout.table("proposals", rows, "id:number status title proposer approvals rejections opened_at"),
        agenda_table(visit),
        layout.table(
            "members", committee.members(session), "committee member fingerprint quorum majority indices"
        ),
        layout.table("disruptions", declared, "index number status first_day last_day treatment cause", 20),
        layout.table("consultations", public.consultation_rows(session)[::-1]),
        layout.table("complaints", public.complaint_rows(session)[::-1], complaints),
    ]
    return render(visit, "committee", "Committee", tables=tables)


@router.get("/proposals/{number}")
def proposal(visit: Visiting, number: Number, index: AnyIndex = "") -> Response:
    page = committee.proposal_page(visit.session, number)
    made = next((row["number"] for row in correction_rows(visit.session) if row["proposal"] == number), None)
    first = {"reason": page.facts["reason"], "status": page.facts["status"], "correction": made}
    facts = {key: value for key, value in {**first, **page.facts}.items() if key not in ("id", "title")}
    compared = comparisons(visit.session, number)
    shown = [each for each in compared if each.index == index] or compared[:_MOST_CHARTS]
    return _report(
        visit,
        Page(page.title, facts, page.tables),
        template="proposal",
        charts=[(each, *_charts(each)) for each in shown],
        prospective=facts.get("treatment") == "prospective",
        uncharted=sorted({each.index for each in compared} - {each.index for each in shown}),
    )


def _charts(compared: Comparison) -> tuple[Chart | None, Chart | None]:
    days = compared.days
    lines = {"first": list(map(compared.old.get, days)), "current": list(map(compared.new.get, days))}
    return chart(days, lines, 570, 200), chart(days, {"gap": compared.difference_bp}, 570, 200)


@router.get("/notices")
def notice_list(visit: Visiting, span: Span, index: AnyIndex = "", kind: NoticeKind = "") -> Response:
    ids = visit.session.index_ids()
    routine = bool(index) or len(ids) <= _MOST_WITH_ROUTINE
    found = notices.notices(visit.session, index or None, kind.strip() or None, *span, routine)[::-1]
    rows = linked(found, visit, "notices", "id", "title")
    table = Layout(visit).table("notices", rows, "id:notice date kind status title indices published_at")
    return render(
        visit, "notices", "Notices", notices=table, span=span, ids=ids, kinds=notices.KINDS, routine=routine
    )


@router.get("/notices/{number}")
def notice(visit: Visiting, number: Number) -> Response:
    page = notices.notice(visit.session, number)
    facts = {key: value for key, value in page.facts.items() if key != "id"} | {"event": number}
    return _report(visit, Page(page.title, facts, page.tables))


def _report(
    visit: Visit,
    page: Page[Row],
    facts: str = "",
    links: dict[str, str] | None = None,
    template: str = "report",
    **more: object,
) -> Response:
    layout = Layout(visit)
    return render(
        visit,
        template,
        page.title,
        facts=layout.facts(page.facts, facts),
        tables=[layout.table(name, rows) for name, rows in page.tables.items() if rows or name == "votes"],
        links=links or {},
        **more,
    )
