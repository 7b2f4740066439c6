import pytest

import indexledger
from support import tiny
from support.markets import exact, price
from support.tiny import members, note, zeros


@pytest.fixture
def ledger(ledger):
    """A rises from 100 to 120 on 27 February and B stays at 100. C joins at the February rebalance."""
    notes = [note("A", "2040-01-15"), note("B", "2040-01-15"), note("C", "2040-01-15", issue="2024-02-15")]
    tiny.load(
        ledger,
        notes,
        "2024-01-02",
        "2024-04-15",
        lambda day, id: 120.0 if id == "A" and day >= "2024-02-27" else 100.0,
    )
    zeros(ledger)
    ledger.run(to="2024-02-26")
    return ledger


def run_under(cli, ledger, *options):
    cli("disruption", "declare", "x", "--from", "2024-02-27", "--reason", "The feed is unreliable", *options)
    cli("run")
    assert ledger.replay()["status"].item() == "identical"
    return exact(ledger, "x")


def test_carry_freezes_prices_until_the_disruption_ends(ledger, cli):
    levels = run_under(cli, ledger, "--to", "2024-02-28")
    assert [levels[day] for day in ("2024-02-27", "2024-02-28", "2024-02-29")] == pytest.approx(
        [1000, 1000, 1100]
    )
    assert list(ledger.levels("x", "2024-02-28", "2024-02-29")["status"]) == ["disrupted", "live"]


def test_a_disruption_touches_only_the_securities_in_its_scope(ledger, cli):
    assert run_under(cli, ledger, "--security", "B")["2024-02-27"] == pytest.approx(1100)


def test_given_prices_replace_the_loaded_ones(ledger, cli):
    assert run_under(cli, ledger, "--to", "2024-02-27", "--treatment", "prices", "--price", "A=110")[
        "2024-02-27"
    ] == pytest.approx(1050)
    assert ledger.explain("x", "2024-02-27").tables["contributions"]["file"][0] == "given with the disruption"


def test_no_level_skips_the_days_and_the_rebalance_waits_for_the_next_level(ledger, cli):
    levels = run_under(cli, ledger, "--to", "2024-03-01", "--treatment", "no-level")
    assert [day for day in levels if "2024-02-26" <= day <= "2024-03-04"] == ["2024-02-26", "2024-03-04"]
    assert (levels["2024-03-04"], members(ledger, "2024-03-04")) == (pytest.approx(1100), ["A", "B", "C"])


def test_a_postponed_rebalance_keeps_its_selection_and_levels_go_on(ledger, cli):
    levels = run_under(cli, ledger, "--to", "2024-03-05", "--treatment", "postpone")
    assert levels["2024-02-29"] == pytest.approx(1100)
    assert (members(ledger, "2024-03-05"), members(ledger, "2024-03-06")) == (["A", "B"], ["A", "B", "C"])
    assert ledger.explain("x", "2024-03-06", security="C").facts["selection_date"].isoformat() == "2024-02-23"
    assert [f"{day:%F}" for day in ledger.rebalances("x")["date"]] == [
        "2024-01-31",
        "2024-03-06",
        "2024-03-28",
    ]


def test_a_corrected_price_counts_even_on_a_carried_day(ledger, cli):
    run_under(cli, ledger, "--to", "2024-02-28")
    ledger.correct("prices", price("2024-02-28", "A", 110.0), reason="Confirmed by the desk")
    assert exact(ledger, "x")["2024-02-28"] == pytest.approx(1050)


def test_confirming_the_loaded_price_of_a_carried_day_makes_it_count(ledger, cli):
    run_under(cli, ledger, "--to", "2024-02-28")
    ledger.correct("prices", price("2024-02-28", "A", 120.0), reason="The feed was right after all")
    assert exact(ledger, "x")["2024-02-28"] == pytest.approx(1100)
    assert ledger.correct("prices", price("2024-02-28", "A", 120.0), reason="Again").status == "unchanged"


