"""Every slip of an operator's has a way back, and the messages name it."""

import pandas as pd
import pytest
from oversee.desk import DAYS, MATURITIES, bid, by_hand

import indexledger
from support import tiny
from support.markets import exact, price


def day_file(day, like=None):
    return pd.DataFrame({"date": day, "id": list("ABCD"), "bid": [bid(like or day, b) for b in "ABCD"]})


def state(desk, index="x"):
    row = desk.operator.indices().set_index("id").loc[index]
    return row["state"], " ".join(row["attention"])


@pytest.fixture
def live(empty):
    """Prices and levels end on 2024-03-15, as they do for an index that is run each evening."""
    tiny.load(empty.operator, [tiny.note(*terms) for terms in MATURITIES.items()], DAYS[0], "2024-03-15", bid)
    tiny.zeros(empty.operator)
    empty.operator.run()
    return empty


def test_a_run_stops_at_today(alone):
    alone.on("2024-03-20")
    ran = alone.operator.run().iloc[0]
    assert alone.levels() == by_hand("2024-03-20")
    assert "days after today, 2024-03-20, are not run" in ran["message"]
    assert alone.operator.run(to="2024-04-30", on_missing="carry")["days"].item() == 0
    assert state(alone)[0] == "up to date"


def test_the_real_file_loads_where_a_misdated_one_was_withdrawn(live):
    misdated, real = day_file("2024-03-18", like="2024-02-15"), day_file("2024-03-18")
    misdated.loc[0, "bid"] = real.loc[0, "bid"]  # one price agrees by chance
    live.govern().operator.load("prices", misdated)
    live.operator.correct("prices", misdated, withdraw=True, reason="the wrong day")
    with live.refuses("would undo correction 1"):
        live.operator.load("prices", misdated)
    live.operator.load("prices", real)
    live.operator.run()
    assert live.levels() == by_hand("2024-03-18")


def test_a_rejected_price_does_not_come_back_with_the_rest_of_its_file(live):
    live.operator.load("prices", day_file("2024-03-18"))
    live.operator.reject_price("2024-03-18", "B", reason="no trades")
    resent = day_file("2024-03-18").assign(bid=lambda file: file["bid"] + 0.01 * (file["id"] != "B"))
    with live.refuses("would undo correction 1"):
        live.operator.load("prices", resent)


def test_the_terms_of_a_holding_cannot_be_withdrawn_from_today_on(desk):
    with desk.refuses("x could not calculate its next day: the terms of B are not recorded"):
        desk.operator.correct(
            "securities", pd.DataFrame({"id": ["B"]}), withdraw=True, treatment="prospective", reason="wrong"
        )


def test_undoing_a_voted_correction_needs_a_vote_however_recent(desk):
    desk.approve(desk.correct("2024-03-15", treatment="prospective"))
    back = price("2024-03-15", "B", bid("2024-03-15", "B"))
    assert desk.operator.correct("prices", back, reason="as it was").status == "proposed"


def test_an_index_that_cannot_start_is_retired_without_a_vote(desk, cli):
    desk.operator.define("ust-broad-mfi", id="mirror", parent="x")
    assert "`indexledger retire mirror --reason TEXT`" in cli("run", code=3).err
    assert "`indexledger load futures FILE`" in cli("status").out
    cli("retire", "mirror", "--reason", "we have no futures")
    cli("run")
    assert state(desk, "mirror") == ("retired", "")
    assert desk.operator.trail("mirror")["type"].tolist() == ["IndexDefined", "IndexRetired"]
    desk.operator.define("ust-broad-mfi", id="mirror", parent="x")  # the name is free: it had no level
    assert state(desk, "mirror")[0] == "waiting"
    assert desk.is_sound()


def test_retiring_an_index_with_live_levels_needs_the_vote_and_takes_its_children(desk):
    published = desk.derive().levels()
    desk.approve(desk.operator.retire("x", reason="the wrong base date"))
    assert desk.operator.indices()["state"].tolist() == ["retired", "retired"]
    assert desk.operator.notices(kind="retirement")["indices"].tolist() == [["x", "eur"]]
    desk.operator.load("prices", price("2024-02-29", "B", 80.0))  # it no longer holds up a load
    assert desk.operator.run()["days"].sum() == 0
    assert desk.levels() == published
    with desk.refuses("its levels stay on record under that name"):
        tiny.zeros(desk.operator)
    assert desk.is_sound()


