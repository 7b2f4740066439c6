"""Invented corporate bonds and loans, in the same economy as the synthetic Treasury market.

Their terms and corporate actions are placed relative to the period, so that any period shows them all.
Amounts are stated at issue; the sinking fund and the actions move them from there.
"""

from datetime import date

import numpy as np
import pandas as pd

from ...domain.arrays import Floats
from ...domain.bonds.terms import Bonds
from ...domain.days import add_months, day_number, to_date
from ...domain.inputs.ratings import MOODYS_SCALE, SP_SCALE
from .economy import Economy
from .frames import Row, clean_prices, daily_frame, frame_of_rows, price_frame, table_of
from .issuance import coupon_at

BASE_RATE = "SYN-SOFR"
# Name: currency, day count, coupons a year, rating, number of bonds, millions in each.
_ISSUERS = {
    "BANK": ("USD", "30/360", 2, "A", 5, 2500),
    "TELECOM": ("EUR", "act/act", 1, "BBB+", 4, 1750),
    "AIRLINE": ("USD", "30/360", 2, "BB", 2, 600),
    "AUTO": ("EUR", "30e/360", 1, "A-", 3, 750),
    "CHEMICAL": ("EUR", "30e/360", 1, "BBB", 2, 750),
    "ENERGY": ("USD", "30/360", 2, "BBB", 3, 800),
    "FOOD": ("GBP", "act/365f", 2, "A-", 2, 500),
    "INSURER": ("USD", "act/360", 4, "AA-", 3, 700),
    "MINING": ("USD", "30/360", 2, "BBB-", 2, 750),
    "PHARMA": ("USD", "30/360", 2, "AA", 3, 900),
    "PROPERTY": ("USD", "30/360", 12, "BBB", 2, 500),
    "RAIL": ("USD", "30/360", 2, "A", 3, 750),
    "RETAIL": ("USD", "30/360", 2, "B", 1, 500),
    "SOFTWARE": ("USD", "act/act", 2, "A+", 2, 1000),
    "WATER": ("GBP", "act/act", 2, "BBB+", 3, 500),
}
_CALLABLE = ("SYN-AIRLINE-1", "SYN-AIRLINE-2", "SYN-ENERGY-2", "SYN-ENERGY-3")
_ZEROS = ("SYN-PHARMA-3", "SYN-INSURER-3")
_SINKER, _DEFAULTER, _DOWNGRADED = "SYN-RAIL-1", "SYN-RETAIL-1", "SYN-MINING"
_RECOVERY, _DEFAULTS_AT = 40.0, 0.80
# Each action, with the share of the period that has passed on its date.
_BOND_ACTIONS: tuple[tuple[float, Row], ...] = (
    (0.25, {"id": "SYN-BANK-2", "action": "issuance", "amount": 500e6}),
    (0.35, {"id": "SYN-AUTO-1", "action": "buyback", "amount": 150e6}),
    (0.45, {"id": "SYN-AIRLINE-1", "action": "redemption", "price": 101.0, "percent": 100.0}),
    (0.55, {"id": "SYN-FOOD-2", "action": "mandatory-tender", "price": 102.0, "percent": 25.0}),
    (0.65, {"id": "SYN-CHEMICAL-1", "action": "exchange", "percent": 95.0, "new_id": "SYN-CHEMICAL-2"}),
    (_DEFAULTS_AT, {"id": _DEFAULTER, "action": "default"}),
)
_LOANS = 15


def synthetic_credit(start: date, end: date, seed: int = 1) -> dict[str, pd.DataFrame]:
    """Frames by kind of input. The exchange rates for them are those of `synthetic_market`."""
    economy = Economy(start, end, seed)
    terms = _corporates(economy) + _loans(economy)
    schedules = _schedules(economy, terms)
    actions = [{**action, "date": _day_at(economy, share)} for share, action in _BOND_ACTIONS]
    actions += _prepayments(economy)
    bonds = Bonds.resolve(table_of("securities", terms), table_of("schedules", schedules))
    bid = _bids(economy, bonds, {row["id"]: row["sp"] for row in terms}, actions)

    issued = [{**row, "date": row["issue_date"]} for row in terms]
    ratings = [{key: row[key] for key in ("id", "date", "sp", "moodys")} for row in issued]
    ratings += [  # a split rating, across the line between investment grade and high yield
        {**row, "date": _day_at(economy, 0.5), "sp": "BB+"}
        for row in ratings
        if row["id"].startswith(_DOWNGRADED)
    ]
    ratings.append({"id": _DEFAULTER, "date": _day_at(economy, _DEFAULTS_AT), "sp": "D", "moodys": "Ca"})
    # Loans accrue from before the first price, so their base rate starts earlier.
    fixings = np.unique(economy.following(np.arange(economy.start - 100, int(economy.days[-1]) + 1)))
    rate = (100 * economy.rate(fixings, 0.0)).round(2)[:, None]
    return {
        "securities": frame_of_rows("securities", terms),
        "amounts": frame_of_rows("amounts", [{**row, "soma": 0} for row in issued]),
        "prices": price_frame(bonds, economy.days, bid, np.where(bonds.type == "loan", 0.5, 0.25)),
        "ratings": frame_of_rows("ratings", ratings),
        "schedules": frame_of_rows("schedules", schedules),
        "actions": frame_of_rows("actions", actions),
        "rates": daily_frame("rates", fixings, True, name=np.array([BASE_RATE], dtype=object), rate=rate),
    }


