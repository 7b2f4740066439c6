import os
import subprocess
import sys
from datetime import date

from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

import indexledger
from indexledger.infrastructure.synthetic.credit import synthetic_credit
from support.markets import BASE, fill, small_market
from support.stores import opened, results

EVERY_KIND_OF_INDEX = """
import sys, indexledger
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__
ledger = indexledger.open(sys.argv[1], actor="operator")
ledger.import_log(sys.argv[2])
ledger.run()
print(*(feature for feature in __cpu_dispatch__ if __cpu_features__[feature]))
"""


def test_other_cpu_features_hash_seed_and_time_zone_give_the_same_bits(tmp_path):
    """Every built-in index, so that durations and hedge sizes, which need powers and a solver, are in it."""
    with opened(tmp_path / "inputs.db") as ledger:
        for market in (small_market(), synthetic_credit(date(2024, 1, 2), date(2024, 6, 28))):
            fill(ledger, market, kinds=list(market), through="2024-04-05")
        connection = indexledger.rulebooks().sort_values("kind", key=lambda kind: kind != "bonds")
        for name in connection["id"]:
            ledger.define(name, base_date=BASE)
        ledger.export_log(tmp_path / "log.jsonl")
    features = " ".join(feature for feature in __cpu_dispatch__ if __cpu_features__[feature])
    settings = [
        {"PYTHONHASHSEED": "1", "TZ": "UTC"},
        {"PYTHONHASHSEED": "2", "TZ": "XYZ-14", "NPY_DISABLE_CPU_FEATURES": features},
    ]
    stores = [tmp_path / f"{number}.db" for number in range(2)]
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", EVERY_KIND_OF_INDEX, store, tmp_path / "log.jsonl"],
            env=os.environ | setting,
            stdout=subprocess.PIPE,
            text=True,
        )
        for store, setting in zip(stores, settings, strict=True)
    ]
    assert [(run.communicate()[0], run.returncode) for run in runs] == [(f"{features}\n", 0), ("\n", 0)]
    recorded = results(stores[0])
    assert results(stores[1]) == recorded
    assert len({stream for (stream, _), (topic, *_) in recorded.items() if topic == "PriceFixed"}) == len(
        connection
    )
