"""What release 1 stored opens, whole, for good. The files in format-1/ are synthetic; never replace them."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import indexledger
from support.markets import exact, price

FROZEN = Path(__file__).with_name("format-1")
EVENT_TYPES, INPUT_KINDS = 40, 15  # all that format 1 began with


@pytest.fixture(params=["SQLite file", "export into SQLite", "export into PostgreSQL"])
def frozen(request, tmp_path):
    store = (
        request.getfixturevalue("postgres").new_store()
        if "PostgreSQL" in request.param
        else tmp_path / "old.db"
    )
    if request.param == "SQLite file":
        store.write_bytes(gzip.decompress((FROZEN / "ledger.sqlite.gz").read_bytes()))
    with indexledger.open(store, actor="finance") as ledger:
        if request.param != "SQLite file":
            ledger.import_log(FROZEN / "ledger.jsonl.gz")
        yield ledger


def test_it_opens_verifies_and_replays(frozen):
    assert (frozen.trail()["type"].nunique(), frozen.files()["kind"].nunique()) == (EVENT_TYPES, INPUT_KINDS)
    assert frozen.verify(checkpoint=FROZEN / "checkpoint.json").empty
    assert list(frozen.replay()["status"]) == ["identical"] * 9
    for index, published in pd.read_csv(FROZEN / "levels.csv").groupby("index"):
        for view in ("current", "first"):
            assert list(published["date"].map(exact(frozen, index, view=view))) == list(published[view])


def test_work_goes_on_in_it(frozen):
    still_open = frozen.committee.proposals().query("status == 'open'")["id"].item()
    assert frozen.committee.vote(still_open, "approve").status == "done"
    frozen.load("prices", price("2024-05-01", "SYN-T", 100.0))
    assert frozen.run("ust-tips")["days"].item() == 1
    assert frozen.verify().empty
