"""The publishers' real files, against their own counts and totals."""

import csv
import io
import json
import zipfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook


@pytest.fixture
def published(data):
    return data / "as-published"


def test_the_fed_s_statement_gives_its_treasuries_at_par(files, published):
    path = published / "nyfed-soma-2022-03-30.csv"
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row["CUSIP"].startswith("'912")]
    read = files.rows("amounts", path)
    assert len(read) == 421
    assert {row["id"]: row["soma"] for row in read} == {r["CUSIP"][1:-1]: int(r["Par Value"]) for r in rows}
    assert {row["date"] for row in read} == {"2022-03-30"}
    assert files.delivery("amounts", path).layout == "nyfed-soma"


def test_the_debt_statement_adds_up_to_its_own_totals(files, published):
    path = published / "mspd-2022-03.xls"
    sheet = CalamineWorkbook.from_path(path).get_sheet_by_name("Marketable").to_python()
    totals = [
        row
        for row in sheet
        if str(row[1]).startswith(("Total Unmatured", "Total Treasury TIPS", "Total Treasury Fl"))
    ]
    rows = files.rows("amounts", path)
    assert len(totals) == 5
    assert sum(row["outstanding"] for row in rows) == round(sum(row[9] + row[13] for row in totals) * 1e6, -1)
    assert len(rows) == len({row[2] for row in sheet if row[2]}) == 430
    assert {row["date"] for row in rows} == {"2022-03-31"}


def test_a_debt_statement_with_a_row_deleted_is_refused(files, published):
    sheet = CalamineWorkbook.from_path(published / "mspd-2022-03.xls").get_sheet_by_name("Marketable")
    rows = [row for row in sheet.to_python() if row[2] != "912828L57"]
    pd.DataFrame(rows).to_excel(edited := io.BytesIO(), header=False, index=False)
    assert "note rows of 2022-03-31 add up to 13,319,432" in files.refusal("amounts", edited.getvalue())


def test_the_fed_s_percentages_agree_with_the_debt_statement(files, published):
    """Two publishers, a day apart: this shows that both are read at par, TIPS included."""
    outstanding = {r["id"]: r["outstanding"] for r in files.rows("amounts", published / "mspd-2022-03.xls")}
    fed = pd.read_csv(published / "nyfed-soma-2022-03-30.csv")
    tips = fed[
        (fed["Security Type"] == "TIPS") & (fed["Maturity Date"] != "2032-01-15")
    ]  # reopened on the 31st
    implied = tips["Par Value"] / tips["Percent Outstanding"]
    assert len(tips) == 48
    assert [outstanding[id[1:-1]] for id in tips["CUSIP"]] == pytest.approx(implied.tolist(), rel=1e-3)


def test_terms_from_the_debt_statement_agree_with_the_auctions(files, data, published):
    known = {row["id"]: row for row in files.rows("securities", data / "treasury-2010-2016/securities.csv")}
    rows = files.rows("securities", published / "mspd-2022-03.xls")
    assert len(rows) == 430 - 49
    both = [(row, known[row["id"]]) for row in rows if row["id"] in known]
    assert len(both) == 79
    for ours, theirs in both:
        for name in ("type", "coupon", "issue_date", "maturity_date", "dated_date"):
            assert theirs[name] in (ours[name], None)


def test_auction_records_give_terms_and_running_amounts(files, data, published):
    path = published / "treasurydirect-securities-2016.json"
    records = json.loads(path.read_text())
    terms = files.rows("securities", path)
    assert {row["id"] for row in terms} == {record["cusip"] for record in records}
    assert Counter(row["type"] for row in terms) == {"frn": 12, "bill": 1}
    ours = {(row["id"], row["date"]): row for row in files.rows("amounts", path)}
    assert len(ours) == 35
    theirs = files.rows("amounts", data / "treasury-2010-2016/amounts.csv")
    floaters = {row["id"] for row in terms if row["type"] == "frn"}
    theirs = [row for row in theirs if row["id"] in floaters]
    assert len(theirs) > 20
    assert [ours[row["id"], row["date"]] for row in theirs] == theirs
    # A reopening whose first auction is not in the file: 84,002 million stated, and the award.
    assert ours["912796CJ6", "2014-02-11"]["outstanding"] == 84_002_000_000 + 50_000_285_000


def test_the_ecb_s_history_gives_every_rate(files, published):
    path = published / "ecb-eurofxref-hist.zip"
    with zipfile.ZipFile(path) as archive:
        text = archive.read("eurofxref-hist.csv")
    wide = pd.read_csv(io.BytesIO(text), index_col="Date").iloc[::-1, :-1]
    table = files.delivery("fx", path).table
    assert len(set(table["pair"])) == 41
    assert len(table["spot"]) == wide.count().sum()
    for code in wide:
        assert table["spot"][table["pair"] == f"EUR{code}"].tolist() == wide[code].dropna().tolist()


def test_six_years_of_prices_are_read_exactly_and_quietly(files, data):
    paths = sorted((data / "treasury-2010-2016").glob("prices-*"))
    deliveries = files.deliveries("prices", *paths)
    expected = pd.concat(pd.read_csv(path) for path in paths)
    expected = expected.sort_values(["date", "cusip"])
    assert len(expected) == 506_941
    for ours, theirs in (("id", "cusip"), ("bid", "bid"), ("ask", "ask")):
        np.testing.assert_array_equal(np.concatenate([d.table[ours] for d in deliveries]), expected[theirs])
    assert not any(delivery.warnings for delivery in deliveries)


@pytest.mark.parametrize("kind", ["securities", "amounts", "futures", "fx", "cpi"])
def test_a_real_file_saved_in_europe_or_as_parquet_gives_identical_records(files, data, kind):
    path = data / "treasury-2010-2016" / f"{kind}.csv"
    original = files.delivery(kind, path)
    frame = pd.read_csv(path, dtype={"cusip": str})
    dated = frame.assign(**{name: pd.to_datetime(frame[name]) for name in frame if name.endswith("date")})
    european = dated.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y").encode("utf-16")
    assert (len(original.rows), original.warnings) == (len(frame), ())
    for content in (european, dated.to_parquet()):
        table = files.delivery(kind, content).table
        assert table.keys() == original.table.keys()
        for name, values in table.items():
            np.testing.assert_array_equal(values, original.table[name])
