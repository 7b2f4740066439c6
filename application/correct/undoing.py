"""Rows that would undo an earlier correction or decision."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from ...domain.arrays import Bools
from ...domain.days import day_number, day_numbers, to_date
from ...domain.inputs.table import Table, is_blank, keys_of
from ...domain.ledger.committees import SECOND_OPERATOR
from ...domain.ledger.decisions import DisruptionDeclared
from ...domain.ledger.index import Index
from ...domain.ledger.inputs import CorrectionRecorded
from ...domain.ledger.mandate import Disruption
from ...domain.ledger.proposals import ProposalOpened
from ...domain.market.feed import latest_rows
from ..inputs.compare import Revision
from ..ledger.lineage import with_descendants
from ..ledger.session import Session


def voted_corrections(session: Session) -> dict[int, tuple[str, ...]]:
    """By number, the corrections that a committee approved, and the indices that it decided for."""
    voted = {e.event.proposal: e.event.number for e in session.events(CorrectionRecorded) if e.event.proposal}
    opened = [entry.event for entry in session.events(ProposalOpened)] if voted else []
    return {
        voted[proposal.number]: proposal.effect.indices
        for proposal in opened
        if proposal.number in voted and SECOND_OPERATOR not in proposal.committees
    }


def decisions_undone(before: Session, revisions: list[Revision], restated: Sequence[str]) -> list[str]:
    """The indices whose committee chose what these rows replace: a value, or a disruption's treatment."""
    voted = voted_corrections(before)
    found = [
        i for r in revisions for number in np.unique(r.overrules).tolist() for i in voted.get(number, ())
    ]
    found += treatments_overruled(before, revisions, restated)
    return [index_id for index_id in found if not before.index(index_id).retired]


def treatments_overruled(before: Session, revisions: list[Revision], restated: Sequence[str]) -> list[str]:
    """A corrected price prevails over a disruption's treatment."""
    found: list[str] = []
    prices = [revision.new for revision in revisions if revision.kind.name == "prices"]
    for index in with_prices_set_aside(before) if prices else ():
        # Published days matter only if the correction reaches them.
        since = date.min if index.id in restated else index.last_day or date.min
        for disruption in () if index.terminated else index.mandate.disruptions:
            treated = not disruption.declared.automatic and disruption.declared.treatment in (
                "carry",
                "prices",
            )
            if treated and any(
                (covered(disruption, t) & (t["date"] > day_number(since))).any() for t in prices
            ):
                found += with_descendants(before, index.id)
    return found


def with_prices_set_aside(session: Session) -> Iterator[Index]:
    return session.indices(
        session.index_ids(DisruptionDeclared), lambda index: index.mandate.sets_prices_aside
    )


def covered(disruption: Disruption, prices: Table) -> Bools:
    first, last = day_numbers([disruption.declared.day, disruption.last_day or date.max])
    scope = disruption.declared.securities
    return (
        (prices["date"] >= first)
        & (prices["date"] <= last)
        & (np.isin(prices["id"], scope) if scope else True)
    )


def undone_by_a_load(session: Session, source: str, revision: Revision) -> Bools:
    """The rows that a load may not bring. `session` does not have the load yet.

    A corrected value stays. The place of a withdrawn row is free for another value, and if the file
    differs from what was withdrawn, a row that happens to agree is no undoing either.
    """
    undone = revision.overrules > 0
    vacant = (
        undone
        & ~revision.known
        & ~np.isin(revision.overrules, list(voted_corrections(session)) if undone.any() else [])
    )
    if vacant.any():
        same = _as_withdrawn(session, source, revision)
        for number in np.unique(revision.overrules[vacant]):
            its = vacant & (revision.overrules == number)
            undone[its] = same[its] & (2 * np.count_nonzero(same[its]) > np.count_nonzero(its))
    return undone


def _as_withdrawn(session: Session, source: str, revision: Revision) -> Bools:
    """Whether each row gives only values that its key had before it was withdrawn."""
    kind, new = revision.kind, revision.new
    span = (to_date(new["date"].min()), to_date(new["date"].max())) if kind.daily else (None, None)
    batches = session.market().feed.batches(kind.name, source, *span)
    old = latest_rows(kind, [batch for batch in batches if not batch.event.withdrawn])
    place = {key: row for row, key in enumerate(keys_of(kind, old))}
    rows = np.array([place.get(key, -1) for key in keys_of(kind, new)])
    agree = [(new[c.name] == old[c.name][rows]) | is_blank(new[c.name]) for c in kind.values]
    return np.logical_and.reduce([rows >= 0, *agree])
