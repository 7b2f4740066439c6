from datetime import date

import numpy as np
import pytest

from indexledger.domain.inputs.kinds import KINDS
from indexledger.domain.inputs.ratings import index_quality
from indexledger.domain.inputs.validation import faults

NOTE = {"id": "A", "type": "note", "coupon": 4.25, "issue_date": "2024-07-01", "maturity_date": "2031-06-30"}
ACTION = {"id": "A", "date": "2024-01-31"}


def table(*rows):
    return "\n".join([",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]) + "\n"


def quotes(*bids):
    return table(*({"date": "2024-01-31", "id": f"B{n}", "bid": bid} for n, bid in enumerate(bids)))


def test_every_problem_of_every_file_is_listed_at_once(files):
    one = "date,cusip,bid\n2024-01-31,A,x\n\n2024-02-30,B,-1\n2024-01-31,,99\n"
    problems = files.problems("prices", one, "date,id,bid\n2024-01-31,C,\n")
    assert [(p.file, p.row, p.column) for p in problems] == [
        ("1.csv", 2, "bid"),
        ("1.csv", 4, "date"),
        ("1.csv", 4, "bid"),
        ("1.csv", 5, "cusip"),
        ("2.csv", 2, "bid"),
    ]


def test_a_wholly_wrong_column_is_counted_past_a_thousand_rows(files):
    problems = files.problems("prices", quotes(*["x"] * 1500))
    assert (len(problems), problems[-1].cause) == (1001, "500 more rows are wrong, from this one on")


def test_rows_are_sorted_and_duplicates_merged(files):
    content = "date,id,bid,ask\n2024-02-01,A,99,\n2024-01-31,B,98,\n2024-01-31,A,97,\n2024-01-31,B,98,98.5\n"
    assert [tuple(row.values()) for row in files.rows("prices", content)] == [
        ("2024-01-31", "A", 97, None),
        ("2024-01-31", "B", 98, 98.5),
        ("2024-02-01", "A", 99, None),
    ]
    assert "1 row left out: duplicates of earlier rows" in files.delivery("prices", content).notes


def test_conflicting_duplicates_name_both_rows(files):
    assert files.refusal("prices", quotes(99, 98) + "2024-01-31,B0,97\n") == (
        "input.csv, row 4, column bid: conflicting duplicate: 2024-01-31 B0 has bid 97 here, but 99 in row 2"
    )


def test_files_of_one_load_may_overlap_but_not_disagree(files):
    assert files.column("prices", "bid", quotes(99), quotes(99, 98)) == [99, 99, 98]
    assert files.refusal("prices", quotes(99, 98), quotes(99, 97)).endswith("but 98 in 1.csv, row 3")


def test_a_correction_needs_only_the_key_and_one_value(files):
    assert files.rows("securities", "id,coupon\nA,4.5\n", need="some") == [{"id": "A", "coupon": 4.5}]
    assert "there is no bid or ask column" in files.refusal("prices", "date,id\n2024-01-31,A\n", need="some")
    assert "above zero" in files.refusal("prices", quotes(-1), need="some")


def test_a_withdrawal_reads_only_keys(files):
    assert files.rows("prices", quotes("junk"), need="keys") == [{"date": "2024-01-31", "id": "B0"}]


def test_availability_belongs_to_the_figures_a_row_has(files):
    content = "id,date,outstanding,soma,available_from\nA,2024-01-31,5e9,,2024-02-06\nB,2024-01-31,,1e9,\n"
    for option in ({"available_from": date(2024, 2, 1)}, {"available_lag": 1}):
        rows = files.rows("amounts", content, **option)
        assert [(row["available_from"], row["soma_available_from"]) for row in rows] == [
            ("2024-02-06", None),
            (None, "2024-02-01"),
        ]


def test_usual_spellings_become_ours_and_blanks_stay_blank(files):
    spelled = {"type": "Treasury Note", "coupon": "4 1/4", "currency": "usd", "dated_date": ""}
    spelled |= {"day_count": "Actual/Actual (ICMA)", "frequency": "Semi-Annual"}
    assert files.rows("securities", table(NOTE | spelled)) == [
        NOTE | {"currency": "USD", "dated_date": None, "day_count": "act/act", "frequency": 2}
    ]


def test_a_month_with_no_cpi_is_kept_as_never_published(files):
    assert files.rows("cpi", "month,cpi\n2025-09,324.8\n2025-10,\n")[1] == {
        "currency": "USD",
        "month": "2025-10-01",
        "cpi": None,
    }


@pytest.mark.parametrize(
    ("day", "code", "month"),
    [
        ("2023-08-01", "TUU3", "2023-09"),
        ("2023-08-01", "tuu23", "2023-09"),
        ("2019-12-02", "TUH0", "2020-03"),
    ],
)
def test_a_contract_code_takes_its_year_from_the_date(files, day, code, month):
    [row] = files.rows("futures", f"date,contract,oad\n{day},{code},1.9\n")
    assert (row["root"], row["month"]) == ("TU", f"{month}-01")


def test_pairs_and_ratings_are_normalised(files):
    assert files.column("fx", "pair", "date,pair,spot\n2024-01-31,eur/usd,1.08\n") == ["EURUSD"]
    [row] = files.rows("ratings", "id,date,S&P,Moody's\nA,2024-01-31,bbb- *-,BAA3\n")
    assert (row["sp"], row["moodys"]) == ("BBB-", "Baa3")


def test_our_own_levels_are_read_as_published(files):
    content = "date,level,exact,status\n2024-01-30,100.10,100.1004,published\n2024-01-31,,,held\n"
    assert files.rows("parent-levels", content) == [{"date": "2024-01-30", "level": 100.1}]


def test_a_download_of_one_series_needs_no_mapping(files):
    assert files.column("parent-levels", "level", "observation_date,LBUSTRUU\n2024-01-31,2156.06\n") == [
        2156.06
    ]


def test_a_total_row_is_not_a_bucket(files):
    content = "Bucket,MV,Duration\n0-3,22.5%,1.9\n15 and over,77.5%,17\nTotal,100%,13.6\n"
    rows = files.rows("parent-constituents", content, date=date(2024, 1, 31))
    assert [(row["id"], row["market_value"]) for row in rows] == [("0-3", 22.5), ("15 and over", 77.5)]


@pytest.mark.parametrize(
    ("kind", "row", "cause"),
    [
        ("securities", NOTE | {"maturity_date": "2021-06-30"}, "on or before issue_date"),
        ("securities", NOTE | {"coupon": ""}, "type note needs it"),
        ("securities", NOTE | {"type": "tips"}, "base_cpi is missing"),
        ("securities", NOTE | {"type": "loan"}, "spread is missing"),
        ("securities", NOTE | {"type": "share"}, "'share' is not one of bill"),
        ("securities", NOTE | {"frequency": 3}, "1, 2, 4 or 12"),
        ("securities", NOTE | {"first_coupon_date": "2024-12-30"}, "not a coupon date counted back"),
        ("securities", NOTE | {"first_coupon_date": "2024-06-30"}, "on or before issue_date"),
        ("securities", NOTE | {"issuer": '"A\nB"'}, "line break"),
        ("amounts", ACTION | {"outstanding": 5e9, "soma": 6e9}, "is more than the 5,000,000,000"),
        ("amounts", ACTION | {"outstanding": ""}, "needs outstanding or soma"),
        ("prices", ACTION | {"bid": 0}, "above zero"),
        ("futures", {"date": "2024-01-31", "contract": "TUU3", "price": 102}, "had expired"),
        ("futures", {"date": "2024-01-31", "contract": "TU1", "price": 102}, "not a contract code"),
        ("fx", {"date": "2024-01-31", "pair": "EUR", "spot": 1.08}, "not a pair"),
        ("ratings", ACTION | {"sp": "Baa3"}, "not an S&P rating"),
        ("schedules", ACTION | {"type": "sink", "percent": ""}, "type sink needs it"),
        ("actions", ACTION | {"action": "redemption"}, "price is missing"),
        ("actions", ACTION | {"action": "prepayment", "price": 100}, "percent or amount"),
        ("actions", ACTION | {"action": "Voluntary Tender"}, "amount is missing"),
        ("actions", ACTION | {"action": "exchange", "percent": 95}, "new_id is missing"),
        ("actions", ACTION | {"action": "distressed-exchange", "percent": 101}, "from 0 to 100"),
        ("actions", ACTION | {"action": "funge", "new_id": "a"}, "the security itself"),
    ],
)
def test_a_row_that_breaks_a_rule_is_refused_whatever_the_options(files, kind, row, cause):
    assert cause in files.refusal(kind, table(row), accept_implausible=True)


@pytest.mark.parametrize(
    ("kind", "row"),
    [
        ("securities", NOTE | {"first_coupon_date": "2024-12-31"}),
        ("securities", NOTE | {"first_coupon_date": "2024-09-30", "frequency": 4}),
        ("securities", NOTE | {"type": "frn", "coupon": ""}),
        ("securities", NOTE | {"coupon": 0.125}),
        ("amounts", ACTION | {"outstanding": 1000000}),
        ("prices", ACTION | {"bid": 20, "ask": 19}),
        ("actions", ACTION | {"action": "default"}),
        ("schedules", ACTION | {"type": "call"}),
    ],
)
def test_an_unusual_but_sound_row_loads_quietly(files, kind, row):
    delivery = files.delivery(kind, table(row))
    assert (delivery.rows.tolist(), delivery.warnings) == ([2], ())


def test_sinks_repay_at_most_the_whole(files):
    sinks = [{"id": "A", "date": f"202{n}-01-15", "type": "sink", "percent": 33.34} for n in range(3)]
    assert "row 4, column percent: the sinks of A repay 100.02%" in files.refusal("schedules", table(*sinks))


def test_faults_give_positions_in_the_table():
    merged = {"id": np.array(["A", "B"], dtype=object), "date": np.array([0, 0])}
    merged |= {"outstanding": np.array([5.0, 5.0]), "soma": np.array([5.0, 6.0])}
    assert [(fault.row, fault.column) for fault in faults(KINDS["amounts"], merged)] == [(1, "soma")]


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("securities", table(NOTE | {"coupon": 0.0425}), "--unit coupon=fraction"),
        ("securities", table(NOTE | {"coupon": 425}), "--unit coupon=bp"),
        ("amounts", "cusip,date,outstanding\n912828UR9,2024-01-31,35000\n", "--unit outstanding=millions"),
        ("prices", quotes(4.1, 4.3, 0.02), "look like yields"),
        ("prices", quotes(0.99, 1.01, 0.97), "--unit bid=fraction"),
        ("fx", "date,pair,spot,forward_1m\n2024-01-31,EURUSD,1.08,13.5\n", "forward points"),
        ("cpi", table(*({"month": f"2024-0{n}", "cpi": 3.1} for n in range(1, 6))), "inflation rates"),
        ("prices", "date,cusip,bid\n2024-01-31,912796N38,99\n", "check digit"),
    ],
)
def test_an_implausible_file_is_refused_with_its_likely_cause_unless_vouched_for(files, kind, content, cause):
    message = files.refusal(kind, content)
    assert cause in message
    assert "--accept-implausible" in message
    assert cause in files.delivery(kind, content, accept_implausible=True).warnings[0]


