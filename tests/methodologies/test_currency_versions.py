"""Indices in another currency: S&P's equations 12 to 16 and 22.

The base date is Friday 31 May 2024, on which a bond due on 31 May is at par and yields its coupon.
"""

from methodologies.worked import BILLION, bond, build, converted, fx, market, near, series, stepping, zero

FIRST, BASE = "2024-05-23", "2024-05-31"
EURO = stepping(1.10, {"2024-06-04": 1.12, "2024-06-27": 1.07, "2024-07-01": 1.08})  # dollars for one euro
POUND = stepping(1.25, {"2024-06-04": 1.24})


def par_bond(id, coupon=4.0, **terms):
    return bond(id, "2030-05-31", coupon=coupon, day_count=None, **terms)


def inputs(last, bonds=None):
    bonds = bonds or [par_bond("A")]
    bids = {b["id"]: stepping(100.0, {"2024-06-04": 101.0}) for b in bonds}
    return market(bonds, FIRST, last, bids, fx=fx(FIRST, last, EURUSD=(EURO, 0.002), GBPUSD=(POUND, -0.001)))


def equation_13(local, size, t, spot_0, forward_0, spot, outright):
    """Rates are units of the bond's currency for one of the index's. `size` is H for day t."""
    forward = spot + (outright - spot) * (30 - t) / 30
    return size + size * (spot_0 / forward_0 - spot / forward) + (local - size) * spot_0 / spot


def test_equations_12_to_16_and_22_convert_and_hedge_month_by_month(proven):
    ledger = proven(
        inputs("2024-07-01"), BASE, x={}, eur=converted("x", "EUR"), hedged=converted("x", "EUR", hedged=True)
    )
    unhedged, hedged, size = series(ledger, "eur"), series(ledger, "hedged"), 1.02 ** (1 / 6)  # equation 15

    def local(days):
        return (101 + 2 * days / 183) / 100

    assert unhedged["2024-06-04"] == near(100 * local(4) * 1.10 / 1.12)  # equation 12
    assert series(ledger, "hedged", "hedge_size")["2024-06-04"] == near(size ** (4 / 30))  # equation 16
    month = {t: equation_13(local(t), size ** (t / 30), t, 1.10, 1.102, 1.12, 1.122) for t in (4, 5)}
    assert hedged["2024-06-04"] == near(100 * month[4])
    daily = series(ledger, "hedged", "daily_return")
    assert daily["2024-06-05"] == near(100 * (month[5] / month[4] - 1))  # equation 14
    # The rebalance day is day 30, though it is the 28th.
    assert hedged["2024-06-28"] == near(100 * equation_13(local(28), size, 30, 1.10, 1.102, 1.07, 1.072))

    new_size = (1 + series(ledger, "x", "yield")["2024-06-28"] / 200) ** (1 / 6)
    july = equation_13(local(31) / local(28), new_size ** (1 / 30), 1, 1.07, 1.072, 1.08, 1.082)
    assert hedged["2024-07-01"] == near(hedged["2024-06-28"] * july)

    # Equation 22, with rates in euros for one dollar.
    adjusted, at_rebalance = (
        series(ledger, "hedged", n) for n in ("hedged_yield", "hedged_yield_at_rebalance")
    )
    assert adjusted["2024-06-04"] == near(4 + 100 * ((1 / 1.102) / (1 / 1.12) - 1) * 12)
    assert adjusted[BASE] == at_rebalance["2024-06-04"] == near(4 + 100 * ((1 / 1.102) / (1 / 1.10) - 1) * 12)
    # Interest converts at the rate of the day before, so its return is the parent's.
    assert series(ledger, "eur", "interest_return") == near(series(ledger, "x", "interest_return"))


def test_the_hedges_size_and_ratio_are_settings(proven):
    ledger = proven(
        inputs("2024-06-04"),
        BASE,
        x={},
        printed=converted("x", "EUR", hedged=True, size="as-printed"),
        opening=converted("x", "EUR", hedged=True, size="opening-value"),
        half=converted("x", "EUR", hedged=True, ratio=0.5),
    )
    sizes = {"printed": (1 + 0.02 ** (1 / 6)) ** (4 / 30), "opening": 1, "half": 0.5 * 1.02 ** (4 / 180)}
    for index, size in sizes.items():
        growth = equation_13((101 + 8 / 183) / 100, size, 4, 1.10, 1.102, 1.12, 1.122)
        assert series(ledger, index)["2024-06-04"] == near(100 * growth)


