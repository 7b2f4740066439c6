"""Whatever happens to a ledger, it ends where a fresh one on corrected inputs would, and forgets nothing."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import indexledger
from support.tiny import bond_days

DAYS = bond_days("2024-01-18", "2024-04-10")
BASE = DAYS.index("2024-01-31")
TERMS = {
    "A": (4.0, "2024-04-15"),
    "B": (2.0, "2024-08-31"),
    "C": (3.0, "2025-02-15"),
    "D": (1.0, "2025-03-15"),
    "E": (5.0, "2026-02-28"),
    "F": (2.5, "2026-09-15"),
}
RULEBOOKS = ("ust-broad", "solactive-ust-0-1", "ftse-ladder-1-3", "ust-broad-eur-hedged")
COMPARED = ["date", "exact", "price_level", "interest_level", "yield", "duration"]
securities, fractions = st.sampled_from(list(TERMS)), st.floats(0, 0.999)


def usual_price(day, security):
    return 97 + (DAYS.index(day) * 7 + ord(security) * 3) % 41 / 8


class Administration(RuleBasedStateMachine):
    """The model is plain dicts of what the inputs should now be."""

    @initialize()
    def start(self):
        self.folder = tempfile.TemporaryDirectory()
        self.coupons = {security: coupon for security, (coupon, _) in TERMS.items()}
        self.amounts = {(security, "2020-01-15"): 8e9 + 1e9 * n for n, security in enumerate(TERMS)}
        self.prices = {(day, s): usual_price(day, s) for day in DAYS[: BASE + 1] for s in TERMS}
        self.loaded_through, self.disruptions, self.views = BASE, [], []
        self.first = {}
        self.ledger = self.fresh("ledger.db")
        self.ledger.run()

    def fresh(self, name):
        ledger = indexledger.open(Path(self.folder.name) / name, actor="operator")
        terms = [(s, "note", self.coupons[s], "2020-01-15", due) for s, (_, due) in TERMS.items()]
        ledger.load(
            "securities", pd.DataFrame(terms, columns=["id", "type", "coupon", "issue_date", "maturity_date"])
        )
        ledger.load("amounts", self.amount_rows(self.amounts))
        ledger.load("prices", self.price_rows(self.prices))
        spots = [1.1 + n % 9 / 100 for n in range(len(DAYS))]
        ledger.load("fx", pd.DataFrame({"date": DAYS, "pair": "EURUSD", "spot": spots, "forward_1m": 1.15}))
        for rulebook in RULEBOOKS:
            ledger.define(rulebook, base_date=DAYS[BASE])
        for index, start, end, treatment in self.disruptions:
            ledger.declare_disruption(index, start, end, reason="Outage", treatment=treatment)
        return ledger

    @staticmethod
    def price_rows(prices):
        return pd.DataFrame(
            [(*key, bid, bid + 0.25) for key, bid in prices.items()], columns=["date", "id", "bid", "ask"]
        )

    @staticmethod
    def amount_rows(amounts):
        return pd.DataFrame(
            [(*key, size) for key, size in amounts.items()], columns=["id", "date", "outstanding"]
        )

    def past_day(self, fraction):
        return DAYS[int(fraction * (self.loaded_through + 1))]

    @precondition(lambda self: self.loaded_through < len(DAYS) - 1)
    @rule(count=st.integers(1, 25), gap=st.none() | st.integers(0, 8), unpriced=st.none() | securities)
    def load_more_days(self, count, gap, unpriced):
        days = DAYS[self.loaded_through + 1 :][:count]
        skipped = days[gap] if gap is not None and gap < len(days) - 1 else None
        new = {
            (d, s): usual_price(d, s)
            for d in days
            for s in TERMS
            if d != skipped and (d, s) != (days[0], unpriced)
        }
        self.ledger.load("prices", self.price_rows(new))
        self.prices |= new
        self.loaded_through += len(days)

    @rule(fraction=st.none() | fractions)
    def run(self, fraction):
        self.ledger.run(to=None if fraction is None else self.past_day(fraction), on_missing="carry")

    @rule(
        fraction=fractions,
        security=securities,
        bid=st.sampled_from([88.0, 101.5, 109.25]),
        by_load=st.booleans(),
    )
    def change_or_supply_a_price(self, fraction, security, bid, by_load):
        change = {(self.past_day(fraction), security): bid}
        self.amend("prices", self.price_rows(change), by_load)
        self.prices |= change

    @rule(fraction=fractions, security=securities)
    def withdraw_a_price(self, fraction, security):
        key = (self.past_day(fraction), security)
        if key in self.prices and DAYS[0] < key[0] < DAYS[self.loaded_through]:
            self.ledger.correct(
                "prices", self.price_rows({key: 1.0})[["date", "id"]], withdraw=True, reason="Bad"
            )
            del self.prices[key]

    @rule(
        fraction=fractions,
        security=st.sampled_from("ACDF"),
        size=st.sampled_from([1e8, 4e9, 30e9]),
        by_load=st.booleans(),
    )
    def change_an_amount(self, fraction, security, size, by_load):
        change = {(security, self.past_day(fraction)): size}
        self.amend("amounts", self.amount_rows(change), by_load)
        self.amounts |= change

    @rule(security=securities, coupon=st.sampled_from([0.5, 6.0]))
    def correct_a_coupon(self, security, coupon):
        self.ledger.correct("securities", pd.DataFrame({"id": [security], "coupon": [coupon]}), reason="Typo")
        self.coupons[security] = coupon

    def amend(self, kind, rows, by_load):
        """A load is taken only where it alters nothing; otherwise it is refused whole."""
        if by_load:
            try:
                return self.ledger.load(kind, rows)
            except indexledger.RefusedError:
                pass
        return self.ledger.correct(kind, rows, reason="The vendor revised it")

    @rule(
        index=st.sampled_from(RULEBOOKS),
        wait=st.integers(1, 12),
        length=st.integers(0, 6),
        treatment=st.sampled_from(["no-level", "postpone"]),
    )
    def declare_a_disruption(self, index, wait, length, treatment):
        ahead = DAYS[self.loaded_through + wait :][: length + 1]
        if ahead and (index, ahead[0], ahead[-1], treatment) not in self.disruptions:
            self.ledger.declare_disruption(index, ahead[0], ahead[-1], reason="Outage", treatment=treatment)
            self.disruptions.append((index, ahead[0], ahead[-1], treatment))

    @rule()
    def reopen(self):
        self.ledger.close()
        self.ledger = indexledger.open(Path(self.folder.name) / "ledger.db", actor="operator")

    def levels(self, ledger, **view):
        return {index: ledger.levels(index, **view) for index in RULEBOOKS}

    @invariant()
    def what_was_first_published_never_changes(self):
        self.views.append((datetime.now(UTC), {i: f.to_csv() for i, f in self.levels(self.ledger).items()}))
        for index, levels in self.levels(self.ledger, view="first").items():
            for day, row in zip(
                levels["date"], levels[[*COMPARED, "published_at"]].to_csv().splitlines()[1:], strict=True
            ):
                assert self.first.setdefault((index, day), row) == row

    def teardown(self):
        if not hasattr(self, "ledger"):
            return
        self.ledger.run(on_missing="carry")
        with self.folder, self.ledger, self.fresh("fresh.db") as fresh:
            fresh.run(on_missing="carry")
            for ours, theirs in zip(
                self.levels(self.ledger).values(), self.levels(fresh).values(), strict=True
            ):
                assert ours[COMPARED].to_csv() == theirs[COMPARED].to_csv()
            for moment, seen in self.views:
                assert {i: f.to_csv() for i, f in self.levels(self.ledger, known_at=moment).items()} == seen
            assert set(self.ledger.replay()["status"]) == {"identical"}
            assert self.ledger.verify().empty


TestAdministration = Administration.TestCase
TestAdministration.settings = settings(
    max_examples=12, stateful_step_count=16, suppress_health_check=list(HealthCheck)
)
