"""The state of each index, and what needs attention."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from hashlib import sha256
from typing import Any, NamedTuple, TypedDict

from ...domain.advice import step
from ...domain.calculation.context import DayHeldError, MissingDayError, context_on
from ...domain.calculation.driver import calculate
from ...domain.days import add_months
from ...domain.errors import IndexLedgerError, StoreError, WaitingError
from ...domain.inputs.kinds import KINDS
from ...domain.ledger.index import Index
from ...domain.ledger.records import SelectionPerformed
from ...domain.text import counted
from ..correct.outdated import marked_from, way_on
from ..ledger.holds import check_policy, policy_for
from ..ledger.lineage import with_ancestors
from ..ledger.names import a_few_at_a_time
from ..ledger.session import Session
from ..ledger.timeliness import minutes_late, minutes_overdue
from ..operate.due import due, loading, require_a_start, way_out
from .alike import LABELS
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


STATES = ("held", "waiting", "due", "defined", "suspended", "up to date", "terminated", "retired")
# What no day reads unless it has a selection.
_UNREAD: dict[str, Any] = dict.fromkeys(LABELS, True) | {"eligibility": {"min_term", "max_term"}}


class State(NamedTuple):
    name: str
    waits_for: str = ""  # with the step that ends the wait
    is_usual: bool = False  # it waits only for the next day or its data, which needs no attention
    is_its_own: bool = False  # it rests on what the index holds, so it may not be that of others alike


class Trials:
    """Tries next days. Indices of bonds that differ in nothing that such a day reads share one trial."""

    def __init__(self, session: Session) -> None:
        self._policy, self._passed = check_policy(session), set[bytes]()

    def attempt(self, session: Session, index: Index, day: date) -> None:
        if (key := self._key(index)) in self._passed:
            return
        periods = list(calculate(session, index.mandate, index.close, day, policy_for(index, self._policy)))
        if key and not any(isinstance(r, SelectionPerformed) for period in periods for r in period):
            self._passed.add(key)

    @staticmethod
    def _key(index: Index) -> bytes | None:
        if (close := index.close) is None or index.mandate.parent or index.rules.kind != "bonds":
            return None
        parts = (
            f"{close.day} {close.opening.day} {bool(index.held)}",
            index.mandate.model_dump_json(exclude={"id": True, "versions": {"__all__": {"rules": _UNREAD}}}),
            close.fix.model_dump_json(exclude={"inputs"}),
            close.holdings.model_dump_json(),
            close.selection.holdings.model_dump_json() if close.selection else "",
        )
        return sha256("\n".join(parts).encode()).digest()


def indices(session: Session, ids: Sequence[str] | None = None) -> list[IndexRow]:
    """By default all."""
    chosen, trials = session.index_ids() if ids is None else ids, Trials(session)
    return [index_row(part, index, trials) for part, index in a_few_at_a_time(session, chosen)]


def index_row(session: Session, index: Index, trials: Trials | None = None) -> IndexRow:
    rules, fix = index.rules, index.close.fix if index.close else None
    state = state_of(session, index, trials or Trials(session))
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


def state_of(session: Session, index: Index, trials: Trials) -> State:
    """Found by trying its next day, so that it says what a run would."""
    if index.terminated:
        return State("retired" if index.retired else "terminated")
    try:
        return _state_of_next_day(session, index, trials)
    except StoreError:
        raise
    except IndexLedgerError as error:
        return State("waiting", str(error))


def _state_of_next_day(session: Session, index: Index, trials: Trials) -> State:
    require_a_start(session, index)
    context = context_on(
        session, index.mandate, index.last_day + timedelta(1) if index.last_day else date.min
    )
    coming = context.calendar.after(index.last_day) if index.last_day else context.base_day
    if (suspension := index.mandate.suspension_on(coming)) and not suspension.resumed:
        resume = step("committee.resume", index.id, "DATE", reason="TEXT")
        return State("suspended", f"suspended from {suspension.day}; end that with {resume}")
    if (parent := index.mandate.parent and session.index(index.mandate.parent)) and not parent.terminated:
        is_needed = (parent.last_day or date.min) < coming
        if is_needed or parent.mandate.suspension_on(coming):
            above = state_of(session, parent, trials)
            # Mirror futures go on through a suspension, on the parent's last holdings.
            if above.name in ("held", "waiting") or (
                above.name == "suspended" and index.rules.kind != "mirror-futures"
            ):
                why = f"its parent {parent.id} is {above.name}: {above.waits_for}"
                return State("waiting", why, is_its_own=above.is_its_own)
            if is_needed and above.name in ("due", "defined"):
                return above._replace(name=above.name if index.close else "defined")
    days = due(session, index)
    if days.through is None:
        return State("defined", days.note)
    if days.through < coming:
        if days.is_behind:
            return State("waiting", days.note)
        later = f"{days.lacks} for {coming}" if coming <= session.today else f"its next day, {coming}"
        if coming <= session.today and days.lacks in KINDS:
            later += f"; load them with {loading(session, index, days.lacks)}"
        return State("suspended" if suspension else "up to date", days.note or later, is_usual=not days.note)
    try:
        trials.attempt(session, index, coming)
    except StoreError:
        raise
    except DayHeldError as error:
        return State("held", str(error), is_its_own=True)
    except IndexLedgerError as error:
        why = f"{error}{way_out(index) * isinstance(error, WaitingError)}"
        return State("waiting", why, is_its_own=not (index.close and isinstance(error, MissingDayError)))
    can = f"{coming} can be calculated, with {step('run')}"
    return State("due" if index.close else "defined", can, is_its_own=True)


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
        overdue = minutes_overdue(index, coming[0], session.connection.clock()) if coming else None
        if overdue and not index.mandate.suspension_on(coming[0]):
            yield f"{coming[0]} is {counted(overdue, 'minute')} overdue"
