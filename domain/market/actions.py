"""Corporate actions, by security and by day."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date

from ..inputs.kinds import KINDS
from ..inputs.table import Table, cell

REDEEMING = ("redemption", "prepayment", "mandatory-tender", "conversion")
MOVING = ("exchange", "funge")
_AMOUNT_SIGN = {"voluntary-tender": -1.0, "buyback": -1.0, "issuance": 1.0}
_ACCEPTANCE_NEEDED = 90.0  # percent


@dataclass(frozen=True)
class Action:
    id: str
    day: date
    action: str
    price: float | None
    percent: float | None
    amount: float | None
    new_id: str | None
    end_date: date | None

    @property
    def accepted(self) -> bool:
        """False for an offer that too few holders took."""
        return "exchange" not in self.action or (self.percent or 0) >= _ACCEPTANCE_NEEDED

    @property
    def takes_the_bond(self) -> bool:
        return self.accepted and self.action in (*MOVING, "distressed-exchange")

    def fraction_of(self, outstanding: float) -> float:
        """The share of par that a redeeming action takes."""
        if self.percent is not None:
            return self.percent / 100
        if self.amount is not None and outstanding > self.amount:
            return self.amount / outstanding
        return 1.0

    def outstanding_after(self, outstanding: float) -> float:
        if self.action in REDEEMING:
            return outstanding * (1 - self.fraction_of(outstanding))
        return max(outstanding + _AMOUNT_SIGN.get(self.action, 0.0) * (self.amount or 0.0), 0.0)

    def lasts_on(self, day: date) -> bool:
        return self.day <= day <= (self.end_date or date.max)


class Actions:
    def __init__(self, table: Table) -> None:
        columns = KINDS["actions"].columns
        rows = zip(*([cell(c, value) for value in table[c.name].tolist()] for c in columns), strict=True)
        self._all = sorted((Action(*row) for row in rows), key=lambda a: (a.day, a.id, a.action))
        self._days = [action.day for action in self._all]
        self.flat = [a for a in self._all if a.action in ("flat", "default")]
        self.in_kind = [a for a in self._all if a.action == "payment-in-kind"]

    def between(self, after: date, through: date) -> list[Action]:
        return self._all[bisect_right(self._days, after) : bisect_right(self._days, through)]

    def gone_by(self, day: date) -> dict[str, str]:
        """Securities that no selection may take any more, and why."""
        gone: dict[str, str] = {}
        for action in self.between(date.min, day):
            if action.action == "default":
                gone[action.id] = "in default"
            elif action.takes_the_bond:
                gone[action.id] = "exchanged"
            elif action.action in REDEEMING and action.amount is None and action.fraction_of(0) == 1:
                gone[action.id] = "redeemed"
        return gone
