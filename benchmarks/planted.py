"""Faults planted in real inputs. Each pass plants hundreds, far enough apart that none hides another."""

from itertools import cycle

import numpy as np
import pandas as pd

_EARLIER = [days for days in range(2, 20) if days % 5]  # not a day whose own file was replaced
PRICES = ["bid", "ask"]  # the ask moves too, or the bid above it would give the error away


class Planter:
    """Spoils a copy of a market, and lists each fault: its kind, the day it counts, and its input's name."""

    def __init__(self, market, true, seed):
        self.market, self.true = {kind: rows.copy() for kind, rows in market.items()}, true
        self.random, self.seed, self.planted = np.random.default_rng(seed), seed, []

    def days(self, offset):
        """Every fifth day. Inputs that are compared with each other take different offsets."""
        return self.true.days[1 + (self.seed + offset) % 5 :: 5]

    def sign(self):
        return self.random.choice([-1, 1])

    def change(self, kind, columns, faults):
        """Each fault is a label, a day, a name, the key of its rows and what becomes of their values."""
        rows = self.market[kind]
        places = rows.groupby(list(faults[0][3])).indices
        values = rows[columns].to_numpy(copy=True)
        for label, day, name, key, spoil in faults:
            if (
                found := places.get(tuple(key.values()) if len(key) > 1 else next(iter(key.values())))
            ) is not None:
                values[found] = spoil(values[found])
                self.planted.append((label, day, name))
        rows[columns] = values

    def replace_days(self, kind, days, faults):
        """Each fault makes a day's file from the true files so far."""
        files = dict(list(self.market[kind].groupby("date")))
        dates, true = list(files), list(files.values())
        for day, (label, make) in zip([day for day in days if day in files], cycle(faults.items())):
            if (made := make(true[: dates.index(day) + 1])) is not None:
                files[day] = made.assign(date=day)
                self.planted.append((label, day, kind))
        self.market[kind] = pd.concat(files.values(), ignore_index=True)

    def single_prices(self):
        errors = {
            "a price: 2 points off": lambda bid: bid + 2 * self.sign(),
            "a price: decimal point slipped": lambda bid: bid * 10.0 ** self.sign(),
        }
        faults = [
            (label, day, security, {"date": day, "id": security}, spoil)
            for day in self.days(0)
            for security, (label, spoil) in zip(
                self.random.choice(self.true.held[day], 2, replace=False), errors.items(), strict=True
            )
        ]
        self.change("prices", PRICES, faults)

    def whole_days(self):
        def shifted(files):
            return files[-1].assign(**(files[-1][PRICES] + 0.5 * self.sign()))

        faults = {
            "a day's prices: yesterday's file": lambda files: files[-2],
            "a day's prices: the file of 2 to 19 days before": lambda files: files[
                -1 - self.random.choice(_EARLIER)
            ],
            "a day's prices: the file of 3 months before": lambda files: (
                files[-64] if len(files) > 64 else None
            ),
            "a day's prices: half missing": lambda files: files[-1].sample(
                frac=0.5, random_state=self.random
            ),
            "a day's prices: all 0.5 points off": shifted,
        }
        self.replace_days("prices", self.days(0), faults)

    def exchange_rates(self):
        errors = {
            "EURUSD: inverted": lambda both: 1 / both,
            "EURUSD: decimal point slipped": lambda both: both * 10.0 ** self.sign(),
            "EURUSD: 5% off": lambda both: both * (1 + 0.05 * self.sign()),
            "EURUSD forward: 0.3% off": lambda both: both * [1, 1 + 0.003 * self.sign()],
        }
        faults = [
            (label, day, "EURUSD", {"date": day, "pair": "EURUSD"}, spoil)
            for day, (label, spoil) in zip(self.days(1), cycle(errors.items()))
        ]
        self.change("fx", ["spot", "forward_1m"], faults)

    def resent_files(self):
        for kind in ("fx", "futures"):
            self.replace_days(
                kind, self.days(2), {f"a day's {kind}: yesterday's file": lambda files: files[-2]}
            )

    def futures(self):
        faults = []
        for day, points in zip(self.days(2), cycle([2, 10])):
            root, month = (contract := self.random.choice(self.true.contracts[day])).split()
            key, error = {"date": day, "root": root, "month": month}, points * self.sign()
            faults.append(
                (f"a future: {points} points off", day, contract, key, lambda price, e=error: price + e)
            )
        self.change("futures", ["price"], faults)

    def funding_bills(self):
        bills = [(day, self.true.bills[day]) for day in self.days(3)]
        label, spoil = "the funding bill: 0.25 points off", lambda bid: bid + 0.25 * self.sign()
        self.change("prices", PRICES, [(label, d, b, {"date": d, "id": b}, spoil) for d, b in bills])

    def cpi(self):
        months = pd.period_range("2010-01", "2015-11", freq="M")[self.seed % 3 :: 3]
        spoil = lambda cpi: cpi * (1 + 0.03 * self.sign())  # noqa: E731
        self.change(
            "cpi", ["cpi"], [("CPI: 3% off", None, f"CPI USD {m}", {"month": str(m)}, spoil) for m in months]
        )

    def amounts(self):
        """One holding's amount is wrong from the day of each selection, and right again the day after."""
        rows, added = self.market["amounts"], []
        selections = self.true.selections
        for day in selections:
            security = self.random.choice(self.true.nominal[day])
            last = rows[(rows["id"] == security) & (rows["date"] <= day)].tail(1)
            wrong = last.assign(date=day, **(last[["outstanding", "soma"]] * 10.0 ** self.sign()))
            added += [wrong, last.assign(date=f"{pd.Timestamp(day) + pd.Timedelta(days=1):%F}")]
            self.planted.append(("an amount: decimal point slipped", day, security))
        self.market["amounts"] = pd.concat([*added[::2], rows, *added[1::2]]).drop_duplicates(["id", "date"])

    def levels(self):
        """On every tenth day, as a limit widens with the moves of the month before."""
        for kind, offset, label, error in (
            ("parent-levels", 0, "an outside parent's level: 1% off", 0.01),
            ("funding", 3, "a funding index: 0.25% off", 0.0025),
        ):
            spoil = lambda level, e=error: level * (1 + e * self.sign())  # noqa: E731
            self.change(
                kind, ["level"], [(label, d, kind, {"date": d}, spoil) for d in self.days(offset)[::2]]
            )

    def at_rebalances(self):
        """On every third, as these are compared with the month before."""
        slip = lambda value: value * 10.0 ** self.sign()  # noqa: E731
        days, labels = self.true.rebalances[1 + self.seed % 3 :: 3], "decimal point slipped"
        durations, members, weights = [], [], []
        for day in days:
            root, month = (contract := self.random.choice(self.true.bought[day])).split()
            key = {"date": day, "root": root, "month": month}
            durations.append((f"a supplied duration: {labels}", day, contract, key, slip))
            one, other = self.random.choice(self.true.nominal[day], 2, replace=False)
            members.append((f"an outside constituent: {labels}", day, one, {"date": day, "id": one}, slip))
            weights.append((f"a given weight: {labels}", None, other, {"date": day, "id": other}, slip))
        self.change("futures", ["oad"], durations)
        self.change("parent-constituents", ["market_value"], members)
        self.change("weights", ["weight"], weights[:-1])

    def second_source(self):
        """The same prices again, but for one holding's."""
        rows = self.market["prices"]
        second = rows[rows["date"].isin(self.days(1))].set_index(["date", "id"])
        for day in self.days(1):
            security = self.random.choice(self.true.nominal[day])
            second.loc[(day, security)] += 0.5 * self.sign()
            self.planted.append(("a second source: one price 0.5 points away", day, security))
        return second.reset_index()
