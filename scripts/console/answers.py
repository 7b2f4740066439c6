"""What the API sends: JSON, or one table as CSV."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response
from pydantic_core import to_json

from ...application.ledger.session import Session
from ...application.views.rows import Page, Row
from ...domain.errors import InputError
from ...infrastructure.api.frames import frame
from ...infrastructure.files.printing import to_csv
from ...infrastructure.files.writer import columns_of
from .visit import Visiting


@dataclass
class Answer:
    visit: Visiting
    format: Annotated[Literal["json", "csv"], Query(description="json or csv.")] = "json"

    @property
    def session(self) -> Session:
        return self.visit.session

    def rows(self, rows: Sequence[Row], row_type: type) -> Response:
        """`row_type` gives the header of a CSV file that has no rows."""
        return self._csv(rows, row_type) if self.format == "csv" else self._json({"rows": rows})

    def report(self, page: Page[Row], table: str) -> Response:
        if table and table not in page.tables:
            raise InputError(
                f"there is no table {table!r}; the tables are {', '.join(page.tables) or 'none'}"
            )
        tables = {table: page.tables[table]} if table else page.tables
        if self.format == "json":
            return self._json({"title": page.title, "facts": page.facts, "tables": tables})
        return self._csv(tables[table] if table else [page.facts], None, table)

    def _json(self, content: dict[str, Any]) -> Response:
        as_of = {"known_at": self.visit.moment, "through_event": self.session.base}
        return Response(to_json(as_of | content, inf_nan_mode="null"), media_type="application/json")

    def _csv(self, rows: Sequence[Row], row_type: type | None, table: str = "") -> Response:
        words = re.findall(r"[A-Za-z0-9._-]+", f"{self.visit.request.scope['path']}/{table}")[2:]
        disposition = f'attachment; filename="{"-".join(dict.fromkeys(words))}.csv"'
        text = to_csv(columns_of(frame(rows, row_type)))
        return Response(text, 200, {"Content-Disposition": disposition}, "text/csv")


def only_known_parameters(request: Request) -> None:
    """A misspelt `known_at` must not quietly answer with today's figures."""
    documented = request.app.openapi()["paths"][request.scope["route"].path]["get"]["parameters"]
    known = sorted(parameter["name"] for parameter in documented if parameter["in"] == "query")
    if unknown := sorted(request.query_params.keys() - known):
        raise InputError(f"there is no parameter {unknown[0]!r} here; the parameters are {', '.join(known)}")


Answering = Annotated[Answer, Depends(Answer)]
TableName = Annotated[str, Query(description="Only this table. Without it, CSV holds the facts.")]
