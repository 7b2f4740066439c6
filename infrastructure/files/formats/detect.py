"""A file's format, told from its content and not its name."""

import re
from collections.abc import Iterator

from ..findings import Findings, UnreadableError
from ..grid import Grid
from ..text import ASSUMED, decode, encoding_of
from . import delimited, records, workbook

_FOREIGN = {
    b"%PDF": "a PDF document",
    b"SQLite format": "an SQLite database",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"\x89PNG": "an image",
}
_WANTED = "give CSV, Excel, Parquet or JSON, plain or in gzip or zip"


def grids(data: bytes, findings: Findings) -> Iterator[Grid]:
    """One grid, or one for each sheet of a workbook."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from workbook.sheets(data, findings)
    elif data.startswith(b"PAR1"):
        findings.note("Parquet")
        yield records.from_parquet(data)
    else:
        data = _utf8(data, findings)
        if re.match(rb'\s*(\[\s*[\[\]{"\d]|\{)', data):
            yield records.from_json(data, findings)
        else:
            yield delimited.grid(data, findings)


def _utf8(data: bytes, findings: Findings) -> bytes:
    for signature, what in _FOREIGN.items():
        if data.startswith(signature):
            raise UnreadableError(f"it is {what}; {_WANTED}")
    encoding = encoding_of(data, findings.options.encoding)
    if not encoding.lower().startswith(("utf-16", "utf-32", "utf16", "utf32")) and _is_binary(data[:4096]):
        raise UnreadableError(f"it is not text; {_WANTED}")
    if encoding != "utf-8" or not data.isascii():
        data = decode(data, findings.file, encoding).encode("utf-8", "replace")
    findings.code_page_assumed = encoding == ASSUMED and not findings.options.encoding
    findings.note(f"encoding {encoding}" + (", assumed" if findings.code_page_assumed else ""))
    if not data or data.isspace():
        raise UnreadableError("the file is empty")
    if re.match(rb"\s*<[!?a-zA-Z]", data):
        raise UnreadableError(f"it is a web page or XML, perhaps from a failed download; {_WANTED}")
    return data


def _is_binary(head: bytes) -> bool:
    return len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head)) > 2 + len(head) / 25
