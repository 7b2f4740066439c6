"""Accepting, rejecting and overriding prices, and any other input that is checked."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Literal

import numpy as np

from ...domain.advice import option, step
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.inputs.kinds import KINDS
from ...domain.inputs.names import SECOND_VALUE, key_of
from ...domain.inputs.table import Delivery, Table, cell, row_count
from ...domain.inputs.validation import require_in_range
from ...domain.ledger.acts import AcceptFindings, Correct, Effect, Upload
from ...domain.ledger.findings import Finding, Seen
from ...domain.ledger.inputs import PRICE_REVIEWS, PriceReviewed
from ...domain.ledger.records import PriceFixed
from ...domain.text import checked_text, listed
from ..ledger import history
from ..ledger.acts import ActResult
from ..ledger.holds import check_policy, hold_on
from ..ledger.session import Session
from .naming import Input, input_named, inputs_named

Verdict = Literal["accepted", "rejected", "overridden"]
_A_BREAK = timedelta(14)  # no calendar is shut for longer


def acceptance(
    session: Session, day: date, names: Sequence[str], source: str | None, kind: str | None, reason: str
) -> AcceptFindings:
    """Let inputs stand despite a finding. By default, those that hold `day`, else those that it warned of."""
    reason = checked_text(reason, "the reason")
    holding, warned = _holding(session, day), _warned(session, day)
    accepted: dict[tuple[Input, Seen], str] = {}
    for name in names:
        for each in inputs_named(session, day, name, kind, holding + warned):
            found = [f for f in holding + warned if _input(f, day) == each and f.seen and source is None]
            accepted |= _as_found(found, day) or _as_recorded(session, each, source)
    if not names:
        reviewed = check_policy(session).reviewed
        found = holding or [finding for finding in warned if finding.seen and finding.subject not in reviewed]
        accepted = _as_found([finding for finding in found if kind in (None, finding.kind)], day)
    if not accepted:
        raise RefusedError(
            f"no index is held on {day} by a finding that a run has shown. If inputs have changed since, "
            f"use {step('run')}; otherwise name the inputs that you accept"
        )
    reviews = (
        _review(day, each, its, "accepted", seen, seen, reason) for (each, seen), its in accepted.items()
    )
    return AcceptFindings(reason=reason, reviews=tuple(reviews))


def accept(session: Session, act: AcceptFindings) -> ActResult:
    """A review is of the values that were seen, so it lets no later ones through."""
    session.record(PRICE_REVIEWS, *act.reviews)
    rows = tuple(
        {"kind": r.kind, "id": r.security, "date": str(r.dated or r.day), "source": r.source, "value": r.bid}
        for r in act.reviews
    )
    title = f"Acceptance of {listed(sorted({r.security for r in act.reviews}), 3)} on {act.reviews[0].day}"
    return ActResult(Effect(title=title, tables={"accepted": rows}))


def _input(finding: Finding, day: date) -> Input:
    return Input(finding.kind, finding.security, finding.dated or day)


def _as_found(found: list[Finding], day: date) -> dict[tuple[Input, Seen], str]:
    return {(_input(finding, day), finding.seen): finding.source or "" for finding in found}


def _as_recorded(session: Session, each: Input, source: str | None) -> dict[tuple[Input, Seen], str]:
    if each.whole_day:
        return {}
    found = {(each, _values(each, rows)): name for name, rows in each.on_record(session, source).items()}
    return found or {(each, (None,)): source or ""}


def _recorded(session: Session, day: date) -> list[Finding]:
    """What held the day in the last run."""
    holds = (index.held for index in map(session.index, session.index_ids()))
    return [finding for held in holds if held and held.day == day for finding in held.findings]


def _holding(session: Session, day: date) -> list[Finding]:
    """What holds the day now. Once a run has shown that, nobody is known to have seen what came since."""
    found, shown = list[Finding](), _recorded(session, day)
    for index in map(session.index, session.index_ids()):
        is_next = index.last_day is None or day - _A_BREAK <= index.last_day < day
        if (is_next or index.held) and (held := hold_on(session, index, day)) and held.day == day:
            found += held.findings
    subjects = {finding.subject for finding in shown}
    worded = {(f.security, f.detail) for f in shown if not f.seen}  # older ledgers have the values in words
    return [f for f in found if not shown or f.subject in subjects or (f.security, f.detail) in worded]


def _warned(session: Session, day: date) -> list[Finding]:
    found: list[Finding] = []
    for index_id in session.index_ids():
        for entry in history.records(session, index_id, day, day, (PriceFixed.topic,)):
            found += entry.event.findings if isinstance(entry.event, PriceFixed) else ()
    return found


def price_correction(
    session: Session,
    day: date,
    name: str,
    values: Mapping[str, float],
    source: str | None,
    kind: str | None,
    reason: str,
) -> Correct:
    """Overriding an input, or with no `values` rejecting it, as a correction that keeps the old on record."""
    held = _recorded(session, day) or _holding(session, day)
    each = input_named(session, day, name, kind, held + _warned(session, day))
    in_use = {f.source for f in held if _input(f, day) == each and f.source is not None}
    source = in_use.pop() if source is None and len(in_use) == 1 else source
    found = each.on_record(session, source)
    if len(found) > 1:
        raise InputError(
            f"{each.name} has {each.kind} from {', '.join(map(repr, found))} on {each.dated}; choose with "
            f"{option('source')}"
        )
    if not values and not found:
        what = f"there are no {each.kind}" if each.whole_day else f"{each.name} has no price"
        raise NotFoundError(f"{what} on {each.dated} to reject")
    source, rows = next(iter(found.items()), (source or "", None))
    loaded = _values(each, rows) if rows and not each.whole_day else (None,)
    if rows and not values:
        table, stated = {column.name: rows[column.name] for column in KINDS[each.kind].key}, (None,)
    else:
        table, stated = _overriding(each, values, loaded)
    verdict: Verdict = "overridden" if values else "rejected"
    digest = hashlib.sha256(f"{each.dated} {each.name} {stated}".encode()).hexdigest()
    count = row_count(table)
    delivery = Delivery(table, np.arange(1, count + 1), f"price {verdict}", digest, "by hand", count)
    return Correct(
        reason=reason,
        kind=each.kind,
        source=source,
        uploads=(Upload.of(each.kind, delivery),),
        withdraw=not values,
        reviews=(_review(day, each, source, verdict, loaded, stated, reason),),
    )


def _overriding(each: Input, values: Mapping[str, float], loaded: Seen) -> tuple[Table, Seen]:
    if each.whole_day:
        raise InputError(
            f"a whole day has no one value; name one input, or replace the rows with "
            f"{step('load', each.kind, 'FILE')}"
        )
    if unfit := values.keys() - {"bid", SECOND_VALUE.get(each.kind)}:
        raise InputError(
            f"{option(min(unfit))} does not apply to {each.name}, which is among the {each.kind}"
        )
    # An amount's row may give only the Fed's holding.
    columns = KINDS[each.kind].values[each.kind == "amounts" and loaded[0] is None and len(loaded) > 1 :]
    key = key_of(each.kind, each.name, each.dated)
    table: Table = {
        c: np.array([v], dtype=object if isinstance(v, str) else np.int64) for c, v in key.items()
    }
    for column, value in zip(columns, values.values(), strict=False):
        if value <= 0 and column.type == "price":
            raise InputError("a price must be a number above zero")
        require_in_range(column.name, value)
        table[column.name] = np.array([value], dtype=np.float64)
    return table, tuple(values.values())


def _values(each: Input, rows: Table) -> Seen:
    return tuple(cell(column, rows[column.name][0]) for column in KINDS[each.kind].values[:2])


def _review(
    day: date, each: Input, source: str, verdict: Verdict, loaded: Seen, stands: Seen, reason: str
) -> PriceReviewed:
    return PriceReviewed(
        day=day,
        security=each.name,
        source=source,
        verdict=verdict,
        loaded_bid=None if each.whole_day else loaded[0],
        bid=None if each.whole_day else stands[0],
        reason=reason,
        kind=each.kind,
        dated=each.dated,
        seen=stands,
    )
