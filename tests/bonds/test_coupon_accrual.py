import numpy as np
import pytest

from indexledger.domain.bonds.accrual import accrued, cash_flows, coupon_period, coupons_due
from indexledger.domain.errors import InputError
from support.bond_terms import day, days, note, resolve

PLAIN = note(4, "2020-01-15", "2025-01-15")
INSTALMENTS = [
    {"date": "2023-01-15", "type": "sink", "percent": 20},
    {"date": "2024-04-15", "type": "sink", "percent": 40, "price": 101},
]


def test_coupons_stay_on_the_last_day_if_maturity_is():
    bonds = resolve(note(4.25, "2024-06-30", "2031-06-30"), note(1.25, "2019-08-31", "2024-08-31"))
    settle = days(["2024-08-29", "2023-12-18"])
    assert accrued(bonds, np.arange(2), settle) == pytest.approx([0.692935, 0.374313], abs=5e-7)
    assert coupon_period(bonds, 0, settle[0]) == (day("2024-06-30"), day("2024-12-31"))
    assert coupon_period(bonds, 1, settle[1]) == (day("2023-08-31"), day("2024-02-29"))


@pytest.mark.parametrize(
    ("coupon", "dated", "first", "maturity", "amount"),
    [
        (2, "2017-01-17", "2017-02-28", "2019-08-31", 42 / 181),  # measured from 31 August 2016
        (2, "2017-01-17", "2017-02-28", "2019-02-28", 42 / 181),
        (8.375, "1990-07-02", "1990-12-31", "1992-06-30", 4.1419837),
        (7.875, "1990-12-03", "1991-08-15", "1996-02-15", 5.5210598),
    ],
)
def test_an_odd_first_coupon_is_measured_against_regular_periods(coupon, dated, first, maturity, amount):
    bonds = resolve(note(coupon, dated, maturity, first_coupon_date=first))
    due = coupons_due(bonds, np.array([0]), day(dated), day(first))
    assert due.date.tolist() == [day(first)]
    assert due.amount[0] == pytest.approx(amount, abs=5e-8)
    assert coupon_period(bonds, 0, day(dated) + 1) == (day(dated), day(first))


def test_accrual_starts_on_the_dated_date_even_on_a_saturday():
    bonds = resolve(note(1.875, "2017-10-02", "2022-09-30", dated_date="2017-09-30"))
    assert cash_flows(bonds, 0, day("2017-10-02"))[0] == (day("2018-03-31"), 0.9375, 0)


def test_a_first_coupon_off_the_maturity_cycle_sets_the_cycle_and_shortens_the_last_coupon():
    bonds = resolve(note(4, "2020-01-15", "2021-03-15", first_coupon_date="2020-07-15"))
    assert cash_flows(bonds, 0, day("2020-01-15")) == [
        (day("2020-07-15"), 2, 0),
        (day("2021-01-15"), 2, 0),
        (day("2021-03-15"), pytest.approx(2 * 59 / 181), 100),
    ]


def test_a_first_coupon_on_the_30th_overrules_the_month_end_rule():
    bonds = resolve(note(4, "2020-06-30", "2022-06-30", first_coupon_date="2020-12-30"))
    assert coupon_period(bonds, 0, day("2021-08-01")) == (day("2021-06-30"), day("2021-12-30"))


def test_nothing_is_accrued_before_issue_on_a_coupon_date_or_from_maturity_on():
    settle = days(["1999-01-01", "2020-01-14", "2020-01-15", "2022-07-15", "2025-01-15", "2060-03-01"])
    assert accrued(resolve(PLAIN), 0, settle).tolist() == [0] * 6


@pytest.mark.parametrize("kind", ["bill", "zero", "frn", "loan"])
def test_only_notes_bonds_and_tips_have_coupons(kind):
    bonds = resolve({**PLAIN, "type": kind})
    assert accrued(bonds, 0, day("2022-03-01")) == 0
    assert len(coupons_due(bonds, np.array([0]), day("2020-01-01"), day("2026-01-01")).day) == 0
    assert cash_flows(bonds, 0, day("2022-03-01")) == [(day("2025-01-15"), 0, 100)]


def test_a_coupon_is_recognised_on_its_ex_date_and_accrued_turns_negative():
    bonds = resolve({**PLAIN, "ex_coupon_days": 7})
    settle = days(["2022-07-07", "2022-07-08", "2022-07-14", "2022-07-15"])
    assert accrued(bonds, 0, settle) == pytest.approx([2 * 173 / 181, -2 * 7 / 181, -2 / 181, 0])
    due = coupons_due(bonds, np.array([0]), settle[0], settle[1])
    assert (due.day.tolist(), due.date.tolist(), due.amount.tolist()) == ([settle[1]], [settle[3]], [2])
    assert len(coupons_due(bonds, np.array([0]), settle[1], settle[3]).day) == 0
    assert cash_flows(bonds, 0, settle[1])[0].date == day("2023-01-15")


