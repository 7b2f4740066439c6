"""Which Treasuries can be delivered into a CBOT future, and at what conversion factor.

`delivery` is the first day of the delivery month, from which every term is measured.
"""

from datetime import date

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..days import add_months, day_number, month_numbers, shift_months
from ..errors import InputError
from .elementary import power
from .terms import Bonds

ROOTS = ("TU", "FV", "TY", "US", "WN")
_LEAST_MONTHS = {"TU": 21, "FV": 50, "TY": 78, "US": 180, "WN": 300}
_SHORT_NOTE_MONTHS = 63  # the longest original term for TU and FV
_US_CAPPED_FROM = date(2011, 3, 1)


def deliverable(bonds: Bonds, root: str, delivery: date, ty_max_months: int | None = None) -> Bools:
    """For every row, by its terms alone: whether it has been issued and priced is the caller's to check."""
    _check(root)

    def after(months: int) -> int:
        return day_number(add_months(delivery, months))

    note, maturity = bonds.type == "note", bonds.maturity
    fits = (note | (bonds.type == "bond")) & (bonds.currency == "USD") & bonds.is_treasury
    fits &= maturity >= after(_LEAST_MONTHS[root])
    if root in ("TU", "FV"):
        fits &= maturity <= shift_months(bonds.issue, _SHORT_NOTE_MONTHS)
    if root == "TU":
        fits &= maturity < after(25)
    if root == "TY":
        fits &= note
        if ty_max_months is not None:
            fits &= maturity <= after(ty_max_months)
    if root == "US" and delivery >= _US_CAPPED_FROM:
        fits &= maturity < after(_LEAST_MONTHS["WN"])
    return fits


def conversion_factor(bonds: Bonds, which: Ints | int, root: str, delivery: date) -> Floats:
    """Priced to yield 6%, with the time left rounded down to months for TU and FV, else to quarters."""
    _check(root)
    delivery_month = (delivery.year - 1970) * 12 + delivery.month - 1
    months = month_numbers(np.asarray(bonds.maturity[which])) - delivery_month
    if root not in ("TU", "FV"):
        months = months - months % 3
    coupon, stub = np.asarray(bonds.coupon[which]) / 200, (months % 6) / 6
    discount = power(1.03, -(months // 6).astype(np.float64))
    at_next_coupon = coupon + coupon * (1.0 - discount) / 0.03 + discount
    clean = at_next_coupon * power(1.03, -stub) - coupon * (1.0 - stub)
    return np.floor(clean * 10_000 + 0.5) / 10_000


def _check(root: str) -> None:
    if root not in ROOTS:
        raise InputError(f"unknown futures contract {root!r}; the contracts are {', '.join(ROOTS)}")
