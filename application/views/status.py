"""The state of each index, and what needs attention."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple, TypedDict

from ...domain.advice import step
from ...domain.calculation.context import DayHeldError, context_on
from ...domain.calculation.driver import calculate
from ...domain.days import add_months
from ...domain.errors import IndexLedgerError, StoreError, WaitingError
from ...domain.ledger.index import Index
from ...domain.text import counted
from ..correct.outdated import marked_from, way_on
from ..ledger.holds import check_policy, policy_for
from ..ledger.lineage import with_ancestors
from ..ledger.session import Session
from ..ledger.timeliness import minutes_late, minutes_overdue
from ..operate.due import due, way_out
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
        "waits_for": str | None,
    },
)


class _State(NamedTuple):
    name: str
    waits_for: str = ""  # with the step that ends the wait
    is_usual: bool = False  # it waits only for the next day or its data, which needs no attention


def indices(session: Session) -> list[IndexRow]:
    return [index_row(session, index) for index in one_or_all(session, None)]


def index_row(session: Session, index: Index) -> IndexRow:
    rules, fix = index.rules, index.close.fix if index.close else None
    state = _state(session, index)
    return {
        "id": index.id,
        "state": state.name,
        "date": fix and fix.day,
        "level": fix and float(fix.level),
        "daily_return": fix and 100 * fix.daily_return,
        "mtd_return": fix and 100 * (fix.exact / fix.month_start - 1),
        "yield": fix and percent(fix.index_yield),
        "duration": fix and fix.duration,
        "attention": [state.waits_for] * (bool(state.waits_for) and not state.is_usual)
        + [*_to_note(session, index)],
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
        "waits_for": state.waits_for or None,
    }


def review_due(index: Index) -> date:
    return add_months(index.reviewed_on or index.defined_on, 12)


def _state(session: Session, index: Index) -> _State:
    """Found by trying its next day, so that it says what a run would."""
    if index.terminated:
        return _State("retired" if index.retired else "terminated")
    try:
        return _state_of_next_day(session, index)
    except StoreError:
        raise
    except IndexLedgerError as error:
        return _State("held" if isinstance(error, DayHeldError) else "waiting", str(error))


def _state_of_next_day(session: Session, index: Index) -> _State:
    context = context_on(
        session, index.mandate, index.last_day + timedelta(1) if index.last_day else date.min
    )
    coming = context.calendar.after(index.last_day) if index.last_day else context.base_day
    if (suspension := index.mandate.suspension_on(coming)) and not suspension.resumed:
        resume = step("committee.resume", index.id, "DATE", reason="TEXT")
        return _State("suspended", f"suspended from {suspension.day}; end that with {resume}")
    if (parent := index.mandate.parent and session.index(index.mandate.parent)) and not parent.terminated:
        is_needed = (parent.last_day or date.min) < coming
        if is_needed or parent.mandate.suspension_on(coming):
            above = _state(session, parent)
            # Mirror futures go on through a suspension, on the parent's last holdings.
            if above.name in ("held", "waiting") or (
                above.name == "suspended" and index.rules.kind != "mirror-futures"
            ):
                return _State("waiting", f"its parent {parent.id} is {above.name}: {above.waits_for}")
            if is_needed and above.name in ("due", "defined"):
                return above._replace(name=above.name if index.close else "defined")
    days = due(session, index)
    if days.through is None:
        return _State("defined", days.note)
    if days.through < coming:
        if days.is_behind:
            return _State("waiting", days.note)
        later = f"{days.lacks} for {coming}" if coming <= session.today else f"its next day, {coming}"
        return _State("suspended" if suspension else "up to date", days.note or later, is_usual=not days.note)
    try:
        for _ in calculate(
            session, index.mandate, index.close, coming, policy_for(index, check_policy(session))
        ):
            pass
    except WaitingError as error:
        raise error if isinstance(error, DayHeldError) else WaitingError(f"{error}{way_out(index)}") from None
    return _State("due" if index.close else "defined", f"{coming} can be calculated, with {step('run')}")


def _to_note(session: Session, index: Index) -> Iterator[str]:
    """What needs attention but stops no level."""
    ending = index.mandate.termination
    if index.terminated:
        yield from [f"succeeded by {ending.successor}"] if ending and ending.successor else []
        return
    for each in with_ancestors(session, index):
        whose = "" if each is index else f" of {each.id}"
        for disruption in each.mandate.disruptions:
            if (row := disruption_row(session, each, disruption))["review_due"]:
                yield f"disruption {row['number']}{whose}: {row['status']} (review due {row['review_due']})"
        if each.close and each.close.fix.findings:
            yield f"checks{whose} warned on {each.close.fix.day}"
        if each.close and each.close.fix.carried:
            yield f"{counted(len(each.close.fix.carried), 'input')}{whose} carried on {each.close.fix.day}"
    if since := marked_from(session, index):
        yield f"its levels from {since} on are outdated. {way_on(index.id)}"
    yield from _lateness(session, index)
    if session.today > review_due(index):
        yield f"annual review overdue since {review_due(index)}"
    if ending:
        yield f"terminates on {ending.day}"


def _lateness(session: Session, index: Index) -> Iterator[str]:
    if index.close and any(version.rules.publication.time for version in index.mandate.versions):
        day = index.close.fix.day
        if late := minutes_late(index, session.connection.log.levels(index.id, day, day, session.base)[0]):
            yield f"{day} was published {counted(late, 'minute')} late"
        coming = context_on(session, index.mandate, day).calendar.between(
            index.close.day + timedelta(1), session.today
        )
        overdue = coming and minutes_overdue(index, coming[0], session.connection.clock())
        if overdue and not index.mandate.suspension_on(coming[0]):
            yield f"{coming[0]} is {counted(overdue, 'minute')} overdue"