def _corporates(economy: Economy) -> list[Row]:
    rows: list[Row] = []
    for issuer, (currency, day_count, frequency, rating, count, millions) in _ISSUERS.items():
        for number in range(1, count + 1):
            name = f"SYN-{issuer}-{number}"
            row = _life(economy, name, years_beyond=3 * number - 1, late=number == 4) | _rated(rating)
            row |= {"type": "bond", "issuer": f"Synthetic {issuer.title()}", "currency": currency}
            row |= {"day_count": day_count, "frequency": frequency, "outstanding": millions * 1e6}
            years = (row["maturity_date"] - row["issue_date"]) / 365.25
            at_issue = economy.rate(np.array([row["issue_date"]]), years, currency) + _spread(rating)
            row |= {"type": "zero"} if name in _ZEROS else {"coupon": coupon_at(at_issue)[0]}
            rows.append(row | {"ex_coupon_days": 7} if issuer == "WATER" else row)
    return rows


def _loans(economy: Economy) -> list[Row]:
    rows: list[Row] = []
    for number in range(1, _LOANS + 1):
        name, rating = f"SYN-LOAN-{number:02}", ("BB", "BB-", "B+", "B")[number % 4]
        row = _life(economy, name, years_beyond=2 + number % 3, late=number == _LOANS) | _rated(rating)
        row |= {"type": "loan", "issuer": f"Synthetic Borrower {number:02}", "currency": "USD"}
        row |= {"day_count": "act/360", "frequency": 4, "base_rate": BASE_RATE}
        millions = 50 * economy.random(f"{name} size").integers(8, 40)
        rows.append(row | {"spread": round(400 * _spread(rating)) / 4, "outstanding": millions * 1e6})
    return rows


def _life(economy: Economy, name: str, years_beyond: int, late: bool) -> Row:
    """Issue is before the period, or inside it if `late`; maturity is whole years on, after its end."""
    age = int(economy.random(name).integers(120, 1000))
    issue = _day_at(economy, 0.3) if late else int(economy.following(np.array([economy.start - age]))[0])
    years = (economy.end - issue) // 365 + 1 + years_beyond
    maturity = day_number(add_months(to_date(issue), 12 * years))
    return {"id": name, "issue_date": issue, "maturity_date": maturity}


def _rated(rating: str) -> Row:
    return {"sp": rating, "moodys": MOODYS_SCALE[SP_SCALE.index(rating)]}


def _spread(rating: str) -> float:
    notch = SP_SCALE.index(rating)
    return 0.004 + 0.00018 * notch * notch


def _day_at(economy: Economy, share: float) -> int:
    return int(economy.days[int(share * len(economy.days))])


def _schedules(economy: Economy, terms: list[Row]) -> list[Row]:
    rows: list[Row] = []
    for row in terms:
        name, maturity = row["id"], to_date(row["maturity_date"])
        yearly = [day_number(add_months(maturity, -12 * k)) for k in range(1, maturity.year - 1990)]
        yearly = [day for day in yearly if day > max(economy.start, row["issue_date"] + 366)]  # latest first
        if name == _SINKER:
            rows += [{"id": name, "date": day, "type": "sink", "percent": 10.0} for day in yearly[-8:]]
        if name in _CALLABLE:
            calls = enumerate(yearly[:2])
            rows += [{"id": name, "date": day, "type": "call", "price": 100.0 + k} for k, day in calls]
    return rows


def _prepayments(economy: Economy) -> list[Row]:
    """Every second loan repays a part at par, and the first all of it at a premium."""
    parts = [(number, 100.0, 5.0 * (1 + number % 5)) for number in range(2, _LOANS, 2)]
    return [
        {"id": f"SYN-LOAN-{number:02}", "date": _day_at(economy, 0.15 + 0.7 * (number * 7 % 16) / 16)}
        | {"action": "prepayment", "price": price, "percent": percent}
        for number, price, percent in [*parts, (1, 101.0, 100.0)]
    ]


def _bids(economy: Economy, bonds: Bonds, ratings: dict[str, str], actions: list[Row]) -> Floats:
    days = economy.days
    cycle, (spread, yields) = economy.credit_cycle(days), np.empty((2, len(days), len(bonds.ids)))
    for i, name in enumerate(bonds.ids):
        spread[:, i] = _spread(ratings[name]) * (cycle + economy.wander(bonds.issuer[i], days, 0.08, 1.0))
        government = economy.rate(days, (bonds.maturity[i] - days) / 365.25, bonds.currency[i])
        yields[:, i] = government + spread[:, i]
    # A loan floats, so only its spread moves its price; the borrower can repay, so it stays near par at best.
    loan = np.minimum(99.0 - 1.5 * (100 * spread - bonds.spread), 100.5)
    loan[days[:, None] < bonds.issue] = np.nan
    bid = np.where(bonds.type == "loan", loan, clean_prices(bonds, days, yields))
    for action in actions:
        column, left = bid[:, bonds.row_of[action["id"]]], action["date"] - days
        if action["action"] == "default":  # the market sees it coming for four months
            column += np.clip(1 - left / 120, 0, 1) * 0.95 * (_RECOVERY - column)
        elif action.get("percent", 0) >= 90:  # repaid or exchanged: it is quoted no more
            if "price" in action:
                column += np.clip(1 - left / 30, 0, 1) * (action["price"] - column)
            column[left < 0] = np.nan
    return bid
