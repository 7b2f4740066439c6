"""Levels that an older calculation made and today's would not: finding them, and restating them."""

from datetime import date

from ...domain.advice import option, step
from ...domain.calculation.versions import changes_since
from ...domain.errors import RefusedError
from ...domain.ledger.acts import Effect, Recalculate
from ...domain.ledger.decisions import LevelsOutdated
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import CORRECTIONS, CorrectionRecorded
from ...domain.ledger.records import CALCULATION, PriceFixed
from ..ledger import history
from ..ledger.acts import ActResult
from ..ledger.lineage import in_dependency_order
from ..ledger.session import Session
from ..ports import Query
from .impact import impact_tables, needing_a_vote, reach
from .restatement import Restatement, restatement_of

_KIND = "calculation"  # of the correction, where others have a kind of input


def outdated(session: Session, index: Index, since: date = date.min) -> Restatement | None:
    """What today's calculation makes of the index's current records, if older ones come out otherwise."""
    first = session.events(PriceFixed, Query(stream=index_stream(index.id), limit=1))
    if index.retired or not first or not _changes(session, index, first[0].event.calculation):
        return None
    found = restatement_of(session, index, since)
    return found if found and found.calculation < CALCULATION else None


def what_changed(session: Session, found: Restatement) -> str:
    return "; ".join(_changes(session, session.index(found.index), found.calculation))


def way_on(index_id: str) -> str:
    mend = step("recalculate", index_id, reason="TEXT")
    return f"Restate them, and any derived index, with {mend}; {option('dry_run', True)} shows the impact"


def warnings_before_a_run(session: Session, index: Index) -> list[str]:
    """The first run after an upgrade looks, and leaves a mark so that later ones know where to look again."""
    if index.close is None or not _changes(session, index, 1):
        return []
    stream, day = index_stream(index.id), index.close.fix.day
    latest = session.events(PriceFixed, Query(stream=stream, first=day, last=day))
    marked = marked_from(session, index)
    upgraded = any(entry.event.calculation < CALCULATION for entry in latest)
    if not (upgraded or marked):
        return []
    try:
        found = outdated(session, index, marked if marked and not upgraded else date.min)
    except RefusedError:  # the new days do not depend on it, and must not wait
        return [f"its past levels could not be checked against today's calculation; see {step('replay')}"]
    if found is None:
        return []
    if found.day != marked:
        session.record(stream, LevelsOutdated(day=found.day, calculation=CALCULATION))
    return [
        f"its levels from {found.day} on are outdated, as the calculation has been mended since "
        f"({what_changed(session, found)}), and new ones build on them. {way_on(index.id)}"
    ]


def recalculate(session: Session, act: Recalculate) -> ActResult:
    """Restate the outdated among the indices and their parents, and all that is derived from those."""
    wanted = {each for generation in in_dependency_order(session, act.indices) for each in generation}
    number, done = len(session.events(CorrectionRecorded)) + 1, dict[str, Restatement]()
    changes: list[str] = []
    for generation in in_dependency_order(session):
        for index in map(session.index, generation):
            found = None
            if (parent := done.get(index.mandate.parent or "")) and not index.retired:
                found = restatement_of(session, index, date.min if index.id in wanted else parent.day)
            elif index.id in wanted and (found := outdated(session, index)):
                changes += _changes(session, index, found.calculation)
            if found:
                found.record(session, number, act.reason)
                done[index.id] = found
    if not (restated := list(done.values())):
        return ActResult(Effect(title="Nothing to recalculate: no level is outdated"), idle=True)
    recorded = CorrectionRecorded(
        number=number,
        day=min(restatement.day for restatement in restated),
        kind=_KIND,
        source="",
        treatment="restate",
        reason=act.reason,
        rows=0,
        changes=(),
        indices=tuple(done),
        proposal=session.proposal,
    )
    session.record(CORRECTIONS, recorded)
    effect = Effect(
        title=f"Recalculation by version {CALCULATION} of the calculation, restating {reach(restated)}",
        indices=recorded.indices,
        facts={"kind": _KIND, "treatment": "restate", "changed": "; ".join(dict.fromkeys(changes))},
        tables=impact_tables(restated),
    )
    return ActResult(effect, "restatement", needing_a_vote(session, restated), number)


def _changes(session: Session, index: Index, version: int) -> list[str]:
    return changes_since(version, session.market(), index.mandate)


def marked_from(session: Session, index: Index) -> date | None:
    """The day that the latest mark names, unless it has been restated since."""
    for mark in session.events(LevelsOutdated, Query(stream=index_stream(index.id)))[-1:]:
        later = [c.event for c in history.corrections_of(session, index.id) if c.position > mark.position]
        if not any(c.treatment == "restate" and c.day <= mark.event.day for c in later):
            return mark.event.day
    return None
