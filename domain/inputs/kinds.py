"""Every kind of input, as columns. Readers, events and corrections are all driven by this table."""

from dataclasses import dataclass
from typing import Literal

from ..errors import InputError

ColumnType = Literal["text", "security", "date", "month", "number", "price"]

SECURITY_TYPES = ("bill", "note", "bond", "tips", "frn", "zero", "loan")
DAY_COUNTS = ("act/act", "30/360", "30e/360", "act/360", "act/365f")
# The columns of `securities` that each fills in where they are blank. To change one is to change results.
CONVENTIONS = {"us-treasury": {"principal_floor": "par"}, "uk-linker": {"principal_floor": "none"}}
ACTIONS = (
    "redemption",
    "prepayment",
    "mandatory-tender",
    "voluntary-tender",
    "buyback",
    "issuance",
    "flat",
    "default",
    "exchange",
    "distressed-exchange",
    "funge",
    "payment-in-kind",
    "conversion",
)


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    required: bool = False
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Kind:
    name: str
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    daily: bool = False  # recorded a day at a time, and read back by the month
    sourced: bool = False  # kept apart by source, so that two sources may disagree

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key + self.values


_DATE = Column("date", "date", required=True)
_ID = Column("id", "security", required=True)
_LEVEL = Column("level", "number", required=True)

KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "securities",
            (_ID,),
            (
                Column("type", "text", required=True, choices=SECURITY_TYPES),
                Column("currency", "text"),  # blank: USD
                Column("coupon", "number"),  # percent a year
                Column("issue_date", "date", required=True),
                Column("dated_date", "date"),
                Column("first_coupon_date", "date"),
                Column("maturity_date", "date", required=True),
                Column("base_cpi", "number"),
                Column("frequency", "number"),  # coupons a year; blank: 2
                Column("day_count", "text", choices=DAY_COUNTS),  # blank: act/act
                Column("issuer", "text"),  # blank: US Treasury
                Column("market", "text"),  # blank: domestic
                Column("call_date", "date"),
                Column("put_date", "date"),
                Column("ex_coupon_days", "number"),  # calendar days
                Column("base_rate", "text"),  # a loan's series in `rates`
                Column("spread", "number"),  # percent a year
                Column("convention", "text", choices=tuple(CONVENTIONS)),
                Column("principal_floor", "text", choices=("par", "none")),  # of a linker; blank: par
            ),
        ),
        Kind(
            "amounts",
            (_ID, _DATE),
            (
                Column("outstanding", "number"),
                Column("soma", "number"),
                Column("available_from", "date"),
                Column("soma_available_from", "date"),
            ),
        ),
        Kind(
            "prices",
            (_DATE, _ID),
            (Column("bid", "price", required=True), Column("ask", "price")),
            daily=True,
            sourced=True,
        ),
        Kind(
            "futures",
            (_DATE, Column("root", "text", required=True), Column("month", "month", required=True)),
            (Column("price", "price"), Column("oad", "number")),
            daily=True,
            sourced=True,
        ),
        Kind(
            "fx",
            (_DATE, Column("pair", "text", required=True)),  # EURUSD: dollars for one euro
            (Column("spot", "number", required=True), Column("forward_1m", "number")),
            daily=True,
            sourced=True,
        ),
        # A month with no value is one that was never published. A blank currency is USD.
        Kind(
            "cpi",
            (Column("currency", "text"), Column("month", "month", required=True)),
            (Column("cpi", "number"),),
        ),
        Kind(
            "rates",
            (Column("name", "text", required=True), _DATE),
            (Column("rate", "number", required=True),),  # percent a year
        ),
        Kind("ratings", (_ID, _DATE), (Column("sp", "text"), Column("moodys", "text"))),
        Kind(
            "schedules",
            (_ID, _DATE, Column("type", "text", required=True, choices=("call", "put", "sink"))),
            (Column("percent", "number"), Column("price", "price")),  # percent of the original par
        ),
        Kind(
            "actions",
            (_ID, _DATE, Column("action", "text", required=True, choices=ACTIONS)),
            (
                Column("price", "price"),
                Column("percent", "number"),  # of the par then outstanding: redeemed, or accepting an offer
                Column("amount", "number"),  # par tendered, bought back or issued
                Column("new_id", "security"),
                Column("end_date", "date"),
            ),
        ),
        Kind("weights", (_DATE, _ID), (Column("weight", "number", required=True),), sourced=True),
        Kind("parent-levels", (_DATE,), (_LEVEL,), sourced=True),
        Kind(
            "parent-constituents",
            (_DATE, Column("id", "text", required=True)),  # a bond, or a bucket's label
            (Column("market_value", "number", required=True), Column("oad", "number", required=True)),
            daily=True,
            sourced=True,
        ),
        Kind("funding", (_DATE,), (_LEVEL,), sourced=True),
        Kind(
            "calendars",
            (Column("calendar", "text", required=True), _DATE),
            (Column("status", "text", required=True, choices=("open", "closed")),),
        ),
    )
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"unknown kind of input {name!r}; the kinds are {', '.join(KINDS)}")
    return KINDS[name]
