"""Files that no output may replace, told by what they hold and not by what they are called."""

import json
import re
import sys
import zlib
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, cast

from .sqlite import belongs_to_database, is_database

LOG_MARK = "indexledger log"
_HEAD_BYTES = 1 << 16  # a PEM file may have certificates ahead of its key
_SQLITE = b"SQLite format 3\0"
# How a write-ahead log, a rollback journal and a shared-memory file begin.
_SIDE_FILES = (
    b"\x37\x7f\x06\x82",
    b"\x37\x7f\x06\x83",
    b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7",
    (3_007_000).to_bytes(4, sys.byteorder),
)
_PRIVATE_KEY = re.compile(
    rb"^(\xef\xbb\xbf)?[ \t]*(-{4,5} ?BEGIN [A-Z0-9 ]*PRIVATE KEY|PuTTY-User-Key-File-)", re.MULTILINE
)
_CHECKPOINT_FIELDS = {"ledger", "position", "hash", "signature"}


class Protected(StrEnum):
    STORE = "a store or another SQLite database"
    SIDE_FILE = "a working file of a store or another SQLite database"
    KEY = "a private key"
    PUBLIC_KEY = "a public key"
    LOG = "an exported log"
    CHECKPOINT = "a checkpoint"


def protected(path: Path) -> Protected | None:
    """Raises OSError if there is a file that cannot be read, since it could be anything."""
    if belongs_to_database(path):
        return Protected.STORE if is_database(path) else Protected.SIDE_FILE
    if not path.is_file():
        return None
    head = _head(path)
    if head.startswith(_SQLITE):  # too damaged to open, or gzipped
        return Protected.STORE
    if head.startswith(_SIDE_FILES):
        return Protected.SIDE_FILE
    if _PRIVATE_KEY.search(head):
        return Protected.KEY
    if head.startswith(b"ssh-ed25519 "):
        return Protected.PUBLIC_KEY
    if _object(head.partition(b"\n")[0]).get("is") == LOG_MARK:
        return Protected.LOG
    return Protected.CHECKPOINT if _object(head).keys() >= _CHECKPOINT_FIELDS else None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    with suppress(zlib.error):
        return zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, _HEAD_BYTES) or head
    return head


def _object(text: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(text), dict):
            return cast("dict[str, Any]", found)
    return {}
