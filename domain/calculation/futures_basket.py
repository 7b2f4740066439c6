"""The futures that mirror a parent's duration, bucket by bucket."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, total
from ..bonds.accrual import accrued
from ..bonds.futures import conversion_factor, deliverable
from ..bonds.yields import analytics
from ..days import add_months, day_number, day_numbers
from ..errors import WaitingError
from ..ledger.records import FuturesLeg, Holdings, Position
from ..market.panel import contract_name
from ..rules.rulebook import FuturesRulebook
from ..rules.sections import months_in
from .bond_index import scheduled_by
from .context import BondContext, Context, context_on
from .marks import mark
from .rebalance import holdings_from
from .selection import select
from .valuation import bond_measures

FuturesContext = Context[FuturesRulebook]
_DELIVERABLE_ROOTS = ("TU", "FV", "TY", "US", "WN")


class Profile(NamedTuple):
    """A parent's constituents, or buckets of them."""

    market_value: Floats
    oad: Floats
    settlement: date


def profile_of(context: FuturesContext, day: date, parent: Position | None) -> Profile:
    """The parent's holdings for the coming month, as far as they are known on `day`."""
    if parent is None:
        return _outside_profile(context, day)
    mandate = context.sources.index(context.mandate.parent or "").mandate
    bonds: BondContext = replace(context_on(context.sources, mandate, parent.day), market=context.market)
    holdings = _coming_holdings(bonds, parent, day)
    marks = mark(bonds, holdings.ids, [parent.day], holdings.entered)
    duration = np.nan_to_num(bond_measures(bonds, marks)["duration"][0])
    return Profile(np.array(holdings.par) * marks.unit_value[0], duration, marks.settlements[0])


def _coming_holdings(context: BondContext, parent: Position, day: date) -> Holdings:
    scheduled = scheduled_by(context, parent, parent.day)
    just_rebalanced = parent.opening.day == parent.day == parent.opening.scheduled
    if just_rebalanced or (scheduled.year, scheduled.month) != (day.year, day.month):
        return parent.holdings
    selection = parent.selection or select(context, parent, parent.day, parent.day, scheduled)
    return holdings_from(context, selection, parent.holdings, parent.day)


def _outside_profile(context: FuturesContext, day: date) -> Profile:
    panel = context.market.panel("parent-constituents", context.rules.parent.sources or ())
    if (given := panel.day_on_or_before(day)) is None:
        raise WaitingError(
            f"the parent has no constituents or buckets on or before {day}; "
            "load them with `indexledger load parent-constituents`"
        )
    block = panel.block_of(given)
    row, columns = block.days.tolist().index(day_number(given)), block.columns(sorted(block.column_of))
    value, oad = (block.values[field][row, columns] for field in ("market_value", "oad"))
    return Profile(value[~np.isnan(value)], oad[~np.isnan(value)], day)


def delivery_held_in(month: date) -> date:
    """The first quarterly delivery month that is later than `month`."""
    return add_months(month.replace(day=1), 3 - month.month % 3)


def legs_for(context: FuturesContext, profile: Profile, day: date, month: date) -> tuple[FuturesLeg, ...]:
    """The basket to hold in `month`, weighted on `day`. Weights match duration and are not normalised."""
    rules, delivery = context.rules.futures, delivery_held_in(month)
    panel, days = context.market.panel("futures", rules.sources), day_numbers([day])
    names = [contract_name(bucket.root, delivery) for bucket in rules.buckets]
    price = panel.latest("price", names, days)
    # A duration counts only beside the latest price: an older one describes another market.
    oad = panel.block_of(day).latest("oad", names, days)
    supplied = np.where(oad.day[0] >= price.day[0], oad.value[0], np.nan)
    listed = np.flatnonzero(~np.isnan(price.value[0]) | ~np.isnan(supplied))
    if not len(listed) or listed[0] != 0:
        raise WaitingError(
            f"there is no price for the {names[0]} future on or before {day}; "
            "load it with `indexledger load futures`"
        )
    # The bucket of a contract that is not yet listed joins the next shorter one.
    bounds = [rules.buckets[i].from_oad for i in listed]
    bucket = np.maximum(np.searchsorted(bounds, profile.oad, "right") - 1, 0)
    whole = float(total(profile.market_value))
    if whole <= 0:
        raise WaitingError(f"the parent has no market value on {day}; check its constituents")
    legs: list[FuturesLeg] = []
    for place, i in enumerate(listed):
        value = profile.market_value[bucket == place]
        contribution = float(total(value * profile.oad[bucket == place])) / whole
        duration, cheapest = float(supplied[i]), ""
        if np.isnan(duration) and len(value):
            duration, cheapest = _cheapest_to_deliver(context, rules.buckets[i].root, delivery, day, profile)
        legs.append(
            FuturesLeg(
                bucket=f"{bounds[place]:g}-{bounds[place + 1]:g}"
                if i != listed[-1]
                else f"{bounds[place]:g}+",
                market_value=float(total(value)),
                share=float(total(value)) / whole,
                contribution=contribution,
                contract=names[i],
                oad=None if np.isnan(duration) else duration,
                weight=contribution / duration if len(value) else 0.0,
                price=None if np.isnan(price.value[0, i]) else price.value[0, i],
                cheapest=cheapest,
            )
        )
    return tuple(legs)


def _cheapest_to_deliver(
    context: FuturesContext, root: str, delivery: date, day: date, profile: Profile
) -> tuple[float, str]:
    """The modified duration and id of the priced deliverable with the lowest bid over conversion factor."""
    bonds, longest = context.market.bonds, context.rules.futures.ty_max_term

    def basket() -> tuple[Ints, Floats]:
        if root not in _DELIVERABLE_ROOTS:
            return np.zeros(0, dtype=np.int64), np.zeros(0)
        rows = np.flatnonzero(deliverable(bonds, root, delivery, months_in(longest) if longest else None))
        return rows, conversion_factor(bonds, rows, root, delivery)

    rows, factors = context.market.shared(("deliverables", root, delivery, longest), basket)
    possible = may_be_priced(context, rows, day)
    rows, factors = rows[possible], factors[possible]
    bids = context.prices.latest("bid", bonds.ids[rows].tolist(), day_numbers([day])).value[0]
    if np.isnan(bids).all():
        raise WaitingError(
            f"the {contract_name(root, delivery)} future has no duration on {day}: give one in the futures "
            "file's oad column, or load securities and prices for its deliverables"
        )
    best = int(np.nanargmin(bids / factors))
    row, settle = rows[best : best + 1], day_numbers([profile.settlement])
    dirty = bids[best] + accrued(bonds, row, settle)
    return float(analytics(bonds, row, settle, dirty).duration[0]), str(bonds.ids[rows[best]])


def may_be_priced(context: FuturesContext, rows: Ints, day: date) -> Bools:
    """Securities that may have a price by `day`: issued, or quoted when-issued this month or last."""
    bonds = context.market.bonds
    quoted = [context.prices.block_of(month).column_of for month in (day, add_months(day, -1))]
    early = [any(security in names for names in quoted) for security in bonds.ids[rows]]
    return (bonds.issue[rows] <= day_numbers([day])) | np.array(early, dtype=bool)
