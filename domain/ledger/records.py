"""What calculating an index records, and the close that those records fold into."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import dropwhile
from math import fsum
from typing import Annotated, Any, ClassVar

from pydantic import Field, SkipValidation

from ..model import Model, empty_dict
from .events import Event
from .findings import Finding

# Raise this whenever the same inputs would give another result, and say why in calculation/versions.py.
CALCULATION = 2
# A payment is counted at most this long before it is due: the longest ex-coupon period and settlement lag.
LOOK_BACK = timedelta(45)


class Holdings(Model):
    """Sorted by id, which fixes the order of every sum."""

    ids: tuple[str, ...] = ()
    par: tuple[float, ...] = ()  # in each bond's currency, the additional weight factor included
    rungs: tuple[int, ...] = ()  # ladders only
    entered: dict[str, date] = empty_dict()  # loans, and what came by exchange

    def par_of(self, security: str) -> float:
        return self.par[self.ids.index(security)] if security in self.ids else 0.0

    def rung_of(self, security: str) -> int | None:
        return dict(zip(self.ids, self.rungs, strict=False)).get(security)


class Balance(Model):
    """What an index has in one currency."""

    clean: float
    accrued: float
    cash: float = 0.0
    fx: float = 1.0  # units of the index's currency for one of this

    @property
    def value(self) -> float:
        return (self.clean + self.accrued + self.cash) * self.fx


def value_of(balances: dict[str, Balance]) -> float:
    return fsum([balance.value for balance in balances.values()])


class LadderYear(Model):
    year: int
    fixing_day: date  # of the last fresh selection


class CurrencyLeg(Model):
    """One currency of a hedge. Rates are units of this currency for one of the index's."""

    weight: float
    spot: float
    forward: float  # to the month's end
    outright: float  # with 30 days left


class Conversion(Model):
    """How a month in another currency starts."""

    parent_level: float
    fx: float
    legs: dict[str, CurrencyLeg] = empty_dict()
    hedge_size: float = 1.0
    days_gone: int = 0  # of 30, for a base date inside a month


class FuturesLeg(Model):
    """One duration bucket and the future that mirrors it."""

    bucket: str
    market_value: float
    share: float
    contribution: float  # to the parent's duration
    contract: str
    oad: float | None  # not needed for an empty bucket
    weight: float
    price: float | None
    cheapest: str = ""  # the deliverable that gave the duration, where none was supplied


class Basket(Model):
    legs: tuple[FuturesLeg, ...]
    parent_level: float | None
    bill: str  # blank where a bill index is supplied
    funding_price: float


class Record(Event):
    """A result of calculation. A restatement supersedes records; it never removes them."""

    # Fields that cannot change a figure, and so are left out when two calculations are compared.
    incidental: ClassVar[frozenset[str]] = frozenset({"inputs", "calculation"})

    day: date
    inputs: int  # the position in the log up to which inputs were read
    rulebook: int  # its version
    calculation: int

    def results(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name not in self.incidental}


class PriceFixed(Record, topic="PriceFixed"):
    """A published level. Returns and yields are fractions."""

    incidental = Record.incidental | {"carried", "findings", "disruptions"}

    settlement: date
    level: str  # as published
    exact: float
    price_level: float
    interest_level: float
    daily_return: float
    interest_return: float
    month_start: float  # the level that the month-to-date return is measured from
    back_tested: bool = False
    index_yield: float | None = None
    duration: float | None = None
    measures: dict[str, float] = empty_dict()  # such as nominal_yield
    balances: dict[str, Balance] = empty_dict()
    parts: dict[str, float] = empty_dict()  # of a derived return, since rebalance
    projected: dict[str, float] = empty_dict()  # futures weights
    carried: dict[str, date] = empty_dict()  # each stale input and its day
    findings: tuple[Finding, ...] = ()
    disruptions: tuple[int, ...] = ()


class LevelWithheld(Record, topic="LevelWithheld"):
    reason: str


class SelectionPerformed(Record, topic="SelectionPerformed"):
    incidental = Record.incidental | {"excluded", "warnings"}

    selection_day: date
    rebalance_day: date
    holdings: Holdings
    amounts: tuple[float, ...]  # net amounts on the selection day
    excluded: dict[str, tuple[str, ...]]  # by reason
    quality: dict[str, str] = empty_dict()
    ladder: LadderYear | None = None
    level_rungs: bool = False  # rungs get equal value at the rebalance
    warnings: tuple[str, ...] = ()


