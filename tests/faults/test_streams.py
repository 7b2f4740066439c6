"""What goes to standard output arrives whole and unaltered, or the command fails."""

import json
import shlex
import subprocess
from pathlib import Path

import openpyxl
import pytest

from support.cli import Cli
from support.stores import new_key, restated


def shell(script, folder):
    done = subprocess.run(["bash", "-c", script], cwd=folder, capture_output=True, check=False)
    assert b"Traceback" not in done.stderr, done.stderr
    return done


def typed(cli, *arguments):
    return shlex.join(cli.command(*arguments))


@pytest.fixture
def used(copies):
    return Cli(copies.of(restated, "sqlite"))


@pytest.mark.parametrize("unbuffered", ["1", ""])
def test_output_that_is_cut_short_is_an_error(used, tmp_path, unbuffered):
    trail = typed(used, "trail", "--format", "csv")
    done = shell(f"ulimit -f 40; PYTHONUNBUFFERED={unbuffered} {trail} > trail.csv", tmp_path)
    assert (done.returncode, done.stderr) == (2, b"error: the output: File too large\n")


@pytest.mark.parametrize("redirection", [">&-", "> /dev/full 2>&1"])
def test_output_with_nowhere_to_go_is_an_error(cli, tmp_path, redirection):
    assert shell(f"{typed(cli, '--version')} {redirection}", tmp_path).returncode == 2


def test_data_is_utf8_whatever_the_locale(cli, tmp_path):
    cli("define", "mirae-ust-3-5", "--set", 'name="国債 Trésor"')
    for command in (["trail", "--format", "csv"], ["rulebook", "--index", "mirae-ust-3-5"]):
        printed = shell(f"PYTHONIOENCODING=cp1252 {typed(cli, *command)}", tmp_path).stdout
        assert printed == cli(*command).out.encode()
    assert "国債 Trésor".encode() in printed


def test_nothing_is_appended_to_a_protected_file(used, cli, tmp_path):
    files = [Path(used.store), new_key(tmp_path / "key")]
    before = [file.read_bytes() for file in files]
    for redirected in (
        f"{typed(used, 'status')} >> {used.store}",
        f"{typed(used, 'no-such-command')} 2>> {used.store}",
        f"{typed(used, '--help')} >> key",
        f"{typed(used, 'status')} >> {used.store}-wal",
        f"{typed(cli, 'define', 'mirae-ust-3-5')} > {cli.store}",
    ):
        assert shell(redirected, tmp_path).returncode == 2, redirected
    assert [file.read_bytes() for file in files] == before
    assert Path(f"{used.store}-wal").read_bytes() == Path(cli.store).read_bytes() == b""


def test_a_trail_in_excel_has_all_the_details_of_the_json(used, tmp_path):
    used("trail", "--output", tmp_path / "trail.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "trail.xlsx").active.values
    details = ["".join(filter(None, row[header.index("details") :])) for row in rows]
    assert list(map(json.loads, details)) == [
        row["details"] for row in used("trail", "--format", "json").json
    ]
