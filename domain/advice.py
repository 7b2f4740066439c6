"""What would help, in the words of whoever is being told.

Messages name a step or an option as the Python API does. The command line puts in its own spelling.
"""

from collections.abc import Generator, Mapping
from contextlib import contextmanager
from typing import Any, cast

# For the user to fill in.
BLANKS = ("DATE", "FILE", "HEADER", "ID", "KIND", "N", "NAME", "PRICE", "SECURITY", "TEXT")


class Spelling:
    """Python's."""

    def step(self, call: str, arguments: tuple[object, ...], options: dict[str, object]) -> str:
        given = [*map(_literal, arguments), *(self.option(name, value) for name, value in options.items())]
        return f"{'' if call.startswith('indexledger.') else 'ledger.'}{call}({', '.join(given)})"

    def option(self, name: str, value: object) -> str:
        return f"`{name}`" if value is None else f"{name}={_literal(value)}"


_spelling = Spelling()  # for the whole process, like a locale, as files are read in threads


def spelling() -> Spelling:
    return _spelling


def step(call: str, /, *arguments: object, **options: object) -> str:
    """A method of the ledger, such as step("load", "prices", "FILE") or step("committee.agenda")."""
    options = {name: value for name, value in options.items() if value not in (None, "")}
    return f"`{_spelling.step(call, arguments, options)}`"


def option(name: str, value: object = None) -> str:
    return _spelling.option(name, value)


@contextmanager
def spelled(chosen: Spelling) -> Generator[None]:
    global _spelling
    before, _spelling = _spelling, chosen
    try:
        yield
    finally:
        _spelling = before


def _literal(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = cast("Mapping[str, Any]", value).items()
        return "{" + ", ".join(f"{key!r}: {_literal(item)}" for key, item in pairs) + "}"
    return str(value) if value in BLANKS or isinstance(value, int | float) else repr(str(value))
