"""The synthetic Treasury's auction calendar: what it issued, when, how much, and what the Fed took."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...domain.arrays import Floats
from ...domain.bonds.inflation import Cpi
from ...domain.days import Days, month_starts, to_date
from .economy import Economy
from .frames import Row

_MONTHLY, _REFUNDING = tuple(range(1, 13)), (2, 5, 8, 11)


@dataclass(frozen=True)
class _Programme:
    type: str
    years: int
    months: tuple[int, ...]
    month_end: bool  # else dated the 15th
    billions: float
    reopenings: tuple[int, ...] = ()  # months after the first auction


_PROGRAMMES = (
    _Programme("note", 2, _MONTHLY, True, 45),
    _Programme("note", 3, _MONTHLY, False, 40),
    _Programme("note", 5, _MONTHLY, True, 45),
    _Programme("note", 7, _MONTHLY, True, 35),
    _Programme("note", 10, _REFUNDING, False, 28, (1, 2)),
    _Programme("bond", 20, _REFUNDING, False, 12, (1, 2)),
    _Programme("bond", 30, _REFUNDING, False, 14, (1, 2)),
    _Programme("tips", 5, (4, 10), False, 18, (2,)),
    _Programme("tips", 10, (1, 7), False, 15, (2, 4)),
    _Programme("tips", 30, (2,), False, 8, (6,)),
)
_Issue = tuple[Row, list[int], float]  # terms, auction settlement days, and billions at each


def treasuries(economy: Economy) -> tuple[list[Row], list[Row]]:
    """Rows of securities and of amounts, for all that are outstanding at some time in the period."""
    securities: list[Row] = []
    amounts: list[Row] = []
    coupon_issues = (issue for programme in _PROGRAMMES for issue in _coupon_issues(economy, programme))
    for terms, auctions, billions in (*_bills(economy), *coupon_issues):
        if terms["maturity_date"] <= economy.start:
            continue
        securities.append({**terms, "currency": "USD"})
        random, outstanding, soma = economy.random(terms["id"]), 0, 0
        for day in auctions:
            if day <= economy.end:
                public = round(billions * random.uniform(0.85, 1.15))
                fed = round(1000 * public * random.uniform(0.02, 0.3)) * 10**6  # on top of the public's
                outstanding, soma = outstanding + public * 10**9 + fed, soma + fed
                amounts.append({"id": terms["id"], "date": day, "outstanding": outstanding, "soma": soma})
    return securities, amounts


def coupon_at(rate: Floats) -> Floats:
    """In percent: the eighth below the yield, as an auction sets it."""
    return np.maximum(np.floor(rate * 800), 1) / 8


def _bills(economy: Economy) -> Iterator[_Issue]:
    """One matures each Thursday. Every fourth starts at 52 weeks; all are sold at 26, 13 and 4."""
    for week in range(economy.start // 7, economy.end // 7 + 53):  # day 0 was a Thursday
        terms = (52, 26, 13, 4) if week % 4 == 0 else (26, 13, 4)
        *auctions, maturity = economy.following(7 * (week - np.array([*terms, 0]))).tolist()
        if auctions[0] <= economy.end:
            bill = {"id": f"SYN-BILL-{to_date(maturity):%Y%m%d}", "type": "bill", "coupon": 0.0}
            yield {**bill, "issue_date": auctions[0], "maturity_date": maturity}, auctions, 45


def _coupon_issues(economy: Economy, programme: _Programme) -> Iterator[_Issue]:
    def day_in(months: Days) -> Days:
        return month_starts(months + 1) - 1 if programme.month_end else month_starts(months) + 14

    months = np.arange(economy.first_month - 12 * programme.years, economy.last_month + 1)
    auctioned = np.isin(months % 12 + 1, programme.months)
    months = months[auctioned & (economy.following(day_in(months)) <= economy.end)]
    dated, term = day_in(months), np.array(float(programme.years))
    auctions = economy.following(day_in(months[:, None] + np.array([0, *programme.reopenings])))
    columns = {
        "issue_date": auctions[:, 0],
        "dated_date": dated,
        "first_coupon_date": day_in(months + 6),
        "maturity_date": day_in(months + 12 * programme.years),
        "coupon": coupon_at(economy.rate(dated, term)),
    }
    if programme.type == "tips":
        history = np.arange(int(months[0]) - 3, economy.last_month + 1)
        columns["base_cpi"] = Cpi.resolve(month_starts(history), economy.cpi(history), "USD").reference(dated)
        columns["coupon"] = coupon_at(economy.real_rate(dated, term))
    for i, day in enumerate(dated.tolist()):
        name = f"SYN-{programme.type.upper()}{programme.years:02}-{to_date(day):%Y%m}"
        terms = {"id": name, "type": programme.type} | {key: values[i] for key, values in columns.items()}
        yield terms, auctions[i].tolist(), programme.billions
