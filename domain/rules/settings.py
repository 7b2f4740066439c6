"""A rulebook's settings as plain tables, and one rulebook as its changes from another."""

from collections.abc import Mapping
from functools import cache
from typing import Any, cast

from pydantic_core import to_jsonable_python

from ..model import Model

Settings = dict[str, Any]


def merged(base: Settings, changes: Settings) -> Settings:
    """Tables merge key by key, anything else is replaced, and None removes."""
    result = dict(base)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict):
            below: Any = result[key] if isinstance(result.get(key), dict) else {}
            result[key] = merged(below, cast("Settings", value))
        else:
            result[key] = value
    return result


def overridden(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    """With settings replaced by dotted key."""
    for key, value in overrides.items():
        nested: Any = value
        for part in reversed(key.split(".")):
            nested = {part: nested}
        settings = merged(settings, nested)
    return settings


def flattened(table: Settings, prefix: str = "") -> Settings:
    """By dotted key."""
    flat: Settings = {}
    for key, value in table.items():
        flat |= flattened(table[key], f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def changes_from(shared: Model, own: Model) -> Settings:
    """As JSON, for two models of one class. Only sections nest; any other value is given whole."""
    changes: Settings = {}
    for name in _names(type(own)):
        before, value = getattr(shared, name), getattr(own, name)
        if value is not before and value != before:
            is_section = isinstance(value, Model) and isinstance(before, Model)
            changes[name] = changes_from(before, value) if is_section else to_jsonable_python(value)
    return changes


def with_changes(shared: Model, changes: Settings) -> Model:
    """The reverse. Sections that do not change are the same objects, so they cost no time or memory."""
    fields = {name: getattr(shared, name) for name in _names(type(shared))}
    for name, value in changes.items():
        is_section = isinstance(fields.get(name), Model) and value is not None
        fields[name] = with_changes(fields[name], changes[name]) if is_section else value
    return shared.model_validate(fields)


@cache
def _names(model: type[Model]) -> tuple[str, ...]:
    return tuple(model.model_fields)
