"""Acts of judgement, as data. Each is done at once or put to the committee exactly as it stands."""

import json
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ..inputs.kinds import KINDS
from ..inputs.table import Delivery, Table
from ..model import Model, empty_dict
from ..rules.rulebook import Rulebook
from .committees import person
from .decisions import CorrectionTreatment, Treatment
from .inputs import PriceReviewed, packed_column, unpacked_column


class Upload(Model):
    """A file's rows, kept with a proposal so that the vote is on them and not on a file name."""

    file: str
    sha256: str
    layout: str
    rows_read: int
    rows_skipped: int
    rows: tuple[int, ...]
    columns: dict[str, str]

    @classmethod
    def of(cls, kind: str, delivery: Delivery) -> "Upload":
        table = delivery.table
        return cls(
            file=delivery.file,
            sha256=delivery.sha256,
            layout=delivery.layout,
            rows_read=delivery.rows_read,
            rows_skipped=delivery.rows_skipped,
            rows=tuple(delivery.rows.tolist()),
            columns={c.name: packed_column(c, table[c.name]) for c in KINDS[kind].columns if c.name in table},
        )

    def delivery(self, kind: str) -> Delivery:
        present = [column for column in KINDS[kind].columns if column.name in self.columns]
        table: Table = {c.name: unpacked_column(c, self.columns[c.name]) for c in present}
        rows = np.array(self.rows, dtype=np.int64)
        return Delivery(table, rows, self.file, self.sha256, self.layout, self.rows_read, self.rows_skipped)


class _Act(Model):
    """Stored in signed proposals: fields may be added with a default, but never renamed or removed."""

    reason: str


class Correct(_Act):
    act: Literal["correction"] = "correction"
    kind: str
    source: str
    uploads: tuple[Upload, ...]
    withdraw: bool = False
    treatment: CorrectionTreatment = "restate"
    reviews: tuple[PriceReviewed, ...] = ()
    complaint: int | None = None
    bound_bp: float | None = None  # for its effect on levels published during the vote


class AcceptFindings(_Act):
    act: Literal["acceptance"] = "acceptance"
    reviews: tuple[PriceReviewed, ...]


class Recalculate(_Act):
    act: Literal["recalculation"] = "recalculation"
    indices: tuple[str, ...] = ()  # empty: all


class IndexAct(_Act):
    index: str


class DeclareDisruption(IndexAct):
    act: Literal["disruption"] = "disruption"
    day: date
    last_day: date | None = None
    treatment: Treatment
    securities: tuple[str, ...] = ()
    prices: dict[str, float] = Field(default_factory=dict[str, float])


class ConfirmDisruption(IndexAct):
    act: Literal["disruption-treatment"] = "disruption-treatment"
    number: int


class ReviewDisruption(IndexAct):
    act: Literal["disruption-review"] = "disruption-review"
    number: int


class EndDisruption(IndexAct):
    act: Literal["disruption-end"] = "disruption-end"
    number: int
    last_day: date


class ChangeMethodology(IndexAct):
    act: Literal["methodology-change"] = "methodology-change"
    effective: date
    rules: Rulebook


class ExerciseDiscretion(IndexAct):
    act: Literal["discretion"] = "discretion"
    day: date
    last_day: date | None = None
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()


class OrderRebalance(IndexAct):
    act: Literal["extraordinary-rebalance"] = "extraordinary-rebalance"
    day: date


class ReviewMethodology(IndexAct):
    act: Literal["annual-review"] = "annual-review"


class Suspend(IndexAct):
    act: Literal["suspension"] = "suspension"
    day: date


class Resume(IndexAct):
    act: Literal["resumption"] = "resumption"
    day: date


class Terminate(IndexAct):
    act: Literal["termination"] = "termination"
    day: date
    successor: str | None = None


class Retire(IndexAct):
    act: Literal["retirement"] = "retirement"


class OpenConsultation(_Act):
    act: Literal["consultation"] = "consultation"
    indices: tuple[str, ...]
    subject: str
    closes: date
    expected_disruption: date | None = None


class CloseConsultation(_Act):
    act: Literal["consultation-outcome"] = "consultation-outcome"
    number: int


class ChangeCommittee(_Act):
    act: Literal["membership"] = "membership"
    committee: str
    add: tuple[str, ...] = ()
    remove: tuple[str, ...] = ()
    quorum: int | None = None
    majority: float | None = None
    cover: tuple[str, ...] = ()  # more indices
    revoke_keys: tuple[str, ...] = ()
    require_keys: bool = False
    add_operators: tuple[str, ...] = ()
    remove_operators: tuple[str, ...] = ()
    keys: dict[str, str] = empty_dict()  # public keys, by `person`

    def key_owner(self) -> str | None:
        """Whose key it revokes or replaces, if it does that for one person and nothing else."""
        owners = {*map(person, self.revoke_keys), *self.keys}
        others = self.model_dump(
            exclude={"reason", "committee", "revoke_keys", "keys"}, exclude_defaults=True
        )
        return owners.pop() if len(owners) == 1 and not others else None


OnOneIndex = (
    DeclareDisruption
    | ConfirmDisruption
    | ReviewDisruption
    | EndDisruption
    | ChangeMethodology
    | ExerciseDiscretion
    | OrderRebalance
    | ReviewMethodology
    | Suspend
    | Resume
    | Terminate
    | Retire
)


class Several(_Act):
    """The same decision for many indices, taken whole or not at all."""

    act: Literal["several"] = "several"
    acts: tuple[Annotated[OnOneIndex, Field(discriminator="act")], ...]


Act = Annotated[
    Correct
    | AcceptFindings
    | Recalculate
    | OpenConsultation
    | CloseConsultation
    | ChangeCommittee
    | OnOneIndex
    | Several,
    Field(discriminator="act"),
]


def as_one(each: Sequence[OnOneIndex]) -> Act:
    return each[0] if len(each) == 1 else Several(reason=each[0].reason, acts=tuple(each))


def parts(act: Act) -> tuple[Act, ...]:
    return act.acts if isinstance(act, Several) else (act,)


Rows = tuple[dict[str, Any], ...]


class Effect(Model):
    """What an act does, as those who decide are shown it."""

    title: str
    indices: tuple[str, ...] = ()
    facts: dict[str, Any] = Field(default_factory=dict[str, Any])  # plain JSON, here and in the tables
    tables: dict[str, Rows] = Field(default_factory=dict[str, Rows])

    def departures(self, now: "Effect") -> list[str]:
        """The parts of this effect that differ in `now`.

        A later release may reword the title, or report more facts, tables and columns. That is no departure.
        """
        then, later = (json.loads(effect.model_dump_json()) for effect in (self, now))
        moved = [name for name, fact in then["facts"].items() if later["facts"].get(name) != fact]
        for name, rows in then["tables"].items():
            others = later["tables"].get(name, [])
            if len(rows) != len(others) or any(
                new | old != new for old, new in zip(rows, others, strict=True)
            ):
                moved.append(name)
        return list(dict.fromkeys(moved))
