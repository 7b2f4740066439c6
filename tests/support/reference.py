"""The Treasury indices as a plain loop on QuantLib. It shares no code with indexledger."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

import holidays
import pandas as pd
import QuantLib as ql

DAY = timedelta(1)
BOND_MARKET, NYSE = holidays.financial_holidays("XSIF"), holidays.financial_holidays("XNYS")


def bond_day(day):
    return day.weekday() < 5 and day not in BOND_MARKET


def back(day, count, is_open):
    while not is_open(day):
        day -= DAY
    return back(day - DAY, count - 1, is_open) if count else day


def plus_months(day, months):
    return (pd.Timestamp(day) + pd.DateOffset(months=months)).date()


def month_end(day):
    return (day.replace(day=28) + 4 * DAY).replace(day=1) - DAY


def to_ql(day):
    return ql.Date(day.day, day.month, day.year)


class Bond:
    def __init__(self, row):
        self.id, self.issue, self.maturity = row.cusip, row.issue_date.date(), row.maturity_date.date()
        start = row.issue_date if pd.isna(row.dated_date) else row.dated_date
        first = ql.Date() if pd.isna(row.first_coupon_date) else to_ql(row.first_coupon_date)
        rule = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward)
        at_month_end = self.maturity == month_end(self.maturity)
        schedule = ql.Schedule(
            to_ql(start), to_ql(self.maturity), ql.Period("6M"), *rule, at_month_end, first
        )
        self.basis = ql.ActualActual(ql.ActualActual.ISMA, schedule)
        self.ql = ql.FixedRateBond(0, 100, schedule, [row.coupon / 100], self.basis, ql.Unadjusted)
        self.coupons = [(flow.date().to_date(), flow.amount()) for flow in self.ql.cashflows()[:-1]]

    def accrued(self, settle):
        return self.ql.accruedAmount(to_ql(settle))

    def paid(self, after, through):
        return sum(amount for day, amount in self.coupons if after < day <= through)

    def yield_and_duration(self, bid, settle):
        terms = (self.basis, ql.Compounded, ql.Semiannual)
        rate = self.ql.bondYield(ql.BondPrice(bid, ql.BondPrice.Clean), *terms, to_ql(settle), 1e-12)
        return rate, ql.BondFunctions.duration(self.ql, rate, *terms, ql.Duration.Modified, to_ql(settle))


class Market:
    def __init__(self, folder):
        dates = ["issue_date", "dated_date", "first_coupon_date", "maturity_date"]
        terms = pd.read_csv(folder / "securities.csv", parse_dates=dates)
        self.bonds = [Bond(row) for row in terms.itertuples() if row.type in ("note", "bond")]
        amounts = pd.read_csv(folder / "amounts.csv")
        prices = pd.concat(map(pd.read_csv, sorted(folder.glob("prices*"))))
        self._series = {
            "net": self._by_id(amounts.assign(net=amounts["outstanding"] - amounts["soma"]), "net"),
            "bid": self._by_id(prices, "bid"),
            "ask": self._by_id(prices, "ask"),
        }

    @staticmethod
    def _by_id(frame, column):
        groups = frame.dropna(subset=column).sort_values("date").groupby("cusip")
        return {cusip: (rows["date"].tolist(), rows[column].tolist()) for cusip, rows in groups}

    def latest(self, what, bond, day):
        days, values = self._series[what].get(bond.id, ((), ()))
        place = bisect_right(days, day.isoformat())
        return values[place - 1] if place else None

    def dirty(self, bond, day, settle):
        return self.latest("bid", bond, day) + bond.accrued(settle)

    def sized(self, day, minimum):
        amounts = {bond: self.latest("net", bond, day) or 0 for bond in self.bonds if bond.maturity > day}
        return {
            bond: net for bond, net in amounts.items() if net >= minimum and self.latest("bid", bond, day)
        }


@dataclass
class Mirae:
    low: int = 36
    high: int = 60
    lag: int = 4
    daily = at_ask = False
    is_open = staticmethod(bond_day)

    def settle(self, day):
        return month_end(day) + DAY if day == back(month_end(day), 0, self.is_open) else day + DAY

    def select(self, market, held, day):
        first, last = (plus_months(month_end(day) + DAY, months) for months in (self.low, self.high))
        sized = market.sized(back(day, self.lag, self.is_open), 300e6)
        return {bond: net for bond, net in sized.items() if first <= bond.maturity < last}


@dataclass
class Solactive:
    cap: float = 0.3
    inclusive: bool = True
    daily = at_ask = True

    def is_open(self, day):
        return bond_day(day) and day not in NYSE

    def settle(self, day):
        return day

    def select(self, market, held, day):
        chosen = back(day, 7, self.is_open)
        first = max(plus_months(day, 1), back(month_end(month_end(day) + DAY), 0, self.is_open))
        last = plus_months(day, 12) - DAY * (not self.inclusive)
        sized = market.sized(chosen, 250e6)
        fits = [b for b in sized if first < b.maturity <= last and b.maturity > plus_months(b.issue, 12)]
        dirty = {bond: market.dirty(bond, chosen, chosen) for bond in fits}
        weights = {b: sized[b] * dirty[b] / sum(sized[o] * dirty[o] for o in fits) for b in fits}
        while (excess := sum(max(w - self.cap, 0) for w in weights.values())) > 1e-15:
            room = sum(w for w in weights.values() if w < self.cap)
            weights = {b: self.cap if w >= self.cap else w * (1 + excess / room) for b, w in weights.items()}
        return {bond: weights[bond] / dirty[bond] for bond in fits}


@dataclass
class Ladder:
    first: int
    last: int
    daily = at_ask = False

    def is_open(self, day):
        return day.weekday() < 5 and not BOND_MARKET.get(day, "").startswith(("Christmas", "New Year"))

    def settle(self, day):
        return month_end(day) if day == back(month_end(day), 0, self.is_open) else day

    def rung(self, bond):
        return bond.maturity.year - self.year - (bond.maturity.month < 3)

    def select(self, market, held, day):
        fixing = back(month_end(day), 4, bond_day)
        if fresh := day.month == 2 or not held:
            self.year, self.fixed_on = day.year - (day.month < 2), fixing
        eligible, rungs, par = market.sized(fixing, 5e9), defaultdict(list), {}
        for bond in eligible if fresh else held:
            if self.first <= self.rung(bond) <= self.last:
                rungs[self.rung(bond)].append(bond)
        for rung, members in rungs.items():
            if fresh:
                value = sum(eligible[b] * market.dirty(b, day, self.settle(day)) for b in members)
                par |= {bond: eligible[bond] / value for bond in members}
                continue
            new = [b for b in eligible if b not in held and b.issue > self.fixed_on and self.rung(b) == rung]
            sizes = {b: market.latest("net", b, fixing) if new else held[b] for b in members + new}
            before, after = (
                sum(amounts[b] * market.dirty(b, fixing, fixing) for b in bonds)
                for amounts, bonds in ((held, members), (sizes, sizes))
            )
            par |= {bond: size * before / after for bond, size in sizes.items()}
        return par


PROVIDERS = {
    "mirae-ust-3-5": Mirae(),
    "solactive-ust-0-1": Solactive(),
    "ftse-ladder-1-3": Ladder(1, 2),
    "ftse-ladder-3-10": Ladder(3, 9),
    "ftse-ladder-10-30": Ladder(10, 29),
}


def calculate(market, rules, base, end):
    """Total return and interest return levels from 1000, and the weights after each rebalance."""
    day = back(base, 0, rules.is_open)
    rebalance = back(month_end(day), 0, rules.is_open)
    held = rules.select(
        market, {}, rebalance if rebalance == day else back(day.replace(day=1) - DAY, 0, rules.is_open)
    )
    total, interest, cash, settled = 1000.0, 1000.0, 0.0, rules.settle(day)
    value = sum(par * market.dirty(bond, day, settled) for bond, par in held.items())
    rows, weights = [(day, total, interest)], {}
    while (day := day + DAY) <= end:
        if not rules.is_open(day):
            continue
        settle = rules.settle(day)
        paid = sum(par * bond.paid(settled, settle) for bond, par in held.items())
        earned = paid + sum(
            par * (bond.accrued(settle) - bond.accrued(settled)) for bond, par in held.items()
        )
        now = sum(par * market.dirty(bond, day, settle) for bond, par in held.items())
        total *= (now + cash + paid) / (value + cash)
        interest *= 1 + earned / (value + cash)
        rows.append((day, total, interest))
        value, cash, settled = now, 0.0 if rules.daily else cash + paid, settle
        if day == back(month_end(day), 0, rules.is_open):
            old, held, cash = held, rules.select(market, held, day), 0.0
            at_bid = {bond: par * market.dirty(bond, day, settle) for bond, par in held.items()}
            value = sum(at_bid.values())
            weights[day] = {bond.id: worth / value for bond, worth in at_bid.items()}
            for bond in held.keys() - old.keys() if rules.at_ask else ():
                bid = market.latest("bid", bond, day)
                value += held[bond] * ((market.latest("ask", bond, day) or bid) - bid)
    return pd.DataFrame(rows, columns=["date", "total", "interest"]), weights
