"""A family's rulebook is recorded once. The definition of each member holds only what differs from it."""

from collections.abc import Callable
from typing import Any

from ..model import Model
from ..rules.rulebook import Rulebook
from .events import Event


def family_stream(name: str) -> str:
    return f"family/{name}"


class FamilyDefined(Event, topic="FamilyDefined"):
    """A family is begun, extended or redefined. The definitions of `defined` follow it at once, in order."""

    name: str
    digest: str  # by which members refer to `rules`
    rules: Rulebook  # whole, with the defaults of the day
    varied: tuple[str, ...]  # the dotted keys in which any of `defined` differs from `rules`
    defined: tuple[str, ...]
    adopted: tuple[str, ...] = ()  # defined singly before, under the very rules that the family gives them
    origin: str


class SharedRules(Model):
    """Where a member's rules are: in its family's, but for `changes`."""

    family: str
    digest: str
    changes: dict[str, Any]


FamilyRules = Callable[[str, str], Rulebook]  # by name and digest
