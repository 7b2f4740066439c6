"""S&P's equations, each worked as printed or as docs/methodologies/sp.md reads it."""

from datetime import date

import pytest
from methodologies.worked import (
    BILLION,
    DAILY_CASH,
    action,
    bond,
    explained,
    fx,
    held,
    market,
    near,
    series,
    stepping,
    zero,
)

FIRST, BASE, LAST = "2024-05-24", "2024-06-03", "2024-06-05"


def test_equations_1_to_8_and_10_weight_each_bonds_returns_and_chain_them(proven):
    bonds = [bond("A", "2030-06-04"), zero("Z", amount=2 * BILLION)]  # A pays 1.83 on the 4th
    bids = {"A": stepping(99.0, {"2024-06-04": 99.5, LAST: 99.25}), "Z": stepping(80.0, {LAST: 80.4})}
    ledger = proven(market(bonds, FIRST, LAST, bids), BASE, x={})

    # Equations 8 and 10 for each bond. A zero's accretion is price return.
    interest_4, price_4 = (0 - 1.82 + 1.83) / 100.82, 0.5 / 100.82
    interest_5, price_5, zero_5 = 0.01 / 99.5, -0.25 / 99.5, 0.4 / 80
    returns = ["interest_return", "price_return", "total_return"]
    assert list(explained(ledger, "x", "2024-06-04").loc["A", returns]) == near(
        [100 * interest_4, 100 * price_4, 100 * (interest_4 + price_4)]  # equation 7
    )
    assert list(explained(ledger, "x", LAST).loc["Z", returns]) == near([0, 100 * zero_5, 100 * zero_5])

    # Equations 4 to 6, on the weights of the close before, where the coupon is cash and earns nothing.
    a_3, a_4, z_4 = 100.82 / 260.82, 99.5 / 261.33, 160 / 261.33
    interest = [a_3 * interest_4, a_4 * interest_5]
    price = [a_3 * price_4, a_4 * price_5 + z_4 * zero_5]
    total = [i + p for i, p in zip(interest, price, strict=True)]
    levels = ledger.levels("x")
    for daily, returned, chained in (
        (total, "daily_return", "exact"),  # equation 1
        (price, "price_return", "price_level"),  # equation 2
        (interest, "interest_return", "interest_level"),  # equation 3
    ):
        assert list(levels[returned][1:]) == near([100 * each for each in daily])
        assert levels[chained].iloc[-1] == near(100 * (1 + daily[0]) * (1 + daily[1]))


def loan(id, **terms):
    return bond(id, **{"type": "loan", "coupon": None, "base_rate": "SOFR", "spread": 2.2} | terms)


LOANS = {"rulebook": "example-loans"}
SOFR = [{"name": "SOFR", "date": "2024-01-02", "rate": 5.0}]  # so a loan accrues 0.02 a day


def test_equations_9_and_11_give_a_loans_returns_with_a_prepayment_at_its_own_price(proven):
    rates = [*SOFR, {"name": "SOFR", "date": "2024-06-04", "rate": 5.9}]
    prepaid = [action("L", "2024-06-04", "prepayment", percent=25, price=101)]
    bids = {"L": stepping(98.0, {"2024-06-04": 98.4})}
    inputs = market([loan("L")], FIRST, LAST, bids, rates=rates, actions=prepaid)
    ledger = proven(inputs, "2024-05-31", x=LOANS)
    interest, price = (series(ledger, "x", name) for name in ("interest_return", "price_return"))

    assert interest["2024-06-03"] == near(100 * 3 * (100 * 0.072 / 360) / 98)  # a weekend is three days
    opening = 98 + 0.06
    assert interest["2024-06-04"] == near(100 * (75 * 0.081 / 360) / opening)
    assert price["2024-06-04"] == near(100 * (75 * (98.4 - 98) / 100 + 25 * (101 - 98) / 100) / opening)


def test_the_index_interest_rate_is_the_weighted_base_rate_plus_spread(proven):
    loans = [loan("L"), loan("M", spread=4.0, amount=3 * BILLION)]
    ledger = proven(market(loans, FIRST, LAST, rates=SOFR), BASE, x=LOANS)
    assert series(ledger, "x", "interest_rate")[BASE] == near(0.25 * 7.2 + 0.75 * 9.0)


