"""Inflation-linked, converted and futures indices on the real Treasury market."""

import shutil

import pandas as pd
import pytest

import indexledger
from support.markets import REAL_BASE, fill_real

INDICES = ("ust-tips", "ust-broad-eur", "ust-broad-eur-hedged", "ust-broad-mfi", "ust-broad-dhi")


@pytest.fixture(scope="module")
def levels(real_store, data, tmp_path_factory):
    copy = shutil.copy(real_store, tmp_path_factory.mktemp("derived"))
    with indexledger.open(copy, actor="operator") as ledger:
        fill_real(ledger, data, ("futures", "fx", "cpi"))
        for name in INDICES:
            ledger.define(name, **REAL_BASE)
        ledger.run(*INDICES, on_missing="carry")
        return {name: ledger.levels(name).set_index("date")["exact"] for name in (*INDICES, "ust-broad")}


@pytest.mark.parametrize("index", INDICES)
def test_levels_are_the_expected_ones_through_2012_and_run_to_the_end_of_the_data(levels, data, index):
    expected = pd.read_csv(data / "expected" / "levels.csv", parse_dates=["date"])
    expected, ours = expected[expected["index"] == index], levels[index][:"2012-12-31"]
    assert list(ours.index) == list(expected["date"])
    assert list(ours) == pytest.approx(list(expected["level"]), abs=1e-4, rel=0)
    assert f"{levels[index].index[-1]:%F}" == "2016-02-23"


def test_the_duration_hedge_removes_most_of_the_parents_volatility(levels):
    hedged, parent = (
        levels[n].resample("ME").last().pct_change().std() for n in ("ust-broad-dhi", "ust-broad")
    )
    assert hedged < 0.15 * parent
