"""Loading inputs. A load may add and amend, but never change what was calculated."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypedDict

import numpy as np

from ...domain.advice import option, step
from ...domain.bonds.terms import Bonds
from ...domain.days import NO_DAY
from ...domain.errors import InputError, Problem, RefusedError
from ...domain.inputs.kinds import KINDS, Kind
from ...domain.inputs.table import Delivery, Table, completed, joined, row_count, take
from ...domain.ledger.inputs import FILES, FileLoaded
from ...domain.text import counted, listed
from ..correct.calendars import days_moved, keep_announced_selections
from ..correct.restatement import Restatement, restate
from ..correct.undoing import undone_by_a_load
from ..inputs.compare import OnRecord, Revision
from ..inputs.identifiers import RecordedIds
from ..inputs.record import checked_source, record
from ..ledger.session import Connection, Session
from .doubts import doubts


class LoadRow(TypedDict):
    file: str
    kind: str
    layout: str
    rows: int
    new: int
    changed: int
    unchanged: int
    skipped: int
    sha256: str
    notes: list[str]
    warnings: list[str]


class Receipt(NamedTuple):
    """What a close found in its inbox, which may be an archive or a folder."""

    name: str
    sha256: str


def load(
    connection: Connection,
    kind: Kind,
    source: str,
    deliveries: Sequence[Delivery],
    dry_run: bool,
    receipt: Receipt | None = None,
) -> list[LoadRow]:
    """All files or none. Safe to repeat: rows already on record are passed over."""
    checked_source(kind, source)
    if dry_run:
        return _load(connection.reading(), kind, source, deliveries)
    with connection.writing() as session:
        loaded = _load(session, kind, source, deliveries)
        # Even a file that adds nothing goes on record: read again later, it could undo a newer one.
        if receipt and not any(
            (r["file"], r["sha256"]) == receipt and r["new"] + r["changed"] for r in loaded
        ):
            seen = FileLoaded(
                kind=kind.name,
                source=source,
                file=receipt.name,
                sha256=receipt.sha256,
                layout=deliveries[0].layout,
                rows_read=sum(delivery.rows_read for delivery in deliveries),
                rows_skipped=sum(delivery.rows_skipped for delivery in deliveries),
                rows_recorded=0,
            )
            session.record(FILES, seen)
        return loaded


def _load(session: Session, kind: Kind, source: str, deliveries: Sequence[Delivery]) -> list[LoadRow]:
    revisions: list[Revision] = []
    problems: list[Problem] = []
    on_record, before = OnRecord(session, kind, source), session.branch()
    bonds = session.market().bonds if kind.name == "amounts" else None
    for delivery in map(partial(RecordedIds(session).applied_to, kind), deliveries):
        if bonds and delivery.layout.startswith("nyfed-soma"):
            delivery = _with_holdings_sold(delivery, on_record.table, bonds)
        revisions.append(revision := on_record.revise(delivery, "load"))
        problems += revision.problems() if revision.known.any() else []
        record(session, source, revision)
    if problems:
        raise InputError(problems)
    _require_no_correction_undone(before, source, revisions)
    if kind.name == "calendars":
        keep_announced_selections(before, session)
    if any(session.indices(session.index_ids(), lambda index: index.close)):
        if altered := restate(session.branch(), revisions, 0, "load"):
            raise RefusedError(_refusal(kind, revisions, altered))
        if kind.name == "calendars":
            _require_no_vote(before, session)
    return [
        {
            "file": r.delivery.file,
            "kind": kind.name,
            "layout": r.delivery.layout,
            "rows": row_count(r.delivery.table),
            "new": int(np.count_nonzero(~r.known)),
            "changed": int(np.count_nonzero(r.known)),
            "unchanged": row_count(r.delivery.table) - len(r.known),
            "skipped": r.delivery.rows_skipped,
            "sha256": r.delivery.sha256,
            "notes": list(r.delivery.notes),
            "warnings": [*r.delivery.warnings, *doubts(session, source, r)],
        }
        for r in revisions
    ]


def _require_no_vote(before: Session, session: Session) -> None:
    """Opening or closing a day that is still to come is for the index's committee."""
    moved = days_moved(before, session)
    if governed := [index_id for index_id in moved if session.oversight.over([index_id])]:
        raise RefusedError(
            f"this would open or close days of {listed(governed)}, which is for the committee to decide. "
            f"Propose it with {step('correct', 'calendars', 'FILE', reason='TEXT')}"
        )


