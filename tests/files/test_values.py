from datetime import date

import pandas as pd
import pytest

from indexledger.domain.errors import InputError
from indexledger.infrastructure.files.options import ReadOptions


def prices(*bids, header="id", id="A"):
    return f"date,{header},bid\n" + "".join(f'2024-01-{13 + n},{id},"{bid}"\n' for n, bid in enumerate(bids))


def levels(*days):
    return "date,level\n" + "".join(f'"{day}",100\n' for day in days)


def amounts(amount, header="outstanding"):
    return f'id,date,{header}\nA,2024-01-31,"{amount}"\n'


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("103-12+", 103.390625),
        ("99-032", 99.1015625),
        ("99-16", 99.5),
        ("99'16", 99.5),
        ("99-16¼", 99.5078125),
        ("99-16.5", 99.515625),
        ("99 3/8", 99.375),
        ("$99.50", 99.5),
        ("9.95E1", 99.5),
    ],
)
def test_a_cash_price_s_third_digit_is_eighths_of_a_32nd(files, text, price):
    assert files.column("prices", "bid", prices(text)) == [price]


@pytest.mark.parametrize(("text", "ticks"), [("110-162", 16.25), ("110-165", 16.5), ("110-167", 16.75)])
def test_a_futures_price_s_third_digit_is_a_decimal_of_a_32nd(files, text, ticks):
    content = f"date,root,month,price\n2024-01-31,ty,2024-03,{text}\n"
    assert files.rows("futures", content) == [
        {"date": "2024-01-31", "root": "TY", "month": "2024-03-01", "price": 110 + ticks / 32}
    ]


@pytest.mark.parametrize("text", ["99-32", "99-168", "inf", "1e999", "99..5", "1_0", "about 99", "99.5²"])
def test_what_is_not_a_price_is_refused(files, text):
    assert "row 2, column bid: '" in files.refusal("prices", prices(text))


@pytest.mark.parametrize(
    "text",
    [
        "12,345,600",
        "12.345.600",
        "12 345 600",
        "12\u00a0345\u00a0600,00",
        "12'345'600",
        "$12,345,600.00",
        "12.3456mm",
    ],
)
def test_thousands_separators_are_read(files, text):
    assert files.column("amounts", "outstanding", amounts(text)) == [12_345_600]


@pytest.mark.parametrize("text", ["-0.565", "\u22120.565", "(0.565)", "0.565-", "-0.565 %", "-56.5bp"])
def test_negative_numbers_and_percent_signs_are_read(files, text):
    assert files.column("rates", "rate", f"name,date,rate\nESTR,2021-01-18,{text}\n") == [-0.565]


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [('date,level\n2024-01-31,"1,234"\n', 1234, 1.234), ("date;level\n2024-01-31;1.234\n", 1.234, 1234)],
)
def test_an_ambiguous_number_names_the_option_that_settles_it(files, content, point, comma):
    assert "--decimal" in files.refusal("funding", content)
    assert files.column("funding", "level", content, decimal="point") == [point]
    assert files.column("funding", "level", content, decimal="comma") == [comma]


def test_another_number_in_the_file_settles_the_decimal_mark(files):
    content = "date;level\n2024-01-30;1.234\n2024-01-31;1.235,5\n"
    assert files.column("funding", "level", content) == [1234, 1235.5]


@pytest.mark.parametrize("odd", ["99,5", "99,125"])
def test_a_number_with_the_other_decimal_mark_is_refused(files, odd):
    assert "row 4, column bid" in files.refusal("prices", prices("99.5", "99.25", odd))


def test_units_scale_exactly_in_decimal(files):
    content = "name,date,rate\nX,2024-01-30,0.07\nX,2024-01-31,4.1%\n"
    assert 0.07 * 100 != 7
    assert files.column("rates", "rate", content, units={"rate": "fraction"}) == [7, 4.1]


@pytest.mark.parametrize("header", ["Outstanding ($ millions)", "amount_outstanding_mm", "Par in millions"])
def test_a_header_can_state_the_unit(files, header):
    assert files.column("amounts", "outstanding", amounts("35000.0145", header)) == [35_000_014_500]


def test_a_row_under_the_header_can_state_the_unit(files):
    content = "id,date,outstanding\n,,USD bn\nA,2024-01-31,35.5\n"
    assert files.column("amounts", "outstanding", content) == [35_500_000_000]


def test_a_unit_in_the_title_is_not_ignored(files):
    content = "Amounts in thousands\n" + amounts(35_000_000)
    assert "--unit outstanding=thousands" in files.refusal("amounts", content)


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-15",
        "2024/3/15",
        "20240315",
        "03/15/2024",
        "15.03.2024",
        "3/15/24",
        "15-Mar-24",
        "15MAR2024",
        "March 15th, 2024",
        "Fri, 15 Mar 2024",
        "2024-03-15T23:30:00-05:00",
        "3/15/2024 4:00 PM",
        "2024年3月15日",
        "45366",
        "1710460800000",
    ],
)
def test_the_common_date_spellings_are_read(files, text):
    assert files.column("funding", "date", levels(text)) == ["2024-03-15"]


