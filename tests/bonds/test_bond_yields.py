import numpy as np
import pandas as pd
import pytest

from indexledger.domain.bonds.accrual import accrued
from indexledger.domain.bonds.yields import (
    analytics,
    dirty_price_from_yield,
    nominal_yield,
    yield_from_dirty_price,
)
from support.bond_terms import day, days, note, resolve

pytestmark = pytest.mark.filterwarnings("error")

TWENTY = note(3.875, "2023-05-15", "2043-05-15")
BILL = {"type": "bill", "issue_date": "1990-06-07", "maturity_date": "1991-06-06"}


@pytest.fixture(scope="module")
def mixed():
    """One of everything, all alive in 2024."""
    return resolve(
        note(6, "2020-01-15", "2034-01-15"),
        TWENTY,
        note(0.125, "2022-01-31", "2025-01-31"),
        note(9, "2023-12-03", "2074-02-15", first_coupon_date="2024-08-15"),
        note(5, "2020-02-29", "2030-08-31", day_count="30/360", ex_coupon_days=7),
        note(7, "2020-03-10", "2045-03-10", day_count="act/360", frequency=12),
        note(2, "2020-03-10", "2025-03-10", day_count="act/365f", frequency=1),
        note(None, "2020-03-10", "2054-03-10", type="zero"),
        note(None, "2024-01-04", "2025-01-02", type="bill"),
        schedules=[{"date": f"{year}-04-01", "type": "sink", "percent": 10} for year in range(2024, 2030)],
    )


def test_the_final_period_earns_simple_interest():
    bonds = resolve(note(4.625, "2006-11-15", "2016-11-15"))
    assert dirty_price_from_yield(bonds, 0, day("2016-06-08"), 0.04) == pytest.approx(100.5635684, abs=5e-8)
    assert analytics(bonds, 0, day("2016-06-08"), 100.5635684).rate == pytest.approx(0.04, abs=1e-8)


@pytest.mark.parametrize(("method", "clean"), [("street", 98.915141), ("treasury", 98.913642)])
def test_the_treasury_takes_simple_interest_to_the_next_coupon_and_the_street_compounds(method, clean):
    bonds, settle = resolve(TWENTY), day("2023-05-31")
    dirty = clean + accrued(bonds, 0, settle)
    assert dirty_price_from_yield(bonds, 0, settle, 0.03954, method) == pytest.approx(dirty, abs=1e-6)
    assert yield_from_dirty_price(bonds, 0, settle, dirty, method) == pytest.approx(0.03954, abs=1e-9)


def test_the_treasury_compounds_the_whole_period_of_a_long_first_coupon():
    bonds = resolve(note(8.5, "1990-03-01", "1995-05-15", first_coupon_date="1990-11-15"))
    v, stub = 1 / (1 + 0.0853 / 2), 75 / 181
    by_hand = (4.25 * stub * v + sum(4.25 * v**k for k in range(1, 11)) + 100 * v**10) / (
        1 + stub * 0.0853 / 2
    )
    assert dirty_price_from_yield(bonds, 0, day("1990-03-01"), 0.0853, "treasury") == pytest.approx(
        by_hand, rel=1e-13
    )


def test_every_auction_price_and_accrued_figure_is_reproduced(data):
    auctions = pd.read_csv(data / "expected" / "auctions.csv")
    bonds = resolve(
        *(
            note(a.coupon, a.dated_date, a.maturity_date, first_coupon_date=a.first_coupon_date)
            for a in auctions.itertuples()
        )
    )
    which, settle, rate = (
        np.arange(len(auctions)),
        days(auctions.settlement_date),
        auctions["yield"].to_numpy() / 100,
    )
    interest, stated = accrued(bonds, which, settle), auctions.accrued_per_1000.to_numpy()
    assert (len(auctions), np.count_nonzero(stated > 0)) == (1033, 501)
    assert 10 * interest == pytest.approx(np.nan_to_num(stated), abs=5.001e-6)
    # The Treasury rounds accrued interest to six decimals, subtracts it, and rounds again.
    dirty = auctions.price.to_numpy() + interest
    assert dirty_price_from_yield(bonds, which, settle, rate, "treasury") == pytest.approx(dirty, abs=1e-6)
    assert yield_from_dirty_price(bonds, which, settle, dirty, "treasury") == pytest.approx(rate, abs=1e-8)


