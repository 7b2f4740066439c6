"""Corporate actions, by security and by day."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from typing import Literal

from ..inputs.kinds import KINDS
from ..inputs.table import Table, cell

REDEEMING = ("redemption", "prepayment", "mandatory-tender", "conversion")
MOVING = ("exchange", "funge")
_OFFERS = ("exchange", "distressed-exchange")
_AMOUNT_SIGN = {"voluntary-tender": -1.0, "buyback": -1.0, "issuance": 1.0}

CouponForm = Literal["cash", "kind", "stopped"]


@dataclass(frozen=True)
class Action:
    id: str
    day: date
    action: str
    price: float | None = None
    percent: float | None = None
    amount: float | None = None
    new_id: str | None = None
    end_date: date | None = None

    def fails(self, acceptance: float) -> bool:
        """True for an offer that less than `acceptance` percent of holders took."""
        return self.action in _OFFERS and (self.percent or 0) < acceptance

    def ends_the_bond(self, acceptance: float) -> bool:
        """All of it is exchanged or redeemed."""
        if self.action in REDEEMING:
            return self.fraction_of(float("inf")) == 1
        return self.action in (*MOVING, *_OFFERS) and not self.fails(acceptance)

    def displaces(self, due: date, acceptance: float) -> bool:
        """Whether it takes the bond instead of a repayment. A call on the same day takes only the rest."""
        if self.action == "funge" or not self.ends_the_bond(acceptance):  # a funge's parent pays the same
            return False
        return self.day <= due if self.action in (*_OFFERS, "conversion") else self.day < due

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
    """`known` is the day being calculated: an action dated after it has not happened yet."""

    def __init__(self, table: Table) -> None:
        columns = KINDS["actions"].columns
        rows = zip(*([cell(c, value) for value in table[c.name].tolist()] for c in columns), strict=True)
        self._all = sorted((Action(*row) for row in rows), key=lambda a: (a.day, a.id, a.action))
        self._days = [action.day for action in self._all]
        self._by_id: dict[str, list[Action]] = {}
        for action in self._all:
            self._by_id.setdefault(action.id, []).append(action)
        self.flat = [a for a in self._all if a.action in ("flat", "default")]
        self.in_kind = [a for a in self._all if a.action == "payment-in-kind"]

    def between(self, after: date, through: date) -> list[Action]:
        return self._all[bisect_right(self._days, after) : bisect_right(self._days, through)]

    def coupon_form(self, security: str, due: date, known: date) -> CouponForm:
        """How interest that falls due on a day is paid."""
        if security not in self._by_id:
            return "cash"
        states = self._states(security, due, known)
        if "flat" in states or "default" in states:
            return "stopped"
        return "kind" if "payment-in-kind" in states else "cash"

    def in_default(self, security: str, day: date, known: date) -> bool:
        return "default" in self._states(security, day, known)

    def gone_by(self, day: date, acceptance: float) -> dict[str, str]:
        """Securities that no selection may take, and why."""
        gone: dict[str, str] = {}
        for action in self.between(date.min, day):
            if action.action == "default" and action.lasts_on(day):
                gone[action.id] = "in default"
            elif action.ends_the_bond(acceptance):
                gone[action.id] = "redeemed" if action.action in REDEEMING else "exchanged"
        return gone

    def _states(self, security: str, day: date, known: date) -> list[str]:
        return [a.action for a in self._by_id.get(security, ()) if a.day <= known and a.lasts_on(day)]
