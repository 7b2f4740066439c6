import json
import shutil
from hashlib import sha256

import pytest

import indexledger
from indexledger.application.distribute.contents import Contents
from support.cli import Cli

FIRST, SECOND, LAST = "2024-02-28/1", "2024-02-29/1", "2024-03-01/1"


@pytest.fixture
def public(signing, out, keys):
    signing.distribute(out, start="2024-02-28")
    return keys[0].with_suffix(".pub")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def forge(out):
    """A changed level, with the descriptor's hash mended to match."""
    levels = out / SECOND / "levels.csv"
    before = sha256(levels.read_bytes()).hexdigest()
    edit(levels, ",100", ",200")
    edit(out / SECOND / "datapackage.json", before, sha256(levels.read_bytes()).hexdigest())


def cut(path):
    path.write_bytes(path.read_bytes()[:40])


DAMAGE = {
    "an edited file": (
        lambda out: edit(out / FIRST / "open.csv", ",A,", ",Z,"),
        "changed",
        f"{FIRST}/open.csv",
    ),
    "a file cut short": (lambda out: cut(out / LAST / "levels.csv"), "changed", f"{LAST}/levels.csv"),
    "a descriptor cut short": (
        lambda out: cut(out / LAST / "datapackage.json"),
        "changed",
        f"{LAST}/datapackage.json",
    ),
    "a lost file": (lambda out: (out / FIRST / "events.csv").unlink(), "missing", f"{FIRST}/events.csv"),
    "an extra file": (lambda out: (out / FIRST / "more.csv").touch(), "extra", f"{FIRST}/more.csv"),
    "a lost day": (lambda out: shutil.rmtree(out / "2024-02-29"), "missing", SECOND),
    "a lost last day": (lambda out: shutil.rmtree(out / "2024-03-01"), "missing", LAST),
    "an extra issue": (
        lambda out: shutil.copytree(out / FIRST, out / "2024-02-28/2"),
        "extra",
        "2024-02-28/2",
    ),
    "another day's issue": (
        lambda out: shutil.copytree(out / FIRST, out / LAST, dirs_exist_ok=True),
        "replaced",
        LAST,
    ),
    "a forged issue": (forge, "signature", f"{SECOND}/datapackage.json"),
    "a lost signature": (
        lambda out: (out / LAST / "datapackage.json.sig").unlink(),
        "missing",
        f"{LAST}/datapackage.json.sig",
    ),
    "a signature's header": (
        lambda out: edit(out / "catalogue.json.sig", "U1NI", "U1NJ"),
        "signature",
        "catalogue.json",
    ),
    "an edited history": (
        lambda out: edit(out / "history/x.csv", "1000.0000", "1000.0001"),
        "changed",
        "history/x.csv",
    ),
    "an extra history": (lambda out: (out / "history/w.csv").touch(), "extra", "history/w.csv"),
    "an edited feed": (lambda out: edit(out / "notices.atom", "Index", "Indey"), "changed", "notices.atom"),
    "an edited catalogue": (
        lambda out: edit(out / "catalogue.json", "active", "closed"),
        "signature",
        "catalogue.json",
    ),
    "a path that leads out": (
        lambda out: edit(out / "catalogue.json", "history/x", "../x"),
        "changed",
        "catalogue.json",
    ),
    "a lost catalogue": (lambda out: (out / "catalogue.json").unlink(), "missing", "catalogue.json"),
}


def test_check_and_verify_find_each_kind_of_damage(public, ledger, out, tmp_path):
    assert indexledger.check(out, public_key=public).empty and ledger.verify(distributed=out).empty
    for name, (damage, kind, path) in DAMAGE.items():
        damage(copy := shutil.copytree(out, tmp_path / name))
        found = indexledger.check(copy, public_key=public)
        assert (kind, path) in zip(found["check"], found["path"], strict=True), name
        assert any(detail.startswith(path) for detail in ledger.verify(distributed=copy)["detail"]), name


def test_check_needs_no_store_and_exits_with_1_on_a_difference(public, cli, out, keys, tmp_path):
    client = Cli(tmp_path / "none.db")
    assert client("check", out, "--public-key", public).out == "Checked 3 issues: no differences.\n"
    assert "anyone could have signed" in client("check", out).err
    assert "another key" in client("check", out, "--public-key", keys[1].with_suffix(".pub"), code=1).out
    assert "does not exist" in client("check", tmp_path / "nowhere", code=2).err
    assert not (tmp_path / "none.db").exists()
    cli("verify", "--distributed", out)
    shutil.rmtree(out / "2024-02-29")
    assert "indexledger distribute" in cli("verify", "--distributed", out, code=1).out


def test_an_unsigned_folder_fails_a_key_until_its_catalogue_is_signed(ledger, signing, out, keys):
    public = [key.with_suffix(".pub") for key in reversed(keys)]
    ledger.distribute(out, start="2024-03-01")
    assert indexledger.check(out).empty
    assert indexledger.check(out, public_key=public)["detail"].item() == "it is unsigned"
    signing.distribute(out)
    found = indexledger.check(out, public_key=public)
    assert found.empty and found.attrs["unsigned"] == 1


def test_only_the_log_shows_that_a_folder_was_put_back(signing, out, tmp_path):
    signing.distribute(out, start="2024-02-29", to="2024-02-29")
    earlier = shutil.copytree(out, tmp_path / "earlier")
    signing.distribute(out)
    assert indexledger.check(earlier).empty
    assert f"{LAST}: the log has this issue" in " ".join(signing.verify(distributed=earlier)["detail"])
    assert [json.loads((f / "catalogue.json").read_text())["edition"] for f in (earlier, out)] == [1, 2]


def test_verify_finds_that_the_level_sent_was_not_the_one_published(ledger, out, monkeypatch):
    real = Contents.levels
    monkeypatch.setattr(Contents, "levels", lambda *given: [{**row, "level": 1.0} for row in real(*given)])
    ledger.distribute(out, start="2024-03-01")
    assert indexledger.check(out).empty
    assert "levels are not those on record" in ledger.verify(distributed=out)["detail"].item()
