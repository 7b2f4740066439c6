"""Correcting inputs, in every index that used them."""

from collections.abc import Sequence

import numpy as np

from ...domain.advice import option, step
from ...domain.arrays import Bools, Ints
from ...domain.errors import InputError, NotFoundError, Problem
from ...domain.inputs.kinds import KINDS, Kind
from ...domain.inputs.table import Delivery, Table, row_count
from ...domain.ledger.acts import Correct, Effect
from ...domain.ledger.index import index_stream
from ...domain.ledger.inputs import CORRECTIONS, PRICE_REVIEWS, CorrectionRecorded
from ...domain.ledger.public import ComplaintLodged
from ...domain.text import counted, listed
from ..inputs.compare import OnRecord, Revision
from ..inputs.identifiers import RecordedIds
from ..inputs.record import checked_source, record, sources_of
from ..ledger.acts import ActResult
from ..ledger.session import Session
from .calendars import days_moved, keep_announced_selections
from .impact import impact_tables, needing_a_vote, reach
from .restatement import Restatement, require_a_next_day, restate
from .undoing import covered, decisions_undone, with_prices_set_aside

_CHANGES_LISTED = 1_000
_A_WHOLE_MARKET = 100  # rows


def correct(session: Session, act: Correct) -> ActResult:
    kind = KINDS[act.kind]
    checked_source(kind, act.source)
    if act.complaint is not None and not 1 <= act.complaint <= len(session.events(ComplaintLodged)):
        raise NotFoundError(f"there is no complaint {act.complaint}; see {step('committee.complaints')}")
    earlier = [entry.event for entry in session.events(CorrectionRecorded)]
    number, before = len(earlier) + 1, session.branch()
    on_record, revisions = OnRecord(session, kind, act.source), list[Revision]()
    for upload in act.uploads:
        delivery = RecordedIds(session).applied_to(kind, upload.delivery(act.kind))
        revisions.append(_revision(session, on_record, act, delivery, earlier))
        record(session, act.source, revisions[-1], number)
    rows = sum(len(revision.rows) for revision in revisions)
    if not rows:
        return ActResult(Effect(title="Nothing to correct: these values are already on record"), idle=True)
    session.record(PRICE_REVIEWS, *act.reviews)
    if kind.name == "calendars":
        keep_announced_selections(before, session)

    restating = act.treatment == "restate"
    found = restate(session if restating else session.branch(), revisions, number, act.reason)
    for restatement in () if restating else found:
        session.record(index_stream(restatement.index), restatement.issued(number, act.reason, restate=False))
    require_a_next_day(before, session, [restatement.index for restatement in found])
    cells = [change for revision in revisions for change in revision.changes(_CHANGES_LISTED)]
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
        proposal=session.proposal,
        complaint=act.complaint,
    )
    session.record(CORRECTIONS, recorded)
    effect, notice = (
        _effect(kind, recorded, found),
        ("restatement" if restating else "correction") if found else None,
    )
    contested = [*(needing_a_vote(session, found) if restating else recorded.indices)]
    contested += decisions_undone(before, revisions, recorded.indices)
    if kind.name == "calendars" and (moved := days_moved(before, session)):
        days = tuple(
            {"index": i, "date": str(day), "status": now} for i in moved for day, now in moved[i].items()
        )
        title = effect.title if notice else f"Change of calendar of {listed(moved, 3)} on {days[0]['date']}"
        effect = effect.model_copy(update={"title": title, "tables": effect.tables | {"days": days}})
        contested, notice = [*contested, *moved], notice or "calendar"
    effect = effect.model_copy(update={"indices": tuple(dict.fromkeys([*effect.indices, *contested]))})
    return ActResult(effect, notice, tuple(contested), number)


