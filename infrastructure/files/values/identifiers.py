"""Security identifiers, and the damage that spreadsheets do to them."""

import re
from functools import lru_cache
from importlib import import_module
from typing import NamedTuple

from ..findings import quoted

LONGEST = 64
CUSIP = re.compile(r"[0-9A-Z]\d\d[0-9A-Z]{2}[0-9A-Z*@#]{3}[0-9A-Z]", re.ASCII)
ISIN = re.compile(r"[A-Z]{2}[0-9A-Z]{9}\d", re.ASCII)

_NO_ID = ("", "-", "--", "N/A", "#N/A", "NULL", "NAN", "NONE")
_SCIENTIFIC = re.compile(r"\d[.,]\d+E[+-]?\d+|\d+E[+-]\d+")
_AS_TEXT = "export the file again with this column formatted as text"


class Identifier(NamedTuple):
    id: str
    doubt: str = ""
    remark: str = ""


def bare(text: str) -> str:
    """Without the quotes that keep a spreadsheet from reading it as a number."""
    return text.removeprefix('="').strip("'\" ").upper()


@lru_cache(maxsize=2**17)
def identifier(text: str, standard: bool) -> Identifier:
    """`standard` is whether the header says that these are CUSIPs or ISINs."""
    id = bare(text)
    if id in _NO_ID:
        return Identifier("")
    if _SCIENTIFIC.fullmatch(id):
        cause = f"{quoted(text)} is an identifier that a spreadsheet turned into a number"
        raise ValueError(f"{cause}; {_AS_TEXT}")
    if re.fullmatch(r"#[A-Z/0]+[!?]|#UNCALCULATED", id):
        raise ValueError(f"{quoted(text)} is a spreadsheet's error or unsaved formula, not an identifier")
    if " " in id or not id.isprintable():
        raise ValueError(f"{quoted(text)} has a space or a control character, which no identifier may have")
    if len(id) > LONGEST:
        raise ValueError(f"{quoted(text)} is longer than an identifier may be, {LONGEST} characters")
    if digits := re.fullmatch(r"([0-9]{6,})(\.0)?", id):
        return _all_digits(digits[1], standard)
    if not standard:
        return Identifier(id)
    misshapen = len(id) in (8, 10) and id[:3].isdigit()
    return Identifier(id, _check_digit(id), "a CUSIP has 9 characters" if misshapen else "")


def _valid(scheme: str, id: str) -> bool:
    return bool(import_module(f"stdnum.{scheme}").calc_check_digit(id[:-1]) == id[-1])


def _check_digit(id: str) -> str:
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9*@#._/:-]*", id):
        return f"{quoted(id)} has characters that no CUSIP or ISIN has"
    scheme = "cusip" if CUSIP.fullmatch(id) else "isin" if ISIN.fullmatch(id) else ""
    if not scheme or _valid(scheme, id):
        return ""
    return f"{id} fails the {scheme.upper()} check digit, so a character is probably mistyped"


def _all_digits(digits: str, standard: bool) -> Identifier:
    if len(digits) == 9 and _valid("cusip", digits):
        return Identifier(digits)
    # Under a plain `id` any number will do, unless it is plainly a Treasury's CUSIP gone wrong.
    origins = [id for id in _read_as_number(digits) if standard or id.startswith("912")]
    padded = digits.zfill(9)
    can_pad = standard and len(digits) < 9 and _valid("cusip", padded)
    if origins:
        also = f", or {padded} without its leading zeros" if can_pad else ""
        cause = f"{digits} looks like {origins[0]} as a spreadsheet reads it, a number{also}"
        raise ValueError(f"{cause}; {_AS_TEXT}")
    if can_pad:
        return Identifier(padded, remark="lost leading zeros were put back")
    if standard and len(digits) != 9:
        return Identifier(digits, f"{digits} is no CUSIP, and a spreadsheet may have read it as a number")
    return Identifier(digits, _check_digit(digits) if standard else "")


def _read_as_number(digits: str) -> list[str]:
    """The valid CUSIPs, such as 9127934E3, whose value in scientific notation is this number."""
    candidates = (
        f"{digits[: len(digits) - power].zfill(8 - places)}E{power:0{places}}"
        for power in range(len(digits) - len(digits.rstrip("0")) + 1)
        for places in (1, 2)
    )
    return [id for id in candidates if len(id) == 9 and _valid("cusip", id)] if digits[0] != "0" else []
