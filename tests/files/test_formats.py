import gzip
import hashlib
import io
import json
import zipfile
from datetime import date
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from indexledger.domain.errors import InputError
from indexledger.domain.inputs.kinds import KINDS
from indexledger.infrastructure.files import limits
from indexledger.infrastructure.files.findings import Findings
from indexledger.infrastructure.files.formats.workbook import sheets as sheets_in
from indexledger.infrastructure.files.options import ReadOptions
from indexledger.infrastructure.files.text import decode

CSV = "date,cusip,bid,ask\n2024-01-31,912828UR9,99.1,99.15625\n2024-02-01,912828K33,101.000001,\n"
ROWS = [
    {"date": "2024-01-31", "id": "912828UR9", "bid": 99.1, "ask": 99.15625},
    {"date": "2024-02-01", "id": "912828K33", "bid": 101.000001, "ask": None},
]
CELLS = [
    ["Date", "CUSIP", "Bid", "Ask"],
    [date(2024, 1, 31), "912828UR9", 99.1, 99.15625],
    [date(2024, 2, 1), "912828K33", 101.000001, None],
]


def frame():
    return pd.read_csv(io.StringIO(CSV), parse_dates=["date"])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def zipped(**members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return out.getvalue()


SAVED = {
    "bom": lambda: CSV.encode("utf-8-sig"),
    "utf-16": lambda: CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda: CSV.encode("utf-16-be"),
    "code page": lambda: ("Cours de clôture\n" + CSV).encode("cp1252"),
    "crlf": lambda: CSV.replace("\n", "\r\n"),
    "cr": lambda: CSV.replace("\n", "\r"),
    "unterminated": CSV.strip,
    "european": lambda: "Prix, janvier, 2024\nA, B, C\n" + CSV.replace(",", ";").replace(".", ","),
    "sep line": lambda: "sep=|\n" + CSV.replace(",", "|"),
    "spaces": lambda: CSV.replace(",", ", ").replace("912828UR9", '"912828UR9"'),
    "trailing separators": lambda: CSV.replace("\n", ",\n").replace("ask,", "ask"),
    "synonyms": lambda: CSV.replace("date,cusip,bid,ask", " As Of Date ,Security ID,PX_BID,Offer Price"),
    "title and footer": lambda: f"Prices\nDate,2024-02-02\n\n{CSV}\nTotal,,200.1,\nSource: our desk\n",
    "comments": lambda: CSV.replace("\n2024-02", "\n# February\n,,,\n2024-02"),
    "joined files": lambda: CSV.replace("\n2024-02", "\ndate,cusip,bid,ask\n2024-02"),
    "units row": lambda: CSV.replace("ask\n", "ask\n,,(per 100),(per 100)\n"),
    "gzip": lambda: gzip.compress(CSV.encode()),
    "zip": lambda: zipped(p_csv_gz=gzip.compress(CSV.encode()), terms_pdf="%PDF"),
    "xlsx": lambda: workbook(Notes=[["Read me"]], Prices=[["Closing prices"], [], *CELLS]),
    "parquet": lambda: frame().to_parquet(),
    "json": lambda: json.dumps(ROWS),
    "json envelope": lambda: json.dumps({"data": ROWS, "meta": {"count": 2}}),
    "json lines": lambda: "\n".join(map(json.dumps, ROWS)),
    "json columns": lambda: frame().to_json(date_format="iso"),
    "json split": lambda: frame().to_json(orient="split", date_format="iso"),
    "frame": frame,
    "frame with index": lambda: frame().set_index(["date", "cusip"]),
    "frame of other types": lambda: frame().astype({"cusip": "category", "ask": "Float64"}),
    "frame of objects": lambda: pd.DataFrame(ROWS).assign(bid=[Decimal("99.10"), "101.000001"]),
    "frame in Tokyo": lambda: frame().assign(date=frame().date.dt.tz_localize("Asia/Tokyo")),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_gives_the_same_rows_however_it_was_saved(files, way):
    assert files.rows("prices", SAVED[way]()) == ROWS


def test_every_format_gives_the_nearest_float_to_each_number(files):
    levels = np.random.default_rng(1).uniform(90, 9000, 300).tolist()
    days = [str(day.date()) for day in pd.date_range("2020-01-01", periods=300)]
    table = pd.DataFrame({"date": days, "level": levels})
    text = "date,level\n" + "".join(f"{day},{level!r}\n" for day, level in zip(days, levels, strict=True))
    european = text.replace(",", ";").replace(".", ",")
    for content in (text, european, table, table.to_parquet(), json.dumps(table.to_dict("records"))):
        assert files.column("funding", "level", content) == levels


def test_single_precision_is_read_as_the_decimal_it_shows(files):
    assert files.column("prices", "bid", frame()[:1].astype({"bid": "float32"})) == [99.1]


def test_a_delivery_records_where_its_rows_came_from(files):
    header, first, second = CSV.splitlines()
    content = gzip.compress(f"Title\n\n{header}\n{second}\n\n{first}\nSource: our desk\n".encode())
    delivery = files.delivery("prices", files.saved(content, "deep/p.csv.gz"))
    assert (delivery.file, delivery.layout) == ("p.csv.gz", "native")
    assert delivery.sha256 == hashlib.sha256(content).hexdigest()
    assert (delivery.rows.tolist(), delivery.rows_read, delivery.rows_skipped) == ([6, 4], 3, 1)


def test_a_frame_s_hash_follows_its_content(files):
    frames = (frame(), frame(), frame().assign(bid=[99.1, 101]))
    one, same, other = (files.delivery("prices", content).sha256 for content in frames)
    assert one == same != other


def test_a_folder_gives_its_files_of_the_kind_and_names_the_rest(files):
    files.saved(CSV, "in/2024/a.csv")
    files.saved(CSV.replace("2024", "2023"), "in/b.csv")
    files.saved("month,cpi\n2024-01,308.417\n", "in/cpi.csv")
    files.saved("Notes", "in/README.md")
    files.saved("junk", "in/~$lock.xlsx")
    first, second = files.deliveries("prices", files.folder / "in")
    assert (first.file, second.file) == ("a.csv", "b.csv")
    assert first.warnings == ("files passed over: README.md (not a data file), cpi.csv (it holds cpi)",)


def test_a_broken_file_in_a_folder_is_not_passed_over(files):
    files.saved(CSV, "in/a.csv")
    files.saved(CSV.replace("bid", "bod"), "in/b.csv")
    assert files.refusal("prices", files.folder / "in").startswith("b.csv, row 1, column bid: there is no")


def test_two_sheets_that_fit_need_a_choice(files):
    book = workbook(Old=CELLS[:2], New=CELLS)
    assert "--sheet" in files.refusal("prices", book)
    assert files.rows("prices", book, sheet="new") == files.rows("prices", book, sheet="2") == ROWS
    assert "'Old', 'New'" in files.refusal("prices", book, sheet="Other")


@pytest.mark.parametrize("broken", ["#REF!", "=C2+1"])
def test_a_broken_formula_is_not_taken_for_a_blank(files, broken):
    book = workbook(Prices=[*CELLS[:2], [*CELLS[2][:3], broken]])
    assert "row 3, column Ask: '#" in files.refusal("prices", book)


def test_a_stored_number_is_not_reread_with_the_decimal_comma(files):
    book = workbook(S=[["date", "level"], ["2024-01-30", 100.125], ["2024-01-31", "1.100,5"]])
    assert files.column("funding", "level", book) == [100.125, 1100.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("date,cusip,bid\n\n", "a header but no rows"),
        ("[]", "no rows"),
        pytest.param("a" * 300_000, "row 1: the row is too long", id="one line"),
        ('[{"date": "2024-01-31",\n"bid": }]', "row 2: the JSON is broken"),
        ('[{"bid": 1, "bid": 2}]', "'bid' twice"),
        pytest.param("[" * 100_000, "nested too deeply", id="nested"),
        ('{"error": "Invalid", "message": "No such field"}', "No such field"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "not text"),
        pytest.param(gzip.compress(CSV.encode())[:-12], "cut short", id="gzip"),
        pytest.param(zipped(a_csv=CSV)[:-30], "cut short", id="zip"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (CSV.replace("99.1,", "99,1,"), "row 2: it has 5 fields and the header 4"),
        ('date,id,bid,note\n2024-01-31,A,99,"open\n2024-01-31,B,98,x\n', "row 2: a quotation mark"),
        (CSV[:-9], "row 3: the last row stops short"),
        (CSV.replace("ask", "Bid"), "'Bid' is also bid"),
    ],
)
def test_an_unreadable_file_is_refused_with_its_cause(files, content, cause):
    assert cause in files.refusal("prices", content)


def test_a_missing_file_is_one_problem_among_the_others(files):
    problems = files.problems("prices", files.folder / "absent.csv", CSV.replace("99.1,", "x,"))
    assert list(map(str, problems)) == [
        "absent.csv: there is no such file or folder",
        "2.csv, row 2, column bid: 'x' is not a number",
    ]


@pytest.mark.parametrize(
    ("limit", "size", "content", "cause"),
    [
        ("FILE_BYTES", 50, CSV, "the file is over the limit"),
        ("UNPACKED_BYTES", 5000, gzip.compress(bytes(10**6)), "unpacked size is over"),
        ("UNPACKED_BYTES", 5000, zipped(a_csv=bytes(10**6)), "unpacked size is over"),
        ("NESTING", 1, gzip.compress(gzip.compress(CSV.encode())), "levels deep"),
        ("MEMBERS", 1, zipped(a_csv=CSV, b_csv=CSV), "2 files, over the limit of 1"),
        ("ROWS", 2, CSV, "3 rows, over the limit of 2"),
        ("ROWS", 1, frame().to_parquet(), "2 rows, over the limit of 1"),
        ("COLUMNS", 3, CSV, "4 columns, over the limit of 3"),
    ],
    ids=range(8),
)
def test_a_file_over_a_limit_is_refused(files, monkeypatch, limit, size, content, cause):
    monkeypatch.setattr(limits, limit, size)
    assert cause in files.refusal("prices", content)


def with_stray_cells(**cells):
    book = openpyxl.Workbook()
    book.active.append(["date", "id", "bid"])
    book.active.append(["2024-01-31", "A", 99.5])
    for place, value in cells.items():
        book.active[place] = value
    book.save(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize("place", ["Z1048576", "XFD1048576", "XFD2", "A900000"])
def test_a_stray_cell_far_away_makes_no_great_rectangle(files, place):
    content = with_stray_cells(**{place: "Source: our desk"})
    [grid] = sheets_in(content, Findings("book", ReadOptions()))
    assert len(grid.rows) * len(grid.columns) < 3_000
    assert files.rows("prices", content) == [{"date": "2024-01-31", "id": "A", "bid": 99.5}]


def test_rows_beyond_a_wide_gap_are_read_and_keep_their_numbers(files):
    far = {"A700000": "2024-02-01", "B700000": "A"}
    assert files.column("prices", "bid", with_stray_cells(**far, C700000=99.25)) == [99.5, 99.25]
    assert "row 700000" in files.refusal("prices", with_stray_cells(**far, C700000="#REF!"))


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([way for way in SAVED if not way.startswith("frame")]),
    st.lists(st.tuples(st.integers(0, 10**4), st.binary(max_size=3), st.integers(0, 3)), max_size=3),
    st.sampled_from(["prices", "prices", *KINDS]),
)
def test_damaged_bytes_load_or_are_refused_but_never_crash(files, way, edits, kind):
    content = SAVED[way]()
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for at, new, length in edits:
        content[at % len(content) : at % len(content) + length] = new
    try:
        outcome = [len(delivery.rows) for delivery in files.deliveries(kind, bytes(content))]
    except InputError as error:
        outcome = [problem.file for problem in error.problems]
    assert outcome and all(outcome)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_a_rulebook_saved_on_windows_opens(encoding):
    text = 'name = "Trésor 3\u20135 ans"\r\n'
    assert decode(text.encode(encoding), "r.toml") == text


def test_a_stray_byte_in_utf8_is_reported_by_line():
    with pytest.raises(InputError, match=r"r\.toml, row 2: byte 0xff .*--encoding"):
        decode("é\n".encode() + b"\xff", "r.toml")


def test_an_assumed_code_page_is_flagged_and_can_be_named(files):
    content = "name,date,rate\nСтавка,2024-01-31,16\n".encode("cp1251")  # noqa: RUF001
    assert "--encoding" in files.refusal("rates", content)
    western = files.delivery("rates", "name,date,rate\n€STR,2024-01-31,3.9\n".encode("cp1252"))
    assert (western.table["name"][0], "--encoding" in western.warnings[0]) == ("€STR", True)
    assert files.column("rates", "name", content, encoding="cp1251") == ["Ставка".upper()]