def source_of(session: Session, kind: Kind, deliveries: Sequence[Delivery]) -> str:
    """The source meant where none is named: the one that has these rows, or the only one there is."""
    sources = sources_of(session, kind.name)
    if len(sources) > 1:
        held = {s: OnRecord(session, kind, s) for s in sources}
        having = [s for s in sources if any(held[s].revise(d, "withdraw").known.any() for d in deliveries)]
        sources = having or ([""] if "" in sources else sources)
    if len(sources) > 1:
        raise InputError(
            f"{kind.name} are recorded from {listed(map(repr, sources))}; choose with {option('source')}"
        )
    return sources[0] if sources else ""


def _revision(
    session: Session, on_record: OnRecord, act: Correct, delivery: Delivery, earlier: list[CorrectionRecorded]
) -> Revision:
    def not_in_effect(old: Table, corrections: Ints) -> Bools:
        """Rows corrected prospectively and now to be restated, and prices that a disruption set aside."""
        prospective = [
            c.number for c in earlier if c.treatment == "prospective" and act.treatment == "restate"
        ]
        found = np.count_nonzero(np.isin(corrections, prospective), axis=1) > 0
        if act.kind == "prices":
            found |= ~corrections.any(axis=1) & _under_a_disruption(session, old)
        return found

    revision = on_record.revise(delivery, "withdraw" if act.withdraw else "correct", not_in_effect)
    if not act.withdraw and (problems := _unknown_securities(session, revision) or revision.problems()):
        raise InputError(problems)
    if act.withdraw and (unknown := sorted(set(delivery.rows.tolist()) - set(revision.rows.tolist()))):
        where = f" under the source {act.source}" if act.source else ""
        raise InputError(
            [Problem(f"nothing is recorded to withdraw{where}", delivery.file, row) for row in unknown]
        )
    return revision


def _unknown_securities(session: Session, revision: Revision) -> list[Problem]:
    """A mistyped id would correct nothing and look done. A whole-market file may well name a few."""
    if (
        not any(column.type == "security" for column in revision.kind.key)
        or revision.kind.name == "securities"
    ):
        return []
    known, ids = session.market().bonds.row_of, revision.new["id"].tolist()
    way_on = f"mend the id, or load its terms with {step('load', 'securities', 'FILE')}"
    found = [
        Problem(f"there is no security {security!r}; {way_on}", revision.delivery.file, int(row), "id")
        for security, row, recorded in zip(ids, revision.rows, revision.known, strict=True)
        if not recorded and security not in known
    ]
    return found if len(ids) < _A_WHOLE_MARKET or len(found) == len(ids) else []


def _under_a_disruption(session: Session, prices: Table) -> Bools:
    found = np.zeros(row_count(prices), dtype=bool)
    for index in with_prices_set_aside(session):
        for disruption in index.mandate.disruptions:
            if disruption.declared.sets_prices_aside:
                found |= covered(disruption, prices)
    return found


def _effect(kind: Kind, recorded: CorrectionRecorded, found: list[Restatement]) -> Effect:
    how = "restating {}" if recorded.treatment == "restate" else "leaving the past levels of {} as they are"
    how = how.format(reach(found)) if found else "touching no level"
    facts: dict[str, object] = {"kind": kind.name, "treatment": recorded.treatment}
    if days := sorted({carried.day for restatement in found for carried in restatement.carried}):
        facts["warnings"] = [
            f"this leaves {listed(days)} with no {kind.name}, so the levels are restated on carried ones. "
            "If you have the right file, correct with that instead of withdrawing"
        ]
    if outdated := [restatement for restatement in found if restatement.revised_from]:
        how += ", with a change of the calculation in its impact"
        facts["calculation"] = (
            f"the levels of {reach(outdated)} were made by an older calculation, and differ under today's "
            "even without this correction. To keep the two apart, recalculate first"
        )
    return Effect(
        title=f"Correction of {counted(recorded.rows, 'row')} of {kind.name}, {how}",
        indices=recorded.indices,
        facts=facts,
        tables={"inputs": recorded.changes} | impact_tables(found),
    )
