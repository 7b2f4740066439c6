"""Disruptions, and when each is due for review."""

from datetime import date
from typing import Literal, TypedDict

from ...domain.calculation.context import context_on
from ...domain.ledger.index import Index
from ...domain.ledger.mandate import Disruption
from ..ledger.lineage import with_ancestors
from ..ledger.session import Session
from .as_of import one_or_all


class DisruptionRow(TypedDict):
    index: str
    number: int
    status: str
    first_day: date
    last_day: date | None
    treatment: str
    scope: list[str] | Literal["all"]
    review_due: date | None  # None once it is over
    cause: str
    automatic: bool


def disruptions(session: Session, index_id: str | None) -> list[DisruptionRow]:
    """One index's include those of the indices that it is derived from."""
    indices = {
        each.id: each for index in one_or_all(session, index_id) for each in with_ancestors(session, index)
    }
    return [
        disruption_row(session, index, disruption)
        for index in indices.values()
        for disruption in index.mandate.disruptions
    ]


def disruption_row(session: Session, index: Index, disruption: Disruption) -> DisruptionRow:
    declared, last, latest = disruption.declared, disruption.last_day, index.last_day or date.min
    due = None
    if last and last < declared.day:
        status = "dismissed"
    elif (last and last <= latest) or index.terminated:
        status = "ended"
    else:
        calendar = context_on(session, index.mandate, declared.day).calendar
        due = calendar.shifted(disruption.reviewed_on, index.rules.governance.disruption_review_days)
        status = "review overdue" if latest > due else "open"
        status = "awaiting committee" if disruption.awaiting_committee else status
    return {
        "index": index.id,
        "number": declared.number,
        "status": status,
        "first_day": declared.day,
        "last_day": last,
        "treatment": declared.treatment,
        "scope": list(declared.securities) or "all",
        "review_due": due,
        "cause": declared.cause,
        "automatic": declared.automatic,
    }
