"""Levels, holdings and statistics of a history that was only calculated. Long tables come as columns."""

from collections.abc import Iterable
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...domain.arrays import total
from ...domain.calculation.context import context_on
from ...domain.calculation.valuation.marks import mark
from ...domain.days import day_numbers
from ...domain.ledger.mandate import Mandate
from ...domain.ledger.records import IndexClose, PriceFixed, RebalanceApplied, SelectionPerformed, folded
from ..ledger import history as recorded
from ..ledger.session import Session
from ..ledger.track_record import by_period, turnovers
from ..operate.backtest import History
from .analytics import averages
from .constituents import holder, security_rows
from .rows import Row

Columns = dict[str, NDArray[Any]]  # `date` is in days since 1970
LEVELS = "date level exact price_level interest_level daily_return mtd_return yield duration carried decimals"
HOLDINGS = "date id weight price accrued par market_value"
_FIGURES = (
    "exact",
    "price_level",
    "interest_level",
    "daily_return",
    "month_start",
    "index_yield",
    "duration",
)


def level_columns(history: History) -> Columns:
    """As in `levels`: returns and yields are in percent."""
    fixes = _fixes(history)
    figures = np.array(list(map(attrgetter(*_FIGURES), fixes)), dtype=float).reshape(-1, len(_FIGURES))
    of = dict(zip(_FIGURES, figures.T, strict=True))
    return {
        "date": day_numbers([fix.day for fix in fixes]),
        "level": np.array([float(fix.level) for fix in fixes]),
        **{name: of[name] for name in ("exact", "price_level", "interest_level", "duration")},
        "daily_return": 100 * of["daily_return"],
        "mtd_return": 100 * (of["exact"] / of["month_start"] - 1),
        "yield": 100 * of["index_yield"],
        "carried": np.array([len(fix.carried) for fix in fixes], dtype=np.int64),
        "decimals": np.full(len(fixes), history.mandate.versions[0].rules.rounding.level),
    }


def warnings_of(history: History) -> list[str]:
    warned = (r for r in history.records if type(r) in (SelectionPerformed, RebalanceApplied))
    found = [f"{r.day}: {text}" for r in warned for text in cast("RebalanceApplied", r).warnings]
    return found + [f"{x.declared.cause}, so the last were carried" for x in history.mandate.disruptions]


def holding_columns(session: Session, history: History) -> Iterable[Columns]:
    """After each rebalance. A currency version has its parent's securities, a futures index its contracts."""
    days = {record.day for record in history.records if isinstance(record, RebalanceApplied)}
    mandate, closes = _holder(session, history, days)
    for day, close in sorted(closes.items()):
        if basket := close.opening.basket:
            ids = [leg.contract for leg in basket.legs]
            figures: dict[str, Any] = dict.fromkeys(("accrued", "par", "market_value"), [None] * len(ids))
            figures |= {name: [getattr(leg, name) for leg in basket.legs] for name in ("weight", "price")}
        else:
            ids, par = close.holdings.ids, np.array(close.holdings.par)
            marks = mark(
                context_on(session, mandate, close.fix.day), ids, [close.fix.day], close.holdings.entered
            )
            values = par * marks.unit_value[0]
            figures = {"weight": values / total(values), "par": par, "market_value": values}
            figures |= {"price": marks.bid.value[0], "accrued": marks.accrued[0]}
        named: Columns = {"date": day_numbers([day]).repeat(len(ids)), "id": np.array(ids, dtype=object)}
        yield named | {name: np.array(column, dtype=float) for name, column in figures.items()}


def statistics_rows(session: Session, history: History) -> list[Row]:
    """The factsheet's."""
    if not (fixes := _fixes(history)):
        return []
    mandate, last = _holder(session, history, set())[0], fixes[-1].day
    rebalances = history.records
    if mandate is not history.mandate:
        rebalances = [
            e.event for e in recorded.records(session, mandate.id, None, last, (RebalanceApplied.topic,))
        ]
    calendar = context_on(session, history.mandate, last).calendar
    periods = by_period(fixes, turnovers(session, mandate, rebalances), calendar)
    closes = _holder(session, history, {period["to"] for period in periods})[1]
    ends = {day: _risk(session, mandate, close) for day, close in closes.items()}
    return [{"index": history.id, **period, **ends[period["to"]], "back_tested": True} for period in periods]


def _risk(session: Session, mandate: Mandate, close: IndexClose) -> Row:
    means: Row = {"duration": close.opening.duration}
    if not close.opening.basket:
        day = close.fix.day
        means = averages(security_rows(context_on(session, mandate, day), close.holdings, day, {}, {}))
    return {name: means.get(name) for name in ("yield", "duration", "convexity")}


def _holder(session: Session, history: History, days: set[date]) -> tuple[Mandate, dict[date, IndexClose]]:
    """The index that has the holdings, and its closes on those days."""
    if history.mandate.versions[0].rules.kind == "currency":
        index = holder(session, session.index(history.mandate.parent or ""))
        return index.mandate, {day: c for day in days if (c := recorded.close_on(session, index.id, day))}
    close, closes, waiting = None, dict[date, IndexClose](), list[Any]()
    for day, records in groupby(history.records if days else (), attrgetter("day")):
        waiting += records
        if day in days and (close := folded(close, waiting)):
            closes[day], waiting = close, []
    return history.mandate, closes


def _fixes(history: History) -> list[PriceFixed]:
    return [record for record in history.records if type(record) is PriceFixed]
