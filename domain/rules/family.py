"""Families: one rulebook with axes, which multiply."""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations, product
from math import prod
from typing import Any, NamedTuple, cast

from ..errors import InputError, Problem
from ..text import checked_name, listed
from .rulebook import Rulebook, parse_rulebook
from .settings import Settings, flattened, overridden

MOST_MEMBERS = 100_000
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([\w-]+)\}")
_Axis = dict[str, Settings]  # for each value, what it sets, by dotted key


class Family(NamedTuple):
    members: dict[str, Rulebook]  # by id, the last axis moving fastest


def parse_family(settings: Settings, overrides: Mapping[str, Any], origin: str) -> Family:
    """`overrides` are in `settings` already. They are given so that no axis can undo one in silence."""
    common = dict(settings)
    pattern, axes = _axes(common.pop("family"), origin)
    given = flattened({key: value for key, value in overrides.items() if value is not None})
    keys = {f"family.{name}": {key for sets in axis.values() for key in sets} for name, axis in axes.items()}
    _require_separate_keys(keys | {"an override": set(given)}, origin)
    if (size := prod(map(len, axes.values()))) > MOST_MEMBERS:
        sizes = " x ".join(f"{len(axis):,} ({name})" for name, axis in axes.items())
        raise _refused(f"{sizes} makes {size:,} indices, and a family may have {MOST_MEMBERS:,}", origin)
    varied = {key.partition(".")[0] for each in keys.values() for key in each}
    varied |= {key for key, value in common.items() if _PLACEHOLDER.search(repr(value))}
    members, chosen = dict[str, Rulebook](), dict[str, dict[str, str]]()
    for values in (dict(zip(axes, each, strict=True)) for each in product(*axes.values())):
        index_id, own = _filled(pattern, values, origin), {key: common[key] for key in varied & common.keys()}
        if (other := chosen.setdefault(index_id.casefold(), values)) is not values:
            raise _refused(
                f"family.id: {_said(other)} and {_said(values)} both give {index_id}, letter case aside; "
                "put every axis in it, with something between them",
                origin,
            )
        for name, value in values.items():
            own = overridden(own, axes[name][value])
        rules = members[index_id] = _member(index_id, common | _filled(own, values, origin), values, origin)
        if len(members) == 1 and "kind" not in varied:  # the rest share its sections, validated once
            common |= {key: value for key, value in rules if key not in varied}
    return Family(members)


def _member(index_id: str, settings: Settings, values: dict[str, str], origin: str) -> Rulebook:
    try:
        checked_name(index_id, "an index id")
        return parse_rulebook(settings, origin)
    except InputError as error:
        causes = [f"{index_id} ({_said(values)}): {problem.cause}" for problem in error.problems]
        raise InputError([Problem(cause, origin) for cause in causes]) from None


def _axes(table: Any, origin: str) -> tuple[str, dict[str, _Axis]]:
    given = dict(cast("Settings", table)) if isinstance(table, dict) else {}
    if not isinstance(pattern := given.pop("id", None), str):
        raise _refused('family.id: give the pattern of its ids, such as "ust-{band}"', origin)
    if not given:
        raise _refused("family: give at least one axis, such as [family.band]", origin)
    return pattern, {name: dict(_values(name, axis, origin)) for name, axis in given.items()}


def _values(name: str, axis: Any, origin: str) -> Iterator[tuple[str, Settings]]:
    """An axis that is a list only fills placeholders."""
    texts = cast("list[Any]", axis) if isinstance(axis, list) else []
    if texts and all(isinstance(value, str) for value in texts):
        axis = {value: Settings() for value in texts}
    if not isinstance(axis, dict) or not axis:
        raise _refused(f"family.{name}: an axis is a table of values, or a list of texts, not empty", origin)
    for value, sets in cast("Settings", axis).items():
        if not isinstance(sets, dict):
            example = '{ "eligibility.max_term" = "3y" }'
            raise _refused(f"family.{name}.{value}: should be a table of settings, such as {example}", origin)
        yield value, flattened(cast("Settings", sets))


def _require_separate_keys(keys: dict[str, set[str]], origin: str) -> None:
    for one, other in combinations(keys, 2):
        both = {
            min(a, b)
            for a, b in product(keys[one], keys[other])
            if f"{a}.".startswith(f"{b}.") or f"{b}.".startswith(f"{a}.")
        }
        if both:
            raise _refused(f"{one} and {other} both set {listed(sorted(both))}; only one may", origin)


def _filled(setting: Any, values: dict[str, str], origin: str) -> Any:
    """Every text in it, with each `{axis}` replaced by the value."""

    def value_of(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0][0]
        if found[1] not in values:
            raise _refused(
                f"{found[0]} in {setting!r} names no axis; the axes are {listed(values)}. "
                "For a brace, write two",
                origin,
            )
        return values[found[1]]

    if isinstance(setting, str):
        return _PLACEHOLDER.sub(value_of, setting) if "{" in setting or "}" in setting else setting
    if isinstance(setting, dict):
        return {key: _filled(value, values, origin) for key, value in cast("Settings", setting).items()}
    if isinstance(setting, list | tuple):
        return [_filled(value, values, origin) for value in cast("list[Any]", setting)]
    return setting


def _said(values: dict[str, str]) -> str:
    return ", ".join(f"{name} {value!r}" for name, value in values.items())


def _refused(cause: str, origin: str) -> InputError:
    return InputError([Problem(cause, origin)])
