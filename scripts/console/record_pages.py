"""The audit trail, its verification, and the API's own page."""

import json
from dataclasses import asdict
from typing import Any, cast

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from ...application.views import trail
from .rendering import render
from .tables import Layout
from .visit import MOST_EVENTS, LedgerRoute, Number, TrailFilters, Visiting

router = APIRouter(route_class=LedgerRoute)
_FILTERS = ("index", "type", "actor", "security", "from", "to")
_EVENTS_SHOWN = 50
_ITEMS_SHOWN = 40


@router.get("/events")
def events(visit: Visiting, filters: TrailFilters) -> Response:
    found = trail.trail(visit.session, **filters, limit=_EVENTS_SHOWN + 1, details=False)
    more, rows = len(found) > _EVENTS_SHOWN, sorted(found[:_EVENTS_SHOWN], key=lambda row: -row["event"])
    has_newer, has_older = (filters["before"], more) if filters["newest_first"] else (more, filters["after"])
    query = visit.request.query_params
    return render(
        visit,
        "events",
        "Audit trail",
        events=Layout(visit).table("events", rows, "event recorded_at actor type index date summary"),
        newer=visit.here(after=rows[0]["event"], before=None) if rows and has_newer else None,
        older=visit.here(before=rows[-1]["event"], after=None) if rows and has_older else None,
        download={name: query.get(name) for name in _FILTERS} | {"limit": MOST_EVENTS, "format": "csv"},
        span=(filters["first"], filters["last"]),
        ids=visit.session.index_ids(),
        types=trail.TOPICS,
    )


@router.get("/events/{number}")
def event(visit: Visiting, number: Number) -> Response:
    page, layout = trail.event_page(visit.session, number), Layout(visit)
    details, facts = page.facts["details"], page.facts
    related = {name: details.get(name) for name in ("correction", "proposal")}
    if facts["type"].startswith("Correction"):
        related["correction"] = details["number"]
    if facts["stream"].startswith("proposal/"):
        related["proposal"] = details["number"]
    related["inputs_through_event"] = details.get("inputs")
    related["file_event"] = details["file"] if facts["type"] == "InputsRecorded" else None
    names = "summary recorded_at actor stream index date"
    return render(
        visit,
        "event",
        page.title,
        number=number,
        facts=layout.facts(facts, names) + layout.facts(related),
        rows=layout.table("rows", page.tables.get("rows", []), size=500),
        details=json.dumps(_abridged(details), indent=2, ensure_ascii=False),
    )


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in cast("dict[str, Any]", value).items()}
    if isinstance(value, list):
        items = cast("list[Any]", value)
        left = len(items) - _ITEMS_SHOWN
        return [*map(_abridged, items[:_ITEMS_SHOWN]), *[f"... and {left:,} more"] * (left > 0)]
    return value


@router.get("/verification")
def verification(visit: Visiting, again: bool = False) -> Response:
    console, layout = visit.console, Layout(visit)
    if again:
        console.verifier.start(console.connection.log.head())
        return RedirectResponse(visit.url("verification"), 303)
    latest = console.verifier.latest
    page = render(
        visit,
        "verification",
        "Verification",
        verification=latest,
        since=console.connection.log.head() - latest.through_event,
        facts=layout.facts(asdict(latest), "status through_event started_at finished_at"),
        faults=layout.table("faults", latest.faults),
    )
    if latest.status == "running":
        page.headers["Refresh"] = "2"
    return page


@router.get("/api")
def api_reference(visit: Visiting) -> Response:
    paths: dict[str, Any] = visit.request.app.openapi()["paths"]
    return render(visit, "api", "JSON API", routes={path: item["get"] for path, item in paths.items()})
