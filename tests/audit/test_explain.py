import pandas as pd
import pytest

from indexledger.application.views.explain import explain
from support import tiny
from support.markets import PROVIDERS, price
from support.tiny import note


@pytest.mark.parametrize("index", [*PROVIDERS, "ust-broad"])
def test_contributions_add_up_to_the_return_on_real_days(real, index):
    """Month-ends, the days after, coupon days and carried days. `make accuracy` takes every day."""
    levels = real.levels(index)
    days = levels["date"]
    turns = (days.dt.month != days.shift().dt.month) | (days.dt.month != days.shift(-1).dt.month)
    chosen = levels[
        (turns & (days.dt.year >= 2014)) | (days.dt.strftime("%m-%d") == "08-15") | (levels["carried"] > 0)
    ]
    for day, daily_return in zip(chosen["date"], chosen["daily_return"], strict=True):
        rows = explain(real._session(), index, day.date(), "current").tables["contributions"]
        assert sum(row["contribution"] for row in rows) == pytest.approx(daily_return, abs=1e-11), day


@pytest.fixture
def corrected(ledger, tmp_path):
    notes = [note("A", "2030-02-15", 3.68, issue="2020-02-15"), note("B", "2030-06-15", 0.0)]
    tiny.load(ledger, notes, "2024-01-02", "2024-02-16")
    settings = {
        "eligibility.types": ["note", "zero"],
        "settlement.lag_days": 0,
        "settlement.month_end": "unchanged",
    }
    ledger.define("ust-broad", id="x", base_date="2024-01-31", settings=settings)
    ledger.run()
    price("2024-02-15", "B", 102.0).to_csv(tmp_path / "fix.csv", index=False)
    ledger.correct("prices", tmp_path / "fix.csv", reason="The vendor revised it")
    return ledger


def test_a_level_is_explained_bond_by_bond_with_the_file_behind_each_price(corrected):
    explained = corrected.explain("x", "2024-02-15")
    rows = explained.tables["contributions"].set_index("id")
    assert rows.loc["A", ["previous_accrued", "accrued", "coupon"]].tolist() == pytest.approx([1.83, 0, 1.84])
    assert rows["weight"].to_dict() == pytest.approx({"A": 101.83 / 201.83, "B": 100 / 201.83})
    assert rows["contribution"].to_dict() == pytest.approx({"A": 1 / 201.83, "B": 200 / 201.83})
    assert rows.loc["B", ["file", "note"]].tolist() == ["fix.csv", "correction 1"]
    assert explained.facts["rulebook_version"] == 1


def test_the_first_view_explains_what_was_published_and_names_the_later_correction(corrected):
    explained = corrected.explain("x", "2024-02-15", view="first")
    assert explained.tables["contributions"].set_index("id")["price"]["B"] == 100
    assert list(explained.tables["corrections"]["reason"]) == ["The vendor revised it"]
    assert len(explained.tables["publications"]) == 2


def test_a_day_with_no_level_names_the_one_before(corrected, cli):
    assert "the last before it is 2024-02-09" in cli("explain", "x", "2024-02-10", code=2).err


def test_the_trail_filters_by_index_date_type_actor_and_security(corrected, cli):
    def types(*options):
        return [row["type"] for row in cli("trail", *options, "--format", "csv").rows]

    cli("price", "accept", "2024-02-01", "A", "--reason", "Fine", actor="pricing")
    assert types("--actor", "pricing") == ["PriceReviewed"]
    assert types("x", "--from", "2024-02-15", "--to", "2024-02-15") == [
        "PriceFixed",
        "CorrectionIssued",
        "PriceFixed",
        "CorrectionRecorded",
    ]
    assert types("--type", "indexdefined", "--type", "DayHeld") == ["IndexDefined"]
    assert types("--last", 1) == ["PriceReviewed"]
    history = corrected.trail(start="2024-02-15", end="2024-02-15", security="b", types=["InputsRecorded"])
    assert [text.split("bid ")[1] for text in history["summary"]] == ["100.0", "102.0"]
    assert "the types are" in cli("trail", "--type", "Nonsense", code=2).err


def test_a_security_filter_matches_whole_ids_only(ledger):
    tiny.load(ledger, [note("A1", "2030-01-15"), note("A10", "2030-01-15")], "2024-01-02", "2024-01-02")
    ledger.load("prices", price("2024-01-03", "A10", 99.0))
    assert list(ledger.trail(start="2024-01-01", security="A1")["date"]) == [pd.Timestamp("2024-01-02")]


def test_the_trail_exports_as_json_lines(corrected, cli, tmp_path):
    cli("trail", "x", "--output", tmp_path / "trail.jsonl")
    exported = pd.read_json(tmp_path / "trail.jsonl", lines=True)
    assert list(exported["event"]) == list(corrected.trail("x")["event"])
    assert exported.query("type == 'CorrectionIssued'")["details"].item()["reason"] == "The vendor revised it"
