"""How far an index can be run, and what stops it there."""

from datetime import date, timedelta
from typing import NamedTuple

from ...domain.advice import option, step
from ...domain.calculation.context import context_on
from ...domain.calculation.driver import data_reach
from ...domain.errors import WaitingError
from ...domain.inputs.kinds import KINDS
from ...domain.ledger.acts import Correct
from ...domain.ledger.committees import SECOND_OPERATOR
from ...domain.ledger.index import Index
from ...domain.ledger.inputs import PriceReviewed
from ...domain.ledger.proposals import ProposalClosed, ProposalOpened
from ...domain.rules.calendar import Calendar
from ...domain.rules.rulebook import reads, sources_read
from ...domain.text import listed
from ..inputs.record import sources_of
from ..ledger.lineage import with_ancestors
from ..ledger.session import Session


class Due(NamedTuple):
    through: date | None  # None: its base date has not come
    lacks: str  # the input that ends first: a kind, or the parent's levels
    note: str = ""  # what its operator should know about stopping there
    is_behind: bool = False  # its market or its parent has gone further, and another input has not
    awaits_a_review: bool = (
        False  # the day after `through` could be run, but for a proposal on one of its inputs
    )


def due(session: Session, index: Index, to: date | None = None, strict: bool = True) -> Due:
    """Days after today or after the last loaded data are not run. Unless `strict`, rates may be carried."""
    base = context_on(session, index.mandate, date.min).base_day
    require_a_start(session, index)
    not_due = f"not due yet: its base date is {base}"
    if index.close is None and base > min(session.today, to or date.max):
        return Due(None, "", not_due)
    day = index.last_day + timedelta(1) if index.last_day else base
    reach = data_reach(session, index.mandate, day, strict)
    if (parent := index.mandate.parent) and session.index(parent).close is None:
        if not _is_still_to_start(session, session.index(parent), to):
            raise WaitingError(f"its parent {parent} has no level yet; {step('indices')} says why")
        return Due(None, next(iter(reach)), f"not due yet, like its parent {parent}")
    if lacking := next((kind for kind, last in reach.items() if last is None), None):
        raise WaitingError(
            f"there are no {lacking} yet that this index can use; "
            f"load them with {loading(session, index, lacking)}{way_out(index)}"
        )
    calendar = context_on(session, index.mandate, day).calendar
    ends = {kind: last or date.min for kind, last in reach.items()}
    for kind in ends.keys() & KINDS.keys():
        carriers = with_ancestors(session, index) if kind == "prices" else [index]
        ends[kind] = _with_days_carried(carriers, calendar, ends[kind], to)
    leading, kind = next(iter(ends)), min(ends, key=ends.__getitem__)  # its parent or market comes first
    limit, last = ends[kind], min(session.today, to or date.max)
    unreached = calendar.between(max(limit + timedelta(1), day), last)
    is_behind = bool(unreached) and unreached[0] <= ends[leading]
    ended = f"the {kind} end on {limit}"
    is_wanted = bool(to and unreached and kind in KINDS)
    if is_behind or is_wanted:
        ended += f"; load later ones with {loading(session, index, kind)}"
    if index.close and is_wanted:
        carry = step("declare_disruption", index.id, start=unreached[0], end=unreached[-1], reason="TEXT")
        ended += f", or if there will be none, carry them with {carry}"
    if index.close is None and base > limit:
        if is_behind:
            raise WaitingError(f"its base date is {base}, and {ended}{way_out(index)}")
        more = f"; load later ones with {loading(session, index, kind)}" if kind in KINDS else ""
        return Due(None, kind, f"{not_due}, and {ended}{more}")
    for number, review in _proposed_reviews(session):
        if day <= review.day <= min(limit, last) and reads(index.rules, review.kind, review.source):
            note = (
                f"{review.day} waits for proposal {number}, on {review.security}; "
                f"someone else decides with {step('committee.vote', number, 'approve')}"
            )
            return Due(review.day - timedelta(1), kind, note, is_behind=True, awaits_a_review=True)
    if is_behind or is_wanted:
        note = ended
    elif (reach[kind] or limit) > session.today == last:
        note = f"the {kind} go on to {limit}, but days after today, {last}, are not run"
    else:
        note = _unread_sources(session, index, limit) if kind == "prices" and limit == index.last_day else ""
    return Due(min(limit, last), kind, note, is_behind)


def require_a_start(session: Session, index: Index) -> None:
    """Its parent can be defined again, or terminated, before it has a level."""
    if index.close or not (parent := index.mandate.parent):
        return
    own = context_on(session, index.mandate, date.min)
    if (ending := index.mandate.termination) and ending.day < own.base_day:
        raise WaitingError(f"it ends on {ending.day} with its parent, before its base date{way_out(index)}")
    if own.first_day < (begins := context_on(session, session.index(parent).mandate, date.min).first_day):
        raise WaitingError(
            f"it starts on {own.first_day}, before its parent {parent} on {begins}; define it again with a "
            f"later {option('base_date')}{way_out(index)}"
        )


def _is_still_to_start(session: Session, index: Index, to: date | None) -> bool:
    try:
        return due(session, index, to).through is None
    except WaitingError:
        return False


def _proposed_reviews(session: Session) -> list[tuple[int, PriceReviewed]]:
    """Overrides and rejections that wait for a second operator, by day. The old value must not go out."""

    def read() -> list[tuple[int, PriceReviewed]]:
        closed = {entry.event.number for entry in session.events(ProposalClosed)}
        waiting = [e.event for e in session.events(ProposalOpened) if e.event.number not in closed]
        waiting = [proposal for proposal in waiting if proposal.committees == (SECOND_OPERATOR,)]
        found = [
            (p.number, review) for p in waiting if isinstance(p.act, Correct) for review in p.act.reviews
        ]
        return sorted(found, key=lambda each: each[1].day)

    return session.market().shared(("proposed reviews", session.base), read)


def _with_days_carried(indices: list[Index], calendar: Calendar, last: date, to: date | None) -> date:
    """A disruption of the whole market needs no data. One with no end counts only up to `to`."""
    for disruption in sorted(
        (x for i in indices for x in i.mandate.disruptions), key=lambda x: x.declared.day
    ):
        declared = disruption.declared
        follows = not calendar.between(last + timedelta(1), declared.day - timedelta(1))
        if declared.sets_prices_aside and not declared.securities and follows:
            last = max(last, disruption.last_day or to or last)
    return last


def loading(session: Session, index: Index, kind: str) -> str:
    """The step that loads an input under a source which the index reads."""
    sources = sources_read(index.rules, kind)
    used = [source for source in sources if source in sources_of(session, kind)]
    source = used[0] if used else "" if "" in sources else sources[0]
    return step("load", kind, "FILE", source=source)


def way_out(index: Index) -> str:
    """For an index that cannot start."""
    return f". If it was defined by mistake, use {step('retire', index.id, reason='TEXT')}" * (
        not index.close
    )


def _unread_sources(session: Session, index: Index, limit: date) -> str:
    market = session.market()
    sources = market.shared("price sources", lambda: sources_of(session, "prices"))
    later = listed(repr(s) for s in sources if (market.panel("prices", [s]).last_day or limit) > limit)
    return later and f"later prices are from {later}, which its pricing.sources leave out"
