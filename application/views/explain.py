"""A published level taken apart, and a selection explained."""

from collections.abc import Sequence
from datetime import date, timedelta
from math import fsum, isclose
from typing import NotRequired

from ...domain.calculation.bond_index.eligibility import discretion_on
from ...domain.calculation.context import context_on
from ...domain.days import to_date
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.decisions import DayHeld
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import PRICE_REVIEWS, PriceReviewed
from ...domain.ledger.records import CALCULATION, LOOK_BACK, PriceFixed, SelectionPerformed
from ..ledger import history
from ..ledger.lineage import with_ancestors
from ..ledger.session import Session
from ..oversee.authors import Authors
from ..ports import Query
from .as_of import close_of, in_view
from .contributions import by_part, by_security
from .reference import SelectionDates
from .rows import IndexDay, Page, Row
from .trail import trail_row


class LevelFacts(IndexDay):
    level: str  # as published
    exact: float
    previous_date: date | None
    previous_exact: float | None
    daily_return: float
    sum_of_contributions: float
    settlement: date | None
    rulebook_version: int
    calculation_version: int
    inputs_through_event: int
    disruptions: list[str]
    operator: str | None  # who published it, or before a vote restated it
    proposer: str | None  # of the vote that gave it this level, if one did
    approvers: list[str]
    outdated: NotRequired[str]


class SelectionFacts(SelectionDates):
    index: str
    id: str
    selected: bool
    reason: str
    rulebook_version: int
    event: int
    net_amount: NotRequired[float]
    par: NotRequired[float]
    rung: NotRequired[int]


def explain(session: Session, index_id: str, day: date, view: str) -> Page[LevelFacts]:
    """Contributions are in percent of the previous level, and add up to the day's return."""
    latest, session = session, in_view(session, index_id, day, view)
    index = session.index(index_id)
    close, before = close_of(session, index, day), history.close_on(session, index_id, day - timedelta(1))
    fix = close.fix
    if before is None:
        rows = []
    elif index.rules.kind == "bonds":
        # With the weeks before it, in case the day takes back something that they counted.
        before = history.closes(session, index_id, before.fix.day - LOOK_BACK, before.day)[-1]
        rows = by_security(session, index, before, fix)
    else:
        rows = by_part(before, fix)
    about_the_day = latest.read(Query(stream=index_stream(index_id), first=day, last=day))
    versions = [(entry, entry.event) for entry in about_the_day if isinstance(entry.event, PriceFixed)]
    later = [
        c
        for c in history.corrections_of(latest, index_id)
        if c.event.day <= day and c.position > versions[0][0].position
    ]
    reviews = latest.events(PriceReviewed, Query(stream=PRICE_REVIEWS, first=day, last=day))
    # The index and those that it is derived from, each with its own close of that day.
    chain = [
        (each, history.close_on(session, each.id, day) or close) for each in with_ancestors(session, index)
    ]
    ids = {row["id"] for row in rows}
    for each, _ in chain[1:]:
        ids.update(*(c.holdings.ids for c in history.closes(session, each.id, day - timedelta(1), day)))
    for each, its in chain:  # other inputs, by the names that findings gave them
        events = latest.read(Query((PriceFixed.topic, DayHeld.topic), index_stream(each.id), day, day))
        checked = (e.event for e in events if isinstance(e.event, PriceFixed | DayHeld))
        ids.update(its.fix.carried, (f.security for event in checked for f in event.findings))
    authors, seen = Authors(latest), [entry for entry, _ in versions if entry.position <= session.base]
    facts: LevelFacts = {
        "index": index_id,
        "date": day,
        "level": fix.level,
        "exact": fix.exact,
        "previous_date": before and before.fix.day,
        "previous_exact": before and before.fix.exact,
        "daily_return": 100 * fix.daily_return,
        "sum_of_contributions": fsum(row["contribution"] for row in rows),
        "settlement": fix.settlement,
        "rulebook_version": fix.rulebook,
        "calculation_version": fix.calculation,
        "inputs_through_event": fix.inputs,
        "disruptions": [
            f"{n}{f' of {each.id}' * (each is not index)}: {each.mandate.disruptions[n - 1].declared.cause}"
            for each, its in chain
            for n in its.fix.disruptions
        ],
        **authors.of(seen[-1]),
        "operator": authors.of(seen[-1])["operator"] or authors.of(seen[0])["operator"],
    }
    adds_up = isclose(facts["sum_of_contributions"], facts["daily_return"], abs_tol=1e-9)
    if fix.calculation < CALCULATION and not adds_up:
        facts["outdated"] = (
            f"version {fix.calculation} of the calculation made this level; the contributions are those of "
            f"version {CALCULATION}, and do not add up to it"
        )

    def whose(each: Index) -> dict[str, str]:
        return {"index": each.id} if len(chain) > 1 else {}

    tables: dict[str, Sequence[Row]] = {
        "contributions": rows,
        "carried": [
            {"input": name, "from": last} | whose(each)
            for each, its in chain
            for name, last in its.fix.carried.items()
        ],
        "findings": [
            f.model_dump(include={"security", "check", "detail", "kind"}) | whose(each)
            for each, its in chain
            for f in its.fix.findings
        ],
        "price_reviews": [
            {"actor": e.actor, "event": e.position}
            | e.event.model_dump(exclude={"day", "dated", "seen"})
            | authors.of(e)
            for e in reviews
            if e.event.security in ids
        ],
        "publications": [
            {
                "event": e.position,
                "published_at": e.recorded_at,
                "actor": e.actor,
                "level": v.level,
                "exact": v.exact,
                **authors.of(e),
            }
            for e, v in versions
        ],
        "corrections": [
            {"correction": c.event.number, "recorded_at": c.recorded_at, "actor": c.actor}
            | {"treatment": c.event.treatment, "from": c.event.day, "reason": c.event.reason}
            | authors.of(c)
            for c in later
        ],
        "events": [trail_row(entry) for entry in about_the_day],
    }
    return Page(f"{index_id} on {day}", facts, tables)


