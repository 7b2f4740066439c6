import io
from datetime import date

import holidays
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from indexledger.domain.errors import InputError
from indexledger.domain.inputs.kinds import KINDS
from indexledger.domain.inputs.table import blank_column
from indexledger.domain.inputs.validation import faults
from indexledger.infrastructure.synthetic.credit import synthetic_credit
from indexledger.infrastructure.synthetic.market import synthetic_market

START, END = date(2023, 12, 1), date(2024, 12, 31)


@pytest.fixture(scope="module")
def market():
    return synthetic_market(START, END)


@pytest.fixture(scope="module")
def credit():
    return synthetic_credit(START, END)


def as_loaded(kind, frame):
    """The frame after a trip through a CSV file, as the table that the ledger checks."""
    text = pd.read_csv(io.StringIO(frame.to_csv(index=False)), dtype=str, keep_default_na=False)
    columns, table = {column.name: column for column in KINDS[kind].columns}, {}
    for name in text:
        values, filled = blank_column(columns[name], len(text)), (text[name] != "").to_numpy()
        cells = text[name].to_numpy()[filled]
        values[filled] = cells.astype("datetime64[D]").astype(np.int64) if values.dtype == np.int64 else cells
        table[name] = values
    return table


@pytest.mark.parametrize("generate", [synthetic_market, synthetic_credit])
@pytest.mark.parametrize(
    ("start", "end", "seed"),
    [
        (date(1996, 1, 1), date(1996, 4, 30), 0),
        (date(2024, 2, 29), date(2024, 2, 29), 2),
        (date(2031, 5, 3), date(2031, 9, 21), 3),
    ],
)
def test_every_file_obeys_the_rules_of_its_kind(generate, start, end, seed):
    for kind, frame in generate(start, end, seed).items():
        assert len(frame), kind
        assert faults(KINDS[kind], as_loaded(kind, frame)) == [], kind
        assert not frame.duplicated([c.name for c in KINDS[kind].key if c.name in frame]).any(), kind


@pytest.mark.parametrize("generate", [synthetic_market, synthetic_credit])
def test_the_seed_decides_everything(generate):
    first, again, other = (generate(START, date(2023, 12, 31), seed) for seed in (5, 5, 6))
    assert all(first[kind].equals(again[kind]) for kind in first)
    assert not first["prices"].equals(other["prices"])


def test_overlapping_periods_tell_one_history(market):
    part = synthetic_market(date(2024, 3, 5), date(2024, 6, 14))
    for kind in ("securities", "amounts", "prices", "futures", "fx", "cpi", "parent-constituents"):
        assert len(part[kind].merge(market[kind])) == len(part[kind]), kind


def test_every_id_says_it_is_synthetic_and_names_one_security(market, credit):
    ids = pd.concat([market["securities"].id, credit["securities"].id])
    assert ids.str.startswith("SYN-").all()
    assert ids.is_unique


def test_each_treasury_is_quoted_on_every_open_day_of_its_life(market):
    closed = holidays.financial_holidays("XSIF", years=[2023, 2024])
    days = pd.DataFrame({"date": [f"{d:%F}" for d in pd.bdate_range(START, END) if d not in closed]})
    alive = days.merge(market["securities"], how="cross").query("issue_date <= date < maturity_date")
    prices = market["prices"]
    assert prices[["date", "id"]].equals(alive[["date", "id"]].reset_index(drop=True))
    assert (prices.ask > prices.bid).all()


def test_every_year_of_maturity_to_thirty_is_populated_at_the_start(market):
    notes = market["securities"].query("type in ('note', 'bond') and issue_date <= '2023-12-01'")
    years = (pd.to_datetime(notes.maturity_date) - pd.Timestamp(START)).dt.days // 365.25
    assert set(years) == set(range(30))


def test_a_new_issue_is_priced_near_par_and_reopenings_add_to_it(market):
    new = market["securities"].query("type != 'bill'")
    first = new.merge(market["prices"], left_on=["id", "issue_date"], right_on=["id", "date"])
    assert len(first) > 60
    assert first.bid.between(95, 103).all()
    tens = market["amounts"].query("id == 'SYN-NOTE10-202402'")
    assert tens.date.tolist() == ["2024-02-15", "2024-03-15", "2024-04-15"]
    assert (tens[["outstanding", "soma"]].diff().dropna() > 0).all(axis=None)


