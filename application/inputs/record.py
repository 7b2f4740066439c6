"""Putting revised rows on record, and how far back they reach."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ...domain.advice import option
from ...domain.arrays import Bools
from ...domain.days import add_months, to_date
from ...domain.errors import InputError
from ...domain.inputs.kinds import KINDS, Kind
from ...domain.inputs.table import is_blank
from ...domain.ledger.decisions import DisruptionDeclared
from ...domain.ledger.inputs import FILES, FileLoaded, InputsRecorded, input_stream, packed_column
from ...domain.text import checked_name
from ..ledger.session import Session
from .compare import Revision


def record(session: Session, source: str, revision: Revision, correction: int | None = None) -> None:
    kind, table, delivery, count = revision.kind, revision.new, revision.delivery, len(revision.rows)
    if not count:
        return
    loaded = FileLoaded(
        kind=kind.name,
        source=source,
        file=delivery.file,
        sha256=delivery.sha256,
        layout=delivery.layout,
        rows_read=delivery.rows_read,
        rows_skipped=delivery.rows_skipped,
        rows_recorded=count,
    )
    session.record(FILES, loaded)
    columns = [column for column in kind.key if not (kind.daily and column.name == "date")]
    columns += [c for c in kind.values if not revision.withdrawn and not is_blank(table[c.name]).all()]
    starts = [0, *(np.flatnonzero(np.diff(table["date"])) + 1).tolist()] if kind.daily else [0]
    batches = [
        InputsRecorded(
            kind=kind.name,
            source=source,
            day=to_date(table["date"][start]) if kind.daily else None,
            rows=stop - start,
            columns={c.name: packed_column(c, table[c.name][start:stop]) for c in columns},
            file=session.head,
            withdrawn=revision.withdrawn,
            correction=correction,
            kept=_kept(kind, revision.kept[start:stop]),
        )
        for start, stop in zip(starts, [*starts[1:], count], strict=True)
    ]
    session.record(input_stream(kind.name, source), *batches)


def _kept(kind: Kind, kept: Bools) -> dict[str, str]:
    if not kept.any():
        return {}
    flags = zip(kind.values, kept.T.tolist(), strict=True)
    return {column.name: "".join("01"[flag] for flag in own) for column, own in flags if any(own)}


def earliest_day(session: Session, revisions: Sequence[Revision]) -> date | None:
    """No day before this can depend on the revised rows."""
    if not (tables := [revision.new for revision in revisions if len(revision.rows)]):
        return None
    kind = revisions[0].kind.name
    if kind in ("securities", "schedules"):
        return _first_priced(session, {security for table in tables for security in table["id"]})
    first = to_date(min(table["month" if kind == "cpi" else "date"].min() for table in tables))
    if kind == "cpi":  # first used two months on, by a day that settles then
        return add_months(first, 2) - timedelta(10)
    if kind == "calendars":  # a selection looks as far as the rebalance after the next
        return first - timedelta(400)
    return first


def sources_of(session: Session, kind: str) -> list[str]:
    prefix = input_stream(kind, "")
    streams = session.connection.log.streams(InputsRecorded.topic, session.base)
    return [stream.removeprefix(prefix) for stream in streams if stream.startswith(prefix)]


def _first_priced(session: Session, ids: set[str]) -> date | None:
    """A security's terms matter only once it has a price."""
    declared = [entry.event for entry in session.events(DisruptionDeclared)]
    feed, found = session.market().feed, [d.day for d in declared if not ids.isdisjoint(d.prices)]
    for source in sources_of(session, "prices"):
        first, last = feed.span("prices", source) or (date.max, date.min)
        for year in range(first.year, last.year + 1):
            batches = feed.batches("prices", source, date(year, 1, 1), date(year, 12, 31))
            if days := [
                b.event.day for b in batches if b.event.day and not ids.isdisjoint(b.event.texts("id"))
            ]:
                found.append(min(days))
                break
    return min(found, default=None)


def checked_source(kind: Kind, source: str) -> str:
    if source and not kind.sourced:
        sourced = ", ".join(name for name, other in KINDS.items() if other.sourced)
        raise InputError(f"{kind.name} are not kept by source; {option('source')} applies to {sourced}")
    if source:
        checked_name(source.replace(" ", "-"), "a source")
    return source