def test_an_index_of_several_currencies_hedges_each_but_its_own(proven):
    bonds = [par_bond("U", 5.0), par_bond("E", 2.0, currency="EUR"), par_bond("G", 4.0, currency="GBP")]
    ledger = proven(
        inputs("2024-06-04", bonds),
        BASE,
        x={},
        usd=converted("x", "USD", hedged=True),
        eur=converted("x", "EUR", hedged=True),
        gbp=converted("x", "GBP"),
        by_way_of_gbp=converted("gbp", "EUR", hedged=True),
    )
    u, e, g = 1 / 3.35, 1.10 / 3.35, 1.25 / 3.35
    size = (1 + (5 * u + 2 * e + 4 * g) / 200) ** (4 / 180)
    local_u, local_e, local_g = ((101 + coupon / 2 * 4 / 183) / 100 for coupon in (5, 2, 4))

    in_dollars = u * local_u
    in_dollars += e * equation_13(local_e, size, 4, 1 / 1.10, 1 / 1.102, 1 / 1.12, 1 / 1.122)
    in_dollars += g * equation_13(local_g, size, 4, 1 / 1.25, 1 / 1.249, 1 / 1.24, 1 / 1.239)
    assert series(ledger, "usd")["2024-06-04"] == near(100 * in_dollars)

    in_euros = e * local_e + u * equation_13(local_u, size, 4, 1.10, 1.102, 1.12, 1.122)
    in_euros += g * equation_13(local_g, size, 4, 1.10 / 1.25, 1.102 / 1.249, 1.12 / 1.24, 1.122 / 1.239)
    for index in ("eur", "by_way_of_gbp"):
        assert series(ledger, index)["2024-06-04"] == near(100 * in_euros)


def test_a_weekly_parent_is_hedged_monthly_at_its_interest_rate(proven):
    loan = bond("L", type="loan", coupon=None, spread=7.2)
    ledger = proven(
        inputs("2024-06-10", [loan]), BASE, x={"rulebook": "example-loans"}, eur=converted("x", "EUR", True)
    )
    growth = equation_13(101.20 / 100, 1.036 ** (10 / 180), 10, 1.10, 1.102, 1.12, 1.122)
    assert series(ledger, "eur")["2024-06-10"] == near(100 * growth)


def test_a_hedged_index_can_be_converted_or_hedged_again(proven):
    ledger = proven(
        inputs("2024-06-04"),
        BASE,
        x={},
        eur=converted("x", "EUR", hedged=True),
        gbp=converted("eur", "GBP"),
        both=converted("eur", "GBP", hedged=True),
    )
    size = 1.02 ** (4 / 180)
    local = equation_13((101 + 8 / 183) / 100, size, 4, 1.10, 1.102, 1.12, 1.122)
    assert series(ledger, "gbp")["2024-06-04"] == near(100 * local * (1.12 / 1.24) / (1.10 / 1.25))
    again = equation_13(local, size, 4, 1.25 / 1.10, 1.249 / 1.102, 1.24 / 1.12, 1.239 / 1.122)
    assert series(ledger, "both")["2024-06-04"] == near(100 * again)


def test_a_hedge_that_starts_inside_a_month_runs_to_that_months_end(proven):
    later = converted("x", "EUR", hedged=True, size="opening-value") | {"base_date": "2024-06-03"}
    ledger = proven(inputs("2024-06-04", [zero("Z")]), BASE, x={}, eur=later)
    growth = equation_13(1.01, 1, 4, 1.10, 1.10 + 0.002 * 27 / 30, 1.12, 1.122)
    assert series(ledger, "eur")["2024-06-04"] == near(100 * growth)


def test_a_missing_forward_keeps_its_last_premium_over_the_days_spot(proven):
    given = inputs("2024-06-04", [zero("Z", amount=BILLION)])
    given["fx"] = [row | {"forward_1m": None} if row["date"] == "2024-06-04" else row for row in given["fx"]]
    ledger = proven(given, BASE, x={}, eur=converted("x", "EUR", hedged=True))
    assert series(ledger, "eur")["2024-06-04"] == near(
        100 * equation_13(1.01, 1, 4, 1.10, 1.102, 1.12, 1.122)
    )
    assert list(ledger.explain("eur", "2024-06-04").tables["carried"]["input"]) == ["EURUSD forward"]


def test_a_derived_index_takes_its_parents_base_date_and_runs_after_it(ledger):
    build(ledger, inputs("2024-06-04"), BASE, {"x": {}})
    ledger.define("ust-broad-eur", id="a-child", parent="x")
    assert list(ledger.run("a-child")["index"]) == ["x", "a-child"]
    assert next(iter(series(ledger, "a-child").items())) == (BASE, 1000)
