"""Bringing a folder up to date with the log.

Whatever a folder shows was recorded first. So a call that is killed leaves the same state as a folder that
has lost some files, and the next call mends both in the same way.
"""

from collections.abc import Iterable
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Literal, TypedDict

from ...domain.advice import option
from ...domain.errors import RefusedError
from ...domain.ledger.distribution import CATALOGUE, CatalogueDistributed, IssueDistributed
from ...domain.text import listed
from ..ledger.past import PastSession
from ..ledger.session import Session
from ..ports import Progress
from . import changes, edition, issue
from .contents import Contents
from .due import due
from .notices import Notice, decisions, routine
from .ports import Files, Folder, Press
from .series import OvertakenError, Request, series_for

Status = Literal["written", "restored", "found"]


class IssueRow(TypedDict):
    date: date
    issue: int
    status: Status  # by this call: newly written, made again, or found in place
    indices: list[str]
    changes: list[str]
    withheld: list[str]
    signed: bool
    path: str
    sent_at: datetime
    event: int


def distribute(
    session: Session, folder: Folder, press: Press, request: Request, progress: Progress
) -> list[IssueRow]:
    """Every issue of the folder, in the order sent. `session` serves if the log has not moved on."""
    done: dict[str, Status] = {}
    while True:
        try:
            return _Sending(session, folder, press, request, progress, done).run()
        except OvertakenError:
            continue  # from what the other call has recorded


