"""Figures that the methodologies name and that no level records, each worked by hand."""

from datetime import date

import pytest
from methodologies.test_mirror_futures import DHI, MFI, outside
from methodologies.test_sp_equations import LOANS, SOFR, cpi, loan, tips
from methodologies.worked import (
    BILLION,
    DAILY_CASH,
    action,
    bond,
    build,
    converted,
    fx,
    held,
    market,
    near,
    series,
    stepping,
    zero,
)

from indexledger.domain.errors import InputError, NotFoundError

FIRST, MAY, JUNE, LAST = "2024-05-20", "2024-05-31", "2024-06-28", "2024-07-01"
LADDER = {"weighting.scheme": "ladder", "weighting.ladder": {"first_rung": 1, "last_rung": 2, "month": 6}}


def ran(ledger, inputs, base=MAY, **indices):
    build(ledger, inputs, base, indices).run()
    return ledger


def by_day(ledger, index, first, last, column):
    found = ledger.analytics(index, first, last)
    return dict(zip(found["date"].dt.day, found[column], strict=True))


def test_a_securitys_month_counts_price_accrued_coupon_and_principal_also_if_it_has_left(ledger):
    bonds = [bond("A", "2030-06-04"), zero("GONE", "2024-06-14"), zero("NEW", issue_date="2024-06-10")]
    bids = {"A": stepping(99.0, {"2024-06-20": 98.0}), "GONE": stepping(99.5)}
    called = [action("A", "2024-06-14", "prepayment", percent=25, price=101)]
    ran(ledger, market(bonds, FIRST, LAST, bids, actions=called), x={})

    # A has accrued for 179 days, pays 1.83 on the 4th, and a quarter leaves with 10 days' interest.
    cash = 1.83 + 0.25 * 101.10
    june = ledger.returns("x", JUNE).set_index("id")
    assert june["total_return"].to_dict() == near(
        {"A": 100 * ((0.75 * 98.24 + cash) / 100.79 - 1), "GONE": 100 * (100 / 99.5 - 1)}
    )
    assert june["cash"].to_dict() == near({"A": cash * BILLION / 100, "GONE": BILLION})
    assert (june["weight"] * june["total_return"]).sum() == near(series(ledger, "x", "mtd_return")[JUNE])
    assert list(ledger.returns("x")["id"]) == ["A", "NEW"]
    assert ledger.returns("x", MAY).empty


def test_a_month_starts_afresh_between_rebalances_and_cash_moves_with_its_currency(ledger):
    euro = stepping(1.0, {"2024-06-03": 1.1, "2024-06-20": 1.2})
    inputs = market([bond("E", "2030-06-04", currency="EUR")], "2024-04-20", LAST)
    inputs["fx"] = fx("2024-04-20", LAST, EURUSD=(euro, 0))
    ran(ledger, inputs, "2024-04-30", x={"schedule.months": [4, 10]})
    (row,) = ledger.returns("x", JUNE).to_dict("records")
    assert f"{row['from']:%F}" == MAY
    assert row["total_return"] == near(100 * ((100.24 + 1.83) * 1.2 / 101.79 - 1))


def test_a_bond_that_is_exchanged_ends_its_month_at_the_value_that_passed_on(ledger):
    bonds = [zero("OLD"), zero("NEW", issue_date="2024-06-10")]
    bids = {"OLD": stepping(80.0, {"2024-06-05": 84.0}), "NEW": stepping(50.0, {"2024-06-20": 55.0})}
    swap = [action("OLD", "2024-06-12", "exchange", new_id="NEW", percent=100)]
    june = (
        ran(ledger, market(bonds, FIRST, LAST, bids, actions=swap), x={}).returns("x", JUNE).set_index("id")
    )
    assert june.loc["OLD", "total_return"] == near(5)
    assert june.loc["NEW", "ending_value"] == near(0.084 * BILLION)
    assert june["total_return"].isna()["NEW"]


def test_rungs_start_level_and_drift_and_a_call_before_the_rebalance_is_no_weight_factor(ledger):
    bonds = [
        zero("A", "2025-09-15"),
        zero("B", "2026-03-15", 3 * BILLION),
        zero("C", "2027-03-15", 2 * BILLION),
    ]
    called = [action("C", "2024-06-26", "prepayment", percent=50, price=100)]
    ran(ledger, market(bonds, FIRST, LAST, {"C": stepping(100.0, {LAST: 110.0})}, actions=called), x=LADDER)
    assert held(ledger, "x", JUNE, "rung_weight") == near({"A": 0.5, "B": 0.5, "C": 0.5})
    assert held(ledger, "x", LAST, "rung_weight") == near({"A": 1 / 2.1, "B": 1 / 2.1, "C": 1.1 / 2.1})
    # Rungs of 4 and 1 billion each become 2.5.
    factors = {"A": 2.5 / 4, "B": 2.5 / 4, "C": 2.5}
    assert held(ledger, "x", LAST, "weight_factor") == near(factors)
    assert ledger.pro_forma("x", JUNE).set_index("id")["weight_factor"].dropna().to_dict() == near(factors)


