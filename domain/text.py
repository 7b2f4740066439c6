"""Rules for the names and free text that users supply."""

import re
from collections.abc import Iterable

from .errors import InputError

LONG_TEXT = 20_000  # characters, of a complaint or a response
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,79}")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def checked_name(name: str, what: str) -> str:
    """A name that is safe in a file name, a URL and a stream."""
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be {what}: use up to 80 letters, digits, dots, hyphens and underscores, "
            "starting with a letter or digit"
        )
    return name


def checked_text(text: str, what: str, longest: int = 2_000) -> str:
    """Text that says something and can be stored and shown."""
    if not text.strip():
        raise InputError(f"{what} must not be empty")
    if _UNPRINTABLE.search(text):
        raise InputError(f"{what} must not contain control characters")
    if len(text) > longest:
        raise InputError(f"{what} has {len(text):,} characters, and may have at most {longest:,}")
    return text.strip()


def name_key(name: str) -> str:
    """What is compared of an issuer's name or another attribute: letter case and spacing do not count."""
    return "".join(name.casefold().split())


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def by_message(said: Iterable[tuple[str, str]], most: int = 20) -> list[str]:
    """A line for each message, after the indices that it is about; with very many, only the first."""
    about: dict[str, list[str]] = {}
    for index_id, message in said:
        if message:
            about.setdefault(message, []).append(index_id)
    lines = [f"{listed(ids, most)}: {message}" for message, ids in list(about.items())[:most]]
    others = [each for ids in list(about.values())[most:] for each in ids]
    return lines + [f"{listed(others)}: each has a message of its own"] * bool(others)


def counted(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("ty") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def checked_person(name: str) -> str:
    if not (name.strip() and name.isprintable() and len(name) <= 200):
        raise InputError(f"{name!r} cannot be someone's name: use up to 200 printable characters")
    return name.strip()