def _require_no_correction_undone(before: Session, source: str, revisions: list[Revision]) -> None:
    """Even where no level rests on it yet: loading a vendor's file again must not bring back a bad price."""
    for revision in revisions:
        if len(undone := np.flatnonzero(undone_by_a_load(before, source, revision))):
            more = f" (and {counted(len(undone) - 1, 'more row')} like it)" if len(undone) > 1 else ""
            raise RefusedError(
                f"{revision.delivery.file}, row {revision.rows[undone[0]]}: this would undo correction "
                f"{revision.overrules[undone[0]]}{more}. Nothing was recorded. Mend the file or, if it is "
                f"right, use {step('correct', revision.kind.name, 'FILE', reason='TEXT')}"
            )


def _with_holdings_sold(delivery: Delivery, recorded: Table, bonds: Bonds) -> Delivery:
    """The Fed's statement is complete: what it held before and no longer lists, it no longer holds."""
    kind, given = KINDS["amounts"], delivery.table
    if "soma" not in given or not row_count(given):
        return delivery
    day = int(given["date"].max())
    earlier = np.flatnonzero(recorded["in_force"] & (recorded["date"] < day) & ~np.isnan(recorded["soma"]))
    earlier = earlier[np.argsort(recorded["date"][earlier], kind="stable")]
    held = dict(zip(recorded["id"][earlier].tolist(), recorded["soma"][earlier].tolist(), strict=True))
    listed_now = set(given["id"][given["date"] == day])
    sold = [
        security
        for security, par in held.items()
        if par
        and security not in listed_now
        and security in bonds.row_of
        and bonds.maturity[bonds.row_of[security]] > day
    ]
    if not sold:
        return delivery
    available = completed(kind, given)["soma_available_from"].max(initial=NO_DAY)
    zeros: Table = {
        "id": np.array(sold, dtype=object),
        "date": np.full(len(sold), day),
        "soma": np.zeros(len(sold)),
        "soma_available_from": np.full(len(sold), available),
    }
    table = joined(kind, [given, zeros])
    order = np.lexsort((table["date"], table["id"]))
    note = f"{counted(len(sold), 'earlier holding')} no longer listed, taken as sold: {listed(sold)}"
    rows = np.append(delivery.rows, np.zeros(len(sold), dtype=np.int64))
    return replace(delivery, table=take(table, order), rows=rows[order], notes=(*delivery.notes, note))


def _refusal(kind: Kind, revisions: list[Revision], altered: list[Restatement]) -> str:
    first = min(restatement.revised_from or restatement.day for restatement in altered)
    lines = [
        f"this load would alter what is already calculated, from {first} on, "
        f"in {listed([r.index for r in altered])}. Nothing was recorded. New or changed values include:"
    ]
    last = max(record.day for restatement in altered for record in restatement.old).isoformat()
    for revision in revisions:
        for change in revision.changes(5):
            if len(lines) <= 5 and change.get("date", "") <= last:
                key = " ".join(str(change[column.name]) for column in kind.key)
                was = "not recorded" if change["old"] is None else change["old"]
                lines.append(
                    f"  {revision.delivery.file}: {key} {change['column']} {change['new']} (was {was})"
                )
    lines.append(
        f"If they are right, use {step('correct', kind.name, 'FILE', reason='TEXT')}; "
        f"{option('dry_run', True)} shows the impact"
    )
    return "\n".join(lines)