def test_a_bill_beyond_half_a_year_compounds_once():
    rate = analytics(resolve(BILL), 0, day("1990-06-07"), 92.265).rate
    assert rate == pytest.approx(0.08237, abs=5e-6)
    assert 92.265 * (1 + rate / 2) * (1 + rate * (364 - 182.5) / 365) == pytest.approx(100, rel=1e-14)


@pytest.mark.parametrize(("settle", "year"), [("2023-02-28", 365), ("2023-03-01", 366), ("2024-03-01", 365)])
def test_a_bills_year_has_366_days_when_the_next_twelve_months_do(settle, year):
    bonds = resolve({**BILL, "maturity_date": pd.Timestamp(settle).date() + pd.Timedelta(days=91)})
    assert analytics(bonds, 0, day(settle), 99.0).rate == pytest.approx(1 / 99 * year / 91, rel=1e-14)


def test_a_zero_compounds_at_its_frequency():
    bonds = resolve(note(None, "2020-03-10", "2030-03-10", type="zero", frequency=1))
    result = analytics(bonds, 0, day("2020-03-10"), 100 / 1.05**10)
    assert (result.rate, result.duration, result.convexity) == pytest.approx((0.05, 10 / 1.05, 110 / 1.05**2))


def test_a_price_equal_to_the_sum_of_the_flows_yields_nothing():
    result = analytics(resolve(note(4, "2020-01-15", "2022-01-15")), 0, day("2020-01-15"), 108.0)
    assert result.rate == 0
    assert result.duration == pytest.approx((2 * (0.5 + 1 + 1.5) + 102 * 2) / 108, rel=1e-14)


def test_a_sinking_fund_shortens_the_flows_that_are_discounted():
    sink = {"date": "2021-01-15", "type": "sink", "percent": 50, "price": 102}
    bonds = resolve(note(4, "2020-01-15", "2022-01-15", frequency=1), schedules=[sink])
    assert analytics(bonds, 0, day("2020-01-15"), 55 / 1.06 + 52 / 1.06**2).rate == pytest.approx(0.06)
    assert analytics(bonds, 0, day("2021-01-15"), 104 / 1.06).rate == pytest.approx(0.06)


def test_an_ex_coupon_buyer_in_the_final_period_gets_the_principal_alone():
    bonds = resolve(note(4, "2020-01-15", "2022-01-15", ex_coupon_days=7))
    assert analytics(bonds, 0, day("2022-01-10"), 99.95).rate == pytest.approx(0.05 / 99.95 * 2 * 184 / 5)


@pytest.mark.parametrize("day_count", ["act/act", "30/360", "30e/360", "act/360"])
def test_a_bond_has_a_yield_on_its_last_day(day_count):
    bonds, settle = resolve(note(4, "2020-01-31", "2022-01-31", day_count=day_count)), day("2022-01-30")
    result = analytics(bonds, 0, settle, 99.999 + accrued(bonds, 0, settle))
    assert 0 < result.rate < 0.05
    assert result.duration == pytest.approx(1 / 365, rel=0.02)


def test_there_is_no_yield_without_known_flows_and_a_positive_price():
    bonds = resolve(TWENTY, {**TWENTY, "type": "frn"}, {**TWENTY, "type": "loan"}, BILL)
    which = np.array([1, 2, 3, 0, 0, 0, 0, 0])
    settle = days(["2024-01-02"] * 7 + ["2043-05-15"])
    result = analytics(bonds, which, settle, np.array([99, 99, 99, np.nan, 0, -1, np.inf, 99]))
    assert np.isnan([result.rate, result.duration, result.convexity]).all()
    assert np.isnan(dirty_price_from_yield(bonds, 0, settle[0], np.array([-2, -3, np.nan]))).all()


