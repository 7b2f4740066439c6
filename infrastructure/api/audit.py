"""Tracing, proving and handing over the record."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import pandas as pd

from ...application.audit.auditor import Auditor
from ...application.audit.replay import ReplayOutcome
from ...application.ledger.names import named_or_all
from ...application.ledger.session import Connection
from ...application.ports import Progress
from ...application.views import explain, trail
from ...domain.advice import option
from ...domain.errors import InputError
from .. import parallel, worker
from ..distribution.against_log import distribution_faults
from ..distribution.folder import DiskFolder
from ..garbage import collecting_rarely
from ..signing import public_key_in
from ..store import checkpoints, integrity, transfer
from ..store.chain import Fault, sound_end
from ..store.database import DamagedLogError
from ..store.log import SqlLog
from .arguments import Day, File, Moment, day_of, ids_in, names_of, security_of, span_of
from .base import BaseApi
from .frames import Report, frame, report


class AuditApi(BaseApi):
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
        return frame(sorted(rows, key=lambda row: row["event"]), trail.DetailedRow)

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
        """What each holding added to the day's level; or why a `security` was selected or not."""
        session = self._session(known_at)
        if security is None:
            return report(explain.explain(session, id, day_of(date), view))
        return report(explain.explain_selection(session, id, day_of(date), security_of(security), view))

    def replay(self, *ids: str, jobs: int = 1, scheduler: str | None = None) -> pd.DataFrame:
        """Recalculate every level ever published from the log. `jobs` and `scheduler` are as for `run`.

        The status is "identical", "outdated" where `recalculate` is due, "differs", "damaged" where the log
        cannot be read, or "failed". With no `ids` the hash chain is checked too, and damage that no index
        showed gets a row with a blank index.
        """
        parallel.check_options(self._log, jobs, scheduler)
        outcomes: list[ReplayOutcome] = []
        try:
            with collecting_rarely():
                outcomes = self._replayed(ids, jobs, scheduler)
            # Recalculation alone would miss an edited actor, or an index whose definition was removed.
            # Nor could it tell an edited level from one that an older calculation made.
            whole = not ids and all(outcome.status == "identical" for outcome in outcomes)
            if whole or any(map(_rests_on_the_chain, outcomes)):
                sound_end(self._log)
        except DamagedLogError as error:
            doubted = list(filter(_rests_on_the_chain, outcomes))
            outcomes += [] if doubted else [ReplayOutcome("")]
            for outcome in doubted or outcomes[-1:]:
                outcome.status, outcome.message = "damaged", str(error)
        return frame([asdict(outcome) for outcome in outcomes], ReplayOutcome)

    def _replayed(self, ids: Sequence[str], jobs: int, scheduler: str | None) -> list[ReplayOutcome]:
        session = self._session()
        wanted = named_or_all(session, ids_in(ids))
        with parallel.pool_of(self._log, self._connection.actor, min(jobs, len(wanted)), scheduler) as pool:
            if pool:
                return pool.map(worker.replay_group, (), wanted, _given_up, self._progress)
        outcomes: list[ReplayOutcome] = []
        for done, index_id in enumerate(wanted):
            self._progress(index_id, done, len(wanted))
            outcomes.append(worker.replayed(self._connection, index_id, session.base))
        self._progress("", len(wanted), len(wanted))
        return outcomes

    def verify(
        self,
        *,
        checkpoint: File | None = None,
        public_key: File | None = None,
        distributed: File | None = None,
    ) -> pd.DataFrame:
        """The faults in the hash chain, read tables, triggers, signatures and authority. Empty means sound.

        `distributed` is a folder that must hold what the log says was sent.
        """
        if public_key is not None and checkpoint is None:
            raise InputError("a public key is for checking a checkpoint; give the checkpoint too")
        signed = None if checkpoint is None else checkpoints.read_checkpoint(checkpoint)
        trusted = None if public_key is None else public_key_in(public_key)
        faults = faults_in(self._log, self._connection, self._progress)
        faults += checkpoints.checkpoint_faults(self._log, signed, trusted) if signed else []
        if distributed is not None:
            faults += distribution_faults(self._connection, DiskFolder(distributed))
        found = frame([asdict(fault) for fault in faults], Fault)
        found.attrs["events"] = self._log.head()
        return found

    def checkpoint(self, file: File) -> int:
        """Sign the head of the log with the key the ledger was opened with. Returns its position."""
        if self._connection.signer is None:
            raise InputError(
                f"a checkpoint is signed, so it needs a private key: give one with {option('key')}"
            )
        return checkpoints.write_checkpoint(self._log, file, self._connection.signer).position

    def rebuild(self) -> int:
        """Make the read tables again from the log. Returns the number of events."""
        return integrity.rebuild(self._log, self._progress)

    def export_log(self, file: File) -> int:
        """Write the whole log, prices included, to a portable file. Returns the number of events."""
        return transfer.export_log(self._log, file, self._progress)

    def import_log(self, file: File) -> int:
        """Fill an empty store from an exported log. Returns the number of events."""
        return transfer.import_log(self._log, file, self._progress)


def faults_in(log: SqlLog, connection: Connection, progress: Progress) -> list[Fault]:
    log.open()
    auditor = Auditor(connection)
    with collecting_rarely():
        faults = integrity.verify(log, progress, auditor.read)
    damaged = any(fault.check not in ("read table", "triggers") for fault in faults)
    return faults + [Fault(*lapse) for lapse in auditor.lapses(damaged)]


def _rests_on_the_chain(outcome: ReplayOutcome) -> bool:
    return outcome.status == "outdated" or (outcome.status == "identical" and outcome.superseded > 0)


def _given_up(index_id: str, why: str) -> ReplayOutcome:
    return ReplayOutcome(index_id, "failed", message=why)
