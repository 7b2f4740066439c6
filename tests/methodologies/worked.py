"""Markets small enough to work by hand."""

from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from indexledger.infrastructure.holiday_source import holidays_named

BILLION = 1e9
PLAIN = Path(__file__).with_name("plain.toml")
NEXT_DAY = {"settlement.lag_days": 1, "settlement.month_end": "first-of-next-month"}
DAILY_CASH = {"cash.policy": "reinvested-daily"}


def near(value):
    return pytest.approx(value, rel=1e-11, abs=1e-11)


def bond(id, maturity="2030-03-15", amount=BILLION, **terms):
    """Unless told otherwise it pays 3.6% on actual/360, so it accrues 0.01 a day."""
    usual = {"type": "bond", "coupon": 3.6, "day_count": "act/360", "issue_date": "2020-01-15"}
    return {"id": id, "maturity_date": maturity, "amount": amount} | usual | terms


def zero(id, maturity="2030-03-15", amount=BILLION, **terms):
    return bond(id, maturity, amount, **{"type": "zero", "coupon": None, "day_count": None} | terms)


def action(id, day, name, **terms):
    return {"id": id, "date": day, "action": name} | terms


def open_days(first, last):
    closed = set(holidays_named("XSIF")[0].closed)
    return [f"{day:%F}" for day in pd.bdate_range(first, last) if day.date() not in closed]


def days_between(first, last):
    return (date.fromisoformat(last) - date.fromisoformat(first)).days


def stepping(first, steps=None):
    """A value by day: `first`, then each of `steps` from its day on."""
    return lambda day: [first, *(value for since, value in sorted((steps or {}).items()) if since <= day)][-1]


def market(bonds, first, last, bids=None, **others):
    """Inputs by kind. `bids` has a function of the day for each security that is not always at 100."""
    return {
        "securities": [{name: value for name, value in b.items() if name != "amount"} for b in bonds],
        "amounts": [
            {"id": b["id"], "date": b["issue_date"], "outstanding": b["amount"]} for b in bonds if b["amount"]
        ],
        "prices": [
            {"date": day, "id": b["id"], "bid": (bids or {}).get(b["id"], stepping(100.0))(day)}
            for day in open_days(first, last)
            for b in bonds
            if b["issue_date"] <= day
        ],
    } | {kind.replace("_", "-"): rows for kind, rows in others.items()}


def fx(first, last, **pairs):
    """Each pair is a function of the day for its spot, and the forward's premium."""
    return [
        {"date": day, "pair": pair, "spot": spot(day), "forward_1m": spot(day) + premium}
        for day in open_days(first, last)
        for pair, (spot, premium) in pairs.items()
    ]


def build(ledger, inputs, base, indices):
    """Each index is its settings, among which `rulebook` may name a built-in one to start from."""
    for kind, rows in inputs.items():
        if len(rows):
            ledger.load(kind, pd.DataFrame(rows))
    for index, given in indices.items():
        settings = {"base_date": date.fromisoformat(base), "base_level": 100.0} | given
        ledger.define(settings.pop("rulebook", PLAIN), id=index, settings=settings)
    return ledger


def converted(parent, currency, hedged=False, **hedge):
    settings = {"rulebook": "ust-broad-eur", "parent.index": parent, "currency": currency, "hedged": hedged}
    return settings | {f"hedge.{name}": value for name, value in hedge.items()}


def series(ledger, index, column="exact", **view):
    levels = ledger.levels(index, **view)
    return dict(zip(levels["date"].dt.strftime("%F"), levels[column], strict=True))


def held(ledger, index, day, column="par"):
    return ledger.constituents(index, day).set_index("id")[column].to_dict()


def explained(ledger, index, day):
    return ledger.explain(index, day).tables["contributions"].set_index("id")


def recorded_actions(ledger, index):
    """The day each was applied on, the security and what it was."""
    events = ledger.trail(index, types=["CorporateActionApplied"])
    return [
        (f"{day:%F}", details["security"], details["action"])
        for day, details in zip(events["date"], events["details"], strict=True)
    ]


def same_results(one, other, indices):
    for index in indices:
        ours, theirs = (each.levels(index).drop(columns=_ABOUT_PUBLICATION) for each in (one, other))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
        ours, theirs = (each.constituents(index, ours["date"].iloc[-1]) for each in (one, other))
        pd.testing.assert_frame_equal(*(c.drop(columns="restated", errors="ignore") for c in (ours, theirs)))


def check_explanations(ledger, index):
    for day in ledger.levels(index).iloc[1:].itertuples():
        page = ledger.explain(index, day.date)
        assert page.facts["sum_of_contributions"] == near(day.daily_return), (index, day.date)


_ABOUT_PUBLICATION = ["published_at", "status", "restated", "return_restated"]