@pytest.mark.parametrize("method", ["street", "treasury"])
@pytest.mark.parametrize("clean", [0.995, 5, 9.95, 99.5, 160, 995, 99_500])
def test_even_an_absurd_price_has_a_yield_that_gives_it_back(mixed, method, clean):
    which, settle = np.arange(9), np.arange(day("2024-01-04"), day("2025-01-02"))[:, None]
    dirty = clean + accrued(mixed, which, settle)
    rate = yield_from_dirty_price(mixed, which, settle, dirty, method)
    assert dirty_price_from_yield(mixed, which, settle, rate, method) == pytest.approx(dirty, rel=1e-9)


@pytest.mark.parametrize("rate", [-0.01, -1e-5, 0, 1e-12, 4e-5, 1e-3, 0.05, 0.4])
def test_duration_and_convexity_are_the_prices_derivatives(mixed, rate):
    which, settle, h = np.arange(9), days(["2024-02-26", "2024-11-01"])[:, None], 1e-5
    down, price, up = (dirty_price_from_yield(mixed, which, settle, rate + k * h) for k in (-1, 0, 1))
    result = analytics(mixed, which, settle, price)
    assert result.rate == pytest.approx(np.full((2, 9), rate), abs=1e-14)
    assert result.duration == pytest.approx((down - up) / (2 * h * price), rel=1e-7)
    assert result.convexity == pytest.approx((down - 2 * price + up) / (h * h * price), rel=1e-6, abs=2e-5)


def test_nominal_yield_discounts_the_inflated_flows():
    bonds = resolve(note(2, "2020-01-15", "2021-07-15", type="tips"), TWENTY)
    years = (np.arange(3) + 0.5) / 2  # 15 April 2020 is half way to the first coupon
    flows = np.array([1, 1, 101]) * 1.03**years
    price = float((flows / (1 + 0.045 / 2) ** (2 * years)).sum())
    assert nominal_yield(bonds, 0, day("2020-04-15"), price, 0.03) == pytest.approx(0.045, abs=1e-13)
    left = 91 / 181 / 2
    price = 101 * 1.03**left / (1 + 0.045 * left)
    assert nominal_yield(bonds, 0, day("2021-04-15"), price, 0.03) == pytest.approx(0.045, abs=1e-13)


def test_unknown_inflation_leaves_only_tips_without_a_nominal_yield():
    bonds, settle = resolve({**TWENTY, "type": "tips"}, TWENTY), day("2024-01-02")
    linked, plain = nominal_yield(bonds, np.arange(2), settle, 99.0, np.nan)
    assert np.isnan(linked)
    assert plain == analytics(bonds, 1, settle, 99.0).rate


def test_a_result_does_not_depend_on_its_batch(mixed):
    random = np.random.default_rng(7)
    which, settle = random.integers(0, 9, 20_000), day("2024-01-04") + random.integers(0, 360, 20_000)
    dirty = random.choice([5.0, 60.0, 99.0, 100.2, 130.0, 995.0], 20_000) + random.random(20_000)

    def bits(some):
        result = analytics(mixed, which[some], settle[some], dirty[some])
        return np.array(
            [result.rate, result.duration, result.convexity, accrued(mixed, which[some], settle[some])]
        )

    together = bits(slice(None))
    assert np.isfinite(together).all()
    for some in [random.permutation(20_000), slice(3, None, 7), *range(300)]:
        assert bits(some).tobytes() == together[:, some].tobytes()


def test_a_result_does_not_depend_on_the_other_securities(mixed):
    alone = resolve(note(7, "2020-03-10", "2045-03-10", day_count="act/360", frequency=12))
    settle = np.arange(day("2024-01-04"), day("2024-03-01"))
    assert (
        analytics(alone, 0, settle, 97.0).rate.tobytes() == analytics(mixed, 5, settle, 97.0).rate.tobytes()
    )