def test_the_weight_factor_stands_through_a_call_and_the_next_selection(ledger):
    bonds = [zero("A", amount=3 * BILLION), zero("B")]
    called = [action("A", "2024-06-12", "prepayment", percent=50, price=100)]
    inputs = market(bonds, FIRST, LAST, {"B": stepping(100.0, {"2024-06-05": 90.0})}, actions=called)
    ran(ledger, inputs, x={"weighting.scheme": "equal"}, plain={})
    assert held(ledger, "x", "2024-06-27", "weight_factor") == near({"A": 2 / 3, "B": 2})
    unadjusted = {"A": 1.5 * BILLION, "B": 0.9 * BILLION}
    assert held(ledger, "x", "2024-06-27", "unadjusted_market_value") == near(unadjusted)
    whole = ledger.analytics("x", "2024-06-27").iloc[0]
    assert [whole["market_value"], whole["unadjusted_market_value"]] == near([2.8 * BILLION, 2.4 * BILLION])
    assert held(ledger, "x", JUNE, "weight_factor") == near({"A": 1.2 / 1.5, "B": 1.2 / 0.9})
    assert held(ledger, "plain", JUNE, "weight_factor") == {"A": 1, "B": 1}


def test_projected_inflation_is_the_reference_cpis_rise_over_a_year(ledger):
    prices = cpi(date(2023, 2, 1), 299.0, 300.0, 303.0, *[305.0] * 10, 309.0, 315.0)
    ran(ledger, market([tips("2026-06-04", 250.0), zero("Z")], FIRST, "2024-06-05", cpi=prices), x={})
    inflation = near(100 * ((309 + 6 * 3 / 30) / (300 + 3 * 3 / 30) - 1))
    assert held(ledger, "x", "2024-06-04", "projected_inflation")["T"] == inflation
    assert ledger.analytics("x", "2024-06-04")["projected_inflation"].item() == inflation
    assert ledger.security("T", "2024-06-04").facts["projected_inflation"] == inflation


def test_the_loan_spread_is_weighted_by_market_value_and_loans_accrue_over_a_weekend(ledger):
    loans = [loan("L"), loan("M", spread=4.0, amount=3 * BILLION)]
    ran(ledger, market(loans, FIRST, "2024-06-03", {"M": stepping(50.0)}, rates=SOFR), x=LOANS)
    assert held(ledger, "x", MAY, "spread") == near({"L": 2.2, "M": 4.0})
    assert ledger.analytics("x", MAY)["spread"].item() == near(0.4 * 2.2 + 0.6 * 4.0)
    assert ledger.analytics("x", "2024-06-02")["value"].item() == near(
        100 * (250 + 2 * 0.02 + 6 * 0.025) / 250
    )


def test_convexity_is_that_of_the_holdings(ledger):
    ran(ledger, market([zero("Z", "2029-05-31")], FIRST, MAY, {"Z": stepping(100 / 1.02**10)}), x={})
    assert ledger.analytics("x")["convexity"].item() == near(10 * 11 / 4 / 1.02**2)


@pytest.mark.parametrize("settings", [{}, DAILY_CASH])
def test_a_closed_day_has_the_last_closes_prices_and_its_own_interest(ledger, settings):
    bids = {"A": stepping(99.0, {"2024-06-10": 90.0, "2024-06-20": 80.0})}
    inputs = market([bond("A", "2030-06-09", currency="EUR")], FIRST, "2024-06-21", bids)
    inputs["fx"] = [
        *fx(FIRST, LAST, EURUSD=(stepping(1.0), 0)),
        {"date": "2024-06-19", "pair": "EURUSD", "spot": 2},
    ]
    ran(ledger, inputs, x=settings, euro=converted("x", "EUR"))

    # It has accrued for 174 days at the base, and pays 1.83 on Sunday the 9th.
    weekend = ("x", "2024-06-07", "2024-06-09")
    assert by_day(ledger, *weekend, "market_value") == near({7: 1.0081e9, 8: 1.0082e9, 9: 0.99e9})
    assert by_day(ledger, *weekend, "cash") == near({7: 0, 8: 0, 9: 0.0183e9})
    assert by_day(ledger, *weekend, "value") == near(
        {d: 100 * (100.74 + d / 100) / 100.74 for d in (7, 8, 9)}
    )
    assert ledger.analytics("x", "2024-06-19")["market_value"].item() == near(0.901e9)  # a US holiday
    assert list(ledger.analytics("euro", *weekend[1:])["value"].isna()) == [False, True, True]
    assert max(by_day(ledger, "x", "2024-06-20", "2024-06-30", "value")) == 23
    with pytest.raises(NotFoundError, match="no level for 2024-06-24"):
        ledger.analytics("x", "2024-06-24")


def test_interest_does_not_run_backwards_after_a_close_that_settled_at_the_months_end(ledger):
    ran(ledger, market([bond("A")], FIRST, LAST), x={"settlement.month_end": "last-calendar-day"})
    values = by_day(ledger, "x", JUNE, "2024-06-30", "market_value")
    assert values == near(dict.fromkeys((28, 29, 30), 1.0107e9))  # 107 days from 15 March to 30 June


def test_the_funding_index_chains_the_bills_return_across_rebalances(ledger, cli):
    ran(ledger, outside(), "2024-05-29", mfi=MFI, dhi=DHI)
    printed = cli("analytics", "mfi", "2024-05-29", "--to", "2024-06-03", "--format", "json").json
    assert [row["funding_level"] for row in printed] == near([100, *[100.05] * 4, 100.15005])
    assert ledger.analytics("dhi")["funding_level"].isna().all()  # it cancels, so none is read
    with pytest.raises(InputError, match="holds futures"):
        ledger.returns("mfi")