def test_a_back_test_is_retired_without_a_vote(empty):
    empty.start({"live_date": "2024-06-03"}).govern()
    assert empty.operator.retire("x", reason="the wrong rulebook").status == "done"


@pytest.mark.parametrize("base", ["2024-04-30", "2099-04-30"])
def test_an_index_whose_base_date_is_to_come_is_not_due(live, cli, base):
    live.operator.define("ust-broad", id="later", base_date=base)
    live.operator.define("ust-broad-eur", id="later-eur", parent="later")
    assert f"not due yet: its base date is {base}" in cli("run").err
    assert state(live, "later")[0] == state(live, "later-eur")[0] == "defined"


def test_status_names_the_missing_rate_and_a_good_run_says_nothing(live, cli):
    rates = pd.DataFrame({"date": DAYS, "pair": "EURUSD", "spot": 1.25})
    live.operator.load("fx", rates[rates["date"] < "2024-03-15"], source="WM")
    live.operator.define("ust-broad-eur", id="eur", parent="x")
    live.operator.run()
    assert state(live, "eur")[0] == "waiting"
    assert (
        "the fx end on 2024-03-14; load later ones with `indexledger load fx FILE --source WM`"
        in cli("status").out
    )
    live.operator.load("fx", rates, source="WM")
    assert state(live, "eur")[0] == "due"
    assert cli("run").err == ""
    assert state(live, "eur") == ("up to date", "")
    assert live.operator.indices()["waits_for"].tolist() == [
        "levels of x for 2024-03-18",
        "prices for 2024-03-18; load them with `ledger.load('prices', FILE)`",
    ]


def test_status_says_that_the_parent_is_suspended(alone):
    alone.derive().committee.suspend("x", "2024-03-18", reason="the market is shut")
    for _ in range(2):
        assert state(alone, "eur")[0] == "waiting"
        assert "its parent x is suspended" in state(alone, "eur")[1]
        alone.operator.run(to="2024-03-20")


def test_status_says_that_a_day_waits_for_the_committee(desk):
    desk.operator.declare_disruption("x", "2024-03-18", reason="no trades")
    assert state(desk)[0] == "waiting"
    assert "waits for the committee" in state(desk)[1]


def test_a_derived_level_shows_what_touched_its_parent(alone):
    alone.derive().operator.declare_disruption("x", "2024-03-18", "2024-03-18", reason="no file")
    alone.operator.override_price("2024-03-19", "B", 88.0, reason="a broker's quote")
    alone.operator.run(to="2024-03-19")
    for view in ("current", "first"):
        levels = alone.operator.levels("eur", "2024-03-18", view=view)
        assert (levels["status"].tolist(), levels["carried"].tolist()) == (["disrupted", "live"], [4, 0])
    explained = alone.operator.explain("eur", "2024-03-18")
    assert explained.facts["disruptions"] == ["1 of x: no file"]
    assert explained.tables["carried"]["input"].tolist() == list("ABCD")
    assert alone.operator.explain("eur", "2024-03-19").tables["price_reviews"]["security"].tolist() == ["B"]


def closing(day):
    return pd.DataFrame({"calendar": ["XSIF"], "date": [day], "status": ["closed"]})


@pytest.mark.parametrize("how", ["load", "vote"])
def test_an_announced_selection_stands_when_a_day_before_its_rebalance_is_closed(alone, how):
    alone.operator.run(to="2024-03-25")  # selected on the 22nd, four days before the 28th
    if how == "load":
        alone.operator.load("calendars", closing("2024-03-26"))
    else:
        alone.govern().approve(alone.operator.correct("calendars", closing("2024-03-26"), reason="a storm"))
    alone.operator.run(to="2024-04-02")
    alone.correct("2024-02-01", dry_run=True)
    notices = alone.operator.notices("x", "2024-03-01", "2024-03-31", kind="rebalance")
    assert notices["date"].tolist() == [pd.Timestamp("2024-03-22")]
    assert alone.operator.schedule("x", 2024)["selection_date"][2] == pd.Timestamp("2024-03-22")
    assert alone.is_sound()


