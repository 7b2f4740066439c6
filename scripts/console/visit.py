"""One request: the ledger as of its moment, its parameters, and links that keep that moment."""

import asyncio
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Annotated, Any, Literal
from urllib.parse import quote, urlencode

from fastapi import Depends, Path, Query, Request, Response
from fastapi.routing import APIRoute

from ...application.ledger.session import Connection, Session
from ...application.views import as_of
from ...application.views.overview import StateGroup, state_groups
from ...domain.errors import InputError
from ...infrastructure.api.arguments import moment_of, security_of, span_of
from .verification import Verifier

LARGEST = 2**31
MOST_EVENTS = 10_000


@dataclass(frozen=True)
class Console:
    connection: Connection
    store_name: str  # never a password
    verifier: Verifier
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    state_groups: dict[tuple[int, date], list[StateGroup]] = field(
        default_factory=dict[tuple[int, date], list[StateGroup]]
    )


class LedgerRoute(APIRoute):
    """Requests take turns, because the decoded markets that `Connection` keeps are not thread-safe."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def in_turn(request: Request) -> Response:
            given = [*request.path_params.values(), *request.query_params.values()]
            if any("\0" in value for value in given):  # PostgreSQL cannot even compare with one
                raise InputError("the address must not contain a NUL character")
            async with request.app.state.console.lock:
                return await handler(request)

        return in_turn


class Visit:
    def __init__(
        self,
        request: Request,
        known_at: Annotated[str, Query(description="As known then: ISO 8601, UTC by default.")] = "",
    ) -> None:
        self.request = request
        self.console: Console = request.app.state.console
        self.moment = moment_of(known_at.strip() or None)
        self.known_at = stamp(self.moment) if self.moment else ""

    @cached_property
    def session(self) -> Session:
        return as_of.known_at(self.console.connection, self.moment)

    def state_groups(self) -> list[StateGroup]:
        """Of every index. They are kept until the log or the date moves on, for paging and filtering."""
        kept, session = self.console.state_groups, self.session
        if (key := (session.base, session.today)) not in kept:
            kept.clear()
            kept[key] = state_groups(session, session.index_ids())
        return kept[key]

    def url(self, /, *parts: object, **query: object) -> str:
        """A link from this page. It keeps the moment, unless it names another."""
        path = "/" + "/".join(quote(str(part), safe="") for part in parts)
        query = {"known_at": self.known_at} | query
        given = {name: value for name, value in query.items() if value not in (None, "")}
        return f"{path}?{urlencode(given, safe=':')}" if given else path

    def here(self, **changes: object) -> str:
        """This page, with some parameters changed. None removes one."""
        query: dict[str, object] = {**self.request.query_params, "known_at": self.known_at} | changes
        parts = filter(None, self.request.scope["path"].split("/"))  # "//name" would lead to another site
        return self.url(*parts, **query)


def stamp(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def _span(
    first: Annotated[str, Query(alias="from", description="The first day, YYYY-MM-DD.")] = "",
    last: Annotated[str, Query(alias="to", description="The last day, YYYY-MM-DD.")] = "",
) -> tuple[date | None, date | None]:
    return span_of(first.strip() or None, last.strip() or None)


Span = Annotated[tuple[date | None, date | None], Depends(_span)]
AnyIndex = Annotated[str, Query(description="Only what concerns this index.")]


def _trail_filters(
    span: Span,
    index: AnyIndex = "",
    type: Annotated[str, Query(description="Only this type of event.")] = "",
    actor: Annotated[str, Query(description="Only what this actor recorded.")] = "",
    security: Annotated[str, Query(description="Only events that name this security.")] = "",
    before: Annotated[int | None, Query(ge=1, le=LARGEST, description="Only events before this one.")] = None,
    after: Annotated[
        int | None, Query(ge=0, le=LARGEST, description="Only events after this one, oldest first.")
    ] = None,
) -> dict[str, Any]:
    """The arguments of `trail`. A form sends its blank fields too."""
    return {
        "index": index or None,
        "first": span[0],
        "last": span[1],
        "topics": [type] if type else [],
        "actor": actor.strip() or None,
        "security": security_of(security) or None,
        "before": before,
        "after": after or 0,
        "newest_first": after is None,
    }


Visiting = Annotated[Visit, Depends(Visit)]
Named = Annotated[str, Query(description="Only this index, family or pattern.")]
State = Annotated[str, Query(description="Only those in this state, such as waiting.")]
TrailFilters = Annotated[dict[str, Any], Depends(_trail_filters)]
Number = Annotated[int, Path(ge=1, le=LARGEST)]
View = Annotated[Literal["current", "first"], Query(description="current, or first: as first published.")]
Day = Annotated[str, Query(description="YYYY-MM-DD; by default the latest day.")]
NoticeKind = Annotated[str, Query(description="Only this kind, such as restatement or rebalance.")]