def test_the_two_nearest_contracts_of_each_future_are_quoted(market):
    futures = market["futures"]
    assert len(futures) == 10 * market["prices"].date.nunique()
    months = futures.groupby("date").month.agg(lambda each: sorted(set(each)))
    assert months["2024-03-20"] == ["2024-03", "2024-06"]
    assert months["2024-03-21"] == months["2024-05-31"] == ["2024-06", "2024-09"]


def test_a_future_converges_on_its_cheapest_deliverable(market):
    quotes = market["prices"].query("date == '2024-03-20'").merge(market["securities"])
    basket = quotes.query("type == 'bond' and maturity_date >= '2049-03-01'")
    delivery, counter = ql.Date(1, 3, 2024), ql.Thirty360(ql.Thirty360.BondBasis)

    def factor(bond):
        months = (int(bond.maturity_date[:4]) - 2024) * 12 + int(bond.maturity_date[5:7]) - 3
        end = delivery + ql.Period(months - months % 3, ql.Months)
        schedule = ql.MakeSchedule(delivery - 400, end, ql.Period("6M"), backwards=True)
        priced = ql.FixedRateBond(0, 100, schedule, [bond.coupon / 100], counter)
        return priced.cleanPrice(0.06, counter, ql.Compounded, 2, delivery) / 100

    price = market["futures"].query("date == '2024-03-20' and root == 'WN' and month == '2024-03'").price
    assert price.item() == pytest.approx(min(b.bid / factor(b) for b in basket.itertuples()), abs=1 / 32)


def test_forwards_favour_the_currency_with_the_lower_rate(market):
    premium = (market["fx"].forward_1m / market["fx"].spot - 1).groupby(market["fx"].pair).mean() * 12
    assert 0 < premium["EURUSD"] < 0.03
    assert -0.04 < premium["USDJPY"] < 0


def test_cpi_reaches_back_eighteen_months_and_not_into_the_unfinished_month(market):
    assert market["cpi"].month.tolist() == [str(m) for m in pd.period_range("2022-06", "2024-11", freq="M")]


def test_the_outside_parent_has_the_risk_of_a_bond_index_and_funding_only_rises(market):
    assert 0.02 < market["parent-levels"].level.pct_change().std() * 252**0.5 < 0.08
    assert (market["funding"].level.diff().dropna() > 0).all()


def test_a_ten_percent_issuer_cap_binds_and_can_hold(credit):
    bonds = credit["securities"].query("type != 'loan'").merge(credit["amounts"])
    shares = bonds.groupby("issuer").outstanding.sum() / bonds.outstanding.sum()
    assert (len(bonds), (shares > 0.1).sum()) == (40, 2)
    assert len(shares) > 10
    assert set(bonds.currency) == {"USD", "EUR", "GBP"}
    assert (bonds.day_count.nunique(), set(bonds.frequency)) == (5, {1, 2, 4, 12})


def test_prices_follow_the_corporate_actions(credit):
    last = credit["prices"].drop_duplicates("id", keep="last")
    last = last.merge(credit["actions"], "left", on="id", suffixes=("", "_of_action"))
    repaid = last.query("percent == 100")
    assert len(repaid) == 2
    assert (repaid.date == repaid.date_of_action).all()
    assert (repaid.bid == repaid.price).all()
    assert last.query("action == 'default'").bid.item() < 50
    assert (last.query("action != 'exchange' and percent != 100").date == "2024-12-31").all()


def test_every_loan_has_its_base_rate_before_its_first_price(credit):
    loans = credit["securities"].query("type == 'loan'")
    assert (len(loans), set(loans.base_rate)) == (15, set(credit["rates"].name))
    assert credit["rates"].date.min() < credit["prices"].date.min()


@pytest.mark.parametrize(
    ("start", "end"), [(END, START), (date(1990, 1, 2), END), (date(2024, 1, 6), date(2024, 1, 7))]
)
def test_a_period_without_known_open_days_is_refused(start, end):
    with pytest.raises(InputError, match=str(start)):
        synthetic_market(start, end)