def test_a_notice_gives_the_day_that_a_postponed_rebalance_happened(alone):
    alone.operator.declare_disruption("x", "2024-03-28", "2024-04-01", treatment="postpone", reason="a storm")
    alone.operator.run(to="2024-03-28")
    assert (
        alone.operator.notices("x", kind="rebalance")["title"].iloc[-1]
        == "Rebalance of x of 2024-03-28, postponed"
    )
    alone.operator.run(to="2024-04-03")
    notice, done = (
        alone.operator.notice(int(n)) for n in alone.operator.notices("x", kind="rebalance")["id"][-2:]
    )
    assert (done.title, str(done.facts["date"])) == (
        "Postponed rebalance of x done on 2024-04-02",
        "2024-04-02",
    )
    assert notice.title == "Rebalance of x on 2024-04-02 (postponed)"
    assert str(notice.facts["rebalance_date"]) == "2024-04-02"


def test_removing_a_published_level_needs_a_vote_and_shows_its_true_impact(desk):
    before = desk.levels()
    proposed = desk.operator.correct("calendars", closing("2024-03-14"), reason="the market was shut")
    summary = proposed.tables["indices"].iloc[0]
    assert proposed.title == "Correction of 1 row of calendars, restating x from 2024-03-14"
    assert (summary["levels_removed"], summary["returns_changed"]) == (1, 1)
    assert summary["largest_bp"] == pytest.approx(-1e4 * (before["2024-03-14"] / before["2024-03-13"] - 1))
    desk.approve(proposed)
    assert desk.operator.levels("x", "2024-03-15")["status"].tolist() == ["restated"]
    assert exact(desk.operator, "x", view="first") == before


def test_notices_that_clients_saw_are_kept_and_marked(alone):
    seen = alone.operator.notices("x")
    alone.correct("2024-02-20")
    now = alone.operator.notices("x", kind="rebalance")
    assert now["status"].tolist() == ["current", "superseded", "current"]
    assert now["id"].tolist()[:2] == seen["id"].tolist()
    assert alone.operator.notices("x", known_at=seen["published_at"].max()).equals(seen)


def test_a_reason_has_a_limit(alone):
    with alone.refuses("has 2,001 characters, and may have at most 2,000", indexledger.InputError):
        alone.committee.review("x", reason="x" * 2001)


def test_a_late_default_is_corrected_in_from_a_file_of_its_keys_alone(alone):
    late = pd.DataFrame({"id": ["B"], "date": ["2024-02-20"], "action": ["default"]})
    alone.operator.correct("actions", late, reason="we heard of it late")
    assert tiny.members(alone.operator, "2024-02-29") == ["A", "C", "D"]


def test_a_doubtful_return_on_a_day_with_no_prices_can_be_accepted_for_good(empty):
    tiny.load(empty.operator, [tiny.note(*terms) for terms in MATURITIES.items()], DAYS[0], "2024-03-15", bid)
    tiny.zeros(empty.operator, settings={"checks.on_finding": "hold"})
    ledger = empty.operator
    ledger.load(
        "actions", pd.DataFrame([{"id": "B", "date": "2024-03-18", "action": "conversion", "price": 40}])
    )
    ledger.load("prices", day_file("2024-03-19"))
    assert "2024-03-18 is held" in ledger.run(on_missing="carry", check=False)["message"].item()
    ledger.accept_price("2024-03-18", reason="the conversion is right")
    ledger.load("prices", price("2024-03-19", "A", 90.79))  # no part of what was accepted
    ledger.run(to="2024-03-18")
    assert max(empty.levels()) == "2024-03-18"


def test_a_child_that_can_no_longer_start_says_why_and_is_retired(live, cli):
    ledger = live.operator
    ledger.define("ust-broad", id="moved", base_date="2024-02-29")
    ledger.define("ust-broad-eur", id="early", parent="moved")
    ledger.define("ust-broad", id="moved", base_date="2099-04-30")
    ledger.define("ust-broad-eur", id="late", parent="x", base_date="2024-06-28")
    live.committee.terminate("x", "2024-04-30", reason="unused")
    assert "before its parent moved on 2099-04-30" in state(live, "early")[1]
    assert "it ends on 2024-04-30 with its parent, before its base date" in state(live, "late")[1]
    said = cli("run", code=3).err
    for name in ("early", "late"):
        assert f"`indexledger retire {name} --reason TEXT`" in said
        cli("retire", name, "--reason", "it cannot start")
    cli("run")
