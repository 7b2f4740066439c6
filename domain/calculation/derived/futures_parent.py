"""The market values and durations that futures are to mirror."""

from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...advice import step
from ...arrays import Floats
from ...days import day_number
from ...errors import WaitingError
from ...ledger.mandate import Mandate
from ...ledger.records import Holdings, IndexClose
from ...rules.rulebook import FuturesRulebook
from ..bond_index.daily import scheduled_by
from ..bond_index.rebalance import holdings_from
from ..bond_index.selection import select
from ..context import BondContext, Context, context_on
from ..valuation.analytics import bond_measures
from ..valuation.marks import mark
from .parents import parent_closes

FuturesContext = Context[FuturesRulebook]


class Profile(NamedTuple):
    """A parent's constituents, or buckets of them."""

    market_value: Floats
    oad: Floats
    settlement: date
    day: date  # that the figures are from


class _Worked(NamedTuple):
    mandate: Mandate
    closes: list[IndexClose]
    profiles: list[Profile]


def parents_on(context: FuturesContext, days: list[date]) -> list[IndexClose]:
    """The parent's closes; none for an outside parent."""
    return parent_closes(context, days) if context.mandate.parent else []


def profiles_of(
    context: FuturesContext, days: list[date], coming: bool, closes: list[IndexClose] | None = None
) -> list[Profile]:
    """For days of one month: what the parent holds after each close, or is `coming` to hold next month."""
    if not (parent := context.mandate.parent):
        return _outside_profiles(context, days)
    mandate, closes = context.ledger.index(parent).mandate, closes or parent_closes(context, days)
    # Indices on one parent share the work. A decision or a restatement can change the parent while the
    # market stays the same, so a result is reused only for an equal mandate and equal closes.
    known = context.market.shared(("profiles", parent, tuple(days), coming), list[_Worked])
    if not (known and known[0].mandate == mandate and known[0].closes == closes):
        known[:] = [_Worked(mandate, closes, _ledger_profiles(context, mandate, closes, days, coming))]
    return known[0].profiles


def _ledger_profiles(
    context: FuturesContext, mandate: Mandate, closes: list[IndexClose], days: list[date], coming: bool
) -> list[Profile]:
    profiles: list[Profile] = []
    for (_, version), period in groupby(
        closes, lambda c: (c.day.replace(day=1), mandate.version_on(c.day).number)
    ):
        group = list(period)
        # Rules that take effect later may be decided after a projection is published, so it leaves them out.
        in_force = mandate.model_copy(update={"versions": mandate.versions[:version]})
        bonds: BondContext = replace(
            context_on(context.ledger, in_force, group[0].day), market=context.market
        )
        held = [(c.day, _coming_holdings(bonds, c, days[0]) if coming else c.holdings) for c in group]
        # Days with the same members are valued together.
        for (ids, entered), alike in groupby(held, lambda each: (each[1].ids, each[1].entered)):
            dated = list(alike)
            marks = mark(bonds, ids, [day for day, _ in dated], entered)
            duration = np.nan_to_num(bond_measures(bonds, marks)["duration"])
            profiles += [
                Profile(np.array(holdings.par) * marks.unit_value[i], duration[i], marks.settlements[i], day)
                for i, (day, holdings) in enumerate(dated)
            ]
    return profiles


def _coming_holdings(context: BondContext, parent: IndexClose, month: date) -> Holdings:
    scheduled = scheduled_by(context, parent, parent.day)
    just_rebalanced = parent.opening.day == parent.day == parent.opening.scheduled
    if just_rebalanced or (scheduled.year, scheduled.month) != (month.year, month.month):
        return parent.holdings
    selection = parent.selection or select(context, parent, parent.day, parent.day, scheduled)
    return holdings_from(context, selection, parent.holdings, parent.day)


def _outside_profiles(context: FuturesContext, days: list[date]) -> list[Profile]:
    """Each from one source alone: a mixture could count the same bonds twice, in buckets and singly."""
    panels = [context.market.panel("parent-constituents", (s,)) for s in context.rules.parent.sources or ()]
    orders: dict[tuple[int, int, int], list[int]] = {}
    profiles: list[Profile] = []
    for day in days:
        latest = [panel.day_on_or_before(day) or date.min for panel in panels]
        if (given := max(latest)) == date.min:
            raise WaitingError(
                f"the parent has no constituents or buckets on or before {day}; load them with "
                f"{step('load', 'parent-constituents', 'FILE')}"
            )
        source = latest.index(given)
        block = panels[source].block_of(given)
        if (key := (source, given.year, given.month)) not in orders:
            orders[key] = [column for _, column in sorted(block.column_of.items())]  # fixes the sums' order
        row = block.days.tolist().index(day_number(given))
        value, oad = (block.values[field][row].take(orders[key]) for field in ("market_value", "oad"))
        profiles.append(Profile(value[~np.isnan(value)], oad[~np.isnan(value)], day, given))
    return profiles
