"""Defining an index from a rulebook."""

from collections.abc import Hashable
from datetime import date
from typing import Any

from ...domain.advice import option, step
from ...domain.calculation.context import context_on
from ...domain.errors import InputError, Problem, RefusedError
from ...domain.ledger.decisions import IndexDefined
from ...domain.ledger.families import family_stream
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import HOLIDAYS, HolidaysRecorded
from ...domain.ledger.mandate import Mandate
from ...domain.rules.rulebook import (
    BondRulebook,
    FuturesRulebook,
    Rulebook,
    calendars_of,
    differences,
    parent_of,
    parse_rulebook,
)
from ...domain.text import checked_name, listed
from ..ledger.lineage import with_ancestors, with_descendants
from ..ledger.session import Connection, Session
from ..ports import Query


def define(
    connection: Connection, index_id: str, rules: Rulebook, origin: str, overrides: dict[str, Any]
) -> Index:
    """Safe to repeat. An index can be defined anew until it has a level or a decision."""
    checked_name(index_id, "an index id")
    with connection.writing() as session:
        if session.version(family_stream(index_id)):
            raise RefusedError(
                f"{index_id} is a family's name; give the index another, with {option('id', 'NAME')}"
            )
        rules = with_base_date(session, index_id, rules, origin)
        if existing := session.find_index(index_id):
            changed = differences(existing.mandate.versions[0].rules, rules)
            changed = [
                key for key in changed if key in overrides or not _is_newer(session, existing, origin, key)
            ]
            if not changed and not existing.retired:
                return existing
            require_unused(session, existing, list(changed))
        record_calendars(session, rules, origin)
        require_a_start(session, index_id, rules)
        session.record(index_stream(index_id), IndexDefined(rules=rules, origin=origin, overrides=overrides))
        return session.index(index_id)


def require_a_start(session: Session, index_id: str, rules: Rulebook) -> None:
    context = context_on(session, Mandate.under(index_id, rules), rules.base_date or session.today)
    first_day = context.first_day  # refuses a day that the calendar does not cover
    if parent := parent_of(rules):
        _require_a_fit_parent(session, rules, session.index(parent), first_day)


def start_of(rules: Rulebook) -> Hashable:
    """All that `require_a_start` reads, so that a family asks once for members that are alike."""
    calendars = tuple(calendars_of(rules).values())
    return rules.kind, rules.currency, rules.base_date, rules.start_date, parent_of(rules), calendars


def record_calendars(session: Session, rules: Rulebook, origin: str) -> None:
    recorded = {entry.event.name for entry in session.events(HolidaysRecorded)}
    for key, calendar in calendars_of(rules).items():
        for name in calendar.holidays:
            if name not in recorded:
                try:
                    holidays, source = session.connection.holidays(name)
                except InputError as error:
                    raise InputError([Problem(f"{key}.holidays: {error}", origin)]) from None
                session.record(HOLIDAYS, HolidaysRecorded(name=name, holidays=holidays, origin=source))
                recorded.add(name)


def _is_newer(session: Session, index: Index, origin: str, key: str) -> bool:
    """A setting that a built-in rulebook has gained since the index was defined from it."""
    defined = session.events(IndexDefined, Query(stream=index_stream(index.id)))[-1].event
    stored: Any = defined.rules.model_dump(exclude_unset=True)
    for name in key.split("."):
        if stored is None or name not in stored:
            return stored is not None and defined.origin == origin and not origin.endswith(".toml")
        stored = stored[name]
    return False


def with_base_date(session: Session, index_id: str, rules: Rulebook, origin: str) -> Rulebook:
    if parent_id := parent_of(rules):
        if not (parent := session.find_index(parent_id)):
            raise RefusedError(
                f"{index_id} is derived from {parent_id}, which is not defined; define that first, or name "
                f"another parent with {option('parent')}"
            )
        if any(each.id == index_id for each in with_ancestors(session, parent)):
            raise RefusedError(f"{index_id} cannot be derived from itself")
        if rules.base_date is None:
            base_date = parent.mandate.versions[0].rules.base_date
            rules = parse_rulebook(rules.model_dump() | {"base_date": base_date}, origin)
    if rules.base_date is None:
        raise InputError(
            [Problem(f"base_date: the rulebook has none; give one with {option('base_date')}", origin)]
        )
    return rules


def require_unused(session: Session, index: Index, keys: list[str]) -> None:
    if index.close and index.retired:
        raise RefusedError(
            f"{index.id} is retired, but its levels stay on record under that name; "
            f"give the new index another, with {option('id', 'NAME')}"
        )
    if index.close:
        raise RefusedError(
            f"{index.id} has levels, so it cannot be redefined (the rulebook differs in {listed(keys)}). "
            f"Change its rules from a future day with {step('committee.change_methodology')}, or define the "
            f"new rules under another {option('id')}. If it was a mistake, take it out of use with "
            f"{step('retire', index.id, reason='TEXT')}"
        )
    declared = tuple(x for x in index.mandate.disruptions if not x.declared.automatic)
    if index.mandate.model_copy(update={"disruptions": declared}) != Mandate.under(index.id, index.rules):
        raise RefusedError(
            f"decisions have been taken on {index.id}; define the new rules under another {option('id')}"
        )
    if children := with_descendants(session, index.id)[1:]:
        old = index.mandate.versions[0].rules
        if "kind" in keys or "currency" in keys:
            raise RefusedError(
                f"{listed(children)} is derived from {index.id}, which must stay {old.kind} in {old.currency}"
            )


def _require_a_fit_parent(session: Session, rules: Rulebook, parent: Index, first_day: date) -> None:
    if parent.retired:
        raise RefusedError(f"{parent.id} is retired; name another parent with {option('parent', 'ID')}")
    if ending := parent.mandate.termination:
        raise RefusedError(f"{parent.id} terminates on {ending.day}, so no new index can be derived from it")
    if isinstance(rules, FuturesRulebook):
        if not isinstance(parent.rules, BondRulebook):
            raise RefusedError(f"futures can mirror only an index of bonds, and {parent.id} is derived")
        if parent.rules.currency != rules.currency:
            raise RefusedError(f"{parent.id} is in {parent.rules.currency}, not {rules.currency}")
    if first_day < (begins := context_on(session, parent.mandate, date.min).first_day):
        raise RefusedError(f"the index would start on {first_day}, before its parent {parent.id} on {begins}")
