"""The rulebook versions and decisions that an index is calculated under."""

from datetime import date, timedelta

from pydantic import Field

from ..model import Model
from ..rules.rulebook import Rulebook, parent_of
from . import decisions as d
from .events import Event


class Version(Model):
    number: int
    effective: date
    rules: Rulebook


class Disruption(Model):
    declared: d.DisruptionDeclared
    last_day: date | None
    awaiting_committee: bool
    reviewed_on: date  # at first, the day it began

    def covers(self, day: date) -> bool:
        return self.declared.day <= day and (self.last_day is None or day <= self.last_day)


class Suspension(Model):
    day: date
    resumed: date | None = None
    reason: str


class Mandate(Model):
    id: str
    versions: tuple[Version, ...]
    disruptions: tuple[Disruption, ...] = ()  # in the order of their numbers, from 1
    suspensions: tuple[Suspension, ...] = ()
    discretions: tuple[d.DiscretionExercised, ...] = ()
    extra_rebalances: tuple[date, ...] = ()
    selection_days: tuple[date, ...] = ()  # announced, and kept through a change of calendar
    termination: d.TerminationAnnounced | None = None
    # For each prospective correction, the last day that keeps its old level. Snapshots store the alias.
    prospective: dict[int, date] = Field(default_factory=dict[int, date], alias="standing")

    @classmethod
    def under(cls, index_id: str, rules: Rulebook) -> "Mandate":
        return cls(id=index_id, versions=(Version(number=1, effective=date.min, rules=rules),))

    @property
    def parent(self) -> str | None:
        return parent_of(self.versions[0].rules)

    @property
    def sets_prices_aside(self) -> bool:
        return any(disruption.declared.sets_prices_aside for disruption in self.disruptions)

    def version_on(self, day: date) -> Version:
        return next(version for version in reversed(self.versions) if version.effective <= day)

    def disruptions_on(self, day: date) -> list[Disruption]:
        return [disruption for disruption in self.disruptions if disruption.covers(day)]

    def suspension_on(self, day: date) -> Suspension | None:
        return next((s for s in self.suspensions if s.day <= day < (s.resumed or date.max)), None)

    def corrections_ignored_on(self, day: date) -> frozenset[int]:
        return frozenset(number for number, last in self.prospective.items() if day <= last)

    def unchanged_through(self, day: date) -> date:
        """The last day with the same rules and decisions as `day`."""
        starts = [v.effective for v in self.versions] + [x.declared.day for x in self.disruptions]
        starts += [s.day for s in self.suspensions] + [s.resumed for s in self.suspensions if s.resumed]
        ends = [x.last_day for x in self.disruptions if x.last_day] + list(self.prospective.values())
        ends += [start - timedelta(1) for start in starts if start > day]
        return min((end for end in ends if end >= day), default=date.max)

    def after(self, event: Event, last_day: date | None) -> "Mandate":
        """The mandate once `event` is applied to an index calculated through `last_day`."""
        match event:
            case d.MethodologyChanged():
                version = Version(number=len(self.versions) + 1, effective=event.day, rules=event.rules)
                return self._with(versions=(*self.versions, version))
            case d.DisruptionDeclared():
                disruption = Disruption(
                    declared=event,
                    last_day=event.last_day,
                    awaiting_committee=event.awaiting_committee,
                    reviewed_on=event.day,
                )
                return self._with(disruptions=(*self.disruptions, disruption))
            case d.DisruptionConfirmed():
                return self._with_disruption(event.number, awaiting_committee=False)
            case d.DisruptionReviewed():
                return self._with_disruption(event.number, reviewed_on=event.day)
            case d.DisruptionEnded():
                return self._with_disruption(event.number, last_day=event.day)
            case d.CorrectionIssued(treatment="prospective") if last_day:
                return self._with(prospective=self.prospective | {event.number: last_day})
            case d.DiscretionExercised():
                return self._with(discretions=(*self.discretions, event))
            case d.RebalanceOrdered():
                return self._with(extra_rebalances=(*self.extra_rebalances, event.day))
            case d.SelectionDayKept():
                return self._with(selection_days=(*self.selection_days, event.day))
            case d.IndexSuspended():
                return self._with(
                    suspensions=(*self.suspensions, Suspension(day=event.day, reason=event.reason))
                )
            case d.IndexResumed():
                resumed = self.suspensions[-1].model_copy(update={"resumed": event.day})
                return self._with(suspensions=(*self.suspensions[:-1], resumed))
            case d.TerminationAnnounced():
                return self._with(termination=event)
            case _:
                return self

    def _with(self, **changes: object) -> "Mandate":
        return self.model_copy(update=changes)

    def _with_disruption(self, number: int, **changes: object) -> "Mandate":
        changed = (
            x.model_copy(update=changes) if x.declared.number == number else x for x in self.disruptions
        )
        return self._with(disruptions=tuple(changed))
