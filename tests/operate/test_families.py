"""One rulebook with axes: defined in one act, and named as one."""

import json

import pytest

import indexledger
from indexledger import InputError, NotFoundError, RefusedError
from support.families import BANDS, LONG, SHORT, family, market, written
from support.postgres import execute
from support.stores import tamper
from support.tiny import members

WEIGHTS = '[family.weights]\nmv = {}\newt = { weighting.scheme = "equal", identifiers.ticker = "E{band}" }\n'
EURO = """
kind = "currency"
name = "{band} in {currency}"
currency = "{currency}"
parent.index = "z-{band}"
family = { id = "z-{band}.{currency}", band = ["short", "long"], currency = ["EUR", "GBP"] }
"""


def test_axes_multiply_and_each_member_is_the_index_that_its_settings_give(any_store, tmp_path):
    with indexledger.open(any_store) as ledger:
        text = BANDS.replace("z-{band}", "z-{band}-{weights}") + WEIGHTS
        assert market(ledger).define(written(tmp_path, text)) == "bands"
        alone = {"name": "Zeros, long {x}", "eligibility.types": ["zero"], "eligibility.min_term": "3y"}
        alone |= {"weighting.scheme": "equal", "identifiers.ticker": "Elong"}
        ledger.define("ust-broad", id="alone", base_date="2024-01-31", settings=alone | {"description": ""})
        ledger.run()
        assert list(ledger.families()["index"]) == ["z-short-mv", "z-short-ewt", "z-long-mv", "z-long-ewt"]
        assert members(ledger, "2024-01-31", "z-short-mv") == SHORT
        assert members(ledger, "2024-01-31", "z-long-ewt") == LONG
        assert ledger.rulebook("z-long-ewt") == ledger.rulebook("alone")
        assert list(ledger.levels("z-long-ewt")["exact"]) == list(ledger.levels("alone")["exact"])


def test_the_rulebook_is_stored_once_with_its_defaults_and_the_log_alone_suffices(ledger, store, tmp_path):
    family(ledger, tmp_path).run()
    stored = [
        json.loads(s) for (s,) in execute(store, "SELECT state FROM events WHERE topic LIKE '%Defined'")
    ]
    assert ["rules" in state for state in stored] == [True, False, False]
    assert stored[0]["rules"]["corrections"]["window_days"] == 2
    assert stored[2]["shared"]["changes"]["eligibility"] == {"min_term": "3y", "max_term": None}
    ledger.export_log(tmp_path / "log.jsonl")
    with indexledger.open(tmp_path / "copy.db") as copy:
        copy.import_log(tmp_path / "log.jsonl")
        assert copy.verify().empty
        assert list(copy.replay("bands")["status"]) == ["identical"] * 2
        assert copy.rulebook("z-long") == ledger.rulebook("z-long")


def test_a_lost_family_rulebook_is_reported_as_damage(ledger, store, tmp_path):
    family(ledger, tmp_path).close()
    tamper(store, "DELETE FROM events WHERE topic = 'FamilyDefined'")
    with indexledger.open(store) as damaged:
        assert {"removed", "unreadable"} <= set(damaged.verify()["check"])


def test_repeating_records_nothing_and_a_new_value_defines_only_its_members(ledger, tmp_path):
    family(ledger, tmp_path).run()
    ledger.retire("z-long", reason="Not wanted")
    before = len(ledger.trail())
    ledger.define(written(tmp_path, BANDS))
    assert len(ledger.trail()) == before
    ledger.define(written(tmp_path, BANDS + "all = {}\n"))
    assert list(ledger.trail()[before:]["type"]) == ["FamilyDefined", "IndexDefined"]
    assert list(ledger.run("bands")["days"]) == [3, 0, 0]


def test_members_can_be_redefined_until_one_has_a_level_and_then_none_is(ledger, tmp_path):
    family(ledger, tmp_path).define(written(tmp_path, BANDS), base_level=100)
    assert list(ledger.run("z-long", to="2024-01-31")["level"]) == [100]
    before = len(ledger.trail())
    with pytest.raises(RefusedError, match=r"z-long has levels.*base_level"):
        ledger.define(written(tmp_path, BANDS + "all = {}\n"))
    assert len(ledger.trail()) == before


def test_a_family_that_was_retired_unused_can_be_defined_again(ledger, tmp_path):
    family(ledger, tmp_path).retire("bands", reason="Too early")
    ledger.define(written(tmp_path, BANDS))
    assert list(ledger.run()["days"]) == [3, 3]


def test_a_family_can_be_derived_from_another(ledger, tmp_path):
    family(ledger, tmp_path).define(written(tmp_path, EURO, "abroad"))
    row = ledger.indices().set_index("id").loc["z-long.GBP"]
    assert (row["name"], row["parent"], row["currency"]) == ("long in GBP", "z-long", "GBP")
    ledger.retire("z-long*", reason="Not wanted")
    assert list(ledger.indices().query("state == 'retired'")["id"]) == ["z-long", "z-long.EUR", "z-long.GBP"]


