import re
import shlex
import shutil

import pandas as pd

import indexledger
from support.cli import Cli
from support.markets import exact


def test_the_demo_says_it_is_synthetic_and_ends_with_the_console(demo):
    assert "SYNTHETIC" in demo.printed.splitlines()[0]
    assert demo.printed.strip().endswith("--store indexledger-demo/demo.db serve")


def test_every_command_that_the_demo_suggests_works(demo):
    suggested = [shlex.split(line) for line in re.findall(r"demo\.db (.*)", demo.printed) if line != "serve"]
    assert len(suggested) >= 4
    for arguments in suggested:
        assert Cli(demo.folder / "demo.db")(*arguments).out


def test_the_demo_has_a_bad_price_its_correction_by_vote_and_a_disruption(demo):
    with indexledger.open(demo.folder / "demo.db") as ledger:
        assert set(ledger.indices()["id"]) == set(indexledger.rulebooks()["id"])
        assert "outlier" in set(ledger.findings("mirae-ust-3-5")["check"])
        assert list(ledger.correction(1).tables["votes"]["vote"]) == ["approve", "approve"]
        assert len(ledger.disruptions()) == 1


def test_the_demo_ends_with_a_distributed_day_and_a_factsheet(demo):
    assert indexledger.check(demo.folder / "published").empty
    sent = pd.read_csv(demo.folder / "published/2024-12-31/1/levels.csv")
    assert set(sent["index"]) == set(indexledger.rulebooks()["id"])
    assert "Synthetic." in (demo.folder / "factsheet.html").read_text()


def test_its_files_give_a_user_the_same_levels(demo, ledger):
    for kind in ("securities", "amounts", "prices"):
        ledger.load(kind, demo.folder / "data" / f"{kind}.csv")
    ledger.define("mirae-ust-3-5", base_date="2023-01-31")
    ledger.run()
    with indexledger.open(demo.folder / "demo.db") as original:
        assert exact(ledger, "mirae-ust-3-5") == exact(original, "mirae-ust-3-5")


def test_the_demo_never_touches_a_users_folder_or_store(demo, cli, store, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "demo.db").write_text("precious")
    assert "holds other files" in cli("demo", "--folder", tmp_path / "mine", code=2).err
    assert (tmp_path / "mine" / "demo.db").read_text() == "precious"
    shutil.copy(demo.folder / "demo.db", store)
    assert "needs a new store" in cli("demo", "--folder", tmp_path / "new", code=2).err
