"""Numbers as people write them: separators, signs, units and 32nds."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from ....domain.advice import option
from ..findings import quoted

MONEY = ("outstanding", "soma", "amount", "market_value")
PERCENTS = ("coupon", "spread", "rate", "percent")
PRICES = ("bid", "ask", "price")
NOT_AVAILABLE = {"", "-", "--", ".", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nan", "nat", "null", "none"}

# For each column, the power of ten that takes a unit to ours.
UNIT_POWERS = (
    dict.fromkeys(MONEY, {"units": 0, "thousands": 3, "millions": 6, "billions": 9})  # noqa: RUF024
    | dict.fromkeys(PERCENTS, {"percent": 0, "fraction": 2, "bp": -2})  # noqa: RUF024
    | dict.fromkeys(PRICES, {"percent": 0, "fraction": 2})  # noqa: RUF024
    | {"weight": {"fraction": 0, "percent": -2, "bp": -4}}
)
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "thousands": "thousands thousand 000 000s k",
        "millions": "millions million mm mn mil mln mio",
        "billions": "billions billion bn bil bln",
        "percent": "% percent pct",
        "bp": "bp bps",
    }.items()
    for word in words.split()
}

_CURRENCY = r"(?:US\$|[$\u20ac\u00a3\u00a5]|USD|EUR|GBP|JPY|CHF|CAD|AUD)"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])? ?{_CURRENCY}? ?(?P<inner>-)?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][+-]?\d{1,3})?"
    rf" ?(?P<unit>%|[a-zA-Z]+)?? ?{_CURRENCY}?(?P<after>-)?(?(open)\))",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
_THIRTY_SECONDS = re.compile(r"(\d{1,4})[-:'](\d\d?)(?:(\+)|(\d)|([.,]\d+)| +(\d)/([248]))?", re.ASCII)
_MIXED_FRACTION = re.compile(r"(\d{1,4})[ -]+(\d{1,3})/(2|4|8|16|32|64|128|256) ?%?", re.ASCII)
# Futures quote eighths of a 32nd by their first decimal: 3/8 is .375, written 3; 5/8 is .625, written 6.
_FUTURES_EIGHTHS = {"0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "6": 5, "7": 6, "8": 7}


def scaled(number: float, power: int) -> float:
    """Exact in decimal: 0.07 as a fraction is 7, where 0.07 * 100 is not."""
    return float(Decimal(repr(number)).scaleb(power)) if power else number


def decimal_mark(text: str) -> str:
    """The mark that the text proves: '.' or ','; '?.' or '?,' if it could be either; else ''."""
    found = _DRESSED.fullmatch(text) if "." in text or "," in text else None
    if not found:
        return ""
    digits = found["digits"]
    last = "." if digits.rfind(".") > digits.rfind(",") else ","
    if last not in digits:
        return ""
    if _EITHER_WAY.fullmatch(digits) and not found["exponent"]:
        return "?" + last
    if digits.count(last) > 1:
        return ("," if last == "." else ".") if _GROUPED.fullmatch(digits) else ""
    return last


def number(text: str, column: str, mark: str, power: int = 0, *, futures: bool = False) -> float:
    """Correctly rounded, in our unit. A unit in the cell outranks the column's `power`."""
    if text.lower() in NOT_AVAILABLE:
        return math.nan
    if column in PRICES and (found := _THIRTY_SECONDS.fullmatch(text)):
        return _from_32nds(found, futures)
    if column in (*PRICES, "coupon") and (found := _MIXED_FRACTION.fullmatch(text)):
        whole, above, below = map(int, found.groups())
        if above < below:
            return whole + above / below
    if text.startswith("#"):
        raise ValueError(f"{quoted(text)} is a spreadsheet's error or unsaved formula, not a number")
    if not (found := _DRESSED.fullmatch(text)):
        raise ValueError(f"{quoted(text)} is not a number")
    signs = [sign for sign in found.group("open", "sign", "inner", "after") if sign]
    if found["unit"]:
        unit = UNIT_WORDS.get(found["unit"].lower(), "")
        # Constituents may be given as percentages of their index.
        powers = UNIT_POWERS.get(column, {}) | ({"percent": 0} if column == "market_value" else {})
        if column == "oad" and found["unit"].lower() in ("y", "yr", "yrs", "years"):
            powers = {unit: 0}
        if unit not in powers:
            raise ValueError(f"{quoted(text)} is not a number in a unit of {column}")
        power = powers[unit]
    value = scaled(float(_plain(found["digits"], column, mark, text) + (found["exponent"] or "")), power)
    if len(signs) > 1 or not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is not a number")
    return -value if signs and signs != ["+"] else value


def _plain(digits: str, column: str, mark: str, text: str) -> str:
    whole, point, fraction = digits.partition(mark)
    grouped = bool(whole) and not whole.isdigit()
    # No price or percentage runs into thousands, so there a lone separator is the wrong decimal mark.
    too_small = not point and column in PRICES + PERCENTS
    if (fraction and not fraction.isdigit()) or (grouped and (too_small or not _GROUPED.fullmatch(whole))):
        name = "point" if mark == "." else "comma"
        cause = f"{quoted(text)} is not a number with a decimal {name}, as this file is read"
        raise ValueError(f"{cause}; see {option('decimal')}")
    return (re.sub(r"\D", "", whole) if grouped else whole) + "." + fraction


def _from_32nds(found: re.Match[str], futures: bool) -> float:
    whole, ticks, plus, digit, decimals, above, below = found.groups()
    part = Fraction(1, 2) if plus else Fraction(0)
    if digit:
        part = Fraction(_FUTURES_EIGHTHS.get(digit, 8) if futures else int(digit), 8)
    elif decimals:
        part = Fraction("0." + decimals[1:])
    elif above:
        part = Fraction(int(above), int(below))
    if int(ticks) > 31 or part >= 1:
        last = "0, 1, 2, 3, 5, 6, 7 or 8" if futures else "0 to 7 eighths"
        rule = f"they run to 31, and a third digit is {last}"
        raise ValueError(f"{quoted(found[0])} is not a price in 32nds: {rule}")
    return float(int(whole) + (int(ticks) + part) / 32)
