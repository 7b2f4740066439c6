"""An administrator's desk: one index of four zero-coupon bonds, small enough to work by hand."""

from contextlib import contextmanager
from datetime import UTC, date, datetime

import pandas as pd
import pytest

import indexledger
from indexledger.domain.errors import RefusedError
from support import tiny
from support.markets import exact, price

MEMBERS = ["chair", "risk", "legal"]
MATURITIES = {"A": "2025-09-15", "B": "2026-09-15", "C": "2028-06-15", "D": "2030-06-15"}
_DRIFT = {"A": 0.01, "B": -0.02, "C": 0.03, "D": 0.05}
DAYS = tiny.bond_days("2024-01-02", "2024-06-28")
MONTH_ENDS = ["2024-02-29", "2024-03-28", "2024-04-30", "2024-05-31", "2024-06-28"]


def bid(day, security):
    return round(90 + _DRIFT[security] * (date.fromisoformat(day) - date(2024, 1, 1)).days, 6)


def by_hand(through, held=None, bid=bid, rebalances=MONTH_ENDS):
    """Levels from 1000 on 2024-01-31, with equal par. `held` gives the holdings after a day's close."""
    levels, start, bonds = {"2024-01-31": 1000.0}, "2024-01-31", "ABCD"
    for day in (day for day in DAYS if start < day <= through):
        levels[day] = levels[start] * sum(bid(day, b) for b in bonds) / sum(bid(start, b) for b in bonds)
        if day in rebalances:
            start, bonds = day, (held or {}).get(day, bonds)
    return pytest.approx(levels, rel=1e-12)


def changed(prices):
    """The market's bids, but for some given by day and security."""
    return lambda day, security: prices.get((day, security), bid(day, security))


class Desk:
    def __init__(self, store):
        self.store, self.now, self._open = store, None, []
        self.keys = {}  # by name: the private key that each is opened with unless another is given
        self.operator = self.as_("operator")
        self.committee = self.operator.committee

    def as_(self, actor, key=None, passphrase=None):
        ledger = indexledger.open(
            self.store, actor=actor, key=key or self.keys.get(actor), passphrase=passphrase
        )
        ledger._connection.clock = lambda: self.now or datetime.now(UTC)
        self._open.append(ledger)
        return ledger

    def public_keys(self, *names):
        return {name: self.keys[name].with_suffix(".pub") for name in names or self.keys}

    def append(self, actor, write):
        """As someone with access to the database would: `write` records on a session, and nothing checks."""
        connection = self.as_(actor)._connection
        write(session := connection.reading())
        first, log = session.base + 1, connection.log
        log.append(session.pending, [], connection.clock())
        self.operator.rebuild()
        return first

    def faults(self):
        return self.operator.verify()["detail"].tolist()

    def close(self):
        for ledger in self._open:
            ledger.close()

    def on(self, day):
        self.now = datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC)

    def start(self, settings=None, bid=bid, through="2024-03-15", coupon=0.0):
        notes = [tiny.note(name, maturity, coupon) for name, maturity in MATURITIES.items()]
        tiny.load(self.operator, notes, DAYS[0], DAYS[-1], bid)
        tiny.zeros(self.operator, settings=settings)
        self.operator.run(to=through)
        return self

    def govern(self, members=MEMBERS, quorum=2, **options):
        self.committee.create(members, quorum, **options)
        return self

    def derive(self):
        """`eur` is `x` in euros, at a rate that never moves."""
        self.operator.load("fx", pd.DataFrame({"date": DAYS, "pair": "EURUSD", "spot": 1.25}))
        self.operator.define("ust-broad-eur", id="eur", parent="x", base_level=1000)
        self.operator.run(to=max(self.levels()))
        return self

    def vote(self, number, choice, *members):
        return [self.as_(member).committee.vote(number, choice) for member in members][-1]

    def approve(self, proposed):
        assert proposed.status == "proposed"
        done = self.vote(proposed.proposal, "approve", "chair", "risk")
        assert done.status == "done"
        return done

    def correct(self, day="2024-02-29", security="B", by=1.0, **options):
        right = price(day, security, bid(day, security) + by)
        return self.operator.correct("prices", right, reason="the vendor's price was wrong", **options)

    def levels(self, index="x", **view):
        return exact(self.operator, index, **view)

    def status(self, number=1):
        return self.committee.proposals().set_index("id")["status"][number]

    def agenda(self):
        return {row["item"]: row for row in self.committee.agenda().to_dict("records")}

    def events(self):
        return self.operator._log.head()

    @contextmanager
    def refuses(self, saying, error=RefusedError):
        before = self.events()
        with pytest.raises(error, match=saying):
            yield
        assert self.events() == before

    def is_sound(self):
        """Every level replays, and the log verifies."""
        assert set(self.operator.replay()["status"]) == {"identical"}
        assert self.operator.verify().to_dict("records") == []
        return True
