"""Advice names steps and options that exist, in the spelling of whoever is told."""

import ast
import dataclasses
import inspect
import re
from functools import reduce
from pathlib import Path

import pytest
import typer.main

import indexledger
from indexledger.infrastructure.files.options import ReadOptions
from indexledger.scripts.advice import CommandLine
from indexledger.scripts.main import app
from support import tiny

ROOT = Path(indexledger.__file__).parent
SOURCE = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text())
    for layer in ("domain", "application", "infrastructure")
    for path in sorted((ROOT / layer).rglob("*.py"))
}
READING = {field.name for field in dataclasses.fields(ReadOptions)}


def commands_under(command, path):
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands_under(below, f"{path} {name}")


COMMANDS = dict(commands_under(typer.main.get_command(app), "indexledger"))


def flags_of(command):
    return {name for parameter in command.params for name in parameter.opts}


def keywords_of(function):
    """The methods that take **options pass them to the file reader."""
    parameters = inspect.signature(function).parameters.values()
    named = {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    return named | (READING if any(p.kind is p.VAR_KEYWORD for p in parameters) else set())


def calls_to(function):
    """The place, first argument and keywords of each call whose first argument is a literal."""
    found = [
        (f"{file}:{node.lineno}", node.args[0].value, {keyword.arg for keyword in node.keywords} - {None})
        for file, tree in SOURCE.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) == function
        and isinstance(node.args[0], ast.Constant)
    ]
    assert len(found) > 20, f"the search no longer finds the calls to {function}"
    return found


def strings_in(tree):
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            yield node


def test_only_the_scripts_spell_commands_and_flags():
    names = "|".join(COMMANDS["indexledger"].commands)
    # Signed texts open with a kind and a version, such as "indexledger checkpoint 1".
    spelled = re.compile(rf"indexledger ({names})\b(?! \d\n)|(?<![\w-])--[a-z]")
    assert all(map(spelled.search, ["try `indexledger run x`", "pass --dry-run"]))
    found = [
        f"{file}:{node.lineno}: {node.value}"
        for file, tree in SOURCE.items()
        for node in strings_in(tree)
        if spelled.search(node.value) and "Made by `indexledger demo`" not in node.value  # the demo's README
    ]
    assert found == []


def test_every_step_is_a_python_method_with_those_keywords(ledger):
    wrong = []
    for place, name, keywords in calls_to("step"):
        owner = indexledger if name.startswith("indexledger.") else ledger
        path = name.removeprefix("indexledger.").split(".")
        method = reduce(lambda thing, part: getattr(thing, part, None), path, owner)
        if not (callable(method) and keywords <= keywords_of(method)):
            wrong.append((place, name, keywords))
    assert wrong == []


def test_every_step_is_a_command_with_those_flags():
    wrong = []
    for place, name, keywords in calls_to("step"):
        command = COMMANDS.get(CommandLine().step(name, (), {}))
        flags = {CommandLine().option(keyword, None) for keyword in keywords}
        if command is None or hasattr(command, "commands") or not flags <= flags_of(command):
            wrong.append((place, name, flags))
    assert wrong == []


def test_every_option_is_a_python_parameter_and_a_flag(ledger):
    functions = [indexledger.open, indexledger.fetch]
    for owner in (ledger, ledger.committee):
        functions += [f for name, f in inspect.getmembers(owner, inspect.ismethod) if name[0] != "_"]
    keywords = set().union(*map(keywords_of, functions))
    flags = set().union(*map(flags_of, COMMANDS.values()))
    wrong = [
        (place, name)
        for place, name, _ in calls_to("option")
        if name not in keywords or CommandLine().option(name, None) not in flags
    ]
    assert wrong == []


@pytest.fixture
def unpriced(ledger):
    """Two indices, so that two jobs have one each, and an open day with no prices."""
    notes = [tiny.note("A", "2040-01-15")]
    tiny.load(ledger, notes, "2024-01-02", "2024-02-09", lambda day, _: None if day == "2024-02-06" else 99.0)
    tiny.zeros(ledger)
    ledger.define("ust-broad", id="y", base_date="2024-01-31", settings={"eligibility.types": ["zero"]})
    return ledger


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_python_user_gets_python_advice(unpriced, jobs):
    with pytest.raises(indexledger.WaitingError) as refusal:
        unpriced.run(jobs=jobs)
    said = str(refusal.value)
    assert "`ledger.load('prices', FILE)`" in said and "`ledger.run(on_missing='carry')`" in said
    assert "indexledger" not in said


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_command_line_user_gets_commands(unpriced, cli, jobs):
    said = cli("run", "--jobs", jobs, code=3).err
    assert "`indexledger load prices FILE`" in said and "`indexledger run --on-missing carry`" in said
    assert "ledger." not in said
