"""Reading, composing and printing rulebooks."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any, cast

import tomli_w

from ...domain.advice import step
from ...domain.errors import InputError, Problem
from ...domain.rules.family import Family, parse_family
from ...domain.rules.rulebook import Rulebook, parse_rulebook
from ...domain.rules.settings import Settings, merged, overridden
from ...domain.text import listed
from ..files.text import ASSUMED, decode, encoding_of, looks_garbled

_BUILT_IN = resources.files(__package__ or "")
_DEEPEST = 10
_LARGEST = 20_000_000  # bytes: room for a line for each member of the largest family
# These describe one index, so a rulebook that extends it does not inherit them.
_NOT_INHERITED = ("identifiers", "description", "replica_of", "live_date")


def built_in_names() -> list[str]:
    return sorted(f.name.removesuffix(".toml") for f in _BUILT_IN.iterdir() if f.name.endswith(".toml"))


def name_of(rulebook: str | os.PathLike[str]) -> str:
    """The built-in name or the file's, without its folder."""
    return Path(rulebook).name


def default_id(rulebook: str | os.PathLike[str]) -> str:
    return name_of(rulebook).removesuffix(".toml").replace(" ", "-")


def read_one_or_family(rulebook: str | os.PathLike[str], overrides: Mapping[str, Any]) -> Rulebook | Family:
    """A built-in name or a TOML file, with settings replaced by dotted key."""
    settings, origin = overridden(_composed(os.fspath(rulebook), Path(), 0), overrides), name_of(rulebook)
    return (
        parse_family(settings, overrides, origin)
        if "family" in settings
        else parse_rulebook(settings, origin)
    )


def read_rulebook(rulebook: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Rulebook:
    if isinstance(rules := read_one_or_family(rulebook, overrides or {}), Family):
        raise _refused(
            name_of(rulebook),
            f"is a family of {len(rules.members):,} ({listed(rules.members, 3)}), "
            "and one index's rulebook is needed here",
        )
    return rules


def amended(settings: Settings, overrides: Mapping[str, Any], origin: str) -> Rulebook:
    return parse_rulebook(overridden(settings, overrides), origin)


def to_toml(rules: Rulebook) -> str:
    """Every setting, so that the text stands alone."""
    label = (
        f"# An independent replica of a methodology by {' '.join(rules.replica_of.split())}. "
        "Its levels are not the official ones.\n"
    )
    settings = rules.model_dump(exclude_none=True)
    return (label if rules.replica_of else "") + tomli_w.dumps({"kind": rules.kind} | settings)


def setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML, plain text, or nothing at all to unset the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"{text!r} is not KEY=VALUE, such as weighting.cap=0.1")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value or None


def _composed(name: str, folder: Path, depth: int) -> Settings:
    settings, folder = _read(name, folder)
    base, unset = settings.pop("extends", None), settings.pop("unset", [])
    if not isinstance(base, str | None) or depth > _DEEPEST:
        raise _refused(name, "extends: should name one rulebook, and not go in a circle")
    inherited = _composed(base, folder, depth + 1) if base else {}
    for key in _NOT_INHERITED:
        inherited.pop(key, None)
    for key in cast("list[Any]", unset) if isinstance(unset, list) else [unset]:
        *path, last = str(key).split(".")
        table: Any = inherited
        for part in path:
            table = cast("Settings", table).get(part) if isinstance(table, dict) else None
        if not isinstance(table, dict) or last not in table:
            raise _refused(name, f"unset: {key} is not set in the rulebook it extends")
        del table[last]
    return merged(inherited, settings)


def _read(name: str, folder: Path) -> tuple[Settings, Path]:
    path = folder / name
    if name in built_in_names():
        data = (_BUILT_IN / f"{name}.toml").read_bytes()
    elif path.is_file():
        try:
            with path.open("rb") as file:
                data = file.read(_LARGEST + 1)
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
    else:
        close = difflib.get_close_matches(name, built_in_names(), n=1)
        listing = f"{step('indexledger.rulebooks')} lists the built-in ones"
        hint = f"did you mean {close[0]}?" if close else listing
        raise InputError(f"{name} is neither a built-in rulebook nor a file; {hint}")
    if len(data) > _LARGEST:
        raise _refused(name, "is over 20 MB, so it is no rulebook")
    try:
        return tomllib.loads(_text(data, name)), path.parent
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _refused(name, f"is not valid TOML: {error}") from None


def _text(data: bytes, name: str) -> str:
    with suppress(InputError):
        text = decode(data, name)
        if encoding_of(data) != ASSUMED or not any(map(looks_garbled, text.expandtabs().splitlines())):
            return text
    raise _refused(name, "is in a code page that cannot be told; save it as UTF-8")


def _refused(name: str, cause: str) -> InputError:
    return InputError([Problem(cause, name_of(name))])
