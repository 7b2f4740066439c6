"""The examples in the manual run, and print what the manual says they print.

In a `console` block a line that starts with `$ ` is a command, which must exit with 0 or with the code in
its `# exit N` comment. The lines after it must appear in its output, where `...` matches anything and
spacing is free. A block marked `file=NAME` is written to that file. `python` blocks share one namespace.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import indexledger
from indexledger.application.views.trail import TOPICS
from indexledger.domain.inputs.kinds import KINDS
from indexledger.domain.model import Model
from indexledger.domain.rules.rulebook import BondRulebook, CurrencyRulebook, FuturesRulebook
from support.data import PROJECT

BLOCK = re.compile(r"^```(?P<info>[^\n]*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith("INDEXLEDGER_")} | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}
END = "=== exit code "


def blocks(page, language):
    return [m["body"] for m in BLOCK.finditer(page.read_text()) if m["info"].split()[:1] == [language]]


def having(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=[page.stem for page in pages])


@pytest.fixture
def folder(page, demo, tmp_path):
    shutil.copytree(demo.folder, tmp_path / "indexledger-demo")
    for block in BLOCK.finditer(page.read_text()):
        if name := re.search(r"file=(\S+)", block["info"]):
            (tmp_path / name[1]).write_text(block["body"])
    return tmp_path


def commands_of(page):
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            command, *shown = example.splitlines()
            code = re.search(r"# exit (\d+)", command)
            yield command, int(code[1]) if code else 0, [line for line in shown if line.strip()]


@having("console")
def test_commands_in_the_manual_do_what_it_says(page, folder):
    examples = list(commands_of(page))
    script = "exec 2>&1\n" + "".join(f'{command}\necho "{END}$?"\n' for command, _, _ in examples)
    ran = subprocess.run(
        ["bash", "-c", script],
        cwd=folder,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        input="",
        check=False,
    )
    results = re.findall(rf"(.*?){END}(\d+)\n", ran.stdout, re.DOTALL)
    for (command, code, shown), (output, status) in zip(examples, results, strict=True):
        assert int(status) == code, f"{command}\n{output}"
        for line in shown:
            pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
            assert re.search(pattern, " ".join(output.split())), f"{command}\nshould print: {line}\n{output}"


@having("python")
def test_python_in_the_manual_runs(page, folder):
    program = "\n".join(blocks(page, "python"))
    ran = subprocess.run(
        [sys.executable, "-c", program],
        cwd=folder,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize("page", PAGES, ids=[page.stem for page in PAGES])
def test_links_in_the_manual_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def unmentioned(names, page):
    text = (PROJECT / "docs" / page).read_text()
    return sorted(name for name in set(names) if f"`{name}`" not in text)


def keys_of(model, prefix=""):
    for name, field in model.model_fields.items():
        options = (field.annotation, *getattr(field.annotation, "__args__", ()))
        section = next((o for o in options if isinstance(o, type) and issubclass(o, Model)), None)
        if section and prefix + name not in ("pricing.calendar", "futures.buckets"):
            yield from keys_of(section, f"{prefix}{name}.")
        else:
            yield prefix + name


def test_every_rulebook_setting_is_in_the_manual():
    keys = [key for kind in (BondRulebook, CurrencyRulebook, FuturesRulebook) for key in keys_of(kind)]
    assert unmentioned([*keys, *indexledger.rulebooks()["id"]], "operate/rulebooks.md") == []


def test_every_event_is_in_the_catalogue():
    assert unmentioned(TOPICS, "audit/events.md") == []


def test_every_kind_of_input_is_in_the_manual():
    assert unmentioned(KINDS, "operate/files.md") == []


def test_every_public_name_is_in_the_manual(ledger):
    methods = [name for name in (*dir(ledger), *dir(ledger.committee)) if not name.startswith("_")]
    assert unmentioned([*indexledger.__all__, *methods], "python.md") == []
