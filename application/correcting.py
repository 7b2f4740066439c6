"""Correcting inputs, and reviewing single prices."""

import hashlib
from collections.abc import Sequence
from datetime import date
from math import isfinite
from typing import Any, Literal

import numpy as np

from ..domain.calculation.context import context_on
from ..domain.days import day_numbers
from ..domain.errors import InputError, NotFoundError, Problem, RefusedError
from ..domain.inputs.kinds import KINDS, Kind
from ..domain.inputs.table import Delivery, Table, row_count
from ..domain.ledger.acts import Correct, Effect, Upload
from ..domain.ledger.index import index_stream
from ..domain.ledger.inputs import CORRECTIONS, PRICE_REVIEWS, CorrectionRecorded, PriceReviewed
from ..domain.ledger.public import COMPLAINTS, ComplaintLodged
from ..domain.text import checked_text, counted
from .deeds import Deed
from .loading import checked_source
from .ports import Query
from .recording import Revision, changes, earliest_day, record, require_valid, revise, sources_of
from .restating import Restatement, restate
from .session import Books, Session

_CHANGES_LISTED = 1_000


def correct(session: Session, act: Correct, proposal: int | None) -> Deed:
    kind = KINDS[act.kind]
    checked_source(kind, act.source)
    if act.complaint and act.complaint > len(session.events(ComplaintLodged, Query(stream=COMPLAINTS))):
        raise NotFoundError(f"there is no complaint {act.complaint}")
    earlier = [entry.event for entry in session.events(CorrectionRecorded, Query(stream=CORRECTIONS))]
    number = len(earlier) + 1
    left_standing = frozenset(c.number for c in earlier if c.treatment == "prospective")
    revisions: list[Revision] = []
    for upload in act.uploads:
        revisions.append(_revision(session, act, upload.delivery(act.kind), left_standing))
        record(session, kind, act.source, revisions[-1], act.withdraw, number)
    rows = sum(row_count(revision.new) for revision in revisions)
    if not rows:
        return Deed(Effect(title="Nothing to correct: these values are already on record"), idle=True)
    session.record(PRICE_REVIEWS, *act.reviews)

    restating, earliest = act.treatment == "restate", earliest_day(session, kind, revisions)
    found = restate(session if restating else session.branch(), kind.name, earliest, number, act.reason)
    for restatement in () if restating else found:
        session.record(index_stream(restatement.index), restatement.issued(number, act.reason, restate=False))
    cells = [
        change for revision in revisions for change in changes(kind, revision, act.withdraw, _CHANGES_LISTED)
    ]
    recorded = CorrectionRecorded(
        number=number,
        day=min((restatement.day for restatement in found), default=None),
        kind=kind.name,
        source=act.source,
        treatment=act.treatment,
        reason=act.reason,
        rows=rows,
        changes=tuple(cells[:_CHANGES_LISTED]),
        indices=tuple(restatement.index for restatement in found),
        proposal=proposal,
        complaint=act.complaint,
    )
    session.record(CORRECTIONS, recorded)
    contested = [r.index for r in found if not restating or _beyond_an_operator(session, r)]
    notice = ("restatement" if restating else "correction") if found else None
    return Deed(_effect(kind, recorded, found), notice=notice, needs_vote_on=tuple(contested), number=number)


def _revision(session: Session, act: Correct, delivery: Delivery, left_standing: frozenset[int]) -> Revision:
    kind, mode = KINDS[act.kind], "withdraw" if act.withdraw else "correct"
    revision = revise(session, kind, act.source, delivery, mode)
    if left_standing and act.treatment == "restate":
        # Repeating a correction that was made from today on, now as a restatement, is a change.
        before = revise(session, kind, act.source, delivery, mode, left_standing)
        revision = max(revision, before, key=lambda candidate: row_count(candidate.new))
    if not act.withdraw:
        require_valid(kind, revision)
    elif unknown := sorted(set(delivery.rows.tolist()) - set(revision.rows.tolist())):
        where = f" under the source {act.source}" if act.source else ""
        raise InputError(
            [Problem(f"nothing is recorded to withdraw{where}", delivery.file, row) for row in unknown]
        )
    return revision


def _beyond_an_operator(session: Session, restatement: Restatement) -> bool:
    """Too old, counted back from the latest level, or too large; or it leaves a day with no prices."""
    index = session.index(restatement.index)
    latest, rules = index.position.fix.day if index.position else restatement.day, index.rules.corrections
    age = context_on(session, index.mandate, latest).calendar.days_since(restatement.day, latest)
    too_large = rules.max_bp is not None and abs(restatement.largest_bp()) > rules.max_bp
    return age > rules.window_days or too_large or bool(restatement.carried)