@pytest.mark.parametrize("bids", [(9.95,), (995,), (99, 9.95, 101, 100)])
def test_one_odd_price_loads_with_a_warning(files, bids):
    delivery = files.delivery("prices", quotes(*bids))
    assert (delivery.table["bid"].tolist(), len(delivery.warnings)) == (list(bids), 1)


@pytest.mark.parametrize(
    ("sp", "moodys", "quality"),
    [
        ("AA+", "Aaa", "AA+"),
        ("NR", "Baa1", "BBB+"),
        ("BB+", "Baa3", "BBB-"),
        ("BBB-", "Ba1", "BBB-"),
        ("B", "Ba1", "B"),
        ("", "Ca", "CC"),
        ("", "WR", ""),
    ],
)
def test_quality_is_s_and_p_s_unless_only_moody_s_is_investment_grade(sp, moodys, quality):
    assert index_quality(sp, moodys) == quality


@pytest.mark.parametrize("id", ["NOTE", "NOTE-1", "END", "SOURCE"])
def test_a_last_row_of_data_is_not_taken_for_a_footer(files, id):
    content = f"id,coupon,issue_date\nA,4.5,2024-01-31\n{id},4.25,\nSource: our desk\n"
    assert files.column("securities", "id", content, need="some") == ["A", id]


def test_a_dirty_price_is_not_taken_for_a_bid(files):
    content = "date,id,Price (dirty),Price (ask)\n2024-01-31,A,101,100\n"
    assert "there is no bid column" in files.refusal("prices", content)
