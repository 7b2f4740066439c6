"""What authority each act needed, worked out from what it recorded."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from ...domain.calculation.context import context_on
from ...domain.inputs.kinds import KINDS
from ...domain.inputs.table import keys_of
from ...domain.ledger import acts
from ...domain.ledger import decisions as d
from ...domain.ledger.committees import SECOND_OPERATOR, CommitteeChanged, CommitteeFormed
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.inputs import HolidaysRecorded, InputsRecorded, PriceReviewed
from ...domain.ledger.proposals import Proposal, ProposalClosed, ProposalOpened
from ...domain.ledger.public import ConsultationClosed, ConsultationOpened
from ...domain.ledger.records import PriceFixed
from ...domain.text import listed
from ..correct.calendars import days_moved
from ..ledger.lineage import with_descendants
from ..oversee import four_eyes
from ..oversee.committees import deciders_of
from .commits import Commit, index_of
from .restated import beyond_an_operator, decisions_undone_by

# Each is for the committees of its index and of those derived from it.
_DECISIONS = (
    d.MethodologyChanged,
    d.DisruptionConfirmed,
    d.DisruptionReviewed,
    d.DiscretionExercised,
    d.RebalanceOrdered,
    d.IndexSuspended,
    d.IndexResumed,
    d.TerminationAnnounced,
)
_Batch = tuple[str, date | None]  # the stream and day of some inputs


@dataclass(frozen=True)
class Need:
    entry: Entry[Event]
    what: str
    deciders: tuple[str, ...]  # committees, or a second operator; none where an operator may act alone


class Authority:
    """Give it every commit, in order."""

    def __init__(self, proposals: dict[int, Proposal]) -> None:
        self._proposals = proposals
        self._live: set[str] = set()  # the streams that have had a live level
        self._calendars: set[str] = set()
        self._consulted: dict[int, tuple[str, ...]] = {}
        self._voted_rows: dict[_Batch, set[object]] = {}  # spares most loads a comparison with the record
        self._four_eyes = False  # whether any rulebook has asked for them

    def needs(self, commit: Commit, executed: Proposal | None) -> Iterator[Need]:
        if commit.acts and (commit.oversight.committees or self._four_eyes):
            found = [need for entry in commit.acts for need in self._needs(commit, entry, executed)]
            yield from (need for need in [*found, *self._calendar_needs(commit)] if need.deciders)

    def remember(self, commit: Commit, executed: Proposal | None) -> None:
        for stream in commit.by_index.keys() - self._live:
            if any(
                isinstance(e.event, PriceFixed) and not e.event.back_tested for e in commit.by_index[stream]
            ):
                self._live.add(stream)
        for entry in commit.acts:
            if isinstance(event := entry.event, HolidaysRecorded):
                self._calendars.add(event.name)
            elif isinstance(event, ConsultationOpened):
                self._consulted[event.number] = event.indices
            elif isinstance(event, d.IndexDefined | d.MethodologyChanged):
                self._four_eyes |= event.rules.governance.four_eyes
            elif isinstance(event, InputsRecorded) and executed:
                self._voted_rows.setdefault((entry.originator_id, event.day), set()).update(_keys(event))

    def _needs(self, commit: Commit, entry: Entry[Event], executed: Proposal | None) -> Iterator[Need]:
        event, index_id, before = entry.event, index_of(entry), commit.before

        def need(what: str, indices: Iterable[str], watched: bool = False) -> Need:
            committees = tuple(committee.name for committee in commit.oversight.over(indices))
            return Need(entry, what, committees or (SECOND_OPERATOR,) * watched)

        def family() -> tuple[str, ...]:
            return with_descendants(before, index_id)

        decision = f"{event.topic} of {index_id}"
        match event:
            case d.CorrectionIssued():
                voted = commit.oversight.over([index_id]) and beyond_an_operator(commit, entry.holding(event))
                what = f"correction {event.number} of {index_id} from {event.day}"
                yield need(what, [index_id] if voted else [], four_eyes.watches_any(before, [index_id]))
            case InputsRecorded():
                how = f"correction {event.correction}" if event.correction else "a load"
                revised = bool(event.correction or event.withdrawn)
                voted = self._voted_rows.get((entry.originator_id, event.day))
                if commit.oversight.committees and (
                    revised or (voted and not voted.isdisjoint(_keys(event)))
                ):
                    yield need(
                        f"{how} of {event.kind} that undoes a decision", decisions_undone_by(commit, event)
                    )
                if revised and self._four_eyes:
                    yield need(
                        f"{how} of {event.kind}",
                        [],
                        four_eyes.watches_input(before, event.kind, event.source),
                    )
            case PriceReviewed() if self._four_eyes:
                what = f"{event.security} {event.verdict} for {event.day}"
                yield need(what, [], four_eyes.watches_input(before, event.kind, None))
            case d.MethodologyChanged():
                yield need(decision, family(), four_eyes.lifts_four_eyes(before.index(index_id), event.rules))
            case d.MethodologyReviewed():
                yield need(decision, [index_id])
            case d.DisruptionDeclared() if _is_a_runs_carry(event):
                if not any(index_of(issued) == index_id for issued in commit.events(d.CorrectionIssued)):
                    live = [each for each in family() if before.index(each).rules.is_live(event.day)]
                    yield need(f"carrying {index_id} over {event.day}, a live day", live)
            case d.DisruptionDeclared() if not (event.awaiting_committee and commit.events(ProposalOpened)):
                yield need(f"disruption {event.number} of {index_id}", family())
            case d.DisruptionEnded() if not self._is_dismissed(commit, index_id, event):
                yield need(decision, family())
            case d.IndexRetired() if entry.originator_id in self._live:
                yield need(f"the retirement of {index_id}", [index_id])
            case d.IndexTerminated() if not _has_reached_its_end(commit, index_id):
                yield need(f"the end of {index_id}, before any final day announced", [index_id])
            case d.SelectionDayKept() if not any(
                e.event.kind == "calendars" for e in commit.events(InputsRecorded)
            ):
                yield need(decision, [index_id])
            case ConsultationOpened():
                yield need(f"consultation {event.number}", event.indices)
            case ConsultationClosed():
                yield need(
                    f"the outcome of consultation {event.number}", self._consulted.get(event.number, ())
                )
            case CommitteeChanged() | CommitteeFormed():
                yield Need(
                    entry, f"a change of the committee {event.committee.name}", _over(commit, event, executed)
                )
            case _ if isinstance(event, _DECISIONS):
                yield need(decision, family())
            case _:
                pass

    def _calendar_needs(self, commit: Commit) -> Iterator[Need]:
        amended: list[Entry[Event]] = [
            e for e in commit.events(InputsRecorded) if e.event.kind == "calendars"
        ]
        amended += [e for e in commit.events(HolidaysRecorded) if e.event.name in self._calendars]
        if amended and commit.oversight.committees:
            moved = [
                each for each in days_moved(commit.before, commit.after) if commit.oversight.over([each])
            ]
            names = tuple(committee.name for committee in commit.oversight.over(moved))
            yield Need(amended[0], f"opening or closing days of {listed(moved, 3)}", names)

    def _is_dismissed(self, commit: Commit, index_id: str, ended: d.DisruptionEnded) -> bool:
        """A disruption ends with no vote when the proposal to confirm it fails."""
        failed = [self._proposals.get(e.event.number) for e in commit.events(ProposalClosed)]
        return commit.before.index(index_id).mandate.disruptions[ended.number - 1].awaiting_committee and any(
            isinstance(part, acts.ConfirmDisruption) and (part.index, part.number) == (index_id, ended.number)
            for proposal in failed
            if proposal and proposal.status != "executed"
            for part in acts.parts(proposal.opened.act)
        )


def _keys(batch: InputsRecorded) -> Iterable[object]:
    return keys_of(KINDS[batch.kind], batch.table())


def _is_a_runs_carry(declared: d.DisruptionDeclared) -> bool:
    return declared.automatic and declared.treatment == "carry" and declared.last_day == declared.day


def _has_reached_its_end(commit: Commit, index_id: str) -> bool:
    index = commit.after.index(index_id)
    if (ending := index.mandate.termination) is None or index.last_day is None:
        return False
    return index.last_day >= context_on(commit.after, index.mandate, ending.day).calendar.on_or_before(
        ending.day
    )


def _over(
    commit: Commit, event: CommitteeChanged | CommitteeFormed, executed: Proposal | None
) -> tuple[str, ...]:
    """The committees that must approve. A new one needs none, unless it would bind or go past the others."""
    oversight, new = commit.oversight, event.committee
    if isinstance(event, CommitteeChanged):
        act = executed and executed.opened.act
        others = deciders_of(oversight, act) if isinstance(act, acts.ChangeCommittee) else []
        return tuple(dict.fromkeys([new.name, *(committee.name for committee in others)]))
    admits = oversight.keeper and not all(map(oversight.seating, new.members))
    binds = new.name in oversight.committees or new.requires_keys or new.operators or event.keys
    return tuple(oversight.committees) if admits or binds else ()
