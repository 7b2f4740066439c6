"""Where the real market data is. It is read in place and never shipped."""

import os
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


def real_data():
    folder = Path(os.environ.get("INDEXLEDGER_TEST_DATA") or PROJECT.parent / "shared" / "data")
    if not (folder / "treasury-2010-2016").is_dir():
        why = "the real market data is not here; set INDEXLEDGER_TEST_DATA to its folder"
        if os.environ.get("CI"):
            pytest.fail(why)
        pytest.skip(why)
    return folder
