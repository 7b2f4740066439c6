import pandas as pd
import pytest

from support import tiny
from support.markets import exact
from support.tiny import note, zeros

NOTES = [note(id, f"{2030 + n}-01-15") for n, id in enumerate("ABCDEF")]
DAY = "2024-02-07"


def drifting(day):
    return 90 + tiny.bond_days("2024-01-02", day).index(day) / 8


def market(ledger, odd, on_finding="warn", ask=lambda day, id: None):
    """Every price climbs an eighth a day, but for C's, which `odd` may replace."""
    tiny.load(
        ledger,
        NOTES,
        "2024-01-02",
        "2024-02-16",
        lambda day, id: odd(day) if id == "C" else drifting(day),
        ask,
    )
    zeros(ledger, settings={"checks.on_finding": on_finding})
    return ledger


def once(bid):
    return lambda day: bid if day == DAY else drifting(day)


def found(ledger):
    return [(f"{f.date:%F}", f.id, f.check, f.status) for f in ledger.findings().itertuples()]


@pytest.mark.parametrize(
    "bid", [drifting(DAY) + 2, drifting(DAY) - 2, drifting(DAY) * 10, drifting(DAY) / 10]
)
def test_a_bad_price_warns_once_and_the_level_is_published(ledger, bid):
    market(ledger, once(bid)).run()
    assert found(ledger) == [(DAY, "C", "outlier", "warned")]
    assert DAY in exact(ledger, "x")


def test_a_likely_move_of_the_whole_market_is_no_finding(ledger):
    tiny.load(ledger, NOTES, "2024-01-02", "2024-02-16", lambda day, id: 91.1 if day >= DAY else 90.0)
    zeros(ledger)
    ledger.run()
    assert found(ledger) == []


def test_a_price_after_a_gap_is_compared_with_the_last_one(ledger):
    market(ledger, lambda day: None if day == "2024-02-06" else once(drifting(DAY) + 2)(day)).run()
    assert found(ledger) == [("2024-02-06", "C", "missing", "warned"), (DAY, "C", "outlier", "warned")]


def test_a_second_bad_price_is_not_taken_for_the_first_ones_undoing(ledger):
    market(ledger, lambda day: {DAY: 9.3, "2024-02-08": 83.0}.get(day) or drifting(day)).run(to="2024-02-08")
    assert [day for day, *_ in found(ledger)] == [DAY, "2024-02-08"]


def test_a_price_that_stands_still_while_its_peers_move_is_stale(ledger):
    market(ledger, lambda day: drifting(min(day, "2024-02-01") if day <= "2024-02-08" else day)).run()
    assert found(ledger) == [("2024-02-08", "C", "stale", "warned")]


def test_a_bid_above_the_ask_is_a_finding(ledger):
    market(ledger, drifting, ask=lambda day, id: 50.0 if (day, id) == (DAY, "B") else None).run()
    assert found(ledger) == [(DAY, "B", "crossed", "warned")]


def test_a_missing_price_is_listed_among_the_findings(ledger):
    market(ledger, once(None)).run()
    assert found(ledger) == [(DAY, "C", "missing", "warned")]


@pytest.fixture
def held(ledger, cli):
    market(ledger, once(9.3), "hold")
    assert "2024-02-07 is held by the price checks: C" in cli("run", code=3).err
    return ledger


def test_a_held_day_has_no_level_and_is_recorded_once(held, cli):
    cli("run", code=3)
    assert max(exact(held, "x")) == "2024-02-06"
    assert (held.indices()["state"].item(), len(held.trail(types=["DayHeld"]))) == ("held", 1)
    assert found(held) == [(DAY, "C", "outlier", "holding")]


@pytest.mark.parametrize(
    ("command", "verdict", "used"),
    [
        (["accept", DAY], "accepted", 9.3),
        (["reject", DAY, "C"], "rejected", drifting("2024-02-06")),
        (["override", DAY, "C", "--bid", "93"], "overridden", 93.0),
    ],
)
def test_a_review_releases_the_day_and_keeps_the_loaded_price_on_record(held, cli, command, verdict, used):
    cli("price", *command, "--reason", "Checked with the desk", actor="pricing")
    cli("run")
    assert held.constituents("x", DAY).set_index("id")["price"]["C"] == used
    review = held.explain("x", DAY).tables["price_reviews"].iloc[0]
    assert review[["actor", "verdict", "loaded_bid", "reason"]].tolist() == [
        "pricing",
        verdict,
        9.3,
        "Checked with the desk",
    ]
    assert held.replay()["status"].item() == "identical"


def test_accepting_one_price_does_not_accept_another_loaded_in_its_place(held, cli):
    cli("price", "accept", DAY, "--reason", "Checked")
    held.load("prices", pd.DataFrame({"date": [DAY], "id": ["C"], "bid": [930.0]}))
    cli("run", code=3)


def test_a_missing_price_holds_the_day_until_carrying_it_is_accepted(ledger, cli):
    market(ledger, once(None), "hold")
    assert "no price; the last is from 2024-02-06" in cli("run", code=3).err
    cli("price", "accept", DAY, "C", "--reason", "Not quoted today")
    cli("run")


def test_overriding_a_published_price_restates(ledger):
    market(ledger, once(9.3)).run()
    assert (
        ledger.override_price(DAY, "c", drifting(DAY), reason="Slipped decimal")
        .tables["indices"]["days"]
        .item()
        == 1
    )
    assert exact(ledger, "x")[DAY] == pytest.approx(1000 * drifting(DAY) / drifting("2024-01-31"))


def test_the_defaults_flag_few_true_moves_on_real_prices(real):
    flagged = real.findings().query("check != 'missing'").drop_duplicates(["date", "id"])
    assert len(flagged) < 20


@pytest.mark.parametrize("command", [["reject", DAY, "C"], ["override", DAY, "C", "--bid", "93"]])
def test_loading_the_vendors_file_again_cannot_bring_back_a_bad_price(held, cli, tmp_path, command):
    cli("price", *command, "--reason", "Slipped decimal")
    (tmp_path / "vendor.csv").write_text(f"date,id,bid\n{DAY},C,9.3\n")
    assert "row 2: this would undo correction 1" in cli("load", "prices", tmp_path / "vendor.csv", code=2).err


@pytest.mark.parametrize(
    ("day", "column", "check"), [("2024-02-20", "bid", "outlier"), ("2024-02-29", "ask", "entry")]
)
def test_an_entrants_prices_are_checked_when_it_is_weighted_and_when_it_is_bought(ledger, day, column, check):
    notes = [*(note(id, "2024-12-15") for id in "ABCD"), note("NEW", "2025-02-15")]
    tiny.load(ledger, notes, "2024-01-02", "2024-03-05", ask=lambda day, id: 100.1)
    slipped = {"date": [day], "id": ["NEW"], "bid": [100.0], "ask": [1001.0]}
    ledger.load("prices", pd.DataFrame(slipped | ({"bid": [1000.0]} if column == "bid" else {})))
    zeros(ledger, "solactive-ust-0-1", settings={"checks.on_finding": "hold"})
    assert ledger.run(check=False)["status"].item() == "waiting"
    assert found(ledger) == [(day, "NEW", check, "holding")]
    ledger.override_price(day, "NEW", 100.0, ask=100.1, reason="Slipped decimal point")
    ledger.run()
    assert exact(ledger, "x")["2024-03-05"] == pytest.approx(1000 * 500 / 500.1)