def _effect(kind: Kind, recorded: CorrectionRecorded, found: list[Restatement]) -> Effect:
    summary: list[dict[str, Any]] = []
    levels: list[dict[str, Any]] = []
    membership: list[dict[str, Any]] = []
    for restatement in found:
        changed, moves = restatement.level_changes(), restatement.membership_changes()
        summary.append(
            {
                "index": restatement.index,
                "first_day": restatement.day.isoformat(),
                "last_day": changed[-1][0].isoformat() if changed else None,
                "days": len(changed),
                "largest_bp": restatement.largest_bp(),
                "membership_changes": sum(len(added) + len(removed) for _, added, removed in moves),
            }
        )
        levels += [
            {
                "index": restatement.index,
                "date": day.isoformat(),
                "old_level": old and old.level,
                "new_level": new and new.level,
                "old_exact": old and old.exact,
                "new_exact": new and new.exact,
                "difference_bp": 1e4 * (new.exact / old.exact - 1) if old and new else None,
            }
            for day, old, new in changed
        ]
        for day, added, removed in moves:
            row = {"index": restatement.index, "rebalance_date": day.isoformat()}
            membership += [row | {"id": security, "change": "added"} for security in added]
            membership += [row | {"id": security, "change": "removed"} for security in removed]
    how = "restating past levels" if recorded.treatment == "restate" else "leaving past levels standing"
    how = how if found else "touching no level"
    return Effect(
        title=f"Correction of {counted(recorded.rows, 'row')} of {kind.name}, {how}",
        indices=recorded.indices,
        facts={"kind": kind.name, "treatment": recorded.treatment},
        tables={
            "inputs": recorded.changes,
            "indices": tuple(summary),
            "levels": tuple(levels),
            "membership": tuple(membership),
        },
    )


def accept_prices(
    books: Books, day: date, securities: Sequence[str], source: str | None, reason: str
) -> list[str]:
    """Let prices stand despite a finding; by default, every one that holds `day`."""
    reason = checked_text(reason, "the reason")
    with books.writing() as session:
        holds = [index.held for index in map(session.index, session.index_ids()) if index.held]
        held = sorted({finding.security for hold in holds if hold.day == day for finding in hold.findings})
        if not (chosen := list(securities) or held):
            raise RefusedError(f"no index is held on {day}; name the securities whose prices you accept")
        for security in chosen:
            for name, bid in (_bids(session, day, security, source) or {source or "": None}).items():
                review = PriceReviewed(
                    day=day,
                    security=security,
                    source=name,
                    verdict="accepted",
                    loaded_bid=bid,
                    bid=bid,
                    reason=reason,
                )
                session.record(PRICE_REVIEWS, review)
        return chosen


def price_correction(
    session: Session,
    day: date,
    security: str,
    bid: float | None,
    ask: float | None,
    source: str | None,
    reason: str,
) -> Correct:
    """Overriding a price, or with no `bid` rejecting it, as a correction that keeps the old one on record."""
    if not all(isfinite(price) and price > 0 for price in (bid, ask) if price is not None):
        raise InputError("a price must be a number above zero")
    found = _bids(session, day, security, source)
    if len(found) > 1:
        raise InputError(
            f"{security} has prices from {', '.join(map(repr, found))} on {day}; choose with --source"
        )
    if bid is None and not found:
        raise NotFoundError(f"{security} has no price on {day} to reject")
    name, loaded = next(iter(found.items()), (source or "", None))
    table: Table = {"date": day_numbers([day]), "id": np.array([security], dtype=object)}
    table |= {
        column: np.array([price]) for column, price in (("bid", bid), ("ask", ask)) if price is not None
    }
    verdict: Literal["rejected", "overridden"] = "rejected" if bid is None else "overridden"
    digest = hashlib.sha256(f"{day} {security} {bid} {ask}".encode()).hexdigest()
    delivery = Delivery(table, np.array([1]), f"price {verdict}", digest, "by hand", 1)
    review = PriceReviewed(
        day=day, security=security, source=name, verdict=verdict, loaded_bid=loaded, bid=bid, reason=reason
    )
    return Correct(
        reason=reason,
        kind="prices",
        source=name,
        uploads=(Upload.of("prices", delivery),),
        withdraw=bid is None,
        reviews=(review,),
    )


def _bids(session: Session, day: date, security: str, source: str | None) -> dict[str, float | None]:
    """The day's own bid from each source that has one."""
    market = session.market()
    if security not in market.bonds.row_of:
        raise NotFoundError(f"there is no security {security!r}")
    found: dict[str, float | None] = {}
    for name in sources_of(session, "prices") if source is None else [source]:
        quote = market.panel("prices", [name]).block_of(day).latest("bid", [security], day_numbers([day]))
        if quote.day[0] == day_numbers([day]):
            found[name] = quote.value.item()
    return found
