"""Markets small enough to work by hand."""

import pandas as pd

from indexledger.infrastructure.holiday_source import holidays_named


def note(id, maturity, coupon=0.0, issue="2015-01-15", amount=10e9, **terms):
    kind = "note" if coupon else "zero"
    return {
        "id": id,
        "type": kind,
        "coupon": coupon,
        "issue_date": issue,
        "maturity_date": maturity,
        "amount": amount,
    } | terms


def bond_days(first, last):
    closed = set(holidays_named("XSIF")[0].closed)
    return [f"{day:%F}" for day in pd.bdate_range(first, last) if day.date() not in closed]


def load(ledger, notes, first, last, bid=lambda day, id: 100.0, ask=lambda day, id: None):
    """`bid` gives each price, or None for no quote. An amount of None leaves the security without one."""
    terms = pd.DataFrame(notes)
    ledger.load("securities", terms.drop(columns="amount"))
    amounts = terms.dropna(subset="amount").rename(columns={"issue_date": "date", "amount": "outstanding"})
    ledger.load("amounts", amounts[["date", "id", "outstanding"]])
    rows = [
        {"date": day, "id": n["id"], "bid": bid(day, n["id"]), "ask": ask(day, n["id"])}
        for day in bond_days(first, last)
        for n in notes
        if n["issue_date"] <= day < n["maturity_date"]
    ]
    ledger.load("prices", pd.DataFrame(rows).dropna(subset="bid"))
    return ledger


def zeros(ledger, rulebook="ust-broad", base="2024-01-31", settings=None, id="x"):
    """An index of zero-coupon bonds, whose value is just price times par."""
    return ledger.define(
        rulebook,
        id=id,
        base_date=base,
        base_level=1000,
        settings={"eligibility.types": ["zero"]} | (settings or {}),
    )


def members(ledger, day, index="x"):
    return list(ledger.constituents(index, day)["id"])
