"""Holding a distributed folder against the log: were clients sent what was recorded?"""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator
from math import inf

from ...application.distribute.series import Series, foreign, series_of
from ...application.ledger.session import Connection, Session
from ...application.ports import LevelRow
from ...domain.advice import step
from ...domain.ledger.distribution import CATALOGUE, Digest, IssueDistributed
from ..store.chain import Fault
from .check import Check
from .folder import DiskFolder

_CHECK = "distribution"
_Found = tuple[str, int | None, str]  # a path, the event that it differs from, and how


def distribution_faults(connection: Connection, folder: DiskFolder) -> list[Fault]:
    """One for each path: what the log says of it, or else what a client's own check would."""
    found: list[_Found] = [(each.path, None, each.detail) for each in Check(folder).differences]
    origin, session = folder.origin(), connection.reading()
    if origin is None or foreign(session, origin):
        reason = foreign(session, origin) if origin else "nothing in it says where it came from"
        return [Fault(_CHECK, None, f"{folder.place} is no distribution of this log: {reason}")]
    series, again = series_of(session, origin), f"run {step('distribute', folder.place)}"
    found += [*_in_levels(session, series, again), *_in_files(folder, series, again)]
    by_path = {path: Fault(_CHECK, event, f"{path}: {detail}") for path, event, detail in found}
    return [by_path[path] for path in sorted(by_path)]


def _in_files(folder: DiskFolder, series: Series, again: str) -> Iterator[_Found]:
    present = folder.issues()
    for path in present - {entry.event.path for entry in series.issues}:
        yield path, None, "the log has no such issue"
    sent: list[tuple[str, int | None, Digest]] = []
    for entry in series.issues:
        if (path := entry.event.path) in present:
            sent += [(f"{path}/{name}", entry.position, digest) for name, digest in entry.event.files.items()]
        else:
            yield path, entry.position, f"the log has this issue, and it is not there; {again}"
    if series.edition and series.finished:
        sent += [(path, None, digest) for path, digest in series.edition.files.items()]
    else:
        yield CATALOGUE, None, f"the last distribution was cut short before it; {again}"
    for path, event, digest in sent:
        if (content := folder.read(path)) is None:
            yield path, event, f"the log has this file, and it is not there; {again}"
        elif Digest.of(content) != digest:
            yield path, event, "it is not what the log says was sent"


def _in_levels(session: Session, series: Series, again: str) -> Iterator[_Found]:
    """The hashes show that the files are those recorded. This shows that those have the published levels."""
    published: dict[tuple[str, str], list[LevelRow]] = defaultdict(list)
    for index, span in series.spans.items():
        for row in session.connection.log.levels(index, *span, session.base):
            published[index, row.day].append(row)

    def on_record(issue: IssueDistributed, position: int) -> dict[str, float]:
        rows = (row for index in issue.indices for row in published[index, issue.day.isoformat()])
        return {r.index_id: float(r.level) for r in rows if r.position <= position < (r.superseded_by or inf)}

    for entry in series.issues:
        issue = entry.event
        rows = csv.DictReader(io.StringIO(issue.unpacked()["levels.csv"].decode()))
        sent = {row["index"]: float(row["level"]) for row in rows}
        if sent != on_record(issue, issue.inputs):
            yield issue.path, entry.position, f"its levels are not those on record at event {issue.inputs}"
        elif series.latest[issue.day] is issue and sent != on_record(issue, session.base):
            yield issue.path, entry.position, f"a level in it has been restated, and not sent again; {again}"