@pytest.mark.parametrize(
    "text", ["2024-03", "202403", "Mar 2024", "Mar-24", "03/2024", "2024M03", "2024-03-31"]
)
def test_the_common_month_spellings_are_read(files, text):
    assert files.column("cpi", "month", f"month,cpi\n{text},312.332\n") == ["2024-03-01"]


def test_a_frame_s_periods_are_months(files):
    frame = pd.DataFrame({"month": pd.period_range("2024-03", periods=1, freq="M"), "cpi": [312.332]})
    assert files.column("cpi", "month", frame) == ["2024-03-01"]


@pytest.mark.parametrize("text", ["2023-02-29", "2024-13-01", "15/03", "9999-12-31", "7", "soon"])
def test_what_is_not_a_date_is_refused_even_in_the_last_row(files, text):
    assert "row 3, column date" in files.refusal("funding", levels("2024-01-31", text))


def test_an_ambiguous_date_names_the_option_that_settles_it(files):
    assert "row 2, column date: '03/04/2024'" in (message := files.refusal("funding", levels("03/04/2024")))
    assert "--date-order" in message
    assert files.column("funding", "date", levels("03/04/2024"), date_order="dmy") == ["2024-04-03"]
    assert files.column("funding", "date", levels("03/04/2024"), date_order="mdy") == ["2024-03-04"]


def test_another_date_in_the_file_settles_the_order(files):
    assert files.column("funding", "date", levels("03/04/2024", "15/04/2024")) == ["2024-04-03", "2024-04-15"]


def test_dates_in_both_orders_are_refused(files):
    assert "row 4" in files.refusal("funding", levels("14/04/2024", "15/04/2024", "04/16/2024"))


@pytest.mark.parametrize(
    ("text", "id"),
    [
        ("9127934E3", "9127934E3"),
        ("9127937E0", "9127937E0"),
        ("'912796N39'", "912796N39"),
        (" 912796n39 ", "912796N39"),
        ('="037833100"', "037833100"),
        ("US0378331005", "US0378331005"),
        ("23135106", "023135106"),
    ],
)
def test_identifiers_are_text(files, text, id):
    assert files.column("prices", "id", prices(99, header="cusip", id=text)) == [id]


@pytest.mark.parametrize("header", ["cusip", "id"])
@pytest.mark.parametrize("text", ["9.13E+09", "9127937", "9127934000"])
def test_a_cusip_that_a_spreadsheet_made_a_number_is_refused(files, header, text):
    assert "spreadsheet" in files.refusal("prices", prices(99, header=header, id=text))


def test_a_cusip_stored_as_a_number_is_refused(files):
    frame = pd.DataFrame({"date": ["2024-01-31"], "cusip": [9127934e3], "bid": [99]})
    assert "looks like 9127934E3" in files.refusal("prices", frame)


@pytest.mark.parametrize(("header", "id"), [("cusip", "912796N38"), ("isin", "US0378331006")])
def test_a_check_digit_is_verified_only_under_its_own_header(files, header, id):
    assert f"fails the {header.upper()} check digit" in files.refusal(
        "prices", prices(99, header=header, id=id)
    )
    assert files.column("prices", "id", prices(99, id=id)) == [id]


@pytest.mark.parametrize("id", ["A B", "A\x1b[31m", '"A\nB"'])
def test_an_identifier_has_no_space_or_control_character(files, id):
    message = files.refusal("prices", prices(99, id=id))
    assert "control character" in message
    assert message.isprintable()


def test_columns_are_mapped_and_dated_by_option(files):
    options = {"columns": {"cusip": "Papier", "bid": "Kurs"}, "date": date(2024, 1, 31)}
    assert files.rows("prices", "Papier,bid,Kurs\nA,1,99\n", **options) == [
        {"date": "2024-01-31", "id": "A", "bid": 99}
    ]


def test_a_misspelt_header_is_pointed_out(files):
    delivery = files.delivery("prices", "date,id,bid,aks,trader\n2024-01-31,A,99,99.5,Jo\n")
    assert "columns ignored: 'aks', 'trader'" in delivery.notes
    assert delivery.warnings == ("column 'aks' was ignored; if it is ask, rename it or use --column",)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"date_order": "ymd"}, "--date-order is 'ymd'"),
        ({"decimal": "."}, "--decimal is '.'"),
        ({"encoding": "rot13"}, "--encoding 'rot13'"),
        ({"layout": "x"}, "--layout is 'x'"),
        ({"date": "31/01/2024"}, "--date is"),
        ({"units": {"soma": "lots"}}, "--unit soma is 'lots'"),
        ({"available_lag": -1}, "--available-lag is -1"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        ReadOptions(**options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": {"yield": "Y"}}, "prices has no such column"),
        ({"columns": {"ask": "Brief"}}, "--column ask=Brief names no column"),
        ({"units": {"bid": "millions"}}, "the units of bid are percent, fraction"),
        ({"available_from": date(2024, 1, 1)}, "only to amounts"),
        ({"layout": "fedinvest"}, "does not have the columns of a FedInvest"),
    ],
)
def test_an_option_that_does_not_fit_the_file_is_refused(files, options, cause):
    assert cause in files.refusal("prices", prices(99), **options)
