"""What an index was credited for a security in its recent days, and what that comes to now."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from math import isclose
from typing import NamedTuple

from ...ledger.records import Holdings, IndexClose
from ...market.actions import REDEEMING
from ..context import BondContext, context_on
from ..valuation.marks import mark
from .coupons import Coupon, Flow, coupons_between
from .portfolio import Portfolio
from .recent import Change, PastDay
from .redemptions import SCHEDULED

# As they are recorded.
MISSED, INTEREST_STOPPED = "repayment-missed", "interest-stopped"
IN_KIND, COUPON_STOPPED = "coupon-in-kind", "coupon-stopped"
_REPAYING = (*REDEEMING, *SCHEDULED)


class Credit(NamedTuple):
    """A coupon that was counted."""

    intact: bool  # the index still has it, and the very par that earned it
    debits: list[Flow]  # what would cancel it
    par: float  # what it added that is still held; for one in cash, what it would add if paid in kind
    holdings: Holdings  # that earned it


@dataclass
class Credits:
    """A `place` is the position of a day in `days`."""

    portfolio: Portfolio
    security: str
    close: IndexClose  # the last
    days: list[PastDay]
    undone: dict[date, str] = field(default_factory=dict[date, str])  # repayments taken back, by their date
    restored: float = 0.0  # par that was counted as repaid, and is held again from today

    def coupon_in_cash(self, coupon: Coupon) -> Credit | None:
        for place, day in reversed(list(enumerate(self.days))):
            if not (par := day.before.holdings.par_of(self.security)):
                continue
            between = day.before.fix.settlement, day.fix.settlement
            counted = coupons_between(self._context_of(day), self.security, *between)
            if (amount := next((c.amount for c in counted if c.due == coupon.due), None)) is None:
                continue
            for _, change in self.changes(place):  # par repaid before the coupon got its accrued instead
                due, (before, after) = change.record.effective, change.par(self.security)
                if change.record.action in _REPAYING and due < coupon.due and due not in self.undone:
                    par *= after / before
            held = self.portfolio.par(self.security)
            intact = isclose(par, held) and self._reinvested(place) is None
            cash = (held if intact else par) * amount / 100
            in_kind = par * coupon.real / 100 * self.scale(place)
            return (
                Credit(intact, self.debit(place, cash, cash), in_kind, day.before.holdings) if par else None
            )
        return None

    def coupon_in_kind(self, coupon: Coupon) -> Credit | None:
        """The added par is followed until it is repaid, or sold at a rebalance or in an exchange."""
        changes = list(self.changes())
        added = [c for c in changes if (c[1].record.action, c[1].record.effective) == (IN_KIND, coupon.due)]
        if not added:
            return None
        (first, credit), security = added[-1], self.security
        later, (before, after) = changes[changes.index(added[-1]) + 1 :], credit.par(security)
        par, restored, debits = after - before, 0.0, list[Flow]()
        for place, day in list(enumerate(self.days))[first:]:
            sold = day.rebalanced
            for change in (change for at, change in later if at == place):
                record, (before, after) = change.record, change.par(security)
                if record.action not in _REPAYING:
                    sold |= after != before and record.action not in (IN_KIND, COUPON_STOPPED, MISSED)
                    continue
                repaid, undone = par * (1 - after / before), self.undone.get(record.effective)
                par -= repaid
                if undone == MISSED:
                    restored += repaid * self.scale(place)
                elif undone or record.effective >= coupon.due:
                    cash = repaid * (record.price or 0.0) / 100
                    debits += self.debit(place, cash, cash)
            if sold and par:
                worth = par * mark(self._context_of(day), [security], [day.fix.day], {}).unit_value.item()
                owed = worth * day.before.points_per_unit / self.close.points_per_unit
                debits.append(Flow(self.portfolio.day, security, -owed, -owed, in_index_currency=True))
                par = 0.0
        par, held = par + restored, self.portfolio.par(security)
        self.restored -= restored
        intact = bool(par) and not debits and isclose(held - par, held / coupon.growth)
        lost = held / coupon.growth * coupon.amount / 100 if intact else par * coupon.amount / coupon.real
        debits += [Flow(self.portfolio.day, security, 0.0, -lost)] if par else []
        return Credit(intact, debits, par, credit.found) if debits else None

    def debit(self, place: int, cash: float, interest: float) -> list[Flow]:
        """What cancels cash that came in on one of the days, in the security's currency."""
        if (reinvested := self._reinvested(place)) is None:
            return [Flow(self.portfolio.day, self.security, -cash, -interest)]
        bonds = self.portfolio.context.market.bonds
        fx = reinvested.fix.balances[bonds.currency[bonds.row_of[self.security]]].fx
        rate = fx * self.scale(place)
        return [
            Flow(self.portfolio.day, self.security, -cash * rate, -interest * rate, in_index_currency=True)
        ]

    def scale(self, place: int) -> float:
        """How much of today's value makes as many index points as one unit did on one of the days."""
        reinvested = self._reinvested(place)
        return reinvested.before.points_per_unit / self.close.points_per_unit if reinvested else 1.0

    def _reinvested(self, place: int) -> PastDay | None:
        return next((day for day in self.days[place:] if day.reinvested), None)

    def changes(self, first: int = 0) -> Iterator[tuple[int, Change]]:
        """Those that touched the security, each with the place of its day."""
        for place in range(first, len(self.days)):
            for change in self.days[place].changes:
                if change.record.security == self.security or self.security in change.record.par:
                    yield place, change

    def _context_of(self, day: PastDay) -> BondContext:
        context = self.portfolio.context
        return context_on(context.ledger, context.mandate, day.fix.day)
