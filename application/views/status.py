"""The state of each index, and what needs attention."""

from datetime import date, timedelta
from typing import TypedDict

from ...domain.calculation.bond_index.eligibility import days_priced
from ...domain.calculation.context import context_on
from ...domain.calculation.driver import data_reach
from ...domain.days import add_months
from ...domain.errors import InputError
from ...domain.ledger.index import Index
from ..ledger.session import Session
from .as_of import one_or_all
from .disruptions import disruption_row
from .rows import percent

IndexRow = TypedDict(
    "IndexRow",
    {
        "id": str,
        "state": str,
        "date": date | None,
        "level": float | None,
        "daily_return": float | None,
        "mtd_return": float | None,
        "yield": float | None,
        "duration": float | None,
        "attention": list[str],
        "name": str,
        "kind": str,
        "currency": str,
        "parent": str | None,
        "base_date": date | None,
        "live_date": date | None,
        "rulebook": int,
        "decimals": int,
        "identifiers": dict[str, str],
        "replica_of": str | None,
        "committee": str | None,
        "review_due": date | None,
    },
)


def indices(session: Session) -> list[IndexRow]:
    return [index_row(session, index) for index in one_or_all(session, None)]


def index_row(session: Session, index: Index) -> IndexRow:
    rules, fix = index.rules, index.close.fix if index.close else None
    state, attention = _state(session, index)
    return {
        "id": index.id,
        "state": state,
        "date": fix and fix.day,
        "level": fix and float(fix.level),
        "daily_return": fix and 100 * fix.daily_return,
        "mtd_return": fix and 100 * (fix.exact / fix.month_start - 1),
        "yield": fix and percent(fix.index_yield),
        "duration": fix and fix.duration,
        "attention": attention,
        "name": rules.name,
        "kind": rules.kind,
        "currency": rules.currency,
        "parent": index.mandate.parent,
        "base_date": rules.base_date,
        "live_date": rules.live_date,
        "rulebook": index.mandate.version_on(index.last_day or date.min).number,
        "decimals": rules.rounding.level,
        "identifiers": rules.identifiers,
        "replica_of": rules.replica_of or None,
        "committee": next((committee.name for committee in session.oversight.over([index.id])), None),
        "review_due": None if index.terminated else review_due(index),
    }


def review_due(index: Index) -> date:
    return add_months(index.reviewed_on or index.defined_on, 12)


def _state(session: Session, index: Index) -> tuple[str, list[str]]:
    if index.terminated:
        successor = index.mandate.termination and index.mandate.termination.successor
        return "terminated", [f"succeeded by {successor}"] if successor else []
    attention: list[str] = []
    for disruption in index.mandate.disruptions:
        row = disruption_row(session, index, disruption)
        if row["review_due"]:
            attention.append(f"disruption {row['number']}: {row['status']} (review due {row['review_due']})")
    if session.today > review_due(index):
        attention.append(f"annual review overdue since {review_due(index)}")
    if index.mandate.termination:
        attention.append(f"terminates on {index.mandate.termination.day}")
    if index.held:
        return "held", [f"{index.held.day} is held by the price checks", *attention]
    if index.close is None:
        return "defined", attention
    if index.close.fix.findings:
        attention.append(f"price checks warned on {index.close.fix.day}")
    try:
        context = context_on(session, index.mandate, index.close.day + timedelta(1))
        coming = context.calendar.after(index.close.day)
    except InputError as error:
        return "waiting", [str(error), *attention]
    if index.mandate.suspension_on(coming):
        return "suspended", attention
    if any(
        last is None or last < coming for last in data_reach(session, index.mandate, coming, True).values()
    ):
        return "up to date", attention
    is_due = index.rules.kind == "bonds" and context.market_calendar.is_open(coming)
    unpriced = is_due and coming not in days_priced(context, coming)
    if unpriced and not index.mandate.disruptions_on(coming):
        return "waiting", [f"no prices for {coming}", *attention]
    return "due", attention
