"""The corrections that need a vote although they are recent and small."""

from dataclasses import replace
from datetime import date

from ...domain.advice import step
from ...domain.days import to_date
from ...domain.errors import NotFoundError
from ...domain.ledger import acts
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import CorrectionRecorded
from ...domain.ledger.records import PriceFixed
from ..correct import inputs
from ..correct.calendars import days_moved
from ..ledger.acts import ActResult
from ..ledger.lineage import with_descendants
from ..ledger.session import Session
from ..ports import Query
from .complaints import complaints


def correct(session: Session, act: acts.Correct) -> ActResult:
    if act.complaint is not None and act.complaint not in complaints(session):
        raise NotFoundError(f"there is no complaint {act.complaint}; see {step('committee.complaints')}")
    before = session.branch()
    result = inputs.correct(session, act)
    if result.idle:
        return result
    effect, notice = result.effect, result.notice
    # The window is counted back from the latest level, so on a terminated index it would never close.
    contested = [
        i.id
        for i in map(before.index, effect.indices)
        if i.terminated or _exceeds_the_limit_in_total(before, i, effect)
    ]
    if act.kind == "prices":
        contested += _overruled(before, act, effect)
    if act.kind == "calendars" and (moved := days_moved(before, session)):
        rows = tuple(
            {"index": index_id, "date": str(day), "status": status}
            for index_id, days in moved.items()
            for day, status in days.items()
        )
        title = effect.title if notice else "Change of calendar"
        effect = effect.model_copy(update={"title": title, "tables": effect.tables | {"days": rows}})
        contested, notice = [*contested, *moved], notice or "calendar"
    effect = effect.model_copy(update={"indices": tuple(dict.fromkeys([*effect.indices, *contested]))})
    return replace(
        result, effect=effect, notice=notice, needs_vote_on=(*(result.needs_vote_on or ()), *contested)
    )


def _exceeds_the_limit_in_total(before: Session, index: Index, effect: acts.Effect) -> bool:
    """Against the level as first published or last voted, so that splitting does not beat the size limit."""
    limit = index.rules.corrections.max_bp
    restated = {
        date.fromisoformat(row["date"]): row["new_exact"]
        for row in effect.tables["levels"]
        if row["index"] == index.id and row["new_exact"]
    }
    if limit is None or not restated:
        return False
    corrections = before.events(CorrectionRecorded)
    voted = {entry.recorded_at for entry in corrections if entry.event.proposal}
    agreed: dict[date, float] = {}
    for entry in before.events(PriceFixed, Query(stream=index_stream(index.id), first=min(restated))):
        if entry.event.day not in agreed or entry.recorded_at in voted:
            agreed[entry.event.day] = entry.event.exact
    return any(1e4 * abs(level / agreed.get(day, level) - 1) > limit for day, level in restated.items())


def _overruled(before: Session, act: acts.Correct, effect: acts.Effect) -> list[str]:
    """A corrected price prevails over a disruption's treatment, which was the committee's to choose."""
    tables = [upload.delivery(act.kind).table for upload in act.uploads]
    found: list[str] = []
    for index in map(before.index, before.index_ids()):
        # Published days matter only if the correction reaches them.
        since = date.min if index.id in effect.indices else index.last_day or date.min
        for disruption in () if index.terminated else index.mandate.disruptions:
            declared = disruption.declared
            if declared.automatic or declared.treatment not in ("carry", "prices"):
                continue
            if any(
                day > since and disruption.covers(day) and security in (declared.securities or (security,))
                for table in tables
                for day, security in zip(map(to_date, table["date"]), table["id"], strict=True)
            ):
                found += with_descendants(before, index.id)
    return found
