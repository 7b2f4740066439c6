"""What a calculation may read, and how it publishes a level."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from ..advice import step
from ..errors import WaitingError
from ..ledger.findings import Finding, Subject
from ..ledger.index import Index
from ..ledger.mandate import Disruption, Mandate
from ..ledger.records import CALCULATION, IndexClose, PriceFixed
from ..market.market import Market
from ..market.panel import Panel
from ..rules.calendar import Calendar
from ..rules.rulebook import BondRulebook, CurrencyRulebook, Rulebook, published, sources_read
from ..rules.schedule import Schedule
from ..text import listed


class LedgerView(Protocol):
    """What the calculation reads: the log up to one position."""

    @property
    def head(self) -> int: ...

    def market(self, without: frozenset[int] = frozenset()) -> Market: ...

    def index(self, index_id: str) -> Index: ...

    def closes(self, index_id: str, first: date, last: date) -> list[IndexClose]:
        """The index after each day, from the last one on or before `first`."""
        ...


@dataclass(frozen=True)
class CheckPolicy:
    """Whether findings may hold a day. They do in a run, but not when published days are recalculated."""

    may_hold: bool = False
    always: bool = False  # whatever the rulebook says
    reviewed: frozenset[Subject] = frozenset()  # the inputs that someone has let stand


class MissingDayError(WaitingError):
    """An open day has no prices at all, or no level of an outside parent."""

    def __init__(self, context: "Context[Any]", day: date, kind: str) -> None:
        self.day, self.kind, sources = day, kind, sources_read(context.rules, kind)
        self.loading = step("load", kind, "FILE", source="" if "" in sources else sources[0])
        self.declaring = step("declare_disruption", context.mandate.id, start=day, end=day, reason="TEXT")
        super().__init__(
            f"there are no {kind} for {day}, an open day. Load them with {self.loading}, or carry the last "
            f"ones with {self.declaring}, which has other treatments too. In a back-test, "
            f"{step('run', on_missing='carry')} carries every such day"
        )


class DayHeldError(WaitingError):
    def __init__(self, day: date, findings: tuple[Finding, ...]) -> None:
        super().__init__(day, findings)
        self.day, self.findings = day, findings

    def __str__(self) -> str:
        found = listed([f"{finding.security} ({finding.detail})" for finding in self.findings], 3)
        # Of two findings on one input, the one on more of its values says how to replace them all.
        inputs = {(f.kind, f.security): f for f in self.findings}
        inputs |= {(f.kind, f.security): f for f in self.findings if len(f.seen) > 1}
        ways = [f"{finding.remedies(self.day)}. " for finding in list(inputs.values())[:3]]
        rest = f"{step('findings', start=self.day, end=self.day)} lists them all. " if len(inputs) > 3 else ""
        return (
            f"{self.day} is held by the price checks: {found}. {''.join(ways)}{rest}To let the day stand as "
            f"it is: {step('accept_price', self.day, reason='TEXT')}. Then run again"
        )


class Levels(NamedTuple):
    total: float
    price: float
    interest: float


R_co = TypeVar("R_co", bound=Rulebook, covariant=True)


@dataclass(frozen=True)
class Context(Generic[R_co]):
    """One index, on days that share one rulebook version and the same decisions."""

    ledger: LedgerView
    mandate: Mandate
    day: date
    rules: R_co
    version: int
    market: Market
    disruptions: list[Disruption]
    policy: CheckPolicy | None  # None: no checks, as findings never change a result

    @cached_property
    def calendar(self) -> Calendar:
        rules: Rulebook = self.rules
        while isinstance(rules, CurrencyRulebook):
            rules = self.ledger.index(rules.parent.index or "").mandate.version_on(self.day).rules
        return self.market.calendar(rules.calendar)

    @cached_property
    def market_calendar(self) -> Calendar:
        own = self.rules.pricing.calendar
        return self.market.calendar(own) if own else self.calendar

    @cached_property
    def schedule(self: "Context[BondRulebook]") -> Schedule:
        rules, announced = self.rules, self.mandate.selection_days
        parts = rules.schedule, rules.settlement, self.calendar, self.market_calendar, announced
        return self.market.shared(parts, lambda: Schedule(*parts))

    @cached_property
    def prices(self) -> Panel:
        return self.market.panel("prices", self.rules.pricing.sources)

    @cached_property
    def fx(self) -> Panel:
        return self.market.panel("fx", self.rules.pricing.fx_sources)

    @cached_property
    def base_day(self) -> date:
        return self.calendar.on_or_before(self.rules.base_date or date.min)

    @property
    def first_day(self) -> date:
        return self.calendar.on_or_before(self.rules.start_date or self.base_day)

    @cached_property
    def rebalance_postponed(self) -> bool:
        return any(disruption.declared.treatment == "postpone" for disruption in self.disruptions)

    @property
    def tolerates_a_missing_day(self) -> bool:
        return any(not disruption.declared.securities for disruption in self.disruptions)

    @cached_property
    def _disruption_numbers(self) -> tuple[int, ...]:
        return tuple(disruption.declared.number for disruption in self.disruptions)

    def stamp(self, day: date) -> dict[str, Any]:
        return {"day": day, "inputs": self.ledger.head, "rulebook": self.version, "calculation": CALCULATION}

    def first_level(self, day: date, levels: Levels, **fields: Any) -> PriceFixed:
        return self._fix(day, levels, 0.0, 0.0, levels.total, fields)

    def next_level(
        self, previous: PriceFixed, day: date, exact: float, interest_return: float, **fields: Any
    ) -> PriceFixed:
        """Price return is what interest leaves of the total; each chains into its own level."""
        daily_return = exact / previous.exact - 1
        price = previous.price_level * (1 + (daily_return - interest_return))
        levels = exact, price, previous.interest_level * (1 + interest_return)
        if day == self.base_day:  # a scaled history arrives within rounding error of its base
            levels = Levels(*[self.rules.base_level] * 3)
        same_month = previous.day.month == day.month and previous.day.year == day.year
        month_start = previous.month_start if same_month else previous.exact
        return self._fix(day, levels, daily_return, interest_return, month_start, fields)

    def _fix(
        self,
        day: date,
        levels: tuple[float, float, float],
        total: float,
        interest: float,
        start: float,
        fields: dict[str, Any],
    ) -> PriceFixed:
        own = {
            "level": published(levels[0], self.rules.rounding.level),
            "exact": levels[0],
            "price_level": levels[1],
            "interest_level": levels[2],
            "daily_return": total,
            "interest_return": interest,
            "month_start": start,
            "back_tested": not self.rules.is_live(day),
            "disruptions": self._disruption_numbers,
            **fields,
            **self.stamp(day),
        }
        return PriceFixed.validated(own)


BondContext = Context[BondRulebook]


def context_on(
    ledger: LedgerView, mandate: Mandate, day: date, policy: CheckPolicy | None = None
) -> Context[Any]:
    version = mandate.version_on(day)
    market = ledger.market(mandate.corrections_ignored_on(day))
    disruptions = mandate.disruptions_on(day)
    return Context(ledger, mandate, day, version.rules, version.number, market, disruptions, policy)


def schedule_of(context: BondContext) -> Schedule:
    return context.schedule
