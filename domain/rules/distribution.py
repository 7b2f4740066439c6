"""What clients are sent: the columns of each file, and the section of a rulebook that chooses among them."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field, Strict, field_validator

from ..model import Model


class Column(NamedTuple):
    """A key always goes out. A licensed column tells of a vendor's price, and goes out only if named."""

    name: str
    type: Literal["string", "number", "integer", "boolean", "date", "datetime"]
    description: str
    role: Literal["key", "plain", "licensed"] = "plain"


_INDEX_DAY = (
    Column("index", "string", "The index's id", "key"),
    Column("date", "date", "The day of the close", "key"),
)
_BASIS = Column("basis", "string", "live if first recorded within days of its day, else back-tested", "key")
_ID = Column("id", "string", "The security or futures contract", "key")

_LEVELS = (
    *_INDEX_DAY,
    Column("level", "number", "The total return level, as published", "key"),
    Column("status", "string", "restated, disrupted, or else the basis", "key"),
    _BASIS,
    Column("currency", "string", "Of the index"),
    Column("exact", "number", "The level before rounding"),
    Column("price_level", "number", "The level of price return alone, rounded likewise"),
    Column("interest_level", "number", "The level of interest return alone, rounded likewise"),
    Column("daily_return", "number", "Since the level before, in percent"),
    Column("mtd_return", "number", "Since the end of the month before, in percent"),
    Column("price_return", "number", "The day's return from prices, in percent"),
    Column("interest_return", "number", "The day's return from interest, in percent"),
    Column("yield", "number", "In percent; real for inflation-linked bonds"),
    Column("duration", "number", "Modified, in years"),
    Column("nominal_yield", "number", "With projected inflation, in percent"),
    Column("interest_rate", "number", "Of loans, in percent"),
    Column("hedged_yield", "number", "After the cost of the currency hedge, in percent"),
    Column("restated", "boolean", "The level differs from that first published"),
    Column("disrupted", "boolean", "A market disruption covers the day"),
    Column("rulebook", "integer", "The version of the rules"),
)
_TERMS = (
    Column("weight", "number", "A fraction of the holdings, cash left out; rounded as the rulebook says"),
    Column("issuer", "string", "Of the security"),
    Column("currency", "string", "Of the security"),
    Column("coupon", "number", "In percent a year"),
    Column("maturity_date", "date", "The final maturity"),
    Column("rung", "integer", "In a ladder"),
    Column("rung_weight", "number", "Of the whole rung, rounded likewise"),
    Column("bucket", "string", "The durations that a futures contract stands for"),
    Column(
        "price", "number", "Clean bid per 100 of par; of a future, only on the day it is weighted", "licensed"
    ),
    Column("price_date", "date", "The day of that price", "licensed"),
    Column("accrued", "number", "Per 100 of par", "licensed"),
    Column("dirty_price", "number", "Per 100 of par", "licensed"),
    Column("index_ratio", "number", "Of an inflation-linked bond, else 1", "licensed"),
    Column("fx", "number", "Units of the bond index's currency for one of the security's", "licensed"),
    Column("par", "number", "Held, in the security's currency", "licensed"),
    Column("market_value", "number", "Of the holding", "licensed"),
    Column("yield", "number", "In percent", "licensed"),
    Column("duration", "number", "Modified, in years", "licensed"),
    Column("convexity", "number", "In years squared", "licensed"),
    Column("weight_factor", "number", "The par held for each unit of the net amount", "licensed"),
    Column("unadjusted_market_value", "number", "Before that factor", "licensed"),
    Column("quality", "string", "The credit rating at selection", "licensed"),
)
_HOLDINGS = (*_INDEX_DAY, _BASIS, _ID, *_TERMS)

TABLES: dict[str, tuple[Column, ...]] = {
    "levels": _LEVELS,
    "close": _HOLDINGS,
    "open": _HOLDINGS,
    "projected": (
        *_INDEX_DAY,
        _BASIS,
        _ID,
        Column("rebalance_date", "date", "After whose close it is planned to take effect", "key"),
        Column("stage", "string", "projected from this day's data, or selected and announced", "key"),
        Column("change", "string", "stays, added or deleted", "key"),
        Column("reason", "string", "Why it is deleted"),
        *_TERMS,
    ),
    "events": (
        *_INDEX_DAY,
        _BASIS,
        _ID,
        Column("event", "string", "coupon, maturity, sinking, or a corporate action", "key"),
        Column("event_date", "date", "When it is due or takes effect", "key"),
        Column("ex_date", "date", "A buyer who settles from this day on does not get the coupon"),
        Column("interest", "number", "Per 100 of par, before inflation; blank where it floats"),
        Column("percent", "number", "The share of the security that it concerns"),
        Column("new_id", "string", "The security that it is exchanged for"),
        Column("price", "number", "Paid per 100 of par", "licensed"),
    ),
    "notices": (
        Column("notice", "integer", "Its number, which is its position in the log", "key"),
        Column("kind", "string", "Such as rebalance, restatement or disruption", "key"),
        Column("date", "date", "The day that it is about, or else of its publication", "key"),
        Column("indices", "string", "Those that it concerns, with spaces between", "key"),
        Column("title", "string", "In one line", "key"),
        Column("text", "string", "The reason and the terms"),
        Column("published_at", "datetime", "When it was recorded"),
    ),
    "changes": (
        *_INDEX_DAY,
        Column("change", "string", "Since the day's last issue: late, added, restated or removed", "key"),
        Column("old_level", "number", "As last sent", "key"),
        Column("new_level", "number", "As sent now", "key"),
        Column("files", "string", "Those whose figures for the index differ, with spaces between", "key"),
        Column("correction", "integer", "The number of the latest correction behind it", "key"),
        Column("reason", "string", "Why", "key"),
    ),
    "withheld": (
        *_INDEX_DAY,
        Column("file", "string", "That which has no rows for the index, such as levels", "key"),
        Column("reason", "string", "Why", "key"),
    ),
    "history": _LEVELS,
}

OptionalFile = Literal["close", "open", "projected", "events", "notices", "history"]
_ALWAYS = ("levels", "changes", "withheld")


class DistributionRules(Model):
    """A column is named alone, for every file that has it, or as FILE.COLUMN."""

    files: tuple[OptionalFile, ...] = ("close", "open", "projected", "events", "notices", "history")
    licensed: tuple[str, ...] = ()
    omit: tuple[str, ...] = ()
    # Exact weights give each security's return and, with public amounts outstanding, its price.
    weight_digits: Annotated[int, Strict(), Field(ge=1, le=17)] = 3

    @field_validator("licensed")
    @classmethod
    def _are_licensed(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return _among(names, ("licensed",))

    @field_validator("omit")
    @classmethod
    def _are_no_keys(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return _among(names, ("plain", "licensed"))

    def sends(self, table: str) -> bool:
        return table in _ALWAYS or table in self.files

    def allows(self, table: str, column: Column) -> bool:
        names = {column.name, f"{table}.{column.name}"}
        if column.role == "key":
            return True
        return names.isdisjoint(self.omit) and (column.role == "plain" or not names.isdisjoint(self.licensed))


def _among(names: tuple[str, ...], roles: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        known = [(table, c.name) for table, columns in TABLES.items() for c in columns if c.role in roles]
        if not any(name in (column, f"{table}.{column}") for table, column in known):
            choices = ", ".join(dict.fromkeys(column for _, column in known))
            raise ValueError(
                f"{name!r} cannot be named here; the columns, alone or as FILE.COLUMN, are {choices}"
            )
    return names
