"""Ready-made ledgers: a small synthetic one, and the real six years."""

from datetime import date
from functools import cache

import pandas as pd

from indexledger.infrastructure.synthetic.market import synthetic_market

BASE = "2024-01-31"
PROVIDERS = ("mirae-ust-3-5", "solactive-ust-0-1", "ftse-ladder-1-3", "ftse-ladder-3-10", "ftse-ladder-10-30")
REAL_BASE = {"base_date": "2010-01-29", "base_level": 1000}


@cache
def _small():
    return synthetic_market(date(2024, 1, 2), date(2024, 6, 28))


def small_market():
    """Six months of a synthetic Treasury market, by kind. The frames are the caller's to change."""
    return {kind: frame.copy() for kind, frame in _small().items()}


def fill(ledger, market=None, kinds=("securities", "amounts", "prices"), through=None):
    market = small_market() if market is None else market
    for kind in kinds:
        frame = market[kind]
        ledger.load(kind, frame[frame["date"] <= through] if through and kind == "prices" else frame)
    return ledger


def fill_real(ledger, data, kinds=("securities", "amounts", "prices")):
    for kind in kinds:
        ledger.load(kind, *sorted((data / "treasury-2010-2016").glob(f"{kind}*")))
    return ledger


def price(day, security, bid):
    return pd.DataFrame({"date": [day], "id": [security], "bid": [bid]})


def exact(ledger, index, **view):
    """Unrounded levels by ISO date."""
    levels = ledger.levels(index, **view)
    return {f"{day:%Y-%m-%d}": level for day, level in zip(levels["date"], levels["exact"], strict=True)}


def heaviest(ledger, index, day):
    """The id and bid of the largest holding."""
    held = ledger.constituents(index, day)
    return tuple(held.loc[held["weight"].idxmax(), ["id", "price"]])
