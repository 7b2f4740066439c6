"""Replies as they are checked and kept."""

import json
from datetime import date
from pathlib import Path
from typing import Any, cast

from ..files.atomic import atomic

Record = dict[str, Any]


def inside(document: Any, *keys: str) -> Any:
    """The value under nested keys, or None."""
    for key in keys:
        document = cast(Record, document).get(key) if isinstance(document, dict) else None
    return document


def records(document: Any, *keys: str) -> list[Record] | None:
    found = inside(document, *keys)
    if isinstance(found, list) and all(isinstance(item, dict) for item in cast(list[Any], found)):
        return cast(list[Record], found)
    return None


def day(text: object) -> date | None:
    try:
        return date.fromisoformat(str(text)[:10])
    except ValueError:
        return None


def within(when: date, start: date | None, end: date | None) -> bool:
    return (start or when) <= when <= (end or when)


def load(path: Path) -> Any:
    """None if the file is absent or damaged, and so has to be fetched."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def save(path: Path, text: str) -> None:
    content = text.encode()
    if not path.is_file() or path.read_bytes() != content:
        with atomic(path) as temporary:
            temporary.write_bytes(content)
