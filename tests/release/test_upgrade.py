"""Ledgers that release 1 wrote, under today's calculation. calculation-1/write.py says what is in them."""

import gzip
from pathlib import Path

import pandas as pd
import pytest
from methodologies.worked import action, near, series

from support.stores import rehash, tamper

FROZEN = Path(__file__).with_name("calculation-1")
IDENTICAL = dict.fromkeys(("capped", "early", "euro", "sound"), "identical")
OUTDATED = IDENTICAL | {"capped": "outdated", "early": "outdated"}
# For 100 of each bond's par, `early` began with 201.82. A was counted as repaid, and is worth 30 instead.
WRONG, RIGHT = 100 * 201.83 / 201.82, 100 * 130 / 201.82


def thaw(name, store):
    Path(store).write_bytes(gzip.decompress((FROZEN / f"{name}.sqlite.gz").read_bytes()))


@pytest.fixture
def touched(store, ledger):
    thaw("touched", store)
    return ledger


@pytest.fixture
def untouched(store, ledger):
    thaw("untouched", store)
    return ledger


def statuses(ledger, *ids):
    return ledger.replay(*ids).set_index("index")["status"].to_dict()


def edit_a_level(store, index):
    edited = "CAST(replace(CAST(state AS TEXT), '\"exact\":', '\"exact\":1') AS BLOB)"
    where = f"topic = 'PriceFixed' AND originator_id = 'index/{index}' AND day = '2024-06-27'"
    tamper(store, f"UPDATE events SET state = {edited} WHERE {where}")


def test_a_ledger_that_no_fault_touched_needs_nothing(untouched, cli):
    events = len(untouched.trail())
    assert untouched.verify().empty
    assert statuses(untouched) == {"capped": "identical", "pair": "identical"}
    assert not untouched.replay()["superseded"].any()
    assert "Nothing to recalculate" in cli("recalculate", "--reason", "Upgraded").out
    assert len(untouched.trail()) == events
    assert "outdated" not in cli("run").err


def test_an_index_left_in_an_ex_coupon_period_gives_up_the_points_it_was_credited(untouched):
    untouched.load("actions", pd.DataFrame([action("A", "2024-07-02", "flat")]))
    untouched.run()
    # 1.82 was counted on a value of 201.73. The rebalance then tripled A, with accrued at -0.06.
    assert series(untouched, "pair")["2024-07-02"] == near(100 * (201.76 * 400 / 399.82 - 1.82) / 201.73)
    assert set(statuses(untouched).values()) == {"identical"}
    assert untouched.verify().empty


def test_replay_says_what_is_outdated_what_changed_and_how_to_mend_it(touched, cli):
    assert touched.verify().empty
    found = cli("replay", "--format", "csv", code=1)
    assert {row["index"]: row["status"] for row in found.rows} == OUTDATED
    assert [row["first_difference"] for row in found.rows[:2]] == ["2024-06-25", "2024-06-27"]
    for words in ("is taken back", "any letter case", "`indexledger recalculate early --reason TEXT`"):
        assert words in " ".join(found.err.split())
    assert "do not add up" in touched.explain("early", "2024-06-27").facts["outdated"]


def test_recalculating_restates_as_a_correction_and_keeps_first_publications(touched, cli):
    events = len(touched.trail())
    impact = touched.recalculate(reason="Upgraded", dry_run=True)
    assert impact.tables["indices"]["index"].tolist() == ["capped", "early", "euro"]
    assert len(touched.trail()) == events

    cli("recalculate", "--reason", "Upgraded")
    for index in ("early", "euro"):
        assert series(touched, index)["2024-06-27"] == near(RIGHT)
        assert series(touched, index, view="first")["2024-06-27"] == near(WRONG)
    assert series(touched, "capped")["2024-06-26"] == near(102.5)  # M gains a tenth, on half of a half
    assert touched.corrections()[["number", "kind", "reason"]].values.tolist() == [
        [1, "calculation", "Upgraded"]
    ]
    assert touched.correction(1).facts["notice"]
    replayed = touched.replay().set_index("index")
    assert replayed["status"].to_dict() == IDENTICAL
    assert replayed["superseded"].to_dict() == {"capped": 6, "early": 4, "euro": 0, "sound": 0}
    assert touched.recalculate(reason="Again").status == "unchanged"
    assert "outdated" not in cli("run").err
    assert touched.verify().empty