def test_a_loans_accrued_is_paid_every_90_days_from_entry_across_weekly_rebalances(proven):
    loans = [loan("L"), loan("LATER", issue_date="2024-05-28")]
    # It enters on Friday 8 March, so it pays on Thursday 6 June.
    ledger = proven(market(loans, "2024-03-07", "2024-06-07", rates=SOFR), "2024-03-08", x=LOANS)
    assert {day.weekday() for day in ledger.rebalances("x")["date"]} == {3, 4}  # Good Friday gives a Thursday
    assert held(ledger, "x", LAST, "accrued") == near({"L": 89 * 0.02, "LATER": 5 * 0.02})
    assert held(ledger, "x", "2024-06-06", "accrued")["L"] == 0
    assert explained(ledger, "x", "2024-06-06")["cash"]["L"] == near(BILLION * 1.80 / 100)
    assert series(ledger, "x", "daily_return")["2024-06-06"] == near(100 * 0.04 / (101.78 + 100.10))


def test_equations_12_and_17_convert_each_bond_and_each_currencys_cash(proven):
    bonds = [
        bond("E", "2030-06-04", currency="EUR"),
        zero("J", amount=150 * BILLION, currency="JPY"),
        zero("U"),
    ]
    euro, yen = stepping(1.10, {"2024-06-04": 1.12, LAST: 1.08}), stepping(150.0, {LAST: 160.0})
    rates = fx(FIRST, LAST, EURUSD=(euro, 0), USDJPY=(yen, 0))
    bids = {"E": stepping(99.0, {"2024-06-04": 99.5})}
    ledger = proven(market(bonds, FIRST, LAST, bids, fx=rates), BASE, x={}, daily=DAILY_CASH)

    values = {"E": BILLION * (99 + 1.82) / 100 * 1.10, "J": BILLION, "U": BILLION}  # equation 17
    assert held(ledger, "x", BASE, "market_value") == near(values)
    local, e = (99.5 + 1.83) / 100.82 - 1, explained(ledger, "x", "2024-06-04").loc["E"]
    assert e["total_return"] == near(100 * ((1 + local) * (1 + 0.02 / 1.10) - 1))  # equation 12
    assert e["interest_return"] == near(100 * 0.01 / 100.82)
    assert e["price_return"] == near(e["total_return"] - e["interest_return"])  # equation 10, as read

    # The coupon stays in euros, and its price return is the euro's.
    cash = explained(ledger, "x", LAST).loc["cash EUR"]
    assert (cash["price_return"], cash["interest_return"]) == near((100 * (1.08 / 1.12 - 1), 0))
    opening, others = 100.82 * 1.10 + 200, 100 * 150 / 160 + 100
    assert series(ledger, "x")[LAST] == near(100 * ((99.51 + 1.83) * 1.08 + others) / opening)
    first_day = ((99.5 + 1.83) * 1.12 + 200) / opening
    assert series(ledger, "daily")[LAST] == near(
        100 * first_day * (99.51 * 1.08 + others) / (99.5 * 1.12 + 200)
    )


