"""How the two ledgers here were written, by release 1 (commit d41eaeb). Never write them with a later one.

Each bond stands at 100 with the same amount unless stated, and A and B accrue 0.01 a day.
"""

import gzip
from pathlib import Path
from tempfile import TemporaryDirectory

from methodologies.worked import NEXT_DAY, action, bond, build, converted, fx, market, stepping, zero

import indexledger
from indexledger.domain.ledger.records import CALCULATION

FIRST, BASE, LAST = "2024-05-24", "2024-06-25", "2024-07-08"


def touched(ledger):
    """A defaults on the day that it matures, and one issuer has two spellings."""
    bonds = [bond("A", "2024-06-27", issuer="Ash"), zero("Z", issuer="Zinc")]
    bonds += [zero(id, issuer=name) for id, name in (("M", "Mill"), ("N", "MILL"))]
    bids = {"A": stepping(100.0, {"2024-06-27": 30.0}), "M": stepping(100.0, {"2024-06-26": 110.0})}
    rates = fx(FIRST, LAST, EURUSD=(stepping(1.25), 0))
    inputs = market(bonds, FIRST, LAST, bids, actions=[action("A", "2024-06-27", "default")], fx=rates)
    indices = {
        "early": NEXT_DAY | {"eligibility.issuers": ["Ash", "Zinc"]},
        "euro": converted("early", "EUR"),
        "capped": {
            "eligibility.exclude_issuers": ["Ash"],
            "weighting.cap": 0.5,
            "weighting.cap_by": "issuer",
        },
        "sound": {"eligibility.issuers": ["Zinc"]},
    }
    build(ledger, inputs, BASE, indices).run(to="2024-07-02")


def untouched(ledger):
    """B's coupon is taken back before a rebalance. The ledger ends after one, with A's still to be paid."""
    bonds = [
        bond(id, "2030-07-04", ex_coupon_days=8, issuer=name) for id, name in (("A", "ash"), ("B", "Bay"))
    ]
    bonds += [zero("Z", issuer="Zinc"), bond("K", "2030-06-27", issuer="Kiln", amount=7e9)]
    actions = [action("B", "2024-06-27", "flat"), action("K", "2024-06-27", "payment-in-kind")]
    inputs = market(bonds, FIRST, LAST, actions=actions)
    inputs["amounts"].append({"id": "A", "date": "2024-06-20", "outstanding": 3e9})
    indices = {
        "pair": {"eligibility.issuers": ["Ash", "Zinc"]},
        "capped": NEXT_DAY | {"weighting.cap": 0.3, "weighting.cap_by": "issuer"},
    }
    build(ledger, inputs, BASE, indices).run(to="2024-07-01")


if __name__ == "__main__":
    assert CALCULATION == 1
    for fill in (touched, untouched):
        with TemporaryDirectory() as folder:
            with indexledger.open(Path(folder, "ledger.db"), actor="operator") as opened:
                fill(opened)
            packed = gzip.compress(Path(folder, "ledger.db").read_bytes(), mtime=0)
            Path(__file__).with_name(f"{fill.__name__}.sqlite.gz").write_bytes(packed)
