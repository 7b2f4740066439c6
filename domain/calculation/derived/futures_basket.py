"""The futures that mirror a parent's duration, bucket by bucket."""

from datetime import date
from typing import NamedTuple

import numpy as np

from ...advice import step
from ...arrays import Bools, Floats, Ints, total
from ...bonds.accrual import accrued
from ...bonds.futures import ROOTS, conversion_factor, deliverable
from ...bonds.yields import analytics
from ...days import add_months, day_numbers
from ...errors import WaitingError
from ...inputs.names import contract_name
from ...ledger.records import FuturesLeg, IndexClose
from ...rules.sections import months_in
from .futures_parent import FuturesContext, Profile, profiles_of

Legs = tuple[FuturesLeg, ...]


class _Cheapest(NamedTuple):
    """For each day, the deliverable with the lowest bid over conversion factor."""

    ids: list[str]
    duration: list[float]  # NaN where none is priced


def delivery_held_in(month: date) -> date:
    """The first quarterly delivery month that is later than `month`."""
    return add_months(month.replace(day=1), 3 - month.month % 3)


def projected_legs(
    context: FuturesContext, days: list[date], closes: list[IndexClose] | None = None
) -> list[Legs]:
    """Next month's basket as it would be weighted on each of `days`, which lie in one month."""
    profiles = profiles_of(context, days, coming=True, closes=closes)
    return _baskets(context, profiles, days, add_months(days[0], 1))


def current_legs(context: FuturesContext, day: date, month: date) -> Legs:
    """A basket for `month` that mirrors what the parent holds after the close of `day`."""
    return _baskets(context, profiles_of(context, [day], coming=False), [day], month)[0]


def may_be_priced(context: FuturesContext, rows: Ints, days: list[date]) -> Bools:
    """A row a day, of one month: issued, or quoted when-issued this month or last."""
    bonds = context.market.bonds
    now, before = (context.prices.block_of(month).column_of for month in (days[0], add_months(days[0], -1)))
    early = np.array([name in now or name in before for name in bonds.ids[rows].tolist()], dtype=bool)
    return (bonds.issue[rows] <= day_numbers(days)[:, None]) | early


def _baskets(context: FuturesContext, profiles: list[Profile], days: list[date], month: date) -> list[Legs]:
    """Weights match duration and are not normalised."""
    buckets, delivery = context.rules.futures.buckets, delivery_held_in(month)
    panel, numbers = context.market.panel("futures", context.rules.futures.sources), day_numbers(days)
    names = [contract_name(bucket.root, delivery) for bucket in buckets]
    price = panel.latest("price", names, numbers)
    # A duration counts only beside the latest price: an older one describes another market.
    oad = panel.block_of(days[0]).latest("oad", names, numbers)
    supplied = np.where(oad.day >= price.day, oad.value, np.nan)
    is_listed = ~np.isnan(price.value) | ~np.isnan(supplied)
    derived: dict[int, _Cheapest] = {}

    def duration_of(row: int, i: int) -> tuple[float, str]:
        if not np.isnan(supplied[row, i]):
            return float(supplied[row, i]), ""
        if i not in derived:
            derived[i] = _cheapest_to_deliver(context, buckets[i].root, delivery, days, profiles)
        if np.isnan(derived[i].duration[row]):
            raise WaitingError(
                f"the {names[i]} future has no duration on {days[row]}: give one in the oad column with "
                f"{step('load', 'futures', 'FILE')}, or load securities and prices for its deliverables"
            )
        return derived[i].duration[row], derived[i].ids[row]

    def legs_on(row: int, profile: Profile) -> Legs:
        if not is_listed[row, 0]:
            raise WaitingError(
                f"there is no price or duration for the {names[0]} future on or before {days[row]}; load it "
                f"with {step('load', 'futures', 'FILE')}"
            )
        if (whole := float(total(profile.market_value))) <= 0:
            mend = step("load", "parent-constituents", "FILE")
            raise WaitingError(f"the parent has no market value on {days[row]}; mend that with {mend}")
        # Until a contract trades, the one below it takes its bucket too.
        listed: list[int] = np.flatnonzero(is_listed[row]).tolist()
        bounds = [buckets[i].from_oad for i in listed]
        places = np.maximum(np.searchsorted(bounds, profile.oad, "right") - 1, 0)
        values, risks = (  # bincount adds in the order given
            np.bincount(places, each, len(listed)).tolist()
            for each in (profile.market_value, profile.market_value * profile.oad)
        )
        legs: list[FuturesLeg] = []
        for place, i in enumerate(listed):
            needed = values[place] > 0 or not np.isnan(supplied[row, i])
            duration, cheapest = duration_of(row, i) if needed else (None, "")
            upper = f"-{bounds[place + 1]:g}" if i != listed[-1] else "+"
            legs.append(
                FuturesLeg(
                    bucket=f"{bounds[place]:g}{upper}",
                    market_value=values[place],
                    share=values[place] / whole,
                    contribution=risks[place] / whole,
                    contract=names[i],
                    oad=duration,
                    weight=risks[place] / whole / duration if duration else 0.0,
                    price=None if np.isnan(price.value[row, i]) else price.value[row, i],
                    cheapest=cheapest,
                )
            )
        return tuple(legs)

    return [legs_on(row, profile) for row, profile in enumerate(profiles)]


def _cheapest_to_deliver(
    context: FuturesContext, root: str, delivery: date, days: list[date], profiles: list[Profile]
) -> _Cheapest:
    bonds, longest = context.market.bonds, context.rules.futures.ty_max_term

    def deliverables() -> tuple[Ints, Floats]:
        if root not in ROOTS:
            return np.zeros(0, dtype=np.int64), np.zeros(0)
        rows = np.flatnonzero(deliverable(bonds, root, delivery, months_in(longest) if longest else None))
        return rows, conversion_factor(bonds, rows, root, delivery)

    rows, factors = context.market.shared(("deliverables", root, delivery, longest), deliverables)
    possible = may_be_priced(context, rows, days)
    if not (asked := possible[-1]).any():
        return _Cheapest([""] * len(days), [np.nan] * len(days))
    bids = context.prices.latest("bid", bonds.ids[rows[asked]].tolist(), day_numbers(days)).value
    bids = np.where(possible[:, asked], bids, np.nan)
    best = np.argmin(np.nan_to_num(bids / factors[asked], nan=np.inf), axis=1)
    chosen, settle = rows[asked][best], day_numbers(profile.settlement for profile in profiles)
    dirty = bids[np.arange(len(days)), best] + accrued(bonds, chosen, settle)
    return _Cheapest(bonds.ids[chosen].tolist(), analytics(bonds, chosen, settle, dirty).duration.tolist())