def test_a_review_falls_due_every_20_business_days_and_shows_in_the_status(ledger, cli):
    ledger.declare_disruption("x", "2024-02-27", reason="Suspended from trading", securities=["A"])
    ledger.run(to="2024-03-26")
    assert "overdue" not in cli("status").out
    ledger.run(to="2024-03-27")
    assert "disruption 1: review overdue (review due 2024-03-26)" in cli("status").out
    cli("disruption", "review", "x", 1, "--reason", "Still suspended")
    assert "review due 2024-04-25" in cli("status").out
    cli("disruption", "end", "x", 1, "--reason", "Trading again")
    ledger.run()
    assert (ledger.disruptions()["status"].item(), exact(ledger, "x")["2024-03-28"] > 1050) == ("ended", True)


def test_published_days_cannot_be_disrupted_or_undisrupted(ledger):
    with pytest.raises(indexledger.RefusedError, match=r"ledger\.correct"):
        ledger.declare_disruption("x", "2024-02-26", reason="Too late")
    ledger.declare_disruption("x", "2024-02-27", reason="Outage")
    ledger.run(to="2024-03-01")
    with pytest.raises(indexledger.RefusedError, match="2024-03-01 at the earliest"):
        ledger.end_disruption("x", 1, "2024-02-28", reason="It ended sooner")


def bad_feed(store, bad_day, bid=lambda day, id: 100.0, ask=lambda day, id: None, notes=None):
    """A second ledger, whose prices are all 50 on one day."""
    opened = indexledger.open(f"{store}-2")
    notes = notes or [note("A", "2026-01-15"), note("B", "2026-01-15")]
    return tiny.load(
        opened,
        notes,
        "2024-01-02",
        "2024-03-05",
        lambda day, id: 50.0 if day == bad_day else bid(day, id),
        ask,
    )


def test_a_price_set_aside_is_not_used_on_the_holiday_after(store):
    with bad_feed(store, "2024-02-16") as ledger:
        zeros(ledger, "ftse-ladder-1-3")
        ledger.declare_disruption("x", "2024-02-16", "2024-02-16", reason="Bad feed")
        ledger.run()
        assert list(exact(ledger, "x").values()) == pytest.approx([1000] * len(exact(ledger, "x")))


@pytest.mark.parametrize("next_day", ["another disruption", "no quote"])
def test_a_price_set_aside_is_never_carried(store, next_day):
    missing = ("2024-02-07", "B") if next_day == "no quote" else None
    with bad_feed(store, "2024-02-06", lambda day, id: None if (day, id) == missing else 100.0) as ledger:
        zeros(ledger)
        for day in ("2024-02-06", "2024-02-07")[: 1 if missing else 2]:
            ledger.declare_disruption("x", day, day, reason="Bad feed")
        ledger.run(to="2024-02-09")
        assert set(exact(ledger, "x").values()) == {1000}


def test_an_entrant_is_not_bought_at_an_ask_that_was_set_aside(store):
    notes = [note("OLD", "2024-12-15"), note("NEW", "2025-02-15")]
    with bad_feed(
        store, "2024-02-29", ask=lambda day, id: 150.0 if day == "2024-02-29" else 100.5, notes=notes
    ) as ledger:
        zeros(ledger, "solactive-ust-0-1")
        ledger.declare_disruption("x", "2024-02-29", "2024-02-29", reason="Bad feed")
        ledger.run()
        assert exact(ledger, "x")["2024-03-01"] == pytest.approx(1000 * 200 / 200.5)


def test_prices_of_other_securities_do_not_make_a_day(ledger):
    ledger.run()
    ledger.load("prices", price("2024-04-16", "STRANGER", 99.7))
    with pytest.raises(indexledger.WaitingError, match="no prices for 2024-04-16"):
        ledger.run()
    assert "no prices for 2024-04-16" in ledger.indices()["attention"].item()[0]
    assert "no prices" in set(ledger.coverage()["lack"])


def test_a_mistyped_year_does_not_publish_a_year_of_carried_levels(ledger):
    assert "still to come" in ledger.load("prices", price("2094-04-16", "A", 120.0))["warnings"].item()[0]
    with pytest.raises(indexledger.WaitingError, match="give `to`"):
        ledger.run(on_missing="carry")
    assert max(exact(ledger, "x")) == "2024-04-15"
    assert ledger.run(to="2024-04-17", on_missing="carry")["days"].item() == 2
