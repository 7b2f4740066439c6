"""Gaps in the inputs, found before a run meets them."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import TypedDict

import numpy as np

from ...domain.calculation.bond_index.eligibility import days_priced
from ...domain.calculation.checks.files import thin_days
from ...domain.calculation.context import context_on
from ...domain.calculation.driver import data_reach
from ...domain.days import day_number, to_date
from ...domain.ledger.index import Index
from ...domain.market.panel import Panel
from ...domain.rules.calendar import Calendar
from ...domain.rules.rulebook import BondRulebook, CurrencyRulebook, FuturesRulebook
from ...domain.rules.sections import CalendarRules
from ..inputs.record import sources_of
from ..ledger.session import Session
from .as_of import one_or_all


class GapRow(TypedDict):
    index: str | None
    lack: str
    date: date | None
    id: str | None


def coverage(session: Session, index_id: str | None, first: date | None, last: date | None) -> list[GapRow]:
    """For one index or all. With no index defined, prices are checked on the default calendar."""
    market, bonds = session.market(), session.market().bonds
    prices = market.panel("prices", sources_of(session, "prices"))
    indices = one_or_all(session, index_id)
    rows = [row for index in indices for row in _of_an_index(session, index, first, last)]
    quoted = [day_number(day) for block in prices.blocks() for day in block.quoted_days]
    if not indices and quoted:
        calendar = market.calendar(CalendarRules())
        rows += _gaps(None, "prices", prices, prices.has_day, calendar, first or to_date(min(quoted)), last)
    priced = {security for block in prices.blocks() for security in block.column_of}
    amounts = market.table("amounts")
    sized = set(amounts["id"][~np.isnan(amounts["outstanding"])])
    outstanding = (bonds.maturity > min(quoted, default=0)) & (bonds.issue <= max(quoted, default=10**6))
    relevant = set(bonds.ids[outstanding])
    for lack, securities in (
        ("no terms", (priced | set(amounts["id"])) - bonds.row_of.keys()),
        ("no amount", relevant - sized),
        ("never priced", relevant - priced),
    ):
        rows += [GapRow(index=None, lack=lack, date=None, id=security) for security in sorted(securities)]
    return rows


def _of_an_index(session: Session, index: Index, first: date | None, last: date | None) -> Iterator[GapRow]:
    context = context_on(session, index.mandate, index.last_day or date.min)
    rules, start = context.rules, first or context.first_day
    for kind, reach in data_reach(session, index.mandate, context.first_day, True).items():
        if not kind.startswith("levels") and (reach is None or reach < (last or start)):
            lack = f"no {kind} {'after' if reach else 'at all'}"
            yield {"index": index.id, "lack": lack, "date": reach, "id": None}
    panels: dict[str, Panel] = {}
    if isinstance(rules, BondRulebook):
        panels["prices"] = context.prices
        for currency in rules.eligibility.currencies or (rules.currency,):
            if "tips" in rules.eligibility.types and currency not in context.market.table("cpi")["currency"]:
                yield {"index": index.id, "lack": "no cpi at all", "date": None, "id": currency}
    if isinstance(rules, FuturesRulebook):
        panels["futures"] = context.market.panel("futures", rules.futures.sources)
    elif isinstance(rules, CurrencyRulebook) or set(rules.eligibility.currencies) - {rules.currency}:
        panels["fx"] = context.fx
        if context.fx.last_day is None:
            yield {"index": index.id, "lack": "no fx at all", "date": None, "id": None}
    for kind, panel in panels.items():
        covered: Callable[[date], bool] = (
            (lambda day: day in days_priced(context, day)) if kind == "prices" else panel.has_day
        )
        yield from _gaps(index.id, kind, panel, covered, context.market_calendar, start, last)


def _gaps(
    index_id: str | None,
    kind: str,
    panel: Panel,
    covered: Callable[[date], bool],
    calendar: Calendar,
    first: date,
    last: date | None,
) -> list[GapRow]:
    days = calendar.between(first, min(panel.last_day or date.min, last or date.max))
    rows = [GapRow(index=index_id, lack=f"no {kind}", date=day, id=None) for day in days if not covered(day)]
    for month in sorted({day.replace(day=1) for day in days}):
        for day, (count, usual) in thin_days(panel, month).items():
            if day in days and covered(day):
                lack = f"many {kind} missing: {count:,} of about {usual:,}"
                rows.append(GapRow(index=index_id, lack=lack, date=day, id=None))
    return sorted(rows, key=lambda row: row["date"] or date.min)
