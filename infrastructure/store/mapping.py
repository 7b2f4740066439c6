"""Events as rows of the log, and the hash that chains them."""

import hashlib
import json
from datetime import UTC, datetime
from json.encoder import encode_basestring_ascii as _text
from typing import Any, NamedTuple

from eventsourcing.persistence import JSONTranscoder, Mapper

from ...domain.advice import step
from ...domain.ledger import catalogue
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.families import FamilyRules
from ...domain.ledger.records import Record
from .database import DamagedLogError

GENESIS = "0" * 64


class Row(NamedTuple):
    """In the order of the table's columns. It serves as the library's stored event and notification."""

    id: int
    originator_id: str
    originator_version: int
    topic: str
    schema_version: int
    day: str | None
    actor: str
    recorded_at: str
    hash: str
    state: bytes

    def hash_after(self, previous: str) -> str:
        return chained(previous, self[:8], self.state)


def chained(previous: str, envelope: tuple[Any, ...], state: bytes) -> str:
    """The envelope is hashed as a JSON array, written out here at a third of the encoder's cost."""
    position, stream, version, topic, schema, day, actor, moment = envelope
    header = (
        f"{previous}\n[{position},{_text(stream)},{version},{_text(topic)},{schema},"
        f"{'null' if day is None else _text(day)},{_text(actor)},{_text(moment)}]\n"
    )
    return hashlib.sha256(header.encode() + state).hexdigest()


def timestamp(moment: datetime) -> str:
    """Of fixed width, so that text order is time order."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds")


class EntryMapper(Mapper[str]):
    """State is JSON, under the event's fixed topic and schema version."""

    def __init__(self, family_rules: FamilyRules) -> None:
        super().__init__(JSONTranscoder())
        self._family_rules = family_rules

    def to_stored_event(self, domain_event: Any) -> Any:
        entry: Entry[Event] = domain_event
        _, stream, version, actor, _, event = entry
        kind, day = type(event), event.about()
        # Records are many and mostly defaults. Other events hold rulebooks, whose defaults must be pinned.
        state = kind.__pydantic_serializer__.to_json(
            event, exclude_defaults=isinstance(event, Record), exclude=event.unstored()
        )
        about = day and day.isoformat()
        return Row._make((0, stream, version, kind.topic, kind.schema_version, about, actor, "", "", state))

    def to_domain_event(self, stored_event: Any) -> Any:
        return entry_of(stored_event, self._family_rules)


def entry_of(row: Row, family_rules: FamilyRules | None = None) -> Entry[Event]:
    kind = catalogue.EVENTS.get(row.topic)
    try:
        if kind is None or row.schema_version > kind.schema_version:
            raise DamagedLogError(
                f"event {row.id} is {row.topic} version {row.schema_version}, which this indexledger does "
                f"not know. Upgrade it, or run {step('verify')} if the store may be damaged"
            )
        if row.schema_version == kind.schema_version:
            event = kind.__pydantic_validator__.validate_json(row.state, context=family_rules)
        else:
            state = kind.upcast_from(json.loads(row.state), row.schema_version)
            event = kind.model_validate(state, context=family_rules)
        moment = datetime.fromisoformat(row.recorded_at)
    except (ValueError, TypeError, LookupError, NotImplementedError):
        raise DamagedLogError(f"event {row.id} ({row.topic}) cannot be read; run {step('verify')}") from None
    return Entry(row.id, row.originator_id, row.originator_version, row.actor, moment, event)
