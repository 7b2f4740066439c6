"""The rules that every recorded row obeys. No option overrides them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Ints
from ..days import NO_DAY, Days, month_numbers, month_starts, shift_months, to_date
from ..errors import InputError
from .kinds import Kind
from .ratings import MOODYS_SCALE, SP_SCALE, UNRATED
from .table import Table, completed, is_blank

FREQUENCIES = (1, 2, 4, 12)

_ABOVE_ZERO = ("bid", "ask", "spot", "forward_1m", "cpi", "base_cpi", "level", "amount")
_NOT_NEGATIVE = ("coupon", "outstanding", "soma", "price", "weight", "market_value", "ex_coupon_days")
# Sizes, zero apart, that no market comes near. Within them no step of the calculation overflows.
_ANY_SIZE = (1e-30, 1e18)
_SIZES = {
    **dict.fromkeys(("bid", "ask", "price"), (1e-6, 1e7)),
    **dict.fromkeys(("spot", "forward_1m"), (1e-9, 1e9)),
    **dict.fromkeys(("cpi", "base_cpi"), (1e-3, 1e7)),
    **dict.fromkeys(("coupon", "spread", "rate", "oad"), (1e-30, 1e4)),
    "level": (1e-6, 1e12),
}
_SHAPES = {
    "currency": ("[A-Z]{3}", "a currency code of three letters, such as USD"),
    "pair": (r"([A-Z]{3})(?!\1)[A-Z]{3}", "a pair of two currencies, such as EURUSD"),
    "root": ("[A-Z0-9]{1,6}", "a futures root, such as TU"),
    "sp": ("|".join(map(re.escape, SP_SCALE + UNRATED)), "an S&P rating (AAA to D, or NR)"),
    "moodys": ("|".join(MOODYS_SCALE + UNRATED), "a Moody's rating (Aaa to C, NR or WR)"),
}
_ACTION_NEEDS = {
    "price": ("redemption", "prepayment", "mandatory-tender", "conversion"),
    "amount": ("voluntary-tender", "buyback", "issuance"),
    "percent": ("exchange", "distressed-exchange"),
    "new_id": ("exchange", "funge"),
}


@dataclass(frozen=True)
class Fault:
    row: int  # its position in the table
    column: str
    cause: str


Faults = Iterator[Fault]


def faults(kind: Kind, table: Table, *, partial: bool = False) -> list[Fault]:
    """Every broken rule, by row. Partial rows, as in a correction, may leave any value out."""
    full = completed(kind, table)
    found = [*_blanks(kind, full, partial), *_values(kind, full), *_sizes(kind, full)]
    if kind.name in _AGREEMENT:
        found += _AGREEMENT[kind.name](full)
    if kind.name in _COMPLETENESS and not partial:
        found += _COMPLETENESS[kind.name](full)
    return sorted(found, key=lambda fault: fault.row)


def coupon_date(maturity: Days, months: Ints) -> Days:
    """So many months from maturity. A bond that matures at a month's end pays at month ends."""
    month = month_numbers(maturity)
    pays_month_ends = month_starts(month + 1) - 1 == maturity
    return np.where(pays_month_ends, month_starts(month + months + 1) - 1, shift_months(maturity, months))


def off_cycle(table: Table) -> Bools:
    """Securities whose first coupon date is not one of those counted back from maturity."""
    first, maturity, frequency = table["first_coupon_date"], table["maturity_date"], table["frequency"]
    known = (first != NO_DAY) & (maturity != NO_DAY) & (np.isnan(frequency) | np.isin(frequency, FREQUENCIES))
    # Floaters and loans often come without their frequency, so any month will do for them.
    usual = np.where(np.isin(table["type"], ("frn", "loan")), 12, 2)
    step = 12 // np.where(np.isnan(frequency), usual, frequency)[known].astype(np.int64)
    first, maturity = first[known], maturity[known]
    months = month_numbers(first) - month_numbers(maturity)
    wrong = np.zeros(len(known), dtype=bool)
    wrong[known] = (months % step != 0) | (first != coupon_date(maturity, months))
    return wrong


