import gzip
import json
from functools import partial

import pytest

from support.cli import Cli
from support.stores import assert_sound, opened, restated, whole_log


def on_lines(change, data):
    return b"".join(change(data.splitlines(keepends=True)))


def corrupted(data):
    packed = bytearray(gzip.compress(data))
    packed[-6] ^= 1  # in the checksum, so that every line before it reads well
    return bytes(packed)


DAMAGE = {
    "empty": (lambda data: b"", "not an exported log"),
    "something else": (lambda data: b"date,id,bid\n", "not an exported log"),
    "no header": (partial(on_lines, lambda lines: lines[1:]), "not an exported log"),
    "newer": (lambda data: data.replace(b'"format":1', b'"format":2', 1), "newer; upgrade"),
    "cut between lines": (partial(on_lines, lambda lines: lines[:-3]), "cut short"),
    "cut in a line": (lambda data: data[:-40], "is not an event"),
    "line removed": (partial(on_lines, lambda lines: lines[:9] + lines[10:]), "row 10: event 9 is missing"),
    "line twice": (partial(on_lines, lambda lines: lines[:10] + lines[9:]), "row 11: event 9"),
    "edited": (lambda data: data.replace(b'"operator"', b'"forger"', 1), "row 2: event 1"),
    "wrong type": (lambda data: data.replace(b'{"id":3,', b'{"id":"3",', 1), "row 4: is not an event"),
    "nested": (lambda data: data + b"[" * 100_000, "is not an event"),
    "gzip cut": (lambda data: gzip.compress(data)[:-2000], "cannot read"),
    "gzip corrupt": (corrupted, "cannot read"),
}


@pytest.fixture(scope="session")
def exported(copies, tmp_path_factory):
    file = tmp_path_factory.mktemp("export") / "log.jsonl"
    Cli(copies.of(restated, "sqlite"))("export", file)
    return file


def test_a_ledger_moves_to_postgresql_and_back_unchanged_and_goes_on_working(copies, tmp_path):
    stores = [copies.of(restated, "sqlite"), copies.empty("postgresql"), copies.empty("sqlite")]
    for source, target, file in zip(stores, stores[1:], ("a.jsonl.gz", "b.jsonl"), strict=False):
        assert "licence" in Cli(source)("export", tmp_path / file).err
        Cli(target)("import", tmp_path / file)
        assert whole_log(target) == whole_log(source)
        assert_sound(target)
        with opened(source) as old, opened(target) as new:
            for view in ("first", "current"):
                assert new.levels("ust-broad", view=view).equals(old.levels("ust-broad", view=view))
    assert gzip.decompress((tmp_path / "a.jsonl.gz").read_bytes()) == (tmp_path / "b.jsonl").read_bytes()
    Cli(stores[1])("define", "mirae-ust-3-5", "--base-date", "2024-03-28")
    Cli(stores[1])("run")
    assert_sound(stores[1])


def test_a_damaged_export_is_refused_whole_and_the_store_stays_fit_for_a_good_one(
    store, cli, exported, tmp_path
):
    for name, (damage, said) in DAMAGE.items():
        (tmp_path / "log").write_bytes(damage(exported.read_bytes()))
        assert said in cli("import", tmp_path / "log", code=2).err, name
    assert "cannot read" in cli("import", tmp_path / "absent", code=2).err
    assert whole_log(store) == []
    cli("import", exported)
    assert_sound(store)


def test_an_import_never_adds_to_a_store_in_use(used, exported):
    before = whole_log(used)
    assert "not empty" in Cli(used)("import", exported, code=2).err
    assert whole_log(used) == before


def test_an_export_is_the_log_at_one_moment_though_others_write_meanwhile(used, tmp_path):
    head = len(whole_log(used))
    with opened(used) as other, opened(used, progress=lambda *_: other.define("mirae-ust-3-5")) as ledger:
        assert ledger.export_log(tmp_path / "log.jsonl") == head
    header, *events = map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())
    assert (header["events"], header["hash"]) == (len(events), events[-1]["hash"])
    assert len(whole_log(used)) > head == len(events)
