"""Calculating and publishing the days that are due."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal

from ..domain.calculation.context import DayHeldError, MissingDayError, Scrutiny, context_on
from ..domain.calculation.driver import calculate, data_reach
from ..domain.errors import ConflictError, IndexLedgerError, InputError, StoreError, WaitingError
from ..domain.ledger.decisions import DayHeld, DisruptionDeclared, IndexTerminated
from ..domain.ledger.index import Index, index_stream
from ..domain.ledger.inputs import PRICE_REVIEWS, PriceReviewed
from ..domain.ledger.mandate import Mandate
from ..domain.ledger.records import PriceFixed, RebalanceApplied, Record, SelectionPerformed
from ..domain.text import counted, listed
from .ports import Progress, Query, no_progress
from .session import Books, Session, in_dependency_order

OnMissing = Literal["stop", "carry"]
_EVENTS_PER_COMMIT = 2_000  # bounds memory, the time the write lock is held, and the work a crash loses


@dataclass
class RunOutcome:
    index: str
    status: Literal["done", "waiting", "failed"] = "done"
    days: int = 0  # published by this run
    last_day: date | None = None
    level: str | None = None
    message: str = ""
    warnings: list[str] = field(default_factory=list[str])


def generations(books: Books, ids: Sequence[str], on_missing: str) -> list[list[str]]:
    """What a run covers: the indices, all by default, and their parents, parents first."""
    if on_missing not in ("stop", "carry"):
        raise InputError(f"on-missing is 'stop' or 'carry', not {on_missing!r}")
    session = books.reading()
    session.authenticate()
    return in_dependency_order(session, ids or session.index_ids())


def run(
    books: Books, ids: Sequence[str], to: date | None, on_missing: OnMissing, progress: Progress = no_progress
) -> list[RunOutcome]:
    """Run indices that do not depend on one another. One that fails or waits does not stop the rest."""
    outcomes = {index_id: RunOutcome(index_id) for index_id in ids}
    run = _Run(books, outcomes, to, on_missing, progress)
    with suppress(ConflictError):
        run.on(Session(books, books.log.head(), racing=True))
    if run.unfinished:  # we lost a race; under the lock we cannot lose another
        with books.writing() as session:
            run.on(session)
    return list(outcomes.values())


def carrying(error: MissingDayError, mandate: Mandate) -> DisruptionDeclared:
    return DisruptionDeclared(
        number=len(mandate.disruptions) + 1,
        day=error.day,
        last_day=error.day,
        cause=f"no {error.kind} for {error.day}",
        treatment="carry",
        automatic=True,
    )


class _Run:
    def __init__(
        self,
        books: Books,
        outcomes: dict[str, RunOutcome],
        to: date | None,
        on_missing: OnMissing,
        progress: Progress,
    ) -> None:
        self.outcomes, self.to, self.on_missing, self.progress = outcomes, to, on_missing, progress
        self.unfinished = list(outcomes)

    def on(self, session: Session) -> None:
        reviews = [entry.event for entry in session.events(PriceReviewed, Query(stream=PRICE_REVIEWS))]
        reviewed = {(review.day, review.security, review.bid) for review in reviews}
        scrutiny = Scrutiny(may_hold=True, reviewed=frozenset(reviewed))
        uncommitted: list[tuple[RunOutcome, list[Record]]] = []
        finished: set[str] = set()

        def commit() -> None:
            session.commit()
            for outcome, records in uncommitted:
                _count(outcome, records)
            uncommitted.clear()
            self.unfinished = [index_id for index_id in self.unfinished if index_id not in finished]

        for index_id in self.unfinished:
            outcome, done = self.outcomes[index_id], len(self.outcomes) - len(self.unfinished) + len(finished)
            outcome.status, outcome.message = "done", ""
            self.progress(index_id, min(done, len(self.outcomes) - 1), len(self.outcomes))
            try:
                for records in self._stretches(session, outcome, scrutiny):
                    uncommitted.append((outcome, records))
                    if len(session.pending) >= _EVENTS_PER_COMMIT:
                        commit()
            except (ConflictError, StoreError):
                raise
            except IndexLedgerError as error:
                outcome.status = "waiting" if isinstance(error, WaitingError) else "failed"
                outcome.message = str(error)
            except (ArithmeticError, LookupError, ValueError) as error:
                outcome.status, outcome.message = "failed", f"the calculation failed: {error!r}"
            if position := session.index(index_id).position:
                outcome.last_day, outcome.level = position.fix.day, position.fix.level
            finished.add(index_id)
        commit()
        self.progress("", len(self.outcomes), len(self.outcomes))

    def _stretches(self, session: Session, outcome: RunOutcome, scrutiny: Scrutiny) -> Iterator[list[Record]]:
        index, stream = session.index(outcome.index), index_stream(outcome.index)
        if index.terminated:
            outcome.message = "terminated"
            return
        through = self._through(session, index, outcome)
        while True:
            try:
                for records in calculate(session, index.mandate, index.position, through, scrutiny):
                    session.record(stream, *records)
                    yield records
                break
            except MissingDayError as error:
                index = session.index(index.id)
                if self.on_missing == "stop":
                    raise
                if session.oversight.over([index.id]) and index.mandate.version_on(error.day).rules.is_live(
                    error.day
                ):
                    raise WaitingError(
                        f"there are no {error.kind} for {error.day}, a live day, and only its committee may "
                        "carry them. Load them, or go to the committee with `indexledger disruption declare`"
                    ) from None
                session.record(stream, carrying(error, index.mandate))
                index = session.index(index.id)
            except DayHeldError as error:
                if session.index(index.id).held != (held := DayHeld(day=error.day, findings=error.findings)):
                    session.record(stream, held)
                raise
        finish_termination(session, index.id)

    def _through(self, session: Session, index: Index, outcome: RunOutcome) -> date:
        """Days after the last loaded data are simply not run."""
        start = context_on(session, index.mandate, date.min).base_day
        day = index.last_day + timedelta(1) if index.last_day else start
        reach = data_reach(session, index.mandate, day, strict=self.on_missing == "stop")
        if lacking := [kind for kind, last in reach.items() if last is None]:
            raise WaitingError(
                f"there are no {lacking[0]} yet that this index can use{_sources(index, lacking[0])}"
            )
        limit, kind = min((last, kind) for kind, last in reach.items() if last)
        through = min(limit, self.to or date.max)
        if index.position is None and start > through:
            if start > limit:
                raise WaitingError(
                    f"its base date is {start}, and the {kind} end on {limit}; "
                    "load more, or define it again with an earlier --base-date"
                )
            outcome.message = f"nothing to run before its base date, {start}"
        elif limit < min(max(last for last in reach.values() if last), self.to or date.max):
            outcome.message = f"the {kind} end on {limit}"
        return through


def finish_termination(session: Session, index_id: str) -> None:
    index = session.index(index_id)
    ending, position = index.mandate.termination, index.position
    if ending and position and not index.terminated:
        calendar = context_on(session, index.mandate, ending.day).calendar
        if position.day >= calendar.on_or_before(ending.day):
            final = IndexTerminated(day=position.fix.day, final_level=position.fix.level)
            session.record(index_stream(index_id), final)


def _sources(index: Index, kind: str) -> str:
    named = [source for source in index.rules.pricing.sources if source]
    if kind != "prices" or "" in index.rules.pricing.sources:
        return "" if kind.startswith("levels") else f"; load them with `indexledger load {kind}`"
    return f"; load them with `indexledger load prices --source {named[0]}`"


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
