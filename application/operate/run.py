"""Calculating and publishing the days that are due."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Literal

from ...domain.advice import option, step
from ...domain.calculation.context import CheckPolicy, DayHeldError, MissingDayError, context_on
from ...domain.calculation.driver import calculate
from ...domain.errors import ConflictError, IndexLedgerError, InputError, StoreError, WaitingError
from ...domain.ledger.decisions import DayHeld, IndexTerminated
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.records import PriceFixed, RebalanceApplied, Record, SelectionPerformed
from ...domain.text import counted, listed
from ..correct.outdated import warnings_before_a_run
from ..ledger import history
from ..ledger.holds import check_policy, policy_for
from ..ledger.lineage import in_dependency_order, with_descendants
from ..ledger.recalculate import carrying
from ..ledger.session import Connection, Session
from ..ports import Progress, no_progress
from .due import due

OnMissing = Literal["stop", "carry"]
_Periods = Iterator[tuple[list[Record], date]]  # new records, and the last day to be run
_A_LONG_GAP = timedelta(31)
_EVENTS_PER_COMMIT = 2_000  # bounds memory, the time the write lock is held, and the work a crash loses
_STEPS = 1_000  # of progress, in one index


@dataclass
class RunOutcome:
    index: str
    status: Literal["done", "waiting", "failed"] = "done"
    days: int = 0  # published by this run
    last_day: date | None = None
    level: str | None = None
    message: str = ""
    warnings: list[str] = field(default_factory=list[str])


def generations(connection: Connection, ids: Sequence[str], on_missing: str) -> list[list[str]]:
    """What a run covers: the indices, all by default, and their parents, parents first."""
    if on_missing not in ("stop", "carry"):
        raise InputError(f"on-missing is 'stop' or 'carry', not {on_missing!r}")
    session = connection.reading()
    session.authenticate(as_operator=True)
    return in_dependency_order(session, ids)


def run(
    connection: Connection,
    ids: Sequence[str],
    to: date | None,
    on_missing: OnMissing,
    progress: Progress = no_progress,
    since: int | None = None,
    always_hold: bool = False,
) -> list[RunOutcome]:
    """Run one of the `generations`, which has authenticated the actor.

    An index that fails or waits does not stop the rest. A worker may be taking over from one that died, so
    it also counts what was published `since` that position in the log.
    """
    outcomes = {index_id: RunOutcome(index_id) for index_id in ids}
    finished = furthest = 0

    def report(index_id: str, steps: int) -> None:
        nonlocal furthest
        furthest = max(furthest, finished * _STEPS + steps)  # a batch that is done again does not go back
        progress(index_id, furthest, len(ids) * _STEPS)

    batch = _Batches(to, on_missing, report, since, always_hold)
    while finished < len(ids):
        try:
            session = Session(connection, connection.log.head(), racing=True)
            parts, complete = batch.on(session, ids[finished:])
            session.commit()
        except ConflictError:  # we lost a race; under the lock we cannot lose another
            with connection.writing(authenticated=True) as session:
                parts, complete = batch.on(session, ids[finished:])
        batch.begun.update(part.index for part in parts)
        for part in parts:  # only what is committed counts
            earlier = outcomes[part.index]
            part.days, part.warnings = earlier.days + part.days, earlier.warnings + part.warnings
            outcomes[part.index] = part
        finished += complete
    progress("", len(ids) * _STEPS, len(ids) * _STEPS)
    return list(outcomes.values())


@dataclass
class _Batches:
    """A run, one commit at a time. Each batch goes on from what the log holds."""

    to: date | None
    on_missing: OnMissing
    report: Callable[[str, int], None]
    since: int | None
    always_hold: bool
    begun: set[str] = field(default_factory=set[str])
    _first_days: dict[str, date] = field(default_factory=dict[str, date])

    def on(self, session: Session, ids: Sequence[str]) -> tuple[list[RunOutcome], int]:
        """What it added to each index that it reached, and how many of them it finished."""
        policy = replace(check_policy(session), always=self.always_hold)
        parts: list[RunOutcome] = []
        for complete, index_id in enumerate(index.id for index in session.indices(ids)):
            parts.append(outcome := RunOutcome(index_id))
            self.report(index_id, complete * _STEPS)
            if self.since is not None and index_id not in self.begun:
                _count(outcome, _published_since(session, index_id, self.since))
            for records, through in self._catching_errors(session, outcome, policy):
                _count(outcome, records)
                first = self._first_days.setdefault(index_id, records[0].day)
                share = (records[-1].day - first).days * _STEPS // (max((through - first).days, 0) + 1)
                self.report(index_id, complete * _STEPS + min(share, _STEPS - 1))
                if len(session.pending) >= _EVENTS_PER_COMMIT:
                    return parts, complete
            if close := session.index(index_id).close:
                outcome.last_day, outcome.level = close.fix.day, close.fix.level
        return parts, len(ids)

    def _catching_errors(self, session: Session, outcome: RunOutcome, policy: CheckPolicy) -> _Periods:
        """An error in one index becomes its outcome. Only an error of the store stops the whole run."""
        try:
            yield from self._periods(session, outcome, policy)
        except (ConflictError, StoreError):
            raise
        except IndexLedgerError as error:
            outcome.status = "waiting" if isinstance(error, WaitingError) else "failed"
            outcome.message = str(error)
        except Exception as error:
            outcome.status, outcome.message = "failed", f"the calculation failed: {error!r}"

    def _periods(self, session: Session, outcome: RunOutcome, policy: CheckPolicy) -> _Periods:
        index, stream = session.index(outcome.index), index_stream(outcome.index)
        if index.terminated:
            outcome.message = "retired" if index.retired else "terminated"
            return
        through, _, outcome.message, _, awaits_a_review = due(
            session, index, self.to, strict=self.on_missing == "stop"
        )
        if through is None:
            return
        if index.id not in self.begun:
            outcome.warnings += warnings_before_a_run(session, index)
        while True:
            try:
                for records in calculate(
                    session, index.mandate, index.close, through, policy_for(index, policy)
                ):
                    session.record(stream, *records)
                    yield records, through
                break
            except MissingDayError as error:
                index = session.index(index.id)
                if self.on_missing == "stop":
                    raise
                if self.to is None:
                    require_a_short_gap(session, index, error)
                family = with_descendants(session, index.id)  # derived indices carry what it carries
                if session.oversight.over(i for i in family if session.index(i).rules.is_live(error.day)):
                    raise WaitingError(
                        f"there are no {error.kind} for {error.day}, a live day, and only its committee may "
                        f"carry them. Load them with {error.loading}, or propose {error.declaring}"
                    ) from None
                session.record(stream, carrying(error, index.mandate))
                index = session.index(index.id)
            except DayHeldError as error:
                if session.index(index.id).held != (held := DayHeld(day=error.day, findings=error.findings)):
                    session.record(stream, held)
                raise
        finish_termination(session, index.id)
        if awaits_a_review:
            raise WaitingError(outcome.message)


def require_a_short_gap(session: Session, index: Index, error: MissingDayError) -> None:
    """One price with a mistyped year would otherwise publish a year of carried levels."""
    prices, end = context_on(session, index.mandate, error.day).prices, error.day + _A_LONG_GAP
    if error.kind == "prices" and (prices.day_on_or_before(end) or date.min) < error.day:
        raise WaitingError(
            f"there are no prices from {error.day} to at least {end}. If later ones have a wrong date, take "
            f"them off with {step('correct', 'prices', 'FILE', withdraw=True, reason='TEXT')}; to carry so "
            f"long a gap, give {option('to')}"
        ) from None


def finish_termination(session: Session, index_id: str) -> None:
    index = session.index(index_id)
    ending, close = index.mandate.termination, index.close
    if ending and close and not index.terminated:
        calendar = context_on(session, index.mandate, ending.day).calendar
        if close.day >= calendar.on_or_before(ending.day):
            final = IndexTerminated(day=close.fix.day, final_level=close.fix.level)
            session.record(index_stream(index_id), final)


def _published_since(session: Session, index_id: str, position: int) -> list[Record]:
    """New days only: a restatement of older ones is not a run's doing."""
    stream = index_stream(index_id)
    if session.connection.log.version(stream, position) == session.index(index_id).version:
        return []
    before = session.connection.reading(position).index(index_id).last_day
    return [e.event for e in history.records(session, index_id, before and before + timedelta(1), None)]


def _count(outcome: RunOutcome, records: list[Record]) -> None:
    for record in records:
        if isinstance(record, SelectionPerformed | RebalanceApplied):
            outcome.warnings += [f"{record.day}: {warning}" for warning in record.warnings]
        elif isinstance(record, PriceFixed):
            outcome.days += 1
            outcome.warnings += [f"{record.day}: {f.security} {f.check}: {f.detail}" for f in record.findings]
            if record.carried:
                what = counted(len(record.carried), "input")
                outcome.warnings.append(f"{record.day}: {what} carried ({listed(list(record.carried), 3)})")
