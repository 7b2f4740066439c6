import numpy as np
import pandas as pd
import pytest

from indexledger.domain.bonds.inflation import Cpi, index_ratio
from indexledger.domain.errors import WaitingError
from support.bond_terms import day, days

pytestmark = pytest.mark.filterwarnings("error")

YEAR = {f"{m:%Y-%m}": 320.0 for m in pd.date_range("2024-09", "2025-09", freq="MS")}
YEAR |= {"2024-09": 315.301, "2025-09": 324.8}


def cpi(values):
    return Cpi.resolve(
        days([f"{month}-01" for month in values]), np.array([*values.values()], dtype=float), "USD"
    )


def test_the_treasurys_reference_cpi_is_reproduced_on_every_day(data):
    monthly = pd.read_csv(data / "treasury-2010-2016" / "cpi.csv")
    expected = pd.read_csv(data / "expected" / "reference-cpi.csv")
    series = cpi(dict(zip(monthly.month, monthly.cpi, strict=True)))
    assert series.reference(days(expected.date)).tolist() == expected.reference_cpi.tolist()


@pytest.mark.parametrize("later", [{"2025-10": np.nan}, {"2025-11": 324.1}])
def test_a_month_that_was_never_published_is_estimated(later):
    assert cpi(YEAR | later).reference(day("2026-01-01")) == 325.604


def test_a_month_that_is_not_loaded_yet_is_waited_for_from_the_second_of_the_month():
    series = cpi(YEAR)
    assert series.reference(day("2025-12-01")) == 324.8
    with pytest.raises(WaitingError, match=r"2025-12-02 needs the USD CPI for 2025-10.*ledger.load\('cpi'"):
        series.reference(days(["2025-12-01", "2025-12-02", "2026-03-01"]))


@pytest.mark.parametrize("values", [{}, YEAR, {"2024-07": 314.0, "2024-09": 315.3}])
def test_a_month_that_cannot_be_estimated_is_waited_for(values):
    with pytest.raises(WaitingError, match="CPI for 2024-08"):
        cpi(values).reference(day("2024-11-15"))


def test_an_exact_half_rounds_up():
    assert index_ratio(np.array([200.001, 200.003, 200.00099]), 200.0).tolist() == [1.00001, 1.00002, 1]
    assert np.isnan(index_ratio(200.0, np.nan))
    # February 2025 has 28 days: 7/28 of 0.00002 is half of the last place.
    assert cpi({"2024-11": 300.0, "2024-12": 300.00002}).reference(day("2025-02-08")) == 300.00001


def test_projected_inflation_compares_with_a_year_before_where_there_is_one():
    early, late = cpi(YEAR).projected_inflation(days(["2025-11-30", "2025-12-01"]))
    assert np.isnan(early)
    assert late == 324.8 / 315.301 - 1