def _rows(wrong: Bools) -> list[int]:
    return np.flatnonzero(wrong).tolist()


def _where(wrong: Bools, column: str, cause: str) -> Faults:
    return (Fault(row, column, cause) for row in _rows(wrong))


def _numbers(table: Table, column: str, wrong: Bools, rule: str) -> Faults:
    for row in _rows(wrong):
        yield Fault(row, column, f"{column} is {table[column][row]:.15g}, but must be {rule}")


def _before(table: Table, column: str, other: str, *, or_on: bool = False) -> Faults:
    days, others = table[column], table[other]
    wrong = (days != NO_DAY) & (others != NO_DAY) & (days <= others if or_on else days < others)
    relation = "on or before" if or_on else "before"
    for row in _rows(wrong):
        day, limit = to_date(days[row]), to_date(others[row])
        yield Fault(row, column, f"{column} {day} is {relation} {other} {limit}")


def _needed(table: Table, column: str, by: str, values: tuple[str, ...]) -> Faults:
    for row in _rows(np.isin(table[by], values) & is_blank(table[column])):
        yield Fault(row, column, f"{column} is missing; {by} {table[by][row]} needs it")


def _either(table: Table, one: str, other: str) -> Faults:
    return _where(is_blank(table[one]) & is_blank(table[other]), one, f"the row needs {one} or {other}")


def _blanks(kind: Kind, table: Table, partial: bool) -> Faults:
    for column in kind.key if partial else kind.columns:
        if column.required:
            yield from _where(is_blank(table[column.name]), column.name, f"{column.name} is missing")


def _shaped(table: Table, column: str, pattern: str, what: str) -> Faults:
    values = table[column]
    bad = {text for text in set(values.tolist()) if text and not re.fullmatch(pattern, text)}
    for row, text in enumerate(values.tolist() if bad else ()):
        if text in bad:
            yield Fault(row, column, f"{text!r} is not {what}")


def _values(kind: Kind, table: Table) -> Faults:
    for column in kind.columns:
        name, values = column.name, table[column.name]
        if column.choices:
            pattern = "|".join(map(re.escape, column.choices))
            yield from _shaped(table, name, pattern, f"one of {', '.join(column.choices)}")
        elif name in _SHAPES:
            yield from _shaped(table, name, *_SHAPES[name])
        elif name in _ABOVE_ZERO or (kind.name == "futures" and name in ("price", "oad")):
            yield from _numbers(table, name, values <= 0, "above zero")
        elif name in _NOT_NEGATIVE:
            yield from _numbers(table, name, values < 0, "zero or more")
        elif name == "percent":
            yield from _numbers(table, name, (values < 0) | (values > 100), "from 0 to 100")


def require_in_range(column: str, value: float) -> None:
    """For a value that is given by hand."""
    for fault in _absurd({column: np.array([value])}, column):
        raise InputError(fault.cause)


def _sizes(kind: Kind, table: Table) -> Faults:
    for column in kind.values:
        if column.type in ("number", "price"):
            yield from _absurd(table, column.name)


def _absurd(table: Table, column: str) -> Faults:
    sizes, (least, most) = np.abs(table[column]), _SIZES.get(column, _ANY_SIZE)
    wrong = (sizes > most) | ((sizes < least) & (sizes > 0))
    return _numbers(table, column, wrong, f"of a size from {least:g} to {most:g}")


