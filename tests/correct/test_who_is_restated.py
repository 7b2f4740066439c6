"""A correction recalculates only the indices that can have read it, and misses none of them."""

import pandas as pd
import pytest

import indexledger
from indexledger.application.correct import restatement
from support import tiny
from support.markets import exact, price

NOTES = [
    tiny.note("LEAVES", "2025-02-15"),
    tiny.note("SHORT", "2026-01-15"),
    tiny.note("LONG", "2040-01-15"),
    tiny.note("JOINS", "2041-01-15", issue="2024-02-15"),
]
BANDS = {"short": {"eligibility.max_term": "5y"}, "long": {"eligibility.min_term": "5y"}}


def build(ledger, bid=lambda day, id: 100.0, actions=()):
    tiny.load(ledger, NOTES, "2024-01-02", "2024-03-06", bid)
    if actions:
        ledger.load("actions", pd.DataFrame(actions))
    for name, band in BANDS.items():
        ledger.define(
            "ust-broad", id=name, base_date="2024-01-31", settings=band | {"eligibility.types": ["zero"]}
        )
    ledger.run()
    return ledger


@pytest.fixture
def recalculated(monkeypatch):
    seen, real = set(), restatement.restatement_of
    monkeypatch.setattr(restatement, "restatement_of", lambda s, i, d: seen.add(i.id) or real(s, i, d))
    return seen


@pytest.mark.parametrize(
    ("day", "security", "holders"),
    [
        ("2024-03-05", "LONG", {"long"}),
        ("2024-02-29", "LEAVES", {"short"}),  # sold at that close
        ("2024-03-01", "LEAVES", set()),
        ("2024-02-29", "JOINS", {"long"}),  # bought at that close
    ],
)
def test_a_price_is_recalculated_in_its_holders_alone(ledger, tmp_path, recalculated, day, security, holders):
    build(ledger).correct("prices", price(day, security, 99.0), reason="Wrong")
    assert recalculated == holders
    with indexledger.open(tmp_path / "right.db") as right:
        build(right, lambda *cell: 99.0 if cell == (day, security) else 100.0)
        assert [exact(ledger, name) for name in BANDS] == [exact(right, name) for name in BANDS]


def test_a_first_price_reaches_an_index_that_left_the_bond_out_for_lack_of_it(ledger):
    build(ledger, lambda day, id: None if id == "JOINS" and day < "2024-02-27" else 100.0)
    assert tiny.members(ledger, "2024-02-29", "long") == ["LONG"]
    ledger.correct("prices", price("2024-02-23", "JOINS", 100.0), reason="Late")
    assert tiny.members(ledger, "2024-02-29", "long") == ["JOINS", "LONG"]


def test_a_price_reaches_an_index_that_got_the_bond_by_exchange(ledger):
    exchange = {"id": "SHORT", "date": "2024-03-04", "action": "exchange", "percent": 100, "new_id": "LONG"}
    build(ledger, actions=[exchange]).correct("prices", price("2024-03-05", "LONG", 99.0), reason="Wrong")
    assert exact(ledger, "short")["2024-03-05"] == pytest.approx(990)


def test_others_can_write_while_a_correction_is_worked_out(ledger, store, monkeypatch):
    build(ledger)
    real, waiting = restatement.restatement_of, [price("2024-03-07", "LONG", 100.0)]

    def interrupted(*given):
        while waiting:
            with indexledger.open(store, actor="colleague") as other:
                other.load("prices", waiting.pop())
                other.run("long")
        return real(*given)

    monkeypatch.setattr(restatement, "restatement_of", interrupted)
    ledger.correct("prices", price("2024-03-06", "LONG", 98.0), reason="Wrong")
    assert list(ledger.levels("long")["daily_return"].tail(2)) == pytest.approx([-1.0, 100 / 99])
    assert set(ledger.replay()["status"]) == {"identical"}
