"""Indices share one valuation of the market, and none can tell."""

from types import SimpleNamespace

from hypothesis import example, given
from hypothesis import strategies as st

import indexledger
from indexledger.domain.calculation.valuation import shared
from indexledger.domain.market.kept import Kept
from indexledger.domain.rules.rulebook import published, rounded
from support import tiny
from support.markets import BASE, fill, small_market

END = "2024-04-10"
VARIANTS = {
    "plain": {},
    "short": {"eligibility.max_term": "4y"},
    "long": {"eligibility.min_term": "9y"},
    "settles-later": {"settlement.lag_days": 3},
    "other-source": {"pricing.sources": ["other"]},
    "other-calendar": {"pricing.calendar": {"holidays": ["XSIF"], "closed": ["2024-03-14"]}},
    "disrupted": {},
    "disrupted-longer": {},
}


def figures(path, names):
    market = small_market()
    with indexledger.open(path, actor="operator") as ledger:
        fill(ledger, market, through=END)
        other = market["prices"].query("date <= @END").drop(columns="ask")
        ledger.load("prices", other.assign(bid=other["bid"] - 0.1), source="other")
        for name in names:
            ledger.define("ust-broad", id=name, base_date=BASE, settings=VARIANTS[name])
            if name.startswith("disrupted"):
                last = "2024-03-07" if name == "disrupted" else "2024-03-08"
                ledger.declare_disruption(name, "2024-03-06", last, reason="The feed was down")
        ledger.run()
        return {name: ledger.levels(name)[["exact", "yield", "duration"]].to_csv() for name in names}


def test_an_index_among_others_has_the_bits_that_it_has_alone(tmp_path):
    together = figures(tmp_path / "all.db", VARIANTS)
    assert len(set(together.values())) == len(VARIANTS)
    for name in VARIANTS:
        assert figures(tmp_path / f"{name}.db", [name]) == {name: together[name]}


def test_a_yield_is_solved_once_however_many_indices_hold_the_bond(ledger, monkeypatch):
    notes = [tiny.note(f"N{years}", f"{2024 + years}-06-15", 4.0) for years in (3, 5, 7)]
    tiny.load(ledger, notes, "2024-01-02", "2024-02-02")
    for years in (4, 6, 8):
        ledger.define(
            "ust-broad", id=f"to-{years}", base_date=BASE, settings={"eligibility.max_term": f"{years}y"}
        )
    solved, solve = [], shared.analytics
    monkeypatch.setattr(shared, "analytics", lambda *given: solved.append(given[-1].size) or solve(*given))
    ledger.run()
    assert sum(solved) == 3 * 3  # bonds and days


def test_what_is_kept_stays_within_its_limit_though_it_grows_in_use():
    kept, made = Kept(limit=50, in_use=1), []

    def sweep(size):
        made.clear()
        for month in range(10):
            kept.get(month, lambda month=month: made.append(month) or SimpleNamespace(size=1)).size = size

    sweep(1)
    sweep(10)
    sweep(10)
    assert 5 <= len(made) <= 6  # only half can be kept, and a sweep still finds about that many


@given(st.floats(1e-6, 1e13) | st.integers(1, 10**9).map(lambda n: n / 1e5), st.integers(0, 10))
@example(1000.00005, 4)
@example(2.675, 2)
def test_a_published_level_is_the_written_number_rounded_half_up(level, decimals):
    assert published(level, decimals) == f"{rounded(level, decimals):f}"
