"""An invented US Treasury market, as the input files an administrator would load."""

from datetime import date

import numpy as np
import pandas as pd

from ...domain.arrays import Floats, total
from ...domain.bonds.elementary import exp
from ...domain.bonds.futures import conversion_factor, deliverable
from ...domain.bonds.terms import Bonds
from ...domain.days import month_numbers, month_starts, to_date
from .economy import Economy
from .frames import clean_prices, daily_frame, frame_of, frame_of_rows, price_frame, table_of
from .issuance import treasuries

_TICKS = {"FV": 128, "TU": 256, "TY": 64, "US": 32, "WN": 32}  # price steps in one point
_PAIRS = {"EURUSD": (1.15, 5), "GBPUSD": (1.35, 5), "USDJPY": (120.0, 3)}  # usual rate, decimals
# The outside parent: each bucket's usual duration and market value in billions.
_BUCKETS = {
    "SYN-OAD-00-03": (1.9, 6000),
    "SYN-OAD-03-05": (4.0, 5500),
    "SYN-OAD-05-07.5": (6.2, 7500),
    "SYN-OAD-07.5-15": (10.8, 4000),
    "SYN-OAD-15-UP": (17.0, 2000),
}


def synthetic_market(start: date, end: date, seed: int = 1) -> dict[str, pd.DataFrame]:
    """Frames by kind of input. Daily series cover the bond-market days from start to end.

    An index selects before its base date, so give it a base date a few weeks after the start.
    """
    economy = Economy(start, end, seed)
    securities, amounts = treasuries(economy)
    bonds = Bonds.resolve(table_of("securities", securities), table_of("schedules", []))
    days = economy.days[:, None]
    years = (bonds.maturity - days) / 365.25
    richness = np.array([economy.random(f"{name} richness").normal(0, 1e-4) for name in bonds.ids])
    yields = economy.rate(days, years) + richness
    linked = bonds.type == "tips"
    yields[:, linked] = economy.real_rate(days, years[:, linked])
    bid = clean_prices(bonds, economy.days, yields)
    cash_returns = economy.rate(economy.days[:-1], 1 / 12) * np.diff(economy.days) / 365
    return {
        "securities": frame_of_rows("securities", securities),
        "amounts": frame_of_rows("amounts", amounts),
        "prices": price_frame(bonds, economy.days, bid, np.ceil(np.sqrt(np.abs(years)) * 3) / 256),
        "futures": _futures(economy, bonds, bid),
        "fx": _fx(economy),
        "cpi": _cpi(economy),
        **_outside_parent(economy),
        "funding": _levels("funding", economy, cash_returns),
    }


def _futures(economy: Economy, bonds: Bonds, bid: Floats) -> pd.DataFrame:
    """The two nearest contracts, each at the lowest forward price over conversion factor in its basket."""
    days = economy.days
    # A contract trades until the 20th of its month.
    months = ((month_numbers(days - 20) + 1) // 3 * 3 + 2)[:, None] + np.array([0, 3])
    prices = np.empty((len(days), len(_TICKS), 2))
    for month in np.unique(months):
        when, place = np.nonzero(months == month)
        first = month_starts(np.array([month]))[0]
        wait, repo = (first + 19 - days[when, None]) / 365, economy.rate(days[when, None], 0.25)
        for k, (root, ticks) in enumerate(_TICKS.items()):
            basket = np.flatnonzero(deliverable(bonds, root, to_date(first)))
            spot = bid[np.ix_(when, basket)]
            forward = spot + (spot * repo - bonds.coupon[basket]) * wait
            factors = conversion_factor(bonds, basket, root, to_date(first))
            cheapest = np.fmin.reduce(forward / factors, axis=1)
            prices[when, k, place] = np.rint(cheapest * ticks) / ticks
    price = prices.reshape(len(days), -1)
    roots, month = np.array([*_TICKS], dtype=object).repeat(2), np.tile(month_starts(months), len(_TICKS))
    return daily_frame("futures", days, ~np.isnan(price), root=roots, month=month, price=price)


def _fx(economy: Economy) -> pd.DataFrame:
    days = economy.days
    spot, forward = np.empty((2, len(days), len(_PAIRS)))
    for k, (pair, (usual, decimals)) in enumerate(_PAIRS.items()):
        rate = usual * exp(economy.wander(pair, days, 0.1, 3.0))
        base, quoted = (1 + economy.rate(days, 1 / 12, currency) / 12 for currency in (pair[:3], pair[3:]))
        spot[:, k], forward[:, k] = rate.round(decimals), (rate * quoted / base).round(decimals)
    pairs = np.array([*_PAIRS], dtype=object)
    return daily_frame("fx", days, True, pair=pairs, spot=spot, forward_1m=forward)


def _cpi(economy: Economy) -> pd.DataFrame:
    """Up to the last month that is over."""
    months = np.arange(economy.first_month - 18, economy.last_month)
    return frame_of("cpi", {"month": month_starts(months), "cpi": economy.cpi(months)})


def _outside_parent(economy: Economy) -> dict[str, pd.DataFrame]:
    """An aggregate index in five duration buckets, which earn their yield and move with the curve."""
    days = economy.days[:, None]
    duration, billions = np.array([*_BUCKETS.values()], dtype=np.float64).T
    oad = duration * (1 + economy.wander("aggregate duration", days, 0.02, 1.0))
    yields = economy.rate(days, duration * (1 + duration / 30)) + 0.004 * economy.credit_cycle(days)
    value = billions * exp(-duration * (yields - 0.045))
    gains = value[:-1] * (yields[:-1] * np.diff(days, axis=0) / 365 - oad[:-1] * np.diff(yields, axis=0))
    ids = np.array([*_BUCKETS], dtype=object)
    buckets = {"id": ids, "market_value": np.rint(value * 1000) * 1e6, "oad": oad.round(4)}
    return {
        "parent-levels": _levels("parent-levels", economy, total(gains) / total(value[:-1])),
        "parent-constituents": daily_frame("parent-constituents", economy.days, True, **buckets),
    }


def _levels(kind: str, economy: Economy, returns: Floats) -> pd.DataFrame:
    """From 100 on the first day."""
    levels = np.multiply.accumulate(np.concatenate([[100.0], 1 + returns]))
    return frame_of(kind, {"date": economy.days, "level": levels.round(6)})