def test_members_may_be_of_different_kinds(ledger, tmp_path):
    text = """name = "{kind}"\nbase_date = 2024-01-31\n[family]\nid = "k-{kind}"\n[family.kind]
    bonds = { eligibility.types = ["zero"] }
    euro = { kind = "currency", currency = "EUR", parent.index = "z-long" }"""
    family(ledger, tmp_path).define(written(tmp_path, text, "kinds"))
    ledger.rebuild()
    assert list(ledger.indices()["kind"]) == ["bonds", "currency", "bonds", "bonds"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BANDS + WEIGHTS, "band 'short', weights 'mv' and band 'short', weights 'ewt' both give z-short"),
        (BANDS + "LONG = {}", "both give z-LONG"),
        (
            BANDS + '[family.x]\na = { eligibility.max_term = "9y" }',
            "family.band and family.x both set eligibility.max_term",
        ),
        (
            BANDS + 'bad = { "eligibility.max_term" = "1m" }',
            r"z-bad \(band 'bad'\): eligibility: min_term 1y",
        ),
        (BANDS + '"a b" = {}', "'z-a b' cannot be an index id"),
        (BANDS + 'bad = "3y"', "family.band.bad: should be a table of settings"),
        (BANDS + "[family.x]", "family.x: an axis is a table of values"),
        (BANDS.replace("Zeros, {band}", "{bnad}"), "{bnad} in .* names no axis"),
        (BANDS.replace('id = "z-{band}"', ""), "family.id: give the pattern"),
        (BANDS.partition("[family.band]")[0], "at least one axis"),
        (
            BANDS.replace("[family]", "[family]" + "".join(f"\n{a} = {list('0123456789')}" for a in "abcde")),
            "makes 200,000 indices",
        ),
        (BANDS + 'odd = { calendar.holidays = ["Narnia"] }', "calendar.holidays"),
    ],
)
def test_a_faulty_family_is_refused_whole_with_the_cause(ledger, tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        ledger.define(written(tmp_path, text))
    assert ledger.trail().empty


def test_an_override_of_what_an_axis_sets_is_refused(ledger, tmp_path):
    with pytest.raises(InputError, match=r"an override both set eligibility\.min_term"):
        ledger.define(written(tmp_path, BANDS), settings={"eligibility.min_term": "2y"})


def test_a_name_means_one_thing(ledger, tmp_path):
    file = written(tmp_path, BANDS)
    ledger.define("ust-broad", id="z-all", base_date="2024-01-31")
    ledger.define(file)
    for define, cause in (
        (lambda: ledger.define("ust-broad", id="bands", base_date="2024-01-31"), "bands is a family's name"),
        (lambda: ledger.define(file, id="z-all"), "z-all is an index's id"),
        (lambda: ledger.define(file, id="other"), "z-short belongs to the family bands"),
        (lambda: ledger.define(written(tmp_path, BANDS + "all = {}")), "an index z-all already, outside"),
    ):
        with pytest.raises(RefusedError, match=cause):
            define()


def test_an_index_with_the_very_same_rules_joins_the_family(ledger, tmp_path):
    own = BANDS.partition("[family]")[0].replace("{band} {{x}}", "long {x}")
    market(ledger).define(written(tmp_path, own, "z-long"), settings={"eligibility.min_term": "3y"})
    ledger.run()
    ledger.define(written(tmp_path, BANDS))
    assert list(ledger.run("bands")["days"]) == [0, 3]


@pytest.mark.parametrize("name", ["bands", "z-*", "z-long,z-short"])
def test_commands_take_a_family_a_pattern_or_a_list(ledger, cli, tmp_path, name):
    both = ["z-long", "z-short"]
    family(ledger, tmp_path).define(written(tmp_path, BANDS), id="others", settings={"family.id": "y-{band}"})
    assert [row["index"] for row in cli("run", name, "--format", "csv").rows] == both
    ledger.run()
    assert sorted(ledger.replay(name)["index"]) == both
    levels = cli("levels", name, "--to", "2024-01-31", "--format", "csv").rows
    assert sorted((row["index"], row["level"]) for row in levels) == [(i, "1000.0000") for i in both]
    assert sorted({i for ids in ledger.notices(name)["indices"] for i in ids}) == both
    assert sorted(set(ledger.coverage(name, end="2024-03-01")["index"].dropna())) == both
    assert ledger.recalculate(name, reason="Check").status == "unchanged"
    ledger.declare_disruption(name, "2024-02-05", reason="Storm")
    assert sorted(ledger.disruptions(name)["index"]) == both
    ledger.committee.create(["ann"], 1, indices=[name])
    assert list(ledger.indices().dropna(subset="committee")["id"]) == both


def test_a_name_that_matches_nothing_is_an_error(ledger, tmp_path):
    family(ledger, tmp_path)
    with pytest.raises(NotFoundError, match=r"no index matches 'q\*'"):
        ledger.run("q*")
    with pytest.raises(NotFoundError, match="The families are bands"):
        ledger.run("band")


def test_new_members_that_their_familys_committee_does_not_cover_are_pointed_out(ledger, cli, tmp_path):
    family(ledger, tmp_path).committee.create(["ann"], 1, indices=["bands"])
    file = written(tmp_path, BANDS + "all = {}")
    assert "no committee covers z-all, unlike" in cli("define", file).err
    cli("committee", "change", "--index", "bands", "--reason", "A new band", code=3)
    cli("committee", "vote", 1, "approve", actor="ann")
    assert "warning" not in cli("define", file).err
