"""Events in an index's life that are not results of calculation."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, ValidationInfo, model_validator

from ..rules.rulebook import Rulebook
from ..rules.settings import with_changes
from .events import Event
from .families import FamilyRules, SharedRules
from .findings import Finding
from .records import IndexClose, PriceFixed, RebalanceApplied, SelectionPerformed

Treatment = Literal["carry", "prices", "no-level", "postpone"]
CorrectionTreatment = Literal["restate", "prospective"]
_IN_A_CLOSE: dict[str, type[Event]] = {
    "fix": PriceFixed,
    "opening": RebalanceApplied,
    "selection": SelectionPerformed,
}


class IndexDefined(Event, topic="IndexDefined"):
    rules: Rulebook
    origin: str  # a built-in rulebook's name, or a file's
    overrides: dict[str, Any]
    shared: SharedRules | None = None  # of a family's member, stored in place of `rules`

    def unstored(self) -> set[str]:
        return {"rules" if self.shared else "shared"}

    @model_validator(mode="before")
    @classmethod
    def _take_the_familys_rules(cls, state: Any, info: ValidationInfo) -> Any:
        family_rules: FamilyRules | None = info.context
        if family_rules and "rules" not in state:
            shared = state["shared"]
            rules = with_changes(family_rules(shared["family"], shared["digest"]), shared["changes"])
            return state | {"rules": rules}
        return state


class MethodologyChanged(Event, topic="MethodologyChanged"):
    day: date  # effective
    rules: Rulebook
    reason: str


class DayHeld(Event, topic="DayHeld"):
    day: date
    findings: tuple[Finding, ...]


class DisruptionDeclared(Event, topic="DisruptionDeclared"):
    number: int
    day: date
    last_day: date | None
    cause: str
    treatment: Treatment
    securities: tuple[str, ...] = ()  # empty: all
    prices: dict[str, float] = Field(default_factory=dict[str, float])
    automatic: bool = False  # declared by a run for a day with no prices; late prices still count
    awaiting_committee: bool = False

    @property
    def sets_prices_aside(self) -> bool:
        return not self.automatic and self.treatment != "postpone"


class DisruptionConfirmed(Event, topic="DisruptionConfirmed"):
    number: int


class DisruptionReviewed(Event, topic="DisruptionReviewed"):
    number: int
    day: date
    reason: str


class DisruptionEnded(Event, topic="DisruptionEnded"):
    number: int
    day: date  # the last disrupted day
    reason: str


class CorrectionIssued(Event, topic="CorrectionIssued"):
    """Restating supersedes every earlier record from `day` on; the records that follow replace them."""

    number: int
    day: date  # the first that the error touched
    treatment: CorrectionTreatment
    reason: str
    days_changed: int
    largest_bp: float
    resume: IndexClose | None = None  # where the restatement starts from
    resume_versions: dict[str, int] = Field(  # the schema versions of the records inside that
        default_factory=lambda: {name: kind.schema_version for name, kind in _IN_A_CLOSE.items()}
    )

    @model_validator(mode="before")
    @classmethod
    def _upcast_the_records_inside(cls, state: Any) -> Any:
        stored: dict[str, Any] = state
        for name, version in stored.pop("resume_versions", {}).items():
            if stored["resume"] and stored["resume"][name]:
                stored["resume"][name] = _IN_A_CLOSE[name].upcast_from(stored["resume"][name], version)
        return stored


class LevelsOutdated(Event, topic="LevelsOutdated"):
    """A run found that an older calculation's records come out otherwise now, from `day` on."""

    day: date
    calculation: int  # the version that found it


class DiscretionExercised(Event, topic="DiscretionExercised"):
    """A judgement where the rules are silent. It binds the selections from `day` to `last_day`."""

    day: date
    last_day: date | None
    include: tuple[str, ...]
    exclude: tuple[str, ...]
    reason: str


class RebalanceOrdered(Event, topic="RebalanceOrdered"):
    day: date
    reason: str


class MethodologyReviewed(Event, topic="MethodologyReviewed"):
    day: date
    reason: str


class IndexSuspended(Event, topic="IndexSuspended"):
    day: date
    reason: str


class IndexResumed(Event, topic="IndexResumed"):
    day: date
    reason: str


class TerminationAnnounced(Event, topic="TerminationAnnounced"):
    day: date  # of the final level
    successor: str | None
    reason: str


class IndexTerminated(Event, topic="IndexTerminated"):
    day: date
    final_level: str


class IndexRetired(Event, topic="IndexRetired"):
    """It is no longer run or restated. Its levels stay on record."""

    reason: str


class SelectionDayKept(Event, topic="SelectionDayKept"):
    """A change of calendar would have moved a selection that was already announced."""

    day: date