class RebalanceApplied(Record, topic="RebalanceApplied"):
    """Everything the next day starts from, so no earlier record is needed to go on."""

    incidental = Record.incidental | {"warnings"}

    scheduled: date
    level: float
    holdings: Holdings = Field(default_factory=Holdings)
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    entry_prices: dict[str, float] = empty_dict()  # where not the bid
    balances: dict[str, Balance] = empty_dict()
    reinvests_daily: bool = False
    index_yield: float | None = None
    duration: float | None = None
    quality: dict[str, str] = empty_dict()
    ladder: LadderYear | None = None
    conversion: Conversion | None = None
    basket: Basket | None = None
    warnings: tuple[str, ...] = ()


class CouponReinvested(Record, topic="CouponReinvested"):
    """Coupons and other cash go back into the holdings: on the day, or at the rebalance."""

    cash: dict[str, float]  # by currency


class CorporateActionApplied(Record, topic="CorporateActionApplied"):
    security: str
    action: str
    effective: date
    par: dict[str, float] = empty_dict()  # afterwards, where it changed
    cash: float = 0.0
    price: float | None = None
    currency: str = ""  # of the cash; blank: the security's
    rung: int | None = None  # of a security that comes back into a ladder


@dataclass(frozen=True, slots=True)
class IndexClose:
    """An index at a close."""

    day: date  # the last day calculated, whether its level was published or withheld
    fix: PriceFixed
    opening: RebalanceApplied
    holdings: Holdings
    balances: dict[str, Balance]
    selection: SelectionPerformed | None = None  # waiting for its rebalance
    # The latest records that were folded into it, for a calculation that looks back over days that are not
    # in the ledger yet. They are no part of its state: never stored, and never compared.
    recent: Annotated[SkipValidation[tuple[Record, ...]], Field(exclude=True)] = field(
        default=(), compare=False, repr=False
    )

    @property
    def points_per_unit(self) -> float:
        """The index points that one unit of the next day's value makes."""
        if self.opening.reinvests_daily:
            return self.fix.exact / value_of(self.balances)
        return self.opening.level / value_of(self.opening.balances)


_NOTHING = Holdings.model_construct()


def folded(close: IndexClose | None, records: Iterable[Record]) -> IndexClose | None:
    """The close after some records. With none before, they must include a rebalance day."""
    day, fix, opening, holdings, balances, selection, recent = (
        (close.day, close.fix, close.opening, close.holdings, close.balances, close.selection, close.recent)
        if close
        else (date.min, None, None, _NOTHING, dict[str, Balance](), None, ())
    )
    kept = [*recent]
    for record in records:
        kept.append(record)
        if type(record) is PriceFixed:
            day, fix, balances = record.day, record, record.balances
        elif type(record) is RebalanceApplied and fix:
            day, opening, selection = record.day, record, None
            holdings, balances = record.holdings, record.balances
            kept = _since_a_rebalance_by(kept, day - LOOK_BACK)
        elif opening is None:
            continue
        elif type(record) is SelectionPerformed:
            selection = record
        elif type(record) is CorporateActionApplied and record.par:
            holdings = with_par(holdings, record.par, record.security, record.day, record.rung)
        elif type(record) is LevelWithheld:
            day = record.day
    return fix and opening and IndexClose(day, fix, opening, holdings, balances, selection, tuple(kept))


def _since_a_rebalance_by(records: list[Record], day: date) -> list[Record]:
    """From a rebalance day, so that they can be folded again."""
    first = max([r.day for r in records if type(r) is RebalanceApplied and r.day <= day], default=date.min)
    return list(dropwhile(lambda record: record.day < first, records))


def with_par(
    holdings: Holdings, changes: dict[str, float], predecessor: str, day: date, rung: int | None = None
) -> Holdings:
    """Holdings with some par changed. A security new to them takes `rung`, or else its predecessor's."""
    par = dict(zip(holdings.ids, holdings.par, strict=True)) | changes
    ids = tuple(sorted(security for security, amount in par.items() if amount > 0))
    rungs = dict(zip(holdings.ids, holdings.rungs, strict=False))
    rung = rungs.get(predecessor) if rung is None else rung
    entered = dict.fromkeys(changes.keys() - set(holdings.ids), day) | holdings.entered
    return Holdings(
        ids=ids,
        par=tuple(par[security] for security in ids),
        rungs=() if rung is None else tuple(rungs.get(security, rung) for security in ids),
        entered={security: entered[security] for security in ids if security in entered},
    )


def same_level(one: float, other: float) -> bool:
    """Chaining through a corrected day can move the last bits of later levels. That is no restatement."""
    return abs(one - other) <= 1e-12 * abs(one)