def test_naming_a_derived_index_recalculates_its_family_alone(touched):
    assert touched.recalculate("euro", reason="Upgraded").tables["indices"]["index"].tolist() == [
        "early",
        "euro",
    ]
    assert statuses(touched) == IDENTICAL | {"capped": "outdated"}


def test_old_levels_are_recalculated_only_by_vote(touched, cli):
    cli("committee", "create", "--member", "ann", "--member", "bob", "--quorum", "1")
    cli("recalculate", "--reason", "Upgraded", code=3)
    touched.run(to="2024-07-03")  # the indices go on while the committee decides
    assert series(touched, "early")["2024-06-27"] == near(WRONG)
    cli("committee", "vote", "1", "approve", actor="ann")
    assert series(touched, "early")["2024-06-27"] == near(RIGHT)
    assert touched.corrections()["proposal"].tolist() == [1]
    assert touched.verify().empty


def test_every_run_on_outdated_levels_warns_until_they_are_recalculated(touched, cli):
    for day in ("2024-07-03", "2024-07-05"):
        warned = " ".join(cli("run", "early", "sound", "--to", day).err.split())
        assert warned.count("are outdated") == 1
        assert "from 2024-06-27 on are outdated" in warned
    assert len(touched.trail(types=["LevelsOutdated"])) == 1
    assert statuses(touched) == OUTDATED
    touched.recalculate(reason="Upgraded")
    assert "outdated" not in cli("run").err
    assert series(touched, "early")["2024-07-08"] == near(RIGHT)
    assert statuses(touched) == IDENTICAL


def test_a_load_is_judged_by_what_it_changes_itself(touched, cli, tmp_path):
    touched.run(to="2024-07-03")
    (file := tmp_path / "amounts.csv").write_text("id,date,outstanding\nOTHER,2024-01-02,5000000000\n")
    cli("load", "amounts", file)
    (file := tmp_path / "prices.csv").write_text("date,id,bid\n2024-01-02,Z,100\n2024-07-02,Z,101\n")
    assert "from 2024-07-02 on" in " ".join(cli("load", "prices", file, code=2).err.split())
    assert statuses(touched) == OUTDATED


def test_a_correction_does_not_bring_in_the_new_calculation_unsaid(touched, cli):
    def corrected(*rows):
        prices = pd.DataFrame(rows, columns=["date", "id", "bid"])
        return touched.correct("prices", prices, reason="The vendor erred")

    assert "touching no level" in corrected(("2024-05-28", "Z", 99.0)).title
    assert "calculation" not in corrected(("2024-07-02", "Z", 100.5)).facts
    assert series(touched, "early")["2024-06-27"] == near(WRONG)
    assert "are outdated" in " ".join(cli("run", "early", "--to", "2024-07-03").err.split())

    both = corrected(("2024-06-26", "A", 99.0), ("2024-06-26", "Z", 100.1))
    assert "with a change of the calculation" in both.title
    assert "early, euro from 2024-06-26 were made by an older calculation" in both.facts["calculation"]
    assert statuses(touched, "early") == {"early": "identical"}


@pytest.mark.parametrize("recalculated", [False, True])
def test_an_edited_level_is_damage_and_never_merely_outdated(touched, cli, store, recalculated):
    if recalculated:
        touched.recalculate(reason="Upgraded")
    tamper(store, "UPDATE events SET actor = 'someone' WHERE topic = 'PriceFixed' AND day = '2024-06-27'")
    assert statuses(touched, "early") == {"early": "damaged"}
    assert "does not match its hash" in cli("recalculate", "--reason", "Upgraded", code=2).err


def test_an_old_level_that_no_change_explains_differs_even_with_a_sound_chain(touched, store):
    edit_a_level(store, "euro")
    rehash(store)
    assert statuses(touched, "euro") == {"euro": "differs"}
