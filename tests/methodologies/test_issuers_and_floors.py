"""Issuers match however they are spelled, and a linker's floor is one of its terms."""

import pytest
from methodologies.worked import bond, build, held, market, near, series, zero

from indexledger.domain.errors import InputError

FIRST, BASE = "2024-05-24", "2024-06-03"
ISSUERS = {"A": "Big Mill", "B": "BIG  MILL", "C": "bigmill", "D": "Dock", "E": "Ferry", "T": "us  TREASURY"}


def test_caps_and_screens_match_an_issuer_in_any_letter_case_and_spacing(ledger):
    indices = {
        "capped": {"weighting.cap": 0.4, "weighting.cap_by": "issuer"},
        "only": {"eligibility.issuers": ["Big Mill", "US Treasury"]},
        "others": {"eligibility.exclude_issuers": ["big mill "]},
    }
    bonds = [zero(id, issuer=issuer) for id, issuer in ISSUERS.items()]
    build(ledger, market(bonds, FIRST, BASE), BASE, indices).run()
    assert held(ledger, "capped", BASE, "weight") == near(
        dict.fromkeys("ABC", 0.4 / 3) | dict.fromkeys("DET", 0.2)
    )
    assert list(held(ledger, "only", BASE)) == list("ABCT")
    assert list(held(ledger, "others", BASE)) == list("DET")


@pytest.mark.parametrize(
    ("terms", "repaid"),
    [
        ({}, 100),
        ({"convention": "us-treasury"}, 100),
        ({"convention": "uk-linker"}, 80),
        ({"principal_floor": "none"}, 80),
        ({"convention": "uk-linker", "principal_floor": "par"}, 100),
    ],
)
def test_a_linker_is_floored_at_par_unless_its_terms_or_its_convention_say_not(ledger, terms, repaid):
    linker = bond("L", "2024-06-04", type="tips", coupon=0, base_cpi=250, **terms)
    cpi = [{"month": f"2024-{month:02}", "cpi": 200} for month in range(1, 6)]
    build(ledger, market([linker], FIRST, "2024-06-04", cpi=cpi), BASE, {"x": {}}).run()
    assert series(ledger, "x")["2024-06-04"] == near(100 * repaid / 80)


def test_a_convention_that_is_not_known_is_refused(ledger):
    with pytest.raises(InputError, match="'moon-bond' is not one of"):
        build(ledger, market([zero("Z", convention="moon-bond")], FIRST, BASE), BASE, {})
