"""Publishers' layouts, on small files written from their descriptions."""

import json
from datetime import date

FEDINVEST = """\
912796N39,MARKET BASED BILL,0.0,03/31/2022,,0.000000,99.990000,99.995000
912828ZG8,MARKET BASED NOTE,0.00375,03/31/2022,,100.100000,100.000000,100.200000
912828X39,TIPS,0.00125,04/15/2022,,100.500000,100.500000,0.000000
"""
AUCTION = {
    "cusip": "912828UR9",
    "security_type": "Note",
    "auction_date": "2020-02-12",
    "issue_date": "2020-02-18",
    "original_issue_date": "null",
    "dated_date": "2020-02-15",
    "original_dated_date": "null",
    "first_int_payment_date": "2020-08-15",
    "maturity_date": "2030-02-15",
    "int_rate": "1.5",
    "ref_cpi_on_dated_date": "null",
    "inflation_index_security": "No",
    "floating_rate": "No",
    "reopening": "No",
    "currently_outstanding": "null",
    "total_accepted": "30000000100",
    "soma_accepted": "3000000000",
}
REOPENING = AUCTION | {
    "auction_date": "2020-09-10",
    "issue_date": "2020-09-15",
    "original_issue_date": "2020-02-18",
    "dated_date": "2020-08-15",
    "original_dated_date": "2020-02-15",
    "first_int_payment_date": "2021-02-15",
    "reopening": "Yes",
    "currently_outstanding": "30000000000",
    "total_accepted": "20000000000",
    "soma_accepted": "500",
}
BUYBACK = {
    "operation_date": "2024-06-05",
    "operation_start_time_est": "10:30 AM",
    "cusip_nbr": "912828UR9",
    "par_amt_accepted": "160000000.00",
}
TRANCHE = {
    "record_date": "2020-09-30",
    "security_class1_desc": "Inflation-Protected Securities",
    "security_class2_desc": "912828X39",
    "interest_rate_pct": "0.125",
    "issue_date": "2017-04-28",
    "maturity_date": "2022-04-15",
    "issued_amt": "16000.0217",
    "redeemed_amt": "-5",
    "outstanding_amt": "32000",
}
HOLDINGS = """\
Core Bond Fund
Fund Holdings as of,"Jan 31, 2024"
Inception Date,"Sep 22, 2003"

Name,Sector,Asset Class,Market Value,Weight (%),CUSIP,ISIN,Duration,Mod. Duration,Accrual Date
"TREASURY NOTE","Treasury","Fixed Income","3,000.00","30","912828UR9","-","2.00","2.1","Feb 28, 2013"
"TREASURY NOTE","Treasury","Fixed Income","1,000.00","10","912828UR9","-","4.00","4.1","Feb 28, 2013"
"TOTAL CAPITAL SA","Industrial","Fixed Income","4,000.00","40","89153VAQ2","-","7.50","7.6","-"
"UMBS 30YR TBA","MBS Pass-Through","Fixed Income","1,500.00","15","-","-","5.25","5.9","-"
"USD CASH","Cash and/or Derivatives","Cash","500.00","5","-","-","0.00","-","-"
\u00a0
"Holdings are subject to change, and are not advice.
Figures are as of 4 pm."
"""


def reply(*records):
    return json.dumps({"data": records, "meta": {"total-pages": 1}, "links": {}})


def statement(day, **held):
    holdings = [{"asOfDate": day, "cusip": id[1:], "parValue": str(par)} for id, par in held.items()]
    return json.dumps({"soma": {"holdings": holdings}})


def amounts(files, *contents):
    rows = files.rows("amounts", *contents)
    return sorted(((row["date"], row.get("outstanding"), row.get("soma")) for row in rows), key=str)


def test_fedinvest_gives_the_close_and_no_price_for_zero(files):
    assert files.rows("prices", FEDINVEST, date=date(2022, 3, 30)) == [
        {"date": "2022-03-30", "id": "912796N39", "bid": 99.995, "ask": None},
        {"date": "2022-03-30", "id": "912828ZG8", "bid": 100.2, "ask": 100.3},
    ]


def test_fedinvest_needs_its_date(files):
    assert "pass --date" in files.refusal("prices", FEDINVEST)
    assert "check --date" in files.delivery("prices", FEDINVEST, date=date(2022, 4, 1)).warnings[0]


def test_a_fedinvest_file_taken_too_early_is_refused(files):
    assert "too early" in files.refusal("prices", FEDINVEST.splitlines()[2], date=date(2022, 3, 30))


def test_a_file_loaded_as_the_wrong_kind_says_what_it_gives(files):
    assert "which gives prices, not securities" in files.refusal("securities", FEDINVEST)


def test_the_fed_s_json_gives_holdings_alone(files):
    content = statement("2022-03-30", _912796N39=15682348400)
    assert files.rows("amounts", content) == [{"id": "912796N39", "date": "2022-03-30", "soma": 15682348400}]
    assert files.delivery("amounts", content).layout == "nyfed-soma"