def test_coupons_are_listed_by_position_then_day_excluding_the_first_day():
    bonds = resolve(PLAIN, note(6, "2020-03-31", "2022-09-30", frequency=4))
    due = coupons_due(bonds, np.array([1, 0]), day("2022-01-15"), day("2023-01-15"))
    assert due.column.tolist() == [0, 0, 0, 1, 1]
    assert (
        due.day.tolist()
        == days(["2022-03-31", "2022-06-30", "2022-09-30", "2022-07-15", "2023-01-15"]).tolist()
    )
    assert due.amount.tolist() == [1.5, 1.5, 1.5, 2, 2]


def test_a_sinking_fund_repays_fractions_of_what_is_left():
    beyond = [{"date": "2025-01-15", "type": "sink", "percent": 40}, {**INSTALMENTS[0], "id": "UNKNOWN"}]
    sinks = resolve(PLAIN, schedules=INSTALMENTS + beyond).sinks
    assert (sinks.fraction.tolist(), sinks.price.tolist()) == ([0.2, 0.5], [100, 101])


def test_cash_flows_are_per_100_now_outstanding_and_sunk_par_takes_its_accrued():
    assert cash_flows(resolve(PLAIN, schedules=INSTALMENTS), 0, day("2023-08-01")) == [
        (day("2024-01-15"), 2, 0),
        (day("2024-04-15"), pytest.approx(0.5 * 2 * 91 / 182), pytest.approx(50.5)),
        (day("2024-07-15"), 1, 0),
        (day("2025-01-15"), 1, 50),
    ]


def test_instalments_that_add_up_to_the_whole_end_the_bond():
    thirds = zip(["2021-01-15", "2022-01-15", "2023-01-15", "2024-01-15"], [33.3, 33.3, 33.4, 5], strict=True)
    bonds = resolve(PLAIN, schedules=[{"date": d, "type": "sink", "percent": p} for d, p in thirds])
    assert bonds.sinks.fraction.tolist()[2:] == [1]
    assert cash_flows(bonds, 0, day("2022-08-01")) == [(day("2023-01-15"), 2, 100)]
    assert cash_flows(bonds, 0, day("2023-01-15")) == []


def test_average_life_weighs_repayments_by_par():
    bonds = resolve(PLAIN, PLAIN, schedules=INSTALMENTS)
    first, second, last = days(["2023-01-15", "2024-04-15", "2025-01-15"])
    both = np.arange(2)
    assert bonds.average_life_date(both, first - 1).tolist() == [
        round(0.2 * first + 0.4 * (second + last)),
        last,
    ]
    assert bonds.average_life_date(both, first)[0] == (second + last) // 2
    assert bonds.average_life_date(both, second).tolist() == [last, last]


def test_effective_maturity_is_the_next_call_or_put_from_either_table():
    schedules = [{"date": "2023-01-15", "type": "call"}, {"id": "B1", "date": "2024-01-15", "type": "put"}]
    bonds = resolve(
        {**PLAIN, "put_date": "2022-01-15"},
        PLAIN,
        PLAIN,
        {**PLAIN, "call_date": "2021-01-15"},
        schedules=schedules,
    )
    assert bonds.callable.tolist() == [True, False, False, True]
    for today, years in [
        ("2020-06-01", [2022, 2024, 2025, 2021]),
        ("2022-01-15", [2023, 2024, 2025, 2025]),
        ("2024-01-15", [2025, 2025, 2025, 2025]),
    ]:
        assert bonds.effective_maturity(np.arange(4), day(today)).tolist() == [
            day(f"{y}-01-15") for y in years
        ]


def test_blank_terms_are_those_of_a_treasury():
    bonds = resolve(PLAIN)
    terms = bonds.currency[0], bonds.issuer[0], bonds.market[0], bonds.frequency[0], bonds.accrual_start[0]
    assert terms == ("USD", "US Treasury", "domestic", 2, day("2020-01-15"))


def test_a_frequency_that_does_not_divide_the_year_is_refused():
    with pytest.raises(InputError, match="B0 cannot pay 5 coupons a year"):
        resolve({**PLAIN, "frequency": 5})


def test_a_market_may_have_no_securities():
    bonds, none = resolve(), np.arange(0)
    assert accrued(bonds, none, np.array([[1], [2]])).shape == (2, 0)
    assert len(coupons_due(bonds, none, 0, 100).day) == len(bonds.effective_maturity(none, 0)) == 0
