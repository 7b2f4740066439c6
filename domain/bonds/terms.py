"""The terms of all securities, one row each, resolved once into what the pricers need."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, Texts, is_named
from ..days import NO_DAY, Days
from ..errors import InputError, Problem
from ..inputs.conventions import with_conventions
from ..inputs.table import Table
from .daycounts import NAMES
from .payments import Payments, Sinks
from .ragged import day_keys
from .schedule import CouponTerms, Schedule

TREASURY = "US Treasury"
FREQUENCIES = (1, 2, 3, 4, 6, 12)


@dataclass(frozen=True, eq=False)
class Bonds:
    ids: Texts
    type: Texts
    currency: Texts
    issuer: Texts
    market: Texts
    base_rate: Texts
    coupon: Floats  # percent a year; blank: 0
    base_cpi: Floats  # blank: NaN
    spread: Floats  # percent a year; blank: 0
    frequency: Ints
    issue: Days
    accrual_start: Days
    maturity: Days
    callable: Bools
    is_treasury: Bools
    floored: Bools  # a linker repays at least par at maturity
    row_of: dict[str, int]
    sinks: Sinks
    # For the pricers in this package:
    schedule: Schedule
    payments: Payments
    is_bill: Bools
    floats: Bools  # FRNs and loans, whose payments are not known
    is_level: Bools  # after the next coupon come equal coupons at equal intervals, then all the par
    repaid: Days  # maturity, or the day on which a sinking fund repays the last of the par
    option_row: Ints  # calls and puts, sorted by row, then day
    option_day: Days

    @classmethod
    def resolve(cls, securities: Table, schedules: Table) -> "Bonds":
        securities = with_conventions(securities)
        issuer = _or(securities["issuer"], TREASURY)
        ids, kind, maturity = securities["id"], securities["type"], securities["maturity_date"]
        row_of = {name: row for row, name in enumerate(ids.tolist())}
        terms = _coupon_terms(securities)
        schedule = Schedule.resolve(terms)

        row = np.array([row_of.get(name, -1) for name in schedules["id"].tolist()], dtype=np.int64)
        day, event = schedules["date"], np.where(row >= 0, schedules["type"], "")
        sink = np.flatnonzero((event == "sink") & (schedules["percent"] > 0))
        sink = sink[day[sink] < maturity[row[sink]]]  # maturity repays whatever is left
        sinks = Sinks.resolve(row[sink], day[sink], schedules["percent"][sink], schedules["price"][sink])
        is_level, repaid = schedule.regular.copy(), maturity.copy()
        is_level[sinks.row] = False
        repaid[sinks.row[sinks.left == 0]] = sinks.day[sinks.left == 0]

        calls, puts = securities["call_date"], securities["put_date"]
        has_call, has_put, option = calls != NO_DAY, puts != NO_DAY, (event == "call") | (event == "put")
        option_row = np.concatenate([np.flatnonzero(has_call), np.flatnonzero(has_put), row[option]])
        option_day = np.concatenate([calls[has_call], puts[has_put], day[option]])
        order = np.argsort(day_keys(option_row, option_day), kind="stable")
        has_call[row[event == "call"]] = True
        return cls(
            ids=ids,
            type=kind,
            currency=_or(securities["currency"], "USD"),
            issuer=issuer,
            market=_or(securities["market"], "domestic"),
            base_rate=securities["base_rate"],
            coupon=np.nan_to_num(securities["coupon"]),
            base_cpi=securities["base_cpi"],
            spread=np.nan_to_num(securities["spread"]),
            frequency=terms.frequency,
            issue=securities["issue_date"],
            accrual_start=terms.start,
            maturity=maturity,
            callable=has_call,
            is_treasury=is_named(issuer, [TREASURY]),
            floored=securities["principal_floor"] != "none",
            row_of=row_of,
            sinks=sinks,
            schedule=schedule,
            payments=Payments.resolve(schedule, sinks),
            is_bill=kind == "bill",
            floats=(kind == "frn") | (kind == "loan"),
            is_level=is_level,
            repaid=repaid,
            option_row=option_row[order],
            option_day=option_day[order],
        )

    def effective_maturity(self, which: Ints, day: int) -> Days:
        """The earliest of the next call or put after the day, and final maturity."""
        maturity = self.maturity[which]
        if not len(self.option_row):
            return maturity
        options = day_keys(self.option_row, self.option_day)
        found = np.minimum(np.searchsorted(options, day_keys(which, day), side="right"), len(options) - 1)
        ahead = (self.option_row[found] == which) & (self.option_day[found] > day)
        return np.where(ahead, np.minimum(self.option_day[found], maturity), maturity)

    def average_life_date(self, which: Ints, day: int) -> Days:
        """The par-weighted mean day of the repayments after the day, to the nearest day."""
        sinks = self.sinks
        ahead = sinks.day > day
        if not ahead.any():
            return self.repaid[which]
        row, when = sinks.row[ahead], sinks.day[ahead]
        share = sinks.fraction[ahead] * sinks.outstanding(row, when - 1) / sinks.outstanding(row, day)
        early = np.zeros(len(self.ids))
        np.add.at(early, row, share * (self.repaid[row] - when))  # adds one by one, in order
        return self.repaid[which] - np.floor(early[which] + 0.5).astype(np.int64)


def _coupon_terms(securities: Table) -> CouponTerms:
    kind, dated = securities["type"], securities["dated_date"]
    fixed = (kind == "note") | (kind == "bond") | (kind == "tips")
    rate = np.where(fixed, np.nan_to_num(securities["coupon"]), 0.0)
    frequency = np.nan_to_num(securities["frequency"], nan=2.0)
    usable = np.isin(frequency, FREQUENCIES)
    if len(wrong := np.flatnonzero(~usable & (rate != 0))):
        ids = securities["id"]
        raise InputError([Problem(f"{ids[i]} cannot pay {frequency[i]:g} coupons a year") for i in wrong])
    conventions = [NAMES.index(name or "act/act") for name in securities["day_count"].tolist()]
    return CouponTerms(
        rate=rate,
        frequency=np.where(usable, frequency, 2).astype(np.int64),
        convention=np.array(conventions, dtype=np.int64),
        start=np.where(dated == NO_DAY, securities["issue_date"], dated),
        first_coupon=np.where(fixed, securities["first_coupon_date"], NO_DAY),
        maturity=securities["maturity_date"],
        ex_days=np.where(rate != 0, np.nan_to_num(securities["ex_coupon_days"]), 0).clip(0).astype(np.int64),
    )


def _or(texts: Texts, default: str) -> Texts:
    return np.where(texts == "", default, texts)
