"""The overview, and the pages of one index."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise
from math import ceil
from typing import Any, cast

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from ...application.distribute.factsheet import factsheet
from ...application.ledger.names import named_or_all
from ...application.views import explain, levels, performance, status
from ...application.views.analytics import analytics
from ...application.views.composition import composition
from ...application.views.constituents import day_or_latest, holder
from ...application.views.findings import finding_rows
from ...application.views.overview import PAGE, checked_state, ids_of, narrowed, page_of
from ...application.views.overview import summary as overview_of
from ...application.views.performance import Point
from ...application.views.rebalances import rebalance_rows
from ...application.views.rows import Row
from ...application.views.security_returns import security_returns
from ...domain.rules.rulebook import differences
from ...infrastructure.api.arguments import day_of
from ...infrastructure.documents.charts import Chart, Values, chart, sparkline
from ...infrastructure.documents.factsheet import factsheet_html
from ...infrastructure.rulebooks.files import to_toml
from .guard import policy_for
from .oversight_pages import agenda_table, corrections_table
from .rendering import render
from .tables import Layout
from .visit import Day, LedgerRoute, Named, Span, State, View, Visit, Visiting

router = APIRouter(route_class=LedgerRoute)
_OVER_A_YEAR = timedelta(375)  # reaches the last close of the year before, for the year-to-date return
_NEARBY = timedelta(62)
_WHOLE = 500  # rows a page for lists of securities, so that the browser's search finds any of them


@router.get("/")
def overview(visit: Visiting, index: Named = "", state: State = "") -> Response:
    session, layout = visit.session, Layout(visit)
    ids = sorted(named_or_all(session, [index] if index.strip() else []))
    counts: list[Row] = []
    if state or len(ids) > PAGE:
        found = narrowed(visit.state_groups(), checked_state(state or None), ids)
        ids = ids_of(found)
        for row in overview_of(session, found) if len(ids) > PAGE else ():
            only = visit.url(index=index or row["family"], state=row["state"])
            counts.append({**row, "count": f"{row['indices']:,}", "links": {"count": only}})
    page = layout.page_of("indices", pages := ceil(len(ids) / PAGE))
    indices = [_with_last_year(visit, row) for row in status.indices(session, page_of(ids, page))]
    return render(
        visit,
        "overview",
        "Overview",
        indices=indices,
        filtering=index or state or pages > 1,
        states=status.STATES,
        summary=layout.table("summary", counts, "family state count:indices date example attention"),
        total=len(ids),
        first=(page - 1) * PAGE + 1,
        previous=page > 1 and visit.here(table="indices", page=page - 1),
        next=page < pages and visit.here(table="indices", page=page + 1),
        cell=layout.cell,
        agenda=agenda_table(visit),
        corrections=corrections_table(visit, latest=5),
        verification=visit.console.verifier.latest,
    )


def _with_last_year(visit: Visit, row: status.IndexRow) -> Row:
    points = performance.path(visit.session, row["id"], row["date"] - _OVER_A_YEAR) if row["date"] else []
    months = performance.monthly_returns(points)
    return {
        **row,
        "index": row["id"],
        "ytd_return": months[-1]["ytd_return"] if months else None,
        "sparkline": sparkline([point.current for point in points]),
    }


@router.get("/indices/{id}")
def summary(visit: Visiting, id: str, span: Span) -> Response:
    session, layout = visit.session, _layout(visit, id)
    whole, row = performance.path(session, id), status.index_row(session, session.index(id))
    points = performance.path(session, id, *span) if any(span) else whole
    months = performance.monthly_returns(whole)
    years: dict[int, dict[int, performance.MonthRow]] = defaultdict(dict)
    for month in months:
        years[month["to"].year][month["to"].month] = month
    milestones = performance.milestones(session, id)
    findings = finding_rows(session, id, whole[-1].day - _NEARBY if whole else None, None)
    return _render(
        visit,
        "index",
        id,
        headline=layout.facts(
            row | {"ytd_return": months[-1]["ytd_return"] if months else None},
            "level date daily_return:day_% mtd_return:MTD_% ytd_return:YTD_% yield duration",
        ),
        about=layout.facts(
            row, "state kind currency parent base_date live_date rulebook committee review_due"
        ),
        attention=row["attention"],
        span=span,
        points=points,
        restated=sum(point.restated for point in points),
        charts=_charts(points),
        marks=[
            _with_correction(m) for m in milestones if points and points[0].day <= m["date"] <= points[-1].day
        ],
        milestones=layout.table(
            "milestones",
            [_with_correction(m) for m in milestones[::-1]],
            "date:from kind effect reason recorded_at correction event",
        ),
        years=years,
        findings=layout.table("findings", findings[::-1], "date id check status detail", 20),
    )


def _with_correction(milestone: performance.MilestoneRow) -> Row:
    return milestone | {"correction": milestone["number"] if milestone["kind"] == "correction" else None}


def _charts(points: list[Point]) -> dict[str, Chart | None]:
    days, restated = [point.day for point in points], any(point.restated for point in points)
    lines: dict[str, Values] = {"first": [point.first for point in points]} if restated else {}
    return {
        "level": chart(days, lines | {"current": [point.current for point in points]}, 1160, 300),
        "gap": chart(days, {"gap": [point.restated_bp for point in points]}, 1160, 120) if restated else None,
        "yield": chart(days, {"current": [point.index_yield for point in points]}, 570, 180),
        "duration": chart(days, {"current": [point.duration for point in points]}, 570, 180),
    }


@router.get("/indices/{id}/levels")
def level_history(visit: Visiting, id: str, span: Span, view: View = "current") -> Response:
    rows = levels.levels(visit.session, id, *span, view)[::-1]
    columns = "date level daily_return:day_% mtd_return:MTD_% price_level interest_level yield duration"
    table = _layout(visit, id, view).table("levels", rows, f"{columns} status published_at")
    return _render(visit, "levels", id, f"Levels of {id}", levels=table, span=span, view=view)


@router.get("/indices/{id}/constituents")
def holdings(visit: Visiting, id: str, date: Day = "", view: View = "current") -> Response:
    page = composition(visit.session, id, day_of(date.strip() or None), view)
    layout = _layout(visit, id, view)
    held = sorted(page.tables["constituents"], key=lambda row: -cast("float", row["weight"]))
    columns = "id issuer rung quality coupon:coupon_% maturity_date:maturity weight price accrued par "
    columns += f"market_value yield duration spread:spread_% projected_inflation:inflation_% {_varying(held)}"
    columns += " price_date" * any(row.get("price_date") != row["date"] for row in held)
    weights = "bucket contract ticker weight price share:share_of_parent_% parent_oad:parent_OAD "
    weights += "contribution:OAD_contribution futures_oad:futures_OAD cheapest:cheapest_to_deliver"
    return _render(
        visit,
        "constituents",
        id,
        page.title,
        day=page.facts["date"],
        view=view,
        rungs=layout.table("rungs", page.tables.get("rungs", [])),
        weights=layout.table("weights", page.tables.get("weights", []), weights),
        held=layout.table("constituents", held, columns, _WHOLE),
    )


@router.get("/indices/{id}/analytics")
def month_to_date(visit: Visiting, id: str, date: Day = "") -> Response:
    session, layout, index = visit.session, _layout(visit, id), visit.session.index(id)
    on = day_or_latest(index, day_of(date.strip() or None))
    closed = analytics(session, id, on, None)[0]["close_date"]
    days = analytics(session, id, on.replace(day=1), on)[::-1]
    returns = security_returns(session, id, closed) if holder(session, index).rules.kind == "bonds" else []
    columns = "date:day close_date:prices_of value currency market_value unadjusted_market_value cash yield "
    columns += "duration convexity projected_inflation:inflation_% spread:spread_% funding_level funding_bill"
    by_security = f"id rung from weight beginning_value ending_value {_varying(returns)} total_return"
    return _render(
        visit,
        "analytics",
        id,
        f"Analytics of {id} to {on}",
        day=on,
        closed=closed,
        days=Layout(visit).table("days", days, columns),
        returns=layout.table("returns", returns, by_security, _WHOLE),
    )


@router.get("/indices/{id}/factsheet")
def factsheet_page(visit: Visiting, id: str, date: Day = "") -> Response:
    page = factsheet_html(factsheet(visit.session, id, day_of(date.strip() or None)))
    return HTMLResponse(page, headers=policy_for(page))


@router.get("/indices/{id}/rebalances")
def rebalances(visit: Visiting, id: str) -> Response:
    rows = [
        row
        | {"extraordinary": row["extraordinary"] or None}
        | {"links": {"holdings": visit.url("indices", id, "constituents", date=row["date"])}}
        for row in rebalance_rows(visit.session, id, None, None)[::-1]
    ]
    columns = "date holdings yield duration added:additions removed:deletions extraordinary warnings event"
    table = _layout(visit, id).table("rebalances", rows, columns, 36)
    return _render(visit, "rebalances", id, f"Rebalances of {id}", rebalances=table)


@router.get("/indices/{id}/rulebook")
def rulebook(visit: Visiting, id: str) -> Response:
    versions = visit.session.index(id).mandate.versions
    changes = [
        {"version": new.number, "effective": new.effective, "setting": key, "old": was, "new": now}
        for old, new in pairwise(versions)
        for key, (was, now) in differences(old.rules, new.rules).items()
    ]
    return _render(
        visit,
        "rulebook",
        id,
        f"Rulebook of {id}",
        changes=Layout(visit).table("changes", changes),
        versions=[(version, to_toml(version.rules)) for version in reversed(versions)],
    )


@router.get("/indices/{id}/days/{date}")
def day(visit: Visiting, id: str, date: str, view: View = "current") -> Response:
    session, layout, on = visit.session, _layout(visit, id, view), day_of(date)
    page = explain.explain(session, id, on, view)
    this, *later = performance.path(session, id, on, on + _NEARBY)
    tables = page.tables
    parts = sorted(tables["contributions"], key=lambda row: -abs(cast("float", row["contribution"])))
    columns = "id weight previous_price price previous_accrued accrued coupon "
    columns += f"{_varying(parts)} since_rebalance_before:before_% since_rebalance:since_rebalance_% "
    columns += "total_return:return_% contribution:contribution_% price_event note"
    facts = "previous_date previous_exact:previous,_unrounded exact:unrounded "
    facts += "sum_of_contributions:contributions_% settlement rulebook_version calculation_version "
    return _render(
        visit,
        "day",
        id,
        page.title,
        day=on,
        view=view,
        point=this,
        previous=page.facts["previous_date"],
        following=next((point.day for point in later if point.current is not None), None),
        headline=layout.facts(page.facts, "level daily_return"),
        facts=layout.facts(page.facts, facts + "inputs_through_event disruptions"),
        contributions=layout.table("contributions", parts, columns, _WHOLE),
        events=Layout(visit).table("events", tables["events"], "event recorded_at actor type summary"),
        tables={
            name: layout.table(name, tables[name])
            for name in ("publications", "corrections", "findings", "price_reviews", "carried")
        },
    )


def _varying(rows: Sequence[Row]) -> str:
    """Columns that are shown only where some row has an unusual value."""
    usual = {"fx": 1, "index_ratio": 1, "cash": 0, "exchanged": 0, "weight_factor": 1}
    return " ".join(
        key for key, value in usual.items() if any(row.get(key) not in (value, None) for row in rows)
    )


def _layout(visit: Visit, id: str, view: str = "current") -> Layout:
    decimals = max(version.rules.rounding.level for version in visit.session.index(id).mandate.versions)
    return Layout(visit, id, decimals, None if view == "current" else view)


def _render(visit: Visit, template: str, id: str, title: str = "", **context: Any) -> Response:
    index = visit.session.index(id)
    context |= {"id": id, "rules": index.rules, "has_levels": index.close is not None}
    return render(visit, template, title or id, **context)
