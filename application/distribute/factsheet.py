"""What a factsheet says. It reads nothing after its day, and has no price."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from math import fsum
from typing import NamedTuple

from ...domain.days import add_months
from ...domain.inputs.ratings import SP_SCALE
from ...domain.ledger.mandate import Version
from ...domain.rules.rulebook import parent_of
from ..ledger.session import Session
from ..views import performance
from ..views.analytics import analytics
from ..views.constituents import ConstituentRow, ContractRow, constituents, holder
from ..views.rows import Row
from ..views.statistics import StatisticsRow, back_tested_days, close_by, statistics
from .methodology import methodology

_LARGEST = 10
_YEARS = (1, 3, 5, 7, 10, 20)
_UNRATED = "None on record"


class Share(NamedTuple):
    name: str
    weight: float


class Holding(NamedTuple):
    id: str
    issuer: str
    coupon: float
    spread: float | None  # a loan's, instead of a coupon
    maturity: date
    currency: str
    weight: float


class Contract(NamedTuple):
    name: str
    bucket: str
    share: float  # of the parent
    weight: float  # negative where it is sold


@dataclass(frozen=True)
class Factsheet:
    index: str
    day: date
    version: Version  # the rules in force that day
    level: str
    points: list[performance.Point]
    back_tested: list[date]
    restated: int  # levels that differ from their first publication
    periods: list[StatisticsRow]
    months: list[performance.MonthRow]
    measures: Row  # of what is held after the close
    inflation_linked: bool
    holdings_of: str  # for a currency version, its parent
    breakdowns: dict[str, list[Share]]
    largest: list[Holding]
    contracts: list[Contract]
    methodology: dict[str, list[str]]


def factsheet(session: Session, index_id: str, day: date | None) -> Factsheet:
    index = session.index(index_id)
    fix, held_by = close_by(session, index, day).fix, holder(session, index)
    day, version = fix.day, index.mandate.version_on(fix.day)
    path, rows = (
        performance.path(session, index.id, None, day),
        constituents(session, index.id, day, None, "current"),
    )
    bonds = [row for row in rows if "par" in row]
    own = held_by.mandate.version_on(day).rules
    scale = -own.futures.hedge_ratio if own.kind == "duration-hedged" else 1.0
    parent = parent_of(version.rules)
    return Factsheet(
        index=index.id,
        day=day,
        version=version,
        level=fix.level,
        points=[point for point in path if point.current is not None],
        back_tested=back_tested_days(session, index.id, day),
        restated=sum(point.restated for point in path),
        periods=statistics(session, index.id, day),
        months=performance.monthly_returns(path),
        measures=analytics(session, index.id, day, None)[0],
        inflation_linked=any("nominal_yield" in row for row in bonds),
        holdings_of=held_by.id,
        breakdowns=_breakdowns(bonds, day) if bonds else {},
        largest=[_holding(row) for row in sorted(bonds, key=lambda row: -row["weight"])[:_LARGEST]],
        contracts=[_contract(row, scale) for row in rows if "bucket" in row],
        methodology=methodology(
            version.rules, parent and session.index(parent).mandate.version_on(day).rules.name
        ),
    )


def _holding(row: ConstituentRow) -> Holding:
    terms = row["coupon"], row.get("spread"), row["maturity_date"], row["currency"]
    return Holding(row["id"], row["issuer"], *terms, row["weight"])


def _contract(row: ContractRow, scale: float) -> Contract:
    return Contract(row["id"], row["bucket"], row["share"], scale * row["weight"])


def _breakdowns(held: Sequence[ConstituentRow], day: date) -> dict[str, list[Share]]:
    def grouped(rows: Sequence[ConstituentRow], name_of: Callable[[ConstituentRow], str]) -> list[Share]:
        """In the order in which the names first come."""
        groups: dict[str, list[float]] = defaultdict(list)
        for row in rows:
            groups[name_of(row)].append(row["weight"])
        return [Share(name, fsum(weights)) for name, weights in groups.items()]

    by_maturity = sorted(held, key=lambda row: row["maturity_date"])
    by_rating = sorted(held, key=lambda row: (*SP_SCALE, None).index(row["quality"]))
    found = {
        "maturity": grouped(by_maturity, lambda row: _band(row["maturity_date"], day)),
        "rating": grouped(by_rating, lambda row: (row["quality"] or _UNRATED).rstrip("+-")),
        "currency": _largest(grouped(held, lambda row: row["currency"])),
        "issuer": _largest(grouped(held, lambda row: row["issuer"] or "Not stated")),
    }
    if held[0]["rung"] is not None:
        found["rung"] = grouped(
            sorted(held, key=lambda row: row["rung"] or 0), lambda row: f"Rung {row['rung']}"
        )
    return found


def _band(maturity: date, day: date) -> str:
    """A band includes its lower bound."""
    for low, high in zip((0, *_YEARS), _YEARS, strict=False):
        if maturity < add_months(day, 12 * high):
            return f"{low} to {high} years" if low else "Under 1 year"
    return f"{_YEARS[-1]} years and over"


def _largest(shares: list[Share]) -> list[Share]:
    ranked = sorted(shares, key=lambda share: -share.weight)
    if len(ranked) <= _LARGEST:
        return ranked
    rest = ranked[_LARGEST - 1 :]
    return [*ranked[: _LARGEST - 1], Share(f"{len(rest):,} others", fsum(share.weight for share in rest))]