class _Sending:
    def __init__(
        self,
        session: Session,
        folder: Folder,
        press: Press,
        request: Request,
        progress: Progress,
        done: dict[str, Status],
    ) -> None:
        self.connection, self.folder, self.press, self.progress, self.done = (
            session.connection,
            folder,
            press,
            progress,
            done,
        )
        latest, self.series = series_for(self.connection, folder, request)
        self.session = session if session.base == latest.base else latest
        self.now, self.at = Contents(self.session), lru_cache(2)(self._contents_at)
        self.due = due(self.session, self.series, request)

    def run(self) -> list[IssueRow]:
        # Newest first: clients want it most, and it tells whose folder this is if the call is cut short.
        lost = [e.event.path for e in reversed(self.series.issues) if not self._restored(e.event)]
        days = self.due.days(self.series)
        for count, day in enumerate(days):
            self.progress(str(day), count, len(days))
            self._send(day, newest=day == days[-1])
        self.progress("", len(days), len(days))
        if self.due.through:
            self._send_the_catalogue()
        if self.folder.leftovers():
            with self.connection.log.exclusive():
                self.folder.sweep()
        if lost:
            raise RefusedError(
                f"{self.folder.place} has lost files of the issues {listed(lost)}, and this release would "
                "not write the bytes that were sent. All else is up to date. Copy them from a backup or a "
                "client, or make them with the release that sent them, or start afresh in another folder "
                f"with {option('start', 'DATE')}"
            )
        return [
            {
                "date": entry.event.day,
                "issue": entry.event.number,
                "status": self.done.get(entry.event.path, "found"),
                "indices": list(entry.event.indices),
                "changes": list(entry.event.changes),
                "withheld": list(entry.event.withheld),
                "signed": bool(entry.event.public_key),
                "path": entry.event.path,
                "sent_at": entry.recorded_at,
                "event": entry.position,
            }
            for entry in self.series.issues
        ]

    def _restored(self, sent: IssueDistributed) -> bool:
        """True if the issue is whole, or has been made so."""
        wanted = [
            n for n, digest in sent.files.items() if not self.folder.has(f"{sent.path}/{n}", digest, True)
        ]
        if not wanted:
            return True
        self.progress(sent.path, 0, 1)
        files = issue.made_again(self.press, self.at(sent.inputs), sent, wanted)
        if len(files) < len(wanted):
            return False
        with self.connection.log.exclusive():
            self.folder.place_issue(sent.path, files)
        self.done.setdefault(sent.path, "restored")
        return True

    def _send(self, day: date, newest: bool) -> None:
        last, unsent = self.series.latest.get(day), self.due.unsent.get(day, [])
        sent = last.indices if last else ()
        touched = [index for index in sent if last and self.due.behind(index, day, last.inputs)]
        rows = self.now.on(day, [*touched, *unsent])
        changed = []
        if last:
            changed = changes.restated(last, self.due, self.now, rows, self.at)
            changed += changes.joined(last, self.due, self.now, rows)
        if not (changed or unsent):
            return
        done = set(touched)
        rows = dict(sorted((rows | self.now.on(day, [i for i in sent if i not in done])).items()))
        notices = self._notices(day, last, {*rows, *sent}, newest)
        event, files = issue.made(self.press, self.series, self.now, day, rows, changed, notices)
        # Staged first, so that the log does not say that it was sent if the disk is full or not ours.
        with self.series.recording(self.connection, event):
            staged = self.folder.stage(files)
        with self.connection.log.exclusive():
            self.folder.place_issue(event.path, files, staged)
        self.done[event.path] = "written"

    def _notices(self, day: date, last: IssueDistributed | None, ids: set[str], newest: bool) -> list[Notice]:
        """The day's own, and those of its corrections. The newest day has any decisions not yet told."""
        moments = {
            c.recorded_at for index in ids for c in self.due.behind(index, day, last.inputs if last else 0)
        }
        told = {n for entry in self.series.issues for n in entry.event.notices} if newest else None
        again = last.notices if last else ()
        found = [
            notice
            for notice in self._decisions
            if notice.number in again
            or (last and notice.published_at in moments)
            or (told is not None and notice.number not in told)
        ]
        found += [
            notice for notice in self._routine if notice.day == day and ids.intersection(notice.indices)
        ]
        return sorted(found, key=lambda notice: notice.number)

    @cached_property
    def _decisions(self) -> list[Notice]:
        return decisions(self.now, self.due.through)

    @cached_property
    def _routine(self) -> list[Notice]:
        days = self.due.days(self.series)
        return routine(self.now, self.due.through, days[0], days[-1])

    def _send_the_catalogue(self) -> None:
        last = self.series.edition
        lost = self._lost_of(last) if last else []
        if last and not self._is_outdated(last):
            if not lost:
                return None
            if files := edition.made_again(self.press, self.series, self.at(last.inputs), last, lost):
                return self._replace(files, last)
        unchanged = set(self._unchanged_histories(last, lost) if last else ())
        event, files = edition.made(self.press, self.series, self.now, self.due.through, unchanged)
        with self.series.recording(self.connection, event):
            self.folder.stage({})  # proves that the folder can be written
        self._replace(files, event)
        return None

    def _is_outdated(self, last: CatalogueDistributed) -> bool:
        return bool(
            not self.series.finished
            or self.due.through != last.through
            or self.due.corrections
            or (self.connection.signer and not last.public_key)
            or decisions(self.now, last.through, last.inputs)
        )

    def _lost_of(self, last: CatalogueDistributed) -> list[str]:
        """Without its catalogue, a folder may have the files of an earlier edition, at the same size."""
        whole = self.folder.has(CATALOGUE, last.files[CATALOGUE])
        return [p for p, digest in last.files.items() if not self.folder.has(p, digest, whole and "/" in p)]

    def _unchanged_histories(self, last: CatalogueDistributed, lost: Iterable[str]) -> list[str]:
        changed = {*self.due.corrections, *map(edition.index_of, lost)}
        if self.series.terms.parquet and not any(path.endswith(".parquet") for path in last.files):
            return []
        then = self.at(last.inputs)
        return [
            index
            for index, day in last.through.items()
            if index not in changed
            and self.due.through[index] == day
            and then.licence(index) == self.now.licence(index)
        ]

    def _replace(self, files: Files, listing: CatalogueDistributed) -> None:
        with self.connection.log.exclusive():
            if self.series.overtaken(self.connection.reading()):
                raise OvertakenError  # these files may be older than those in the folder
            self.folder.replace(files, listing.files)

    def _contents_at(self, position: int) -> Contents:
        return Contents(PastSession(self.connection, position))
