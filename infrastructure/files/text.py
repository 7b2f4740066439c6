"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re

from ...domain.advice import option
from ...domain.errors import InputError, Problem

ASSUMED = "cp1252"  # for text that is not Unicode: nothing in a file says which code page it has

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file. A byte-order mark outranks `encoding`."""
    encoding = encoding_of(data, encoding)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"byte 0x{data[min(error.start, len(data) - 1)]:02x} is not {encoding} text"
        advice = f"save the file as UTF-8, or name its encoding with {option('encoding')}"
        raise InputError([Problem(f"{cause}; {advice}", name, line)]) from None
    except (LookupError, ValueError):
        raise InputError([Problem(f"it cannot be read with {option('encoding', encoding)}", name)]) from None


def looks_garbled(text: str) -> bool:
    """Western words have an accent here and there; a run of them is another alphabet."""
    return re.search(r"[^ -~]{3}|([^ -~].*){5}", text[:300]) is not None


def encoding_of(data: bytes, encoding: str | None = None) -> str:
    for mark, marked in _MARKS:
        if data.startswith(mark):
            return marked
    if encoding:
        return encoding
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is damaged; a code page would garble its other letters.
        return "utf-8" if _UTF8_LETTER.search(data) else ASSUMED
    return "utf-8"