def _terms_agree(table: Table) -> Faults:
    frequency, days = table["frequency"], table["ex_coupon_days"]
    odd = ~np.isnan(frequency) & ~np.isin(frequency, FREQUENCIES)
    yield from _numbers(table, "frequency", odd, "1, 2, 4 or 12")
    yield from _numbers(table, "ex_coupon_days", (days > np.floor(days)) | (days > 27), "0 to 27 whole days")
    pays = np.isin(table["type"], ("bill", "zero")) & (table["coupon"] > 0)
    yield from _numbers(table, "coupon", pays, "0 or blank for a bill or a zero")
    yield from _before(table, "maturity_date", "issue_date", or_on=True)
    yield from _before(table, "maturity_date", "dated_date", or_on=True)
    for column in ("first_coupon_date", "call_date", "put_date"):
        yield from _before(table, "maturity_date", column)
    yield from _before(table, "first_coupon_date", "dated_date", or_on=True)


def _terms_are_complete(table: Table) -> Faults:
    yield from _needed(table, "coupon", "type", ("note", "bond", "tips"))
    yield from _needed(table, "base_cpi", "type", ("tips",))
    yield from _needed(table, "spread", "type", ("loan",))
    undated = table | {"issue_date": np.where(table["dated_date"] == NO_DAY, table["issue_date"], NO_DAY)}
    yield from _before(undated, "first_coupon_date", "issue_date", or_on=True)
    for row in _rows(off_cycle(table)):
        first, maturity = to_date(table["first_coupon_date"][row]), to_date(table["maturity_date"][row])
        cause = f"{first} is not a coupon date counted back from maturity, {maturity}"
        yield Fault(row, "first_coupon_date", f"{cause}; check both dates and the frequency")


def _amounts_agree(table: Table) -> Faults:
    soma, outstanding = table["soma"], table["outstanding"]
    for row in _rows(soma > outstanding):
        cause = f"soma {soma[row]:,.15g} is more than the {outstanding[row]:,.15g} outstanding"
        yield Fault(row, "soma", cause)


def _contracts_agree(table: Table) -> Faults:
    day, month = table["date"], table["month"]
    for row in _rows((day != NO_DAY) & (month != NO_DAY) & (month_numbers(day) > month_numbers(month) + 1)):
        cause = f"the {to_date(month[row]):%Y-%m} contract had expired by {to_date(day[row])}"
        yield Fault(row, "month", cause)


def _sinks_are_complete(table: Table) -> Faults:
    yield from _needed(table, "percent", "type", ("sink",))
    sinks: defaultdict[str, list[int]] = defaultdict(list)
    for row in _rows((table["type"] == "sink") & ~np.isnan(table["percent"])):
        sinks[table["id"][row]].append(row)
    for security, rows in sinks.items():
        repaid = math.fsum(table["percent"][rows].tolist())
        if repaid > 100 + 1e-9:
            yield Fault(rows[-1], "percent", f"the sinks of {security} repay {repaid:.12g}%, more than 100%")


def _actions_agree(table: Table) -> Faults:
    itself = (table["new_id"] == table["id"]) & ~is_blank(table["id"])
    yield from _where(itself, "new_id", "new_id is the security itself")
    yield from _before(table, "end_date", "date")


def _actions_are_complete(table: Table) -> Faults:
    for column, actions in _ACTION_NEEDS.items():
        yield from _needed(table, column, "action", actions)
    unsized = (table["action"] == "prepayment") & np.isnan(table["percent"]) & np.isnan(table["amount"])
    yield from _where(unsized, "percent", "a prepayment needs percent or amount")


# Values that are given must agree; only a whole row must also be complete.
_AGREEMENT: dict[str, Callable[[Table], Faults]] = {
    "securities": _terms_agree,
    "amounts": _amounts_agree,
    "futures": _contracts_agree,
    "actions": _actions_agree,
}
_COMPLETENESS: dict[str, Callable[[Table], Faults]] = {
    "securities": _terms_are_complete,
    "amounts": lambda table: _either(table, "outstanding", "soma"),
    "futures": lambda table: _either(table, "price", "oad"),
    "schedules": _sinks_are_complete,
    "actions": _actions_are_complete,
}
