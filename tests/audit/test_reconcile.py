from math import sqrt
from statistics import stdev

import pandas as pd
import pytest

from support import tiny

DAYS = ["2024-01-31", "2024-02-01", "2024-02-02", "2024-02-05"]


@pytest.fixture
def theirs(ledger, tmp_path):
    tiny.zeros(tiny.load(ledger, [tiny.note("A", "2040-01-15")], "2024-01-02", DAYS[-1]))
    ledger.run()

    def written(levels):
        pd.DataFrame({"Date": DAYS, "Index Level": levels}).to_csv(tmp_path / "theirs.csv", index=False)
        return tmp_path / "theirs.csv"

    return written


def test_a_difference_past_the_tolerance_exits_1_and_is_measured(cli, theirs):
    file = theirs([1000, 1000, 1001, 1001])
    found = cli("reconcile", "x", file, "--format", "json", code=1).json
    assert (found["first_divergence"], found["days_beyond_tolerance"]) == ("2024-02-02", 2)
    assert found["tracking_difference_bp"] == pytest.approx(-10)
    assert found["tracking_error_bp_a_year"] == pytest.approx(stdev([0, -10, 0]) * sqrt(3 / (5 / 365.25)))
    assert found["worst_days"][0]["date"] == "2024-02-02"
    cli("reconcile", "x", file, "--tolerance", 10)


def test_another_base_needs_rescaling(cli, theirs):
    assert "--rescale" in cli("reconcile", "x", theirs([100] * 4), code=1).out
    cli("reconcile", "x", theirs([100] * 4), "--rescale")


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "xlsx"])
def test_our_own_files_reconcile_exactly(cli, theirs, tmp_path, suffix):
    cli("levels", "x", "--output", tmp_path / f"ours.{suffix}")
    assert (
        cli("reconcile", "x", tmp_path / f"ours.{suffix}", "--tolerance", 0, "--format", "json").json["days"]
        == 4
    )


def test_a_file_with_no_day_in_common_is_bad_input(cli, theirs, tmp_path):
    (tmp_path / "old.csv").write_text("date,level\n1999-01-04,100\n")
    assert "no level on any of its days" in cli("reconcile", "x", tmp_path / "old.csv", code=2).err
