"""Indices that stand alike, found without loading any, so that one can answer for the others."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from ...domain.ledger import decisions as d
from ...domain.ledger.catalogue import EVENTS
from ...domain.ledger.events import Event
from ...domain.ledger.families import FamilyDefined
from ...domain.ledger.index import INDEX_PREFIX
from ...domain.ledger.inputs import CorrectionRecorded
from ...domain.rules.rulebook import Rulebook, parent_of
from ...domain.rules.sections import EligibilityRules
from ..ledger.session import Session
from ..ports import Query

LABELS = ("name", "description", "identifiers", "disclosures", "replica_of")  # no calculation reads them
_OF_SELECTION = set(EligibilityRules.model_fields) - {"currencies"}
# Settings that matter only once a day is calculated.
_UNREAD: dict[str, Any] = dict.fromkeys((*LABELS, "base_level", "rounding", "weighting"), True) | {
    "eligibility": _OF_SELECTION,
    "parent": {"index"},
}
_DECISIONS = tuple(
    topic
    for topic, kind in EVENTS.items()
    if kind.__module__ == d.__name__ and kind not in (d.IndexDefined, d.CorrectionIssued)
)


class _Definition(NamedTuple):
    position: int
    day: date
    rules: str  # but for the unread
    parent: str | None


def alike(session: Session, ids: Sequence[str]) -> list[list[str]]:
    """Groups with the same dates, sources, decisions and last day, and parents that are alike too.

    They may hold different securities, so only calculating tells whether each one's next day will do.
    """
    log, definitions = session.connection.log, dict(_definitions(session))
    reached, decided = log.days_reached(session.base), defaultdict[str, list[Hashable]](list)
    for position, stream, event in log.read_repeated(_DECISIONS, session.base):
        index_id = stream.removeprefix(INDEX_PREFIX)
        if index_id in definitions and position > definitions[index_id].position:
            decided[index_id].append(_gist(event, index_id))
    for entry in session.events(CorrectionRecorded):
        for index_id in entry.event.indices if entry.event.treatment == "prospective" else ():
            decided[index_id].append((entry.event.topic, entry.position))

    def standing(index_id: str) -> Hashable:
        _, day, rules, parent = definitions[index_id]
        return (
            day,
            rules,
            reached.get(index_id),
            tuple(decided.get(index_id, ())),
            parent and standing(parent),
        )

    groups = defaultdict[Hashable, list[str]](list)
    for index_id in ids:
        groups[standing(index_id)].append(index_id)
    return list(groups.values())


def _gist(event: Event, index_id: str) -> Hashable:
    match event:
        case d.MethodologyChanged():
            return event.day, _read_of(event.rules)
        case d.DayHeld() | d.IndexTerminated():
            return event.topic, event.day
        case d.LevelsOutdated():  # whether it still stands depends on the index's own corrections
            return index_id
        case _:
            return id(event)


def _definitions(session: Session) -> Iterator[tuple[str, _Definition]]:
    """In the order recorded. Where a family varies only in what is unread, its own event says it all."""
    after = 0
    for entry in session.events(FamilyDefined):
        family = entry.event
        if all(map(_is_unread, family.varied)):
            yield from _read_between(session, after, entry.position)
            same = entry.recorded_at.date(), _read_of(family.rules), parent_of(family.rules)
            for position, index_id in enumerate(family.defined, entry.position + 1):
                yield index_id, _Definition(position, *same)
            after = entry.position + len(family.defined)
    yield from _read_between(session, after, None)


def _read_between(session: Session, after: int, before: int | None) -> Iterator[tuple[str, _Definition]]:
    once: dict[str, str] = {}
    for entry in session.events(d.IndexDefined, Query(after=after, before=before)):
        rules, read = entry.event.rules, _read_of(entry.event.rules)
        found = _Definition(
            entry.position, entry.recorded_at.date(), once.setdefault(read, read), parent_of(rules)
        )
        yield entry.originator_id.removeprefix(INDEX_PREFIX), found


def _is_unread(key: str) -> bool:
    section, _, name = key.partition(".")
    return _UNREAD.get(section) is True or (section == "eligibility" and name in _OF_SELECTION)


def _read_of(rules: Rulebook) -> str:
    return rules.model_dump_json(exclude=_UNREAD)
