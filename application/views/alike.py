"""Indices that stand alike, found without loading any, so that one can answer for the others."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from sys import intern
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
_PAGE = 2_000


class _Definition(NamedTuple):
    position: int
    day: date
    rules: str  # but for the unread
    parent: str | None


def alike(session: Session, ids: Sequence[str]) -> list[list[str]]:
    """Groups with the same dates, sources, decisions and last day, and parents that are alike too.

    They may hold different securities, so only calculating tells whether each one's next day will do.
    """
    log, definitions = session.connection.log, dict(_definitions(session, len(ids)))
    reached, decided = log.days_reached(session.base), defaultdict[str, list[Hashable]](list)
    for position, stream, event in log.read_repeated(_DECISIONS, session.base):
        index_id = stream.removeprefix(INDEX_PREFIX)
        if index_id in definitions and position > definitions[index_id].position:
            decided[index_id].append(_gist(event, index_id))
    for entry in session.events(CorrectionRecorded):
        for index_id in entry.event.indices if entry.event.treatment == "prospective" else ():
            decided[index_id].append((entry.event.topic, entry.position))

    def situation(index_id: str) -> Hashable:
        _, day, rules, parent = definitions[index_id]
        return (
            day,
            rules,
            reached.get(index_id),
            tuple(decided.get(index_id, ())),
            parent and situation(parent),
        )

    groups = defaultdict[Hashable, list[str]](list)
    for index_id in ids:
        groups[situation(index_id)].append(index_id)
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


def _definitions(session: Session, count: int) -> Iterator[tuple[str, _Definition]]:
    """In the order recorded. Where a family varies only in what is unread, its own event says it all."""
    plain = [e for e in session.events(FamilyDefined) if all(map(_is_unread, e.event.varied))]
    # Pages bound the memory, but the last takes a search to the end of the log.
    query = Query(limit=_PAGE if count - sum(len(e.event.defined) for e in plain) > _PAGE else None)
    for entry in plain:
        yield from _read_singly(session, replace(query, before=entry.position))
        same = entry.recorded_at.date(), _read_of(entry.event.rules), parent_of(entry.event.rules)
        for position, index_id in enumerate(entry.event.defined, entry.position + 1):
            yield index_id, _Definition(position, *same)
        query = replace(query, after=entry.position + len(entry.event.defined))
    yield from _read_singly(session, query)


def _read_singly(session: Session, query: Query) -> Iterator[tuple[str, _Definition]]:
    while page := session.events(d.IndexDefined, query):
        for position, stream, _, _, moment, event in page:
            found = _Definition(
                position, moment.date(), intern(_read_of(event.rules)), parent_of(event.rules)
            )
            yield stream.removeprefix(INDEX_PREFIX), found
        query = replace(query, after=page[-1].position)


def _is_unread(key: str) -> bool:
    section, _, name = key.partition(".")
    return _UNREAD.get(section) is True or (section == "eligibility" and name in _OF_SELECTION)


def _read_of(rules: Rulebook) -> str:
    return rules.model_dump_json(exclude=_UNREAD)
