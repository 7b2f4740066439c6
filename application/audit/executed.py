"""Which events of a commit are what the proposal that it executes asked for."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ...domain.inputs.kinds import KINDS, Kind
from ...domain.inputs.table import Table, is_blank, keys_of
from ...domain.ledger import acts
from ...domain.ledger import decisions as d
from ...domain.ledger.committees import AuthorityAdopted, CommitteeChanged
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import index_stream
from ...domain.ledger.inputs import (
    CorrectionRecorded,
    FileLoaded,
    HolidaysRecorded,
    InputsRecorded,
    PriceReviewed,
)
from ...domain.ledger.proposals import ConflictDeclared, ProposalClosed, ProposalOpened, VoteCast
from ...domain.ledger.public import CONSULTATIONS, ConsultationClosed, ConsultationOpened, NoticePublished
from ...domain.ledger.records import PriceFixed, Record, same_level
from ..inputs.compare import OnRecord
from ..inputs.identifiers import RecordedIds
from ..ledger.lineage import with_descendants
from ..oversee.committees import changed
from ..oversee.lasting import brought_forward
from .commits import Commit, index_of

# The event that an act records. Its fields have the act's names, but for the day.
_EVENTS: dict[type, tuple[type[Event], str]] = {
    acts.ConfirmDisruption: (d.DisruptionConfirmed, "day"),
    acts.ReviewDisruption: (d.DisruptionReviewed, "day"),
    acts.EndDisruption: (d.DisruptionEnded, "last_day"),
    acts.ChangeMethodology: (d.MethodologyChanged, "effective"),
    acts.ExerciseDiscretion: (d.DiscretionExercised, "day"),
    acts.OrderRebalance: (d.RebalanceOrdered, "day"),
    acts.ReviewMethodology: (d.MethodologyReviewed, "day"),
    acts.Suspend: (d.IndexSuspended, "day"),
    acts.Resume: (d.IndexResumed, "day"),
    acts.Terminate: (d.TerminationAnnounced, "day"),
    acts.Retire: (d.IndexRetired, "day"),
    acts.OpenConsultation: (ConsultationOpened, "day"),
    acts.CloseConsultation: (ConsultationClosed, "day"),
}
# These go with an execution. Any that needs authority of its own is judged for that.
INCIDENTAL = (
    VoteCast,
    ConflictDeclared,
    ProposalClosed,
    NoticePublished,
    FileLoaded,
    HolidaysRecorded,
    AuthorityAdopted,
    d.IndexTerminated,
    d.SelectionDayKept,
)


def asked_for(commit: Commit, opened: ProposalOpened) -> set[int]:
    """The positions of those events."""
    found: set[int] = set()
    for act in acts.parts(brought_forward(commit.before, opened.act)):
        if isinstance(act, acts.ChangeCommittee):
            change = changed(commit.oversight.committees[act.committee], act)
            found |= {entry.position for entry in commit.events(CommitteeChanged) if entry.event == change}
        elif isinstance(act, acts.Correct):
            entries = [*_inputs(commit, act), *_restatements(commit, opened, act.treatment)]
            found |= {entry.position for entry in entries}
        elif isinstance(act, acts.AcceptFindings):
            found |= {entry.position for entry in commit.events(PriceReviewed) if entry.event in act.reviews}
        elif isinstance(act, acts.Recalculate):
            found |= {entry.position for entry in _restatements(commit, opened, "restate")}
        elif type(act) in _EVENTS:
            found |= _decisions(commit, act, found)
    return found


def _decisions(commit: Commit, act: acts.Act, taken: set[int]) -> set[int]:
    """One for each stream that the act writes to."""
    kind, day = _EVENTS[type(act)]
    asked = dict(act) | ({"day": getattr(act, day)} if hasattr(act, day) else {})
    streams = {index_stream(act.index) if isinstance(act, acts.IndexAct) else CONSULTATIONS: asked}
    if isinstance(act, acts.Terminate | acts.Retire):
        derived = with_descendants(commit.before, act.index)[1:]
        streams |= dict.fromkeys(map(index_stream, derived), asked | {"successor": None})
    found: set[int] = set()
    for entry in commit.events(kind):
        fields = streams.get(entry.originator_id)
        same = fields and all(
            _tidied(fields.get(name, value)) == _tidied(value) for name, value in entry.event
        )
        if same and entry.position not in taken:
            found.add(entry.position)
            del streams[entry.originator_id]
    return found


def _tidied(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(dict.fromkeys(cast("tuple[Any, ...]", value)))
    return value.strip() if isinstance(value, str) else value


def _inputs(commit: Commit, act: acts.Correct) -> Iterator[Entry[Event]]:
    """Batches whose every value is the one voted on, or was on record and left alone."""
    kind, voted = KINDS[act.kind], set[tuple[object, ...]]()
    for upload in act.uploads:
        given = upload.delivery(act.kind)
        matched = RecordedIds(commit.before).applied_to(kind, given)
        for delivery in [given] if matched is given else [given, matched]:  # older releases matched fewer ids
            revision = OnRecord(commit.before, kind, act.source).revise(
                delivery, "correct", lambda _, set_by: np.ones(len(set_by), dtype=bool)
            )
            voted |= _cells(kind, revision.new, act.withdraw)
    for entry in commit.events(InputsRecorded):
        batch = entry.event
        same = (batch.kind, batch.source, batch.withdrawn) == (act.kind, act.source, act.withdraw)
        if same and _cells(kind, batch.table(), act.withdraw) <= voted:
            yield entry
    yield from (entry for entry in commit.events(PriceReviewed) if entry.event in act.reviews)


def _cells(kind: Kind, table: Table, keys_only: bool) -> set[tuple[object, ...]]:
    keys = keys_of(kind, table)
    return set[tuple[object, ...]]((key,) for key in keys) | {
        (key, column.name, None if blank else value)
        for column in (() if keys_only else kind.values)
        for key, value, blank in zip(
            keys, table[column.name].tolist(), is_blank(table[column.name]), strict=True
        )
    }


def _restatements(commit: Commit, opened: ProposalOpened, treatment: str) -> Iterator[Entry[Event]]:
    """Levels must be those that the voters were shown. That the others follow is for replay to prove."""
    shown = {(row["index"], row["date"]): row["new_exact"] for row in opened.effect.tables.get("levels", ())}
    yield from (
        entry for entry in commit.events(CorrectionRecorded)[:1] if entry.event.treatment == treatment
    )
    for issued in commit.events(d.CorrectionIssued):
        if issued.event.treatment != treatment:
            continue
        yield issued
        for entry in commit.by_index[issued.originator_id] if treatment == "restate" else ():
            if isinstance(event := entry.event, PriceFixed):
                level = shown.get((index_of(entry), event.day.isoformat()), event.exact)
                yield from [entry] if level and same_level(level, event.exact) else []
            elif isinstance(event, Record) or (isinstance(event, d.DisruptionDeclared) and event.automatic):
                yield entry
