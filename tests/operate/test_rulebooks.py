import tomllib

import pytest

import indexledger
from support.markets import BASE, exact, fill


@pytest.mark.parametrize("name", indexledger.rulebooks()["id"])
def test_a_printed_rulebook_reads_back_the_same(tmp_path, name):
    (tmp_path / "copy.toml").write_text(indexledger.rulebook(name))
    assert indexledger.rulebook(tmp_path / "copy.toml") == indexledger.rulebook(name)


@pytest.mark.parametrize(
    ("name", "identifier", "base", "level", "live", "decimals"),
    [
        ("mirae-ust-3-5", None, "2013-12-31", 1000, "2024-06-28", 4),
        ("solactive-ust-0-1", "DE000SLA9S87", "2020-02-04", 1000, "2020-02-04", 2),
        ("ftse-ladder-1-3", "CFIIULDS", "2005-12-31", 100, "2024-07-31", 4),
        ("ftse-ladder-3-10", "CFIIULDM", "2005-12-31", 100, "2024-07-31", 4),
        ("ftse-ladder-10-30", "CFIIULDL", "2005-12-31", 100, "2024-07-31", 4),
    ],
)
def test_replicas_carry_the_providers_facts_and_say_what_they_are(
    cli, name, identifier, base, level, live, decimals
):
    printed = cli("rulebook", name).out
    rules = tomllib.loads(printed)
    assert "independent replica" in printed
    assert (str(rules["base_date"]), rules["base_level"], str(rules["live_date"])) == (base, level, live)
    assert (next(iter(rules["identifiers"].values()), None), rules["rounding"]["level"]) == (
        identifier,
        decimals,
    )


def test_an_edited_copy_and_an_extension_define_the_same_index(ledger, cli, tmp_path):
    printed = cli("rulebook", "mirae-ust-3-5").out.replace('"3y"', '"7y"').replace('"5y"', '"10y"')
    (tmp_path / "edited.toml").write_bytes(printed.replace("\n", "\r\n").encode("utf-16"))
    (tmp_path / "extended.toml").write_text(
        'extends = "ust-broad"\n[eligibility]\nmin_term = "7y"\nmax_term = "10y"\n', "utf-8-sig"
    )
    fill(ledger)
    for name in ("edited", "extended"):
        cli("define", tmp_path / f"{name}.toml", "--base-date", BASE)
    cli("run")
    assert exact(ledger, "edited") == exact(ledger, "extended")
    maturities = ledger.constituents("edited", BASE)["maturity_date"]
    assert maturities.between("2031-02-01", "2034-01-31").all()


def test_an_extension_can_unset_a_key_and_does_not_inherit_identifiers(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "solactive-ust-0-1"\nunset = ["weighting.cap"]\n')
    rules = tomllib.loads(indexledger.rulebook(tmp_path / "mine.toml"))
    assert ("cap" in rules["weighting"], rules["identifiers"]) == (False, {})


def test_every_mistake_is_reported_by_key_at_once(cli, tmp_path):
    (tmp_path / "bad.toml").write_text(
        'extends = "ust-broad"\nbase_date = 20240131\n[eligibility]\nmin_amout = 5\nmin_term = "3 years"\n'
        'types = ["stock"]\n[weighting]\ncap = 30\n[cash]\npolicy = "spent"\n[rounding]\nlevel = true\n'
    )
    said = cli("define", tmp_path / "bad.toml", code=2).err
    for words in (
        "bad.toml: base_date: should be a date",
        "eligibility.min_amout: unknown key; did you mean min_amount",
        "eligibility.min_term: a term is years and months",
        "eligibility.types.0: should be one of",
        "weighting.cap: should be less than or equal to 1 (got 30)",
        "cash.policy: should be 'held' or 'reinvested-daily'",
        "rounding.level:",
    ):
        assert words in said


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name = ", "is not valid TOML"),
        ('extends = "bad.toml"', "not go in a circle"),
        ('extends = "ust-brood"', "did you mean ust-broad?"),
        (
            'extends = "mirae-ust-3-5"\n[calendar]\nholidays = ["MARS"]',
            "calendar.holidays: unknown calendar 'MARS'",
        ),
        ('extends = "mirae-ust-3-5"\n[eligibility]\nmin_term = "6y"', "min_term 6y is not below max_term 5y"),
        ('extends = "ust-broad"', "base_date: the rulebook has none"),
        ('extends = "ust-broad"\nbase_date = 1980-01-31', "covers 1995 to 2100"),
        ('extends = "ust-broad-eur"', "derived from ust-broad, which is not defined"),
        ('kind = "equity"', "kind: should be one of"),
    ],
)
def test_a_rulebook_that_cannot_work_is_refused_with_its_cause(cli, tmp_path, text, said):
    (tmp_path / "bad.toml").write_text(text)
    assert said in cli("define", tmp_path / "bad.toml", code=2).err


def test_an_index_with_levels_cannot_be_redefined_but_the_definition_can_be_repeated(ledger, cli):
    fill(ledger)
    cli("define", "ust-broad", "--base-date", "2024-02-29")
    cli("define", "ust-broad", "--base-date", BASE)
    cli("run")
    cli("define", "ust-broad", "--base-date", BASE)
    said = cli("define", "ust-broad", "--base-date", BASE, "--base-level", 100, code=2).err
    assert "has levels" in said and "base_level" in said and "indexledger retire" in said
    assert [event["overrides"] for event in ledger.trail(types=["IndexDefined"])["details"]] == [
        {"base_date": "2024-02-29"},
        {"base_date": BASE},
    ]


def test_a_western_code_page_opens_and_another_is_refused_not_garbled(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "ust-broad"\nname = "Trésor"\n', "cp1252")
    assert tomllib.loads(indexledger.rulebook(tmp_path / "mine.toml"))["name"] == "Trésor"
    (tmp_path / "mine.toml").write_text('extends = "ust-broad"\nname = "Индекс"\n', "cp1251")
    with pytest.raises(indexledger.InputError, match="save it as UTF-8"):
        indexledger.rulebook(tmp_path / "mine.toml")
