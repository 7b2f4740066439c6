"""What every event has, and the envelope it is recorded in."""

from datetime import date, datetime
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

from ..model import Model

EVENTS: dict[str, type["Event"]] = {}


class Event(Model):
    """A fact. Its topic is the stored name, which stays the same if the class is renamed or moved."""

    topic: ClassVar[str]
    schema_version: ClassVar[int] = 1

    def __init_subclass__(cls, topic: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        if topic:
            cls.topic = topic
            EVENTS[topic] = cls

    @classmethod
    def upcast(cls, state: dict[str, Any], schema_version: int) -> dict[str, Any]:
        """Turn the stored state of `schema_version` into that of the next. Override when raising it."""
        raise NotImplementedError(f"{cls.topic} has no upcast from version {schema_version}")

    @classmethod
    def upcast_from(cls, state: dict[str, Any], schema_version: int) -> dict[str, Any]:
        for version in range(schema_version, cls.schema_version):
            state = cls.upcast(state, version)
        return state

    def unstored(self) -> set[str] | None:
        """Fields that are left out of the log, and filled in on reading."""
        return None

    def about(self) -> date | None:
        """The day this fact is about, if it has one."""
        return getattr(self, "day", None)


E_co = TypeVar("E_co", bound=Event, covariant=True)
E = TypeVar("E", bound=Event)


class Entry(NamedTuple, Generic[E_co]):
    """An event in the log. The originator is the stream it belongs to."""

    position: int
    originator_id: str
    originator_version: int
    actor: str
    recorded_at: datetime
    event: E_co

    def holding(self, event: E) -> "Entry[E]":
        """The same entry. It tells the type checker the class of its event, after an isinstance test."""
        return cast("Entry[E]", self)