def test_reopenings_and_buybacks_accumulate_across_files_in_any_order(files):
    buybacks = reply(BUYBACK, BUYBACK | {"operation_start_time_est": "1:40 PM"})
    assert amounts(files, buybacks, reply(REOPENING), reply(AUCTION, REOPENING)) == [
        ("2020-02-18", 30_000_000_100, 3_000_000_000),
        ("2020-09-15", 50_000_000_100, 3_000_000_500),
        ("2024-06-05", 49_680_000_100, None),
    ]


def test_a_reopening_alone_starts_from_the_stated_total_and_the_original_terms(files):
    assert amounts(files, reply(REOPENING)) == [("2020-09-15", 50_000_000_000, None)]
    [row] = files.rows("securities", reply(REOPENING))
    assert (row["issue_date"], row["dated_date"], row["first_coupon_date"]) == (
        "2020-02-18",
        "2020-02-15",
        None,
    )


def test_flags_mark_tips_and_floaters_and_announced_auctions_wait(files):
    tips = AUCTION | {
        "cusip": "912828X39",
        "inflation_index_security": "Yes",
        "ref_cpi_on_dated_date": "257.1",
    }
    floater = AUCTION | {"cusip": "912828ZK9", "floating_rate": "Yes", "int_rate": "null"}
    announced = AUCTION | {"cusip": "912828ZG8", "int_rate": "null", "total_accepted": "null"}
    rows = files.rows("securities", reply(AUCTION, tips, floater, announced))
    assert [(row["type"], row["coupon"], row["base_cpi"], row["frequency"]) for row in rows] == [
        ("note", 1.5, None, None),
        ("tips", 1.5, 257.1, None),
        ("frn", None, None, 4),
    ]


def test_two_results_for_one_auction_conflict(files):
    other = reply(AUCTION | {"total_accepted": "31000000000"})
    assert "conflicting duplicate: 1.csv, row 1" in files.refusal("amounts", reply(AUCTION), other)


def test_buybacks_alone_are_actions_not_amounts(files):
    content = reply(BUYBACK, BUYBACK | {"cusip_nbr": "912828ZG8", "par_amt_accepted": "0.00"})
    assert files.rows("actions", content) == [
        {"id": "912828UR9", "date": "2024-06-05", "action": "buyback", "amount": 160_000_000}
    ]
    assert "with the auction records" in files.refusal("amounts", content)


def test_the_fed_s_statement_outranks_its_awards_at_a_reopening(files):
    assert amounts(files, reply(AUCTION, REOPENING), statement("2020-09-09", _912828UR9=9_000_000_000)) == [
        ("2020-02-18", 30_000_000_100, 3_000_000_000),
        ("2020-09-09", None, 9_000_000_000),
        ("2020-09-15", 50_000_000_100, None),
    ]


def test_the_debt_statement_gives_tips_at_par(files):
    second = TRANCHE | {"issued_amt": "14000", "redeemed_amt": "null", "outstanding_amt": "null"}
    total = TRANCHE | {"security_class2_desc": "Total Treasury TIPS", "issued_amt": "*"}
    assert amounts(files, reply(TRANCHE, second, total)) == [("2020-09-30", 29_995_021_700, None)]


def test_a_debt_statement_that_misses_its_own_total_is_flagged(files):
    total = TRANCHE | {"security_class2_desc": "Total Treasury TIPS", "outstanding_amt": "64000"}
    assert "the statement's total is 64,000" in files.delivery("amounts", reply(TRANCHE, total)).warnings[0]


def test_auction_records_outrank_the_debt_statement_on_the_same_day(files):
    note = {"record_date": "2020-02-18", "security_class1_desc": "Notes", "security_class2_desc": "912828UR9"}
    assert amounts(files, reply(TRANCHE | note), reply(AUCTION)) == [("2020-02-18", 30_000_000_100, 3e9)]


def test_the_ecb_s_daily_file_gives_pairs_per_euro(files):
    assert files.rows("fx", "Date, USD, JPY, CYP, \n13 April 2026, 1.1684, 186.75, N/A, \n") == [
        {"date": "2026-04-13", "pair": "EURJPY", "spot": 186.75},
        {"date": "2026-04-13", "pair": "EURUSD", "spot": 1.1684},
    ]


def test_a_fund_s_holdings_lose_their_cash_and_combine_their_lots(files):
    assert [tuple(row.values()) for row in files.rows("parent-constituents", HOLDINGS)] == [
        ("2024-01-31", "89153VAQ2", 4000, 7.5),
        ("2024-01-31", "912828UR9", 4000, (3000 * 2 + 1000 * 4) / 4000),
        ("2024-01-31", "UMBS 30YR TBA", 1500, 5.25),
    ]


def test_much_of_a_fund_cannot_be_left_out_unnoticed(files):
    assert "15.8% of the fund have no duration" in files.refusal(
        "parent-constituents", HOLDINGS.replace('"5.25"', '"-"')
    )
