"""A back-test gives what defining and running would, and leaves nothing behind."""

from pathlib import Path

import pandas as pd
import pytest

import indexledger
from indexledger import InputError, RefusedError, WaitingError
from support.families import BANDS, bid, market, written
from support.markets import BASE, fill, small_market


def same(tried, recorded):
    shared = [name for name in tried if name in recorded]
    assert len(tried) > 0 and len(shared) > 2
    pd.testing.assert_frame_equal(
        *(
            each[shared].astype(object).where(each[shared].notna(), None).reset_index(drop=True)
            for each in (tried, recorded)
        ),
        check_exact=True,
    )


def test_levels_holdings_and_statistics_are_worked_from_the_prices(ledger, tmp_path):
    tried = market(ledger).backtest(written(tmp_path, BANDS), base_level=100)
    ledger.close()
    # On 2 February A and B stand at 80.02 and 80.04, C and D at 80.06 and 80.08, all from 80.
    last = tried.levels.groupby("index", sort=False).last()
    assert last["exact"].to_dict() == pytest.approx({"z-short": 100.0375, "z-long": 100.0875}, abs=1e-12)
    assert list(tried.holdings["id"]) == ["A", "B", "C", "D"]
    assert list(tried.holdings["weight"]) == [0.5] * 4
    assert list(tried.statistics.query("period == 'since start'")["return"]) == pytest.approx(
        [0.0375, 0.0875]
    )


@pytest.mark.parametrize(
    "rulebook", ["ust-broad", "ftse-ladder-1-3", "ust-broad-eur-hedged", "ust-broad-mfi"]
)
def test_it_gives_the_bits_of_a_run_through_a_day_with_no_prices(ledger, rulebook):
    inputs = small_market()
    inputs["prices"] = inputs["prices"][inputs["prices"]["date"].astype(str) != "2024-02-14"]
    fill(ledger, inputs, ("securities", "amounts", "prices", "fx", "futures"))
    how = {"to": "2024-04-03", "on_missing": "carry"}
    ledger.define("ust-broad", base_date=BASE)
    ledger.run(**how)
    tried = ledger.backtest(rulebook, base_date=BASE, **how)
    ledger.define(rulebook, base_date=BASE)
    ledger.run(**how)
    derived = ["carried"] * rulebook.startswith("ust-broad-")  # `levels` adds the parent's
    same(tried.levels.drop(columns=derived), ledger.levels(rulebook))
    same(tried.statistics, ledger.statistics(rulebook))
    held = pd.concat(ledger.constituents(rulebook, day) for day in ledger.rebalances(rulebook)["date"])
    same(tried.holdings.dropna(axis="columns"), held)


def test_it_needs_no_recorded_calendar_and_writes_nothing_to_a_read_only_store(ledger, cli, store, tmp_path):
    market(ledger).close()
    before, cli.store = Path(store).read_bytes(), f"sqlite:///{store}?mode=ro"
    closed = ("--set", "calendar.closed=[2024-02-01]", "--set", 'calendar.holidays=["XNYS"]')
    rows = cli("backtest", written(tmp_path, BANDS), *closed, "--format", "csv").rows
    assert [tuple(row.values())[:3] for row in rows] == [
        ("z-short", "2024-01-31", "1000.0000"),
        ("z-short", "2024-02-02", "1000.3750"),
        ("z-long", "2024-01-31", "1000.0000"),
        ("z-long", "2024-02-02", "1000.8750"),
    ]
    assert "read-only" in cli("define", tmp_path / "bands.toml", code=2).err
    assert Path(store).read_bytes() == before


def test_it_does_not_read_the_history_of_an_index_with_its_name(ledger, tmp_path):
    market(ledger).define(file := written(tmp_path, BANDS))
    ledger.run()
    tried = ledger.backtest(file, base_date="2024-02-01", base_level=80.015)
    assert list(tried.levels["level"][:2]) == [80.015, 80.03]


def test_what_stops_a_member_is_said_and_the_rest_are_still_given(ledger, cli, tmp_path):
    market(ledger, bid=lambda day, id: None if day == "2024-02-01" else bid(day, id))
    file = written(tmp_path, BANDS + 'void = { "eligibility.min_term" = "50y" }')
    with pytest.raises(WaitingError, match="z-short, z-long: there are no prices for 2024-02-01"):
        ledger.backtest(file)
    printed = cli("backtest", file, "--on-missing", "carry", "--format", "csv", code=3)
    assert [row["carried"] for row in printed.rows] == ["0", "2", "0"] * 2
    assert "z-void: no security is eligible" in printed.err and "retire" not in printed.err
    assert "no prices for 2024-02-01, so the last were carried" in printed.err


def test_a_back_test_with_no_days_is_an_error_and_not_an_empty_table(ledger, tmp_path):
    file = written(tmp_path, BANDS)
    with pytest.raises(InputError, match="before its base date"):
        market(ledger).backtest(file, to="2024-01-30")
    with pytest.raises(WaitingError, match="the prices end on 2024-02-02"):
        ledger.backtest(file, base_date="2024-03-01")
    with pytest.raises(RefusedError, match="ust-broad, which is not defined"):
        ledger.backtest("ust-broad-eur")
    nothing = ledger.backtest(file, base_date="2024-03-01", check=False)
    assert isinstance(nothing, indexledger.Backtest)
    assert nothing.levels.empty and nothing.holdings.empty and nothing.statistics.empty