def explain_selection(
    session: Session, index_id: str, day: date, security: str, view: str
) -> Page[SelectionFacts]:
    """Why a security was in or out at the latest selection made on or before `day`."""
    session = in_view(session, index_id, day, view)
    index = session.index(index_id)
    if index.rules.kind != "bonds":
        raise InputError(f"{index_id} selects no securities itself; ask its parent")
    made = history.records(session, index_id, None, day, (SelectionPerformed.topic,))
    if not made or not isinstance(selection := made[-1].event, SelectionPerformed):
        raise NotFoundError(f"{index_id} made no selection on or before {day}")
    if security not in session.market().bonds.row_of:
        raise NotFoundError(f"there is no security {security!r}")
    facts: SelectionFacts = {
        "index": index_id,
        "id": security,
        "selection_date": selection.selection_day,
        "rebalance_date": selection.rebalance_day,
        "selected": security in selection.holdings.ids,
        "reason": _reason(session, index, selection, security),
        "rulebook_version": selection.rulebook,
        "event": made[-1].position,
    }
    if facts["selected"]:
        place, holdings = selection.holdings.ids.index(security), selection.holdings
        facts["net_amount"], facts["par"] = selection.amounts[place], holdings.par[place]
        if holdings.rungs:
            facts["rung"] = holdings.rungs[place]
    return Page(f"{security} is {'in' if facts['selected'] else 'out of'} {index_id}", facts)


def _reason(session: Session, index: Index, selection: SelectionPerformed, security: str) -> str:
    if security in selection.holdings.ids:
        context = context_on(session, index.mandate, selection.day)
        if security in discretion_on(context, selection.selection_day)[0]:
            return "included by discretion"
        between_years = selection.ladder and not selection.level_rungs
        return "already in its rung, or a new issue for it" if between_years else "met every rule"
    for reason, ids in selection.excluded.items():
        if security in ids:
            return reason
    bonds = session.connection.reading(selection.inputs).market().bonds
    if (row := bonds.row_of.get(security)) is None:
        return "its terms were not recorded at the time"
    maturity, issue = to_date(bonds.maturity[row]), to_date(bonds.issue[row])
    return f"matured on {maturity}" if maturity <= selection.selection_day else f"not issued until {issue}"
