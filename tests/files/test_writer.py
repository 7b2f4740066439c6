import errno
import json
import os
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from indexledger.domain.errors import InputError
from indexledger.infrastructure.files.atomic import atomic
from indexledger.infrastructure.files.printing import to_csv, to_json, to_jsonl
from indexledger.infrastructure.files.writer import columns_of, write

FRAME = pd.DataFrame(
    {
        "date": pd.to_datetime(["2024-01-31", None]),
        "level": [Decimal("1000.10"), None],
        "exact": [0.1 + 0.2, float("nan")],
        "change": [-1, 2],
        "text": ["=1+1", None],
        "at": pd.to_datetime(["2024-01-31T21:00:00Z", None]),
        "detail": [{"ids": ["A"]}, None],
    }
)
OBJECTS = [
    {
        "date": "2024-01-31",
        "level": 1000.1,
        "exact": 0.30000000000000004,
        "change": -1,
        "text": "=1+1",
        "at": "2024-01-31T21:00:00+00:00",
        "detail": {"ids": ["A"]},
    },
    dict.fromkeys(FRAME.columns) | {"change": 2},
]


def test_csv_keeps_every_digit_and_runs_no_formula():
    assert to_csv(columns_of(FRAME)).splitlines() == [
        "date,level,exact,change,text,at,detail",
        '2024-01-31,1000.10,0.30000000000000004,-1,\'=1+1,2024-01-31T21:00:00+00:00,"{""ids"": [""A""]}"',
        ",,,2,,,",
    ]


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("+A1", "'+A1"),
        ("-2+3", "'-2+3"),
        (" @SUM(1)", "' @SUM(1)"),
        ("-1.5", "-1.5"),
        ("a\x1b[2J", "a\\x1b[2J"),
    ],
)
def test_csv_text_is_inert_in_cells_and_headers(text, written):
    assert to_csv({text: [text]}).splitlines() == [written, written]


def test_json_has_numbers_nulls_and_iso_dates():
    assert (
        json.loads(to_json(columns_of(FRAME)))
        == [json.loads(line) for line in to_jsonl(columns_of(FRAME)).splitlines()]
        == OBJECTS
    )
    assert json.loads(to_json(columns_of(FRAME[:0]))) == []


def test_parquet_has_dates_and_numbers(tmp_path):
    write(FRAME, tmp_path / "out.parquet")
    first, second = pq.read_table(tmp_path / "out.parquet").to_pylist()
    assert first == OBJECTS[0] | {"date": date(2024, 1, 31), "at": FRAME["at"][0], "detail": '{"ids": ["A"]}'}
    assert second == OBJECTS[1]


def test_excel_has_full_precision_and_no_formula(tmp_path):
    write(FRAME, tmp_path / "out.xlsx")
    day, level, exact, change, text, *_ = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert (day.value.date(), level.value, exact.value, change.value) == (
        date(2024, 1, 31),
        1000.1,
        0.1 + 0.2,
        -1,
    )
    assert (text.value, text.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    "text",
    ["=x y " * 20_000, "\U0001f4c8" * 20_000, "a" * 32_767, "<r><t>bold</t></r>"],
    ids=["long", "two units a letter", "just fits", "like markup"],
)
def test_excel_loses_no_text(tmp_path, text):
    write(pd.DataFrame({"note": ["short", text], "n": [1, 2]}), tmp_path / "out.xlsx")
    header, short, long = openpyxl.load_workbook(tmp_path / "out.xlsx").active.values
    assert header == ("note", "n", "note (2)", "note (3)", "note (4)")[: len(header)]
    assert [cell for cell in short if cell] == ["short", 1]
    pieces = [long[0], *long[2:]]
    assert "".join(pieces) == text
    assert max(len(piece.encode("utf-16-le")) // 2 for piece in pieces) <= 32_767


@pytest.mark.parametrize("format", ["csv", "json", "jsonl", "parquet", "xlsx"])
def test_written_levels_read_back(files, format):
    write(FRAME[:1], files.folder / "levels", format)
    assert files.rows("parent-levels", files.folder / "levels") == [{"date": "2024-01-31", "level": 1000.1}]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent/out.csv", "does not exist"), ("out.pdf", "the formats are"), ("dir.csv", "a folder")],
)
def test_a_path_that_cannot_be_written_is_explained(tmp_path, name, cause):
    (tmp_path / "dir.csv").mkdir()
    with pytest.raises(InputError, match=cause):
        write(FRAME, tmp_path / name)


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="the disk is full"):
        write(FRAME, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (path := tmp_path / "out.csv").touch(0o600)
    with atomic(path) as temporary:
        temporary.write_text("new")
        assert path.read_text() == ""
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
