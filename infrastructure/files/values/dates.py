"""Dates and months in their common spellings."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from ....domain.days import day_number
from ..findings import quoted

FIRST_YEAR, LAST_YEAR = 1900, 2199
PIVOT = 70  # two-digit years run from 1970 to 2069

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
} | {"sept": 9}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+")
_TIME = re.compile(r"(t|,? +)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$")
_WORDS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\bof\b|[\u5e74\u6708\u65e5]")
_EXCEL_EPOCH = date(1899, 12, 30)


class Reading(NamedTuple):
    """A text's day number in each order. They differ only for day and month written as numbers."""

    dmy: int | None
    mdy: int | None
    remark: str = ""  # an assumption that the user should know of

    @property
    def proves(self) -> str:
        return "mdy" if self.dmy is None else "dmy" if self.mdy is None else ""


@lru_cache(maxsize=2**15)
def reading(text: str, *, month: bool = False) -> Reading | None:
    """None if the text is not a date. With `month`, any day in a month stands for its first."""
    plain = _WORDS.sub(" ", _TIME.sub("", _WEEKDAY.sub("", text[:80].lower().strip("'")))).strip()
    if not re.fullmatch(r"[0-9a-z][0-9a-z ,./'-]*", plain):
        return None
    found = (month and _month(plain)) or _day(plain)
    if found is None:
        return None
    (dmy, mdy), remark = found
    first, second = (_number(*parts, month=month) for parts in (dmy, mdy))
    return None if first is None and second is None else Reading(first, second, remark)


def not_a_date(text: str, *, month: bool) -> str:
    if text.startswith("#"):
        return f"{quoted(text)} is a spreadsheet's error, not a date"
    what, form = ("month", "YYYY-MM") if month else ("date", "YYYY-MM-DD")
    return f"{quoted(text)} is not a {what} from {FIRST_YEAR} to {LAST_YEAR}; write it as {form}"


def stated_in(text: str) -> str:
    """The first date inside a sentence, or ''."""
    day, name = r"\d\d?(?:st|nd|rd|th)?", r"[a-z]{3,9}\.?"
    numeric = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8}|\d{5}"
    shapes = rf"{numeric}|{day}[-/ ]{name}[-/, ]+\d{{2,4}}|{name} {day},? \d{{4}}"
    return next((found for found in re.findall(rf"\b(?:{shapes})(?!\d)", text, re.I) if reading(found)), "")


_Parts = tuple[int, int, int]
_Found = tuple[tuple[_Parts, _Parts], str]


def _number(year: int, month_of_year: int, day: int, *, month: bool) -> int | None:
    try:
        found = date(year, month_of_year, day)
    except (ValueError, OverflowError):
        return None
    return day_number(found.replace(day=1) if month else found) if FIRST_YEAR <= year <= LAST_YEAR else None


def _year(digits: str) -> tuple[int, str]:
    if len(digits) != 2:
        return int(digits), ""
    return int(digits) + (1900 if int(digits) >= PIVOT else 2000), "two-digit years are read as 1970 to 2069"


def _fixed(year: str, month: int, day: int) -> _Found:
    number, remark = _year(year)
    return ((number, month, day), (number, month, day)), remark


def _month(text: str) -> _Found | None:
    if found := re.fullmatch(r"(\d{4})(?:[-/ ]| ?m)(\d\d?)|(\d{4})\.?(\d\d)", text):
        return _fixed(found[1] or found[3], int(found[2] or found[4]), 1)
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _fixed(found[2], int(found[1]), 1)
    if found := re.fullmatch(r"([a-z]+)[-/., ']*(\d{4}|\d\d)|(\d{4})[-/ ]*([a-z]+)", text):
        return _fixed(found[2] or found[3], _MONTHS.get(found[1] or found[4], 0), 1)
    return None


def _day(text: str) -> _Found | None:
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\.0+)?", text):
        return _fixed(found[1], int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
        day = _EXCEL_EPOCH + timedelta(int(found[1]))
        return _fixed(str(day.year), day.month, day.day)[0], "numbers are read as Excel dates, from 1900"
    if re.fullmatch(r"\d{11,13}", text) and int(text) % 86_400_000 == 0:  # how pandas writes JSON
        day = date(1970, 1, 1) + timedelta(milliseconds=int(text))
        return _fixed(str(day.year), day.month, day.day)
    parts: list[str] = re.findall(r"\d+|[a-z]+", text)
    shape = " ".join("a" if part.isalpha() else "y" if len(part) == 4 else "n" for part in parts)
    if len(parts) != 3 or (shape.endswith("n") and not shape.startswith("y") and len(parts[2]) != 2):
        return None
    one, two, three = parts
    if shape in ("y n n", "y a n"):
        return _fixed(one, int(two) if two.isdigit() else _MONTHS.get(two, 0), int(three))
    if shape in ("n a y", "n a n"):
        return _fixed(three, _MONTHS.get(two, 0), int(one))
    if shape in ("a n y", "a n n"):
        return _fixed(three, _MONTHS.get(one, 0), int(two))
    if shape in ("n n y", "n n n"):
        year, remark = _year(three)
        return ((year, int(two), int(one)), (year, int(one), int(two))), remark
    return None
