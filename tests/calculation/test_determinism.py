"""The same bits, however the work is cut up."""

import pandas as pd
import pytest

import indexledger
from indexledger.domain.calculation import context
from indexledger.domain.calculation.valuation import shared
from support.cli import Cli
from support.markets import BASE, exact, fill, small_market

INDICES = ("mirae-ust-3-5", "solactive-ust-0-1", "ftse-ladder-3-10", "ust-tips")
KINDS = ("securities", "amounts", "cpi", "prices")
END = "2024-04-30"


def defined(ledger):
    for name in INDICES:
        ledger.define(name, base_date=BASE)
    return ledger


def results(ledger):
    levels = pd.concat([ledger.levels(name).drop(columns="published_at") for name in INDICES])
    return levels.to_csv() + "".join(ledger.constituents(name, END).to_csv() for name in INDICES)


@pytest.fixture(scope="module")
def in_one_go(tmp_path_factory):
    with indexledger.open(tmp_path_factory.mktemp("once") / "once.db") as ledger:
        defined(fill(ledger, kinds=KINDS)).run(to=END)
        return results(ledger)


def test_loading_and_running_day_by_day_gives_the_same_bits(ledger, in_one_go):
    market = small_market()
    defined(fill(ledger, market, KINDS, through=BASE))
    for _, prices in market["prices"].query("@BASE < date <= @END").groupby("date"):
        ledger.load("prices", prices)
        ledger.run()
    assert results(ledger) == in_one_go
    assert set(ledger.replay()["status"]) == {"identical"}


def test_shuffled_rows_run_month_by_month_in_separate_processes_give_the_same_bits(ledger, store, in_one_go):
    market = {kind: rows.sample(frac=1, random_state=7) for kind, rows in small_market().items()}
    defined(fill(ledger, market, KINDS))
    for seed, day in enumerate(("2024-02-29", "2024-03-31", END)):
        Cli(store).spawn("run", "--to", day, env={"PYTHONHASHSEED": str(seed)})
    assert results(ledger) == in_one_go


def test_running_again_records_nothing(ledger):
    defined(fill(ledger, kinds=KINDS)).run(to=END)
    before = ledger.trail(last=1)["event"].item()
    assert list(ledger.run(to=END)["days"]) == [0] * len(INDICES)
    assert ledger.trail(last=1)["event"].item() == before


def test_a_level_never_depends_on_later_inputs(ledger, in_one_go):
    market = small_market()
    market["prices"].loc[market["prices"]["date"] > END, "bid"] -= 3
    market["amounts"].loc[market["amounts"]["date"] > END, "outstanding"] *= 2
    defined(fill(ledger, market, KINDS)).run(to=END)
    assert results(ledger) == in_one_go


@pytest.fixture
def altered_accrual(monkeypatch):
    """From 2024-03-05 on, as if someone had changed the code."""
    true, cut = shared.accrued, (pd.Timestamp("2024-03-05") - pd.Timestamp(0)).days
    return lambda: monkeypatch.setattr(shared, "accrued", lambda b, w, s: true(b, w, s) + 1e-9 * (s >= cut))


def test_replay_names_the_first_day_that_an_altered_calculation_changes(ledger, cli, altered_accrual):
    fill(ledger).define("solactive-ust-0-1", base_date=BASE)
    ledger.run()
    published = exact(ledger, "solactive-ust-0-1")
    cli("replay")
    altered_accrual()
    failed = cli("replay", code=1)
    assert "solactive-ust-0-1 first differs on 2024-03-05" in failed.err
    assert "version is the same" in failed.err
    assert exact(ledger, "solactive-ust-0-1") == published, "reading folds results and calculates nothing"


def test_replay_tells_changed_code_from_changed_data(ledger, cli, altered_accrual, monkeypatch):
    fill(ledger).define("solactive-ust-0-1", base_date=BASE)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(context, "CALCULATION", 0)
        ledger.run()
    cli("replay")
    altered_accrual()
    assert "the code has changed" in cli("replay", code=1).err
