from datetime import date

import numpy as np
import pytest

from indexledger.domain.bonds.futures import conversion_factor, deliverable
from indexledger.domain.errors import InputError
from support.bond_terms import note, resolve

JUNE = date(2012, 6, 1)


@pytest.mark.parametrize(
    ("root", "coupon", "maturity", "factor"),
    [
        ("TU", 1.5, "2010-10-31", 0.9229),
        ("FV", 2.75, "2013-10-31", 0.8653),
        ("TY", 3.75, "2018-11-15", 0.8357),
        ("US", 4.5, "2038-05-15", 0.7943),
        ("WN", 6, "2038-12-15", 1),
    ],
)
def test_conversion_factors_are_the_exchanges(root, coupon, maturity, factor):
    bonds = resolve(note(coupon, "2008-10-31", maturity))
    assert conversion_factor(bonds, np.array([0]), root, date(2008, 12, 1)).tolist() == [factor]


@pytest.mark.parametrize(
    ("root", "issue", "inside", "outside"),
    [
        ("TU", "2011-01-31", "2014-03-01", "2014-02-28"),
        ("TU", "2011-01-31", "2014-06-30", "2014-07-01"),
        ("TU", "2009-02-15", "2014-05-15", "2014-05-16"),
        ("FV", "2011-08-01", "2016-08-01", "2016-07-31"),
        ("FV", "2011-08-15", "2016-11-15", "2016-11-16"),
        ("TY", "2011-11-30", "2018-12-01", "2018-11-30"),
        ("US", "1997-05-15", "2027-06-01", "2027-05-31"),
        ("US", "2007-05-15", "2037-05-31", "2037-06-01"),
        ("WN", "2007-05-15", "2037-06-01", "2037-05-31"),
    ],
)
def test_time_left_is_measured_on_the_first_of_the_month(root, issue, inside, outside):
    bonds = resolve(note(3, issue, inside), note(3, issue, outside))
    assert deliverable(bonds, root, JUNE).tolist() == [True, False]


def test_the_ten_year_contract_takes_only_treasury_notes_in_dollars():
    others = [{}, {"type": "bond"}, {"type": "tips"}, {"currency": "EUR"}, {"issuer": "Acme"}]
    bonds = resolve(*(note(2, "2012-02-15", "2022-02-15", **terms) for terms in others))
    assert deliverable(bonds, "TY", JUNE).tolist() == [True, False, False, False, False]
    assert not deliverable(bonds, "TY", JUNE, ty_max_months=96).any()
    assert deliverable(resolve(note(2, "2012-02-15", "2022-02-15", issuer="US  TREASURY")), "TY", JUNE)[0]


def test_the_bond_contract_lost_its_longest_bonds_in_march_2011():
    bonds = resolve(note(4.5, "2008-08-15", "2038-05-15", type="bond"))
    assert deliverable(bonds, "US", date(2010, 12, 1))[0]
    assert not deliverable(bonds, "US", date(2011, 3, 1))[0]


def test_an_unknown_contract_is_named():
    with pytest.raises(InputError, match="'ZN'"):
        deliverable(resolve(), "ZN", JUNE)
