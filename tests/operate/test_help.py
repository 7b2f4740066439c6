"""`--help` shows the commands by job, in whole sentences, and loads little."""

import re
import subprocess
import sys

import pytest


@pytest.fixture
def listing(cli, monkeypatch):
    """A group's help at 80 columns, as {heading: {command: summary}}."""
    monkeypatch.setenv("COLUMNS", "80")

    def read(*group):
        text = cli(*group, "--help").out
        assert max(map(len, text.splitlines())) <= 80
        sections = (block.partition(":\n") for block in text.partition("\nOptions:")[2].split("\n\n")[1:])
        return {
            heading: dict(row.split(None, 1) for row in re.sub(r"\n {3,}", " ", rows).splitlines())
            for heading, _, rows in sections
        }

    return read


def test_commands_are_listed_by_job(listing):
    jobs = listing()
    assert list(jobs) == ["Start here", "Operate", "Distribute", "Correct", "Audit", "Oversee", "Look up"]
    assert list(jobs["Start here"]) == ["demo"]
    assert {"load", "run", "status", "coverage"} <= set(jobs["Operate"])
    assert {"correct", "price", "disruption"} <= set(jobs["Correct"])
    assert {"replay", "verify", "serve"} <= set(jobs["Audit"])
    assert {"committee", "notices", "notice"} <= set(jobs["Oversee"])
    assert {"levels", "constituents"} <= set(jobs["Look up"])


def test_the_committees_commands_are_listed_by_subject(listing):
    assert [(heading, next(iter(commands))) for heading, commands in listing("committee").items()] == [
        ("The committee's own business", "create"),
        ("Decisions on indices", "change-methodology"),
        ("The public", "consult"),
    ]


@pytest.mark.parametrize("group", [(), ("committee",), ("price",), ("disruption",)], ids=str)
def test_every_command_is_summed_up_by_the_whole_opening_of_its_own_help(listing, cli, group):
    summaries = {name: text for section in listing(*group).values() for name, text in section.items()}
    assert summaries
    for name, summary in summaries.items():
        assert re.fullmatch(r"[A-Z].*[^.]\.", summary)
        assert summary == " ".join(cli(*group, name, "--help").out.split("\n\n")[1].split())


def test_help_loads_none_of_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "indexledger", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not {"rich", "pandas", "numpy", "sqlalchemy", "pydantic", "fastapi", "httpx"} & loaded