@pytest.mark.parametrize(
    ("settings", "targets"),
    [
        ({}, (0.5, 0.3, 0.15, 0.05)),
        ({"weighting.scheme": "equal"}, (0.25, 0.25, 0.25, 0.25)),
        ({"weighting.scheme": "given"}, (0.1, 0.2, 0.7, 0)),
        # Cutting A lifts B to 39%, so B is cut in turn.
        ({"weighting.cap": 0.35}, (0.35, 0.35, 0.225, 0.075)),
        # B and C have one issuer.
        ({"weighting.cap": 0.4, "weighting.cap_by": "issuer"}, (0.4, 0.4 * 2 / 3, 0.4 / 3, 0.2)),
        ({"weighting.scheme": "given", "weighting.cap": 0.55}, (0.15, 0.3, 0.55, 0)),
    ],
)
def test_equations_18_to_20_hold_target_weights_as_factors_fixed_on_the_selection_day(
    proven, settings, targets
):
    bonds = [
        zero("A", amount=10 * BILLION, issuer="First"),
        zero("B", amount=3 * BILLION, issuer="Second"),
        zero("C", amount=1.2 * BILLION, issuer="Second", currency="EUR"),
        zero("D", amount=0.5 * BILLION, issuer="Third"),
    ]
    values = dict(zip("ABCD", (5, 3, 1.5, 0.5), strict=True))  # billions of dollars, on the selection day
    given = [{"date": FIRST, "id": id, "weight": w} for id, w in zip("ABC", (0.1, 0.2, 0.7), strict=True)]
    given.append({"date": "2024-06-25", "id": "D", "weight": 1.0})  # too late for this selection
    bids = {"A": stepping(50.0, {"2024-06-26": 55.0, "2024-07-01": 60.0})}
    rates = fx(FIRST, "2024-07-01", EURUSD=(stepping(1.25), 0))
    ledger = proven(
        market(bonds, FIRST, "2024-07-01", bids, fx=rates, weights=given), "2024-06-27", x=settings
    )

    wanted = {id: target for id, target in zip("ABCD", targets, strict=True) if target}
    factors = {id: wanted[id] * sum(map(values.get, wanted)) / values[id] for id in wanted}  # equation 19
    assert ledger.pro_forma("x", "2024-06-27").set_index("id")["weight_factor"].to_dict() == near(factors)
    adjusted = {id: factors[id] * (values | {"A": 5.5})[id] for id in factors}  # equation 18
    weights = {id: value / sum(adjusted.values()) for id, value in adjusted.items()}  # equation 20
    assert held(ledger, "x", "2024-06-28", "weight") == near(weights)
    assert series(ledger, "x", "daily_return")["2024-07-01"] == near(100 * weights["A"] * (60 / 55 - 1))


def tips(maturity, base_cpi):
    return bond("T", maturity, type="tips", coupon=2.0, day_count=None, base_cpi=base_cpi)


def cpi(first, *values):
    months = range(first.year * 12 + first.month - 1, 10**6)
    return [{"month": f"{m // 12}-{m % 12 + 1:02}", "cpi": v} for m, v in zip(months, values, strict=False)]


def test_equation_21_inflates_the_real_cash_flows_for_the_nominal_yield(proven):
    prices = cpi(date(2023, 2, 1), 299.0, 300.0, 303.0, *[305.0] * 10, 309.0, 315.0)
    ledger = proven(market([tips("2026-06-04", 250.0)], FIRST, LAST, cpi=prices), BASE, x={})

    reference, year_before = 309 + 6 * 3 / 30, 300 + 3 * 3 / 30  # for 4 June
    inflation = reference / year_before - 1
    real, nominal = (series(ledger, "x", name)["2024-06-04"] / 100 for name in ("yield", "nominal_yield"))
    flows = {1: 1.0, 2: 1.0, 3: 1.0, 4: 101.0}
    assert real == near(0.02)  # at par on a coupon date
    assert sum(c * (1 + inflation) ** (n / 2) / (1 + nominal / 2) ** n for n, c in flows.items()) == near(100)
    # Ratios are 309.4, 309.6 and 309.8 over 250, and the coupon keeps that of its own date.
    value = (100 + 1 / 183) * 1.2392 + 1 * 1.2384
    assert series(ledger, "x")[LAST] == near(100 * value / ((100 + 182 / 183) * 1.2376))


def test_an_unpublished_cpi_month_is_estimated_from_the_year_before(proven):
    prices = cpi(date(2024, 9, 1), 315.301, *[320.0] * 11, 324.8, None, 324.122)
    inputs = market([tips("2030-01-15", 300.0)], "2025-12-22", "2026-01-02", cpi=prices)
    ledger = proven(inputs, "2025-12-31", x={})
    october = round(324.8 * (324.8 / 315.301) ** (1 / 12), 3)
    assert october == 325.604
    for day, reference in (
        ("2025-12-31", 324.8 + (october - 324.8) * 30 / 31),
        ("2026-01-02", october + (324.122 - october) / 31),
    ):
        assert held(ledger, "x", day, "index_ratio")["T"] == round(round(reference, 5) / 300, 5)


@pytest.mark.parametrize(("level", "principal"), [(270.0, 100), (330.0, 110)])
def test_inflation_linked_principal_is_floored_at_par_but_its_coupon_is_not(proven, level, principal):
    prices, ratio = cpi(date(2024, 2, 1), level, level, level), level / 300
    ledger = proven(market([tips("2024-06-04", 300.0)], FIRST, LAST, cpi=prices), BASE, x={})
    assert series(ledger, "x")[LAST] == near(100 * (principal + ratio) / ((100 + 182 / 183) * ratio))
