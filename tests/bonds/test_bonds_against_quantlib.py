from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.domain.bonds.accrual import accrued, cash_flows, coupons_due
from indexledger.domain.bonds.yields import analytics, dirty_price_from_yield
from indexledger.domain.days import add_months, month_end
from support.bond_terms import day, note, resolve

COUNTERS = {
    "act/act": ql.ActualActual(ql.ActualActual.ISMA),
    "30/360": ql.Thirty360(ql.Thirty360.USA),
    "30e/360": ql.Thirty360(ql.Thirty360.European),
    "act/360": ql.Actual360(),
    "act/365f": ql.Actual365Fixed(),
}
SERIAL_OF_1970 = 25569


def to_ql(number):
    return ql.Date(int(number) + SERIAL_OF_1970)


@st.composite
def terms(draw, frequency):
    step = 12 // frequency
    maturity = draw(st.dates(date(2030, 1, 1), date(2033, 12, 31)))
    maturity = month_end(maturity) if draw(st.booleans()) else maturity.replace(day=min(maturity.day, 27))

    def back(periods):
        earlier = add_months(maturity, -periods * step)
        return month_end(earlier) if maturity == month_end(maturity) else earlier

    periods = draw(st.integers(1, 60 // min(step, 3)))
    odd_days = draw(st.sampled_from([0, 1, -1])) * draw(st.integers(1, 26 * step))
    return note(
        draw(st.integers(1, 96)) / 8,
        back(periods + 1) + timedelta(odd_days),
        maturity,
        first_coupon_date=back(periods),
        frequency=frequency,
        ex_coupon_days=draw(st.sampled_from([0, 0, 7])) if odd_days < 20 * step else 0,
    )


def quantlib_bond(row, counter, notionals=(100.0,)):
    maturity, none = row["maturity_date"], ql.NullCalendar()
    schedule = ql.Schedule(
        to_ql(day(row["issue_date"])),
        to_ql(day(maturity)),
        ql.Period(12 // row["frequency"], ql.Months),
        none,
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        maturity == month_end(maturity),
        to_ql(day(row["first_coupon_date"])),
    )
    # Given the schedule, QuantLib applies the month-end rule to a long first coupon's reference periods.
    counter = ql.ActualActual(ql.ActualActual.ISMA, schedule) if counter == COUNTERS["act/act"] else counter
    ex = ql.Period(row["ex_coupon_days"], ql.Days) if row["ex_coupon_days"] else ql.Period()
    leg = ql.FixedRateLeg(
        schedule,
        counter,
        notionals,
        [row["coupon"] / 100],
        ql.Unadjusted,
        exCouponPeriod=ex,
        exCouponCalendar=none,
    )
    return ql.Bond(0, none, schedule[0], leg), counter


def assert_agree(bonds, theirs, counter, frequency, settle, rate):
    when = to_ql(settle)
    ahead = [flow for flow in theirs.cashflows() if flow.date() > when]
    last_period = ahead[0].date() == ahead[-1].date()
    interest = ql.InterestRate(rate, counter, ql.Simple if last_period else ql.Compounded, frequency)
    dirty = theirs.dirtyPrice(rate, counter, interest.compounding(), frequency, when)
    assert accrued(bonds, 0, settle) == pytest.approx(theirs.accruedAmount(when), abs=1e-11)
    assert dirty_price_from_yield(bonds, 0, settle, rate) == pytest.approx(dirty, rel=1e-12)
    ours = analytics(bonds, 0, settle, dirty)
    assert ours.rate == pytest.approx(rate, abs=1e-11)
    assert ours.duration == pytest.approx(
        ql.BondFunctions.duration(theirs, interest, ql.Duration.Modified, when), rel=1e-9
    )
    assert ours.convexity == pytest.approx(ql.BondFunctions.convexity(theirs, interest, when), rel=1e-6)


@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
@pytest.mark.parametrize("day_count", COUNTERS)
@settings(max_examples=40)
@given(st.data())
def test_coupons_accrued_yield_and_risk_agree_with_quantlib(day_count, frequency, drawn):
    row = drawn.draw(terms(frequency))
    bonds, (theirs, counter) = (
        resolve({**row, "day_count": day_count}),
        quantlib_bond(row, COUNTERS[day_count]),
    )
    start, first, end = (day(row[key]) for key in ("issue_date", "first_coupon_date", "maturity_date"))

    coupons = [flow for flow in theirs.cashflows() if ql.as_coupon(flow)]
    due = coupons_due(bonds, np.array([0]), start, end)
    assert [to_ql(number) for number in due.date] == [flow.date() for flow in coupons]
    assert due.amount == pytest.approx([flow.amount() for flow in coupons], abs=1e-11)

    settles = np.arange(start, min(start + 800, end))
    expected = [theirs.accruedAmount(to_ql(settle)) for settle in settles]
    assert np.abs(accrued(bonds, 0, settles) - expected).max() < 1e-11

    rate = drawn.draw(st.integers(-200, 2500)) / 10_000
    for low, high in [(start, first), (start, end - 2), (end - 27, end - 2)]:
        assert_agree(bonds, theirs, counter, frequency, drawn.draw(st.integers(low, high)), rate)


@pytest.mark.parametrize("day_count", COUNTERS)
@pytest.mark.parametrize("settle", ["2020-03-02", "2021-01-15", "2021-11-30", "2022-09-01"])
def test_a_sinking_bond_agrees_with_quantlib(day_count, settle):
    row = note(5, date(2020, 1, 15), date(2023, 1, 15), first_coupon_date=date(2020, 7, 15), frequency=2)
    sinks = [{"date": f"{year}-01-15", "type": "sink", "percent": 30} for year in (2021, 2022)]
    bonds = resolve({**row, "day_count": day_count}, schedules=sinks)
    theirs, counter = quantlib_bond(
        {**row, "ex_coupon_days": 0}, COUNTERS[day_count], (100, 100, 70, 70, 40, 40)
    )
    assert_agree(bonds, theirs, counter, 2, day(settle), 0.062)
    when = to_ql(day(settle))
    still_due = sum(flow.amount() for flow in theirs.cashflows() if flow.date() > when) / theirs.notional(
        when
    )
    assert sum(f.interest + f.principal for f in cash_flows(bonds, 0, day(settle))) == pytest.approx(
        100 * still_due
    )
