"""Holding a distributed folder against the log: were clients sent what was recorded?"""

import csv
import io
from collections.abc import Iterator

from ...application.distribute.series import Series, foreign, series_of
from ...application.ledger.session import Connection
from ...application.views.levels import publications
from ...domain.advice import step
from ...domain.ledger.distribution import Digest, IssueDistributed
from ..store.chain import Fault
from .check import Check
from .folder import DiskFolder

_CHECK = "distribution"


def distribution_faults(connection: Connection, folder: DiskFolder) -> list[Fault]:
    """One for each path: what the log says of it, or else what a client's own check would."""
    found, origin, session = Check(folder).differences, folder.origin(), connection.reading()
    if origin is None or foreign(session, origin):
        reason = "nothing in it says where it came from" if origin is None else foreign(session, origin)
        return [Fault(_CHECK, None, f"{folder.place} is no distribution of this log: {reason}")]
    faults = {difference.path: (None, difference.detail) for difference in found}
    told = {
        path: (event, detail)
        for path, event, detail in _differences(connection, folder, series_of(session, origin))
    }
    return [
        Fault(_CHECK, event, f"{path}: {detail}") for path, (event, detail) in sorted((faults | told).items())
    ]


def _differences(
    connection: Connection, folder: DiskFolder, series: Series
) -> Iterator[tuple[str, int | None, str]]:
    present, again = folder.issues(), step("distribute", folder.place)
    for path in present - {entry.event.path for entry in series.issues}:
        yield path, None, "the log has no such issue"
    for entry in series.issues:
        issue = entry.event
        if issue.path not in present:
            yield issue.path, entry.position, f"the log has this issue, and it is not there; run {again}"
            continue
        for name, digest in issue.files.items():
            if detail := _difference(folder, f"{issue.path}/{name}", digest):
                yield f"{issue.path}/{name}", entry.position, detail
        if not _has_the_recorded_levels(connection, issue):
            yield issue.path, entry.position, f"its levels are not those on record at event {issue.inputs}"
    if series.edition and series.finished:
        for path, digest in series.edition.files.items():
            if detail := _difference(folder, path, digest):
                yield path, None, detail
    else:
        yield (
            ".",
            None,
            f"its last distribution was cut short; run {again}",
        )


def _difference(folder: DiskFolder, path: str, digest: Digest) -> str:
    if (content := folder.read(path)) is None:
        return "the log has this file, and it is not there"
    return "" if Digest.of(content) == digest else "it is not what the log says was sent"


def _has_the_recorded_levels(connection: Connection, issue: IssueDistributed) -> bool:
    """The hashes show that the files are those recorded. This shows that those had the published levels."""
    then, rows = (
        connection.reading(issue.inputs),
        csv.DictReader(io.StringIO(issue.unpacked()["levels.csv"].decode())),
    )
    recorded = [row for index in issue.indices for row in publications(then, index, issue.day, issue.day)[0]]
    sent = [(row["index"], row["date"], float(row["level"])) for row in rows]
    return sent == [(row.index_id, row.day, float(row.level)) for row in recorded]
