"""Holdings as one day's corporate actions change them."""

from dataclasses import dataclass, field
from datetime import date

from ...ledger.records import CorporateActionApplied, Holdings, with_par
from ...market.actions import Action
from ..context import BondContext
from ..valuation.marks import Marks, mark
from .coupons import Flow, ValuationDay


@dataclass
class Portfolio:
    """Each change of par goes through here, so that it has its cash flow and its record."""

    context: BondContext
    holdings: Holdings
    since: ValuationDay  # the close before
    today: ValuationDay
    flows: list[Flow] = field(default_factory=list[Flow])
    records: list[CorporateActionApplied] = field(default_factory=list[CorporateActionApplied])
    restored: dict[str, float] = field(
        default_factory=dict[str, float]
    )  # par that had been counted as repaid
    # Coupons, by security and date, that a conversion must not deduct: taken back, or never counted.
    forfeited: set[tuple[str, date]] = field(default_factory=set[tuple[str, date]])

    @property
    def day(self) -> date:
        return self.today.day

    def par(self, security: str) -> float:
        return self.holdings.par_of(security)

    def marks(self, *ids: str) -> Marks:
        return mark(self.context, ids, [self.day], self.holdings.entered)

    def pay_out(
        self, action: Action, fraction: float, principal: float, interest: float, price: float
    ) -> None:
        """A `fraction` of the holding leaves for cash."""
        self.flows.append(Flow(self.day, action.id, principal + interest, interest))
        self.record(action, {action.id: self.par(action.id) * (1 - fraction)}, principal + interest, price)

    def switch(self, action: Action, par: dict[str, float]) -> None:
        """Move to the given par with no cash. Accrued that moves with it is neither earned nor lost."""
        marks = self.marks(*par)
        for column, security in enumerate(par):
            sold = (self.par(security) - par[security]) * float(marks.ratio[0, column]) / 100
            interest, value = sold * float(marks.accrued[0, column]), sold * float(marks.dirty[0, column])
            self.flows.append(Flow(self.day, security, 0.0, interest, value))
        self.record(action, par)

    def record(
        self,
        action: Action,
        par: dict[str, float],
        cash: float = 0.0,
        price: float | None = None,
        *,
        currency: str = "",
        rung: int | None = None,
    ) -> None:
        self.holdings = with_par(self.holdings, par, action.id, self.day, rung) if par else self.holdings
        applied = CorporateActionApplied(
            **self.context.stamp(self.day),
            security=action.id,
            action=action.action,
            effective=action.day,
            par=par,
            cash=cash,
            price=price,
            currency=currency,
            rung=rung,
        )
        self.records.append(applied)
