"""What a recorded correction did and whose vote that needed, from its rows and results, not its claims."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from ...domain.calculation.context import context_on
from ...domain.inputs.kinds import KINDS
from ...domain.inputs.table import Delivery, Table, is_blank
from ...domain.ledger.decisions import CorrectionIssued, DisruptionDeclared
from ...domain.ledger.events import Entry
from ...domain.ledger.inputs import InputsRecorded
from ...domain.ledger.records import PriceFixed, Record
from ..correct.impact import is_routine, largest_unvoted_bp
from ..correct.restatement import Restatement
from ..correct.undoing import decisions_undone, treatments_overruled
from ..inputs.compare import OnRecord, Revision
from ..ledger import history
from ..ledger.session import Session
from .commits import Commit, index_of


def beyond_an_operator(commit: Commit, issued: Entry[CorrectionIssued]) -> bool:
    if issued.event.treatment != "restate":
        return True
    index_id, day = index_of(issued), issued.event.day
    since = [entry.event for entry in commit.by_index[issued.originator_id]]
    restatement = Restatement(
        index_id,
        day,
        issued.event.resume,
        old=[entry.event for entry in history.records(commit.before, index_id, day, None)],
        new=[event for event in since if isinstance(event, Record)],
        carried=[event for event in since if isinstance(event, DisruptionDeclared)],
    )
    if commit.is_by_release_1:
        return _beyond_an_operator_in_release_1(commit, restatement)
    return not is_routine(commit.before, commit.before.index(index_id), restatement)


def _beyond_an_operator_in_release_1(commit: Commit, restatement: Restatement) -> bool:
    """It asked only how old and how large a change of level was, on the calendar as corrected."""
    index, day = commit.after.index(restatement.index), restatement.day
    latest, rules = index.close.fix.day if index.close else day, index.rules.corrections
    age = context_on(commit.after, index.mandate, latest).calendar.days_since(day, latest)
    one_sided = restatement.days_added_or_removed()
    old, new = (
        list[Record](r for r in side if isinstance(r, PriceFixed) and r.day not in one_sided)
        for side in (restatement.old, restatement.new)
    )
    limit, both = rules.max_bp, replace(restatement, old=old, new=new)
    too_large = limit is not None and largest_unvoted_bp(commit.before, both) > limit
    return bool(restatement.carried) or index.terminated or age > rules.window_days or too_large


def decisions_undone_by(commit: Commit, batch: InputsRecorded) -> list[str]:
    """The indices whose committee chose what these rows replace."""
    revision = revision_of(commit.before, batch)
    if batch.correction is None:  # a loaded price never prevails over a disruption's treatment
        revision = replace(revision, new={name: values[:0] for name, values in revision.new.items()})
    restated = [index_of(entry) for entry in commit.events(CorrectionIssued)]
    rule = treatments_overruled if commit.is_by_release_1 and batch.correction else decisions_undone
    return rule(commit.before, [revision], restated)


def revision_of(before: Session, batch: InputsRecorded) -> Revision:
    """Rows are recorded whole. A column that they only repeat was not in the file, so overrules nothing."""
    table = batch.table()
    if batch.correction is None and not batch.withdrawn:
        return _revised(before, batch, table, loaded=True)
    whole = _revised(before, batch, table)
    repeated = list(_only_repeated(batch, whole))
    return _revised(before, batch, {n: table[n] for n in table if n not in repeated}) if repeated else whole


def _revised(before: Session, batch: InputsRecorded, table: Table, loaded: bool = False) -> Revision:
    delivery = Delivery(table, np.arange(batch.rows), "", "", "", batch.rows)
    on_record = OnRecord(before, KINDS[batch.kind], batch.source)
    if loaded:
        return on_record.revise(delivery, "load")
    mode = "withdraw" if batch.withdrawn else "correct"
    return on_record.revise(delivery, mode, lambda _, set_by: np.ones(len(set_by), dtype=bool))


def _only_repeated(batch: InputsRecorded, whole: Revision) -> Iterator[str]:
    for column in whole.kind.values:
        old, new = whole.old[column.name], whole.new[column.name]
        if batch.keeps(column).any() and ((old == new) | (is_blank(old) & is_blank(new))).all():
            yield column.name


def superseded_in_silence(commit: Commit) -> Iterator[tuple[Entry[Record], date]]:
    """For each index, the first result for a day already calculated that no restatement made room for."""
    for stream, entries in commit.by_index.items():
        index = commit.indices.get(stream)
        closed = fixed = ((index and index.last_day) or date.min).toordinal()
        for entry in entries:
            if isinstance(event := entry.event, Record):
                day, is_a_level = event.day.toordinal(), type(event) is PriceFixed
                if day <= closed or day < fixed + is_a_level:
                    yield entry.holding(event), date.fromordinal(fixed)
                    break
                fixed = day if is_a_level else fixed
            elif isinstance(event, CorrectionIssued) and event.treatment == "restate":
                closed = fixed = min(fixed, event.day.toordinal() - 1)
