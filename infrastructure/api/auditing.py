"""Tracing, proving and handing over the record."""

from collections.abc import Iterable
from dataclasses import asdict

import pandas as pd

from ...application import replaying
from ...application.oversight.signatures import signature_faults
from ...application.ports import Progress
from ...application.session import Books
from ...application.views import explain, trail
from ...domain.errors import InputError, StoreError
from ..signing import public_key_in
from ..store import checkpoints, integrity, transfer
from ..store.log import SqlLog
from .arguments import Day, File, Moment, day_of, names_of, security_of, span_of
from .base import Wired
from .frames import Report, frame, report


class Auditing(Wired):
    def trail(
        self,
        id: str | None = None,
        start: Day | None = None,
        end: Day | None = None,
        *,
        types: Iterable[str] = (),
        actor: str | None = None,
        security: str | None = None,
        last: int | None = None,
    ) -> pd.DataFrame:
        """Events in the order recorded; with `last`, only that many of the latest."""
        rows = trail.trail(
            self._session(),
            id,
            *span_of(start, end),
            topics=names_of(types),
            actor=actor,
            security=security and security_of(security),
            limit=last,
            newest_first=last is not None,
        )
        return frame(
            sorted(rows, key=lambda row: row["event"]),
            "event recorded_at actor type index date summary details",
        )

    def event(self, number: int) -> Report:
        """One event whole, recorded inputs unpacked."""
        return report(trail.event_page(self._session(), number))

    def explain(
        self,
        id: str,
        date: Day,
        *,
        security: str | None = None,
        view: str = "current",
        known_at: Moment | None = None,
    ) -> Report:
        """A level from the one before it, bond by bond; or why a `security` was selected or not."""
        session = self._session(known_at)
        if security is None:
            return report(explain.explain(session, id, day_of(date), view))
        return report(explain.explain_selection(session, id, day_of(date), security_of(security), view))

    def replay(self, *ids: str) -> pd.DataFrame:
        """Recalculate every level ever published from the log. The status is "identical" or "differs"."""
        session = self._session()
        chosen = replaying.chosen(session, ids)
        outcomes: list[replaying.ReplayOutcome] = []
        for done, index_id in enumerate(chosen):
            self._progress(index_id, done, len(chosen))
            outcomes.append(replaying.replay(self._books, index_id, session.base))
        self._progress("", len(chosen), len(chosen))
        return frame(
            [asdict(outcome) for outcome in outcomes],
            "index status levels restatements first_difference message",
        )

    def verify(self, *, checkpoint: File | None = None, public_key: File | None = None) -> pd.DataFrame:
        """The faults in the hash chain, read tables, triggers and signatures. Empty means sound."""
        if public_key is not None and checkpoint is None:
            raise InputError("a public key is for checking a checkpoint; give the checkpoint too")
        signed = None if checkpoint is None else checkpoints.read_checkpoint(checkpoint)
        trusted = None if public_key is None else public_key_in(public_key)
        faults = faults_in(self._log, self._books, self._progress)
        faults += checkpoints.checkpoint_faults(self._log, signed, trusted) if signed else []
        found = frame([asdict(fault) for fault in faults], "check event detail")
        found.attrs["events"] = self._log.head()
        return found

    def checkpoint(self, file: File) -> int:
        """Sign the head of the log with the key the ledger was opened with. Returns its position."""
        if self._books.signer is None:
            raise InputError("a checkpoint is signed, so it needs a private key: give one with --key")
        return checkpoints.write_checkpoint(self._log, file, self._books.signer).position

    def rebuild(self) -> int:
        """Make the read tables again from the log. Returns the number of events."""
        return integrity.rebuild(self._log, self._progress)

    def export_log(self, file: File) -> int:
        """Write the whole log, prices included, to a portable file. Returns the number of events."""
        return transfer.export_log(self._log, file, self._progress)

    def import_log(self, file: File) -> int:
        """Fill an empty store from an exported log. Returns the number of events."""
        return transfer.import_log(self._log, file, self._progress)


def faults_in(log: SqlLog, books: Books, progress: Progress) -> list[integrity.Fault]:
    faults = integrity.verify(log, progress)
    try:
        faults += [integrity.Fault("signature", *fault) for fault in signature_faults(books.reading())]
    except (StoreError, LookupError):
        faults.append(
            integrity.Fault(
                "signature", None, "the committee's events are too damaged to check their signatures"
            )
        )
    return faults
