"""A folder's issues as the log has them, and how a folder is matched to its place in the log."""

from collections.abc import Generator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

from ...domain.advice import option, step
from ...domain.errors import ConflictError, RefusedError
from ...domain.ledger.distribution import (
    DISTRIBUTIONS,
    CatalogueDistributed,
    DistributionOpened,
    IssueDistributed,
    distribution_stream,
)
from ...domain.ledger.events import Entry
from ...domain.text import listed
from ..ledger.session import Connection, Session
from ..ports import Query
from .ports import Folder, Origin


@dataclass(frozen=True)
class Request:
    ids: tuple[str, ...] = ()
    start: date | None = None
    to: date | None = None
    parquet: bool = False


class OvertakenError(ConflictError):
    """Another call has added to the same distribution."""


@dataclass
class Series:
    """One distribution, with those that it continues. It is not on record until it has something to send."""

    terms: DistributionOpened
    opened_at: int | None  # a position
    distributions: int  # how many the log had when this was read
    version: int = 0  # of its own stream
    issues: list[Entry[IssueDistributed]] = field(default_factory=list[Entry[IssueDistributed]])
    latest: dict[date, IssueDistributed] = field(default_factory=dict[date, IssueDistributed])
    spans: dict[str, tuple[date, date]] = field(default_factory=dict[str, tuple[date, date]])  # of days sent
    edition: CatalogueDistributed | None = None
    finished: bool = False  # the edition is its own, and lists every issue

    def add(self, entry: Entry[IssueDistributed]) -> None:
        day = entry.event.day
        self.issues.append(entry)
        self.latest[day], self.finished = entry.event, False
        for index in entry.event.indices:
            first, last = self.spans.get(index, (day, day))
            self.spans[index] = min(first, day), max(last, day)

    def overtaken(self, session: Session) -> bool:
        versions = session.version(DISTRIBUTIONS), session.version(distribution_stream(self.terms.number))
        return versions != (self.distributions, self.version)

    @contextmanager
    def recording(
        self, connection: Connection, event: IssueDistributed | CatalogueDistributed
    ) -> Generator[None]:
        """The event is recorded if the block, which has the write lock, succeeds."""
        with connection.writing() as session:
            if self.overtaken(session):
                raise OvertakenError
            yield
            if self.opened_at is None:
                session.record(DISTRIBUTIONS, self.terms)
                self.opened_at, self.distributions = session.head, self.distributions + 1
            session.record(distribution_stream(self.terms.number), event)
            entry = session.pending[-1]
        self.version += 1
        if isinstance(event, IssueDistributed):
            self.add(entry.holding(event))
        else:
            self.edition, self.finished = event, True


def series_for(connection: Connection, folder: Folder, request: Request) -> tuple[Session, Series]:
    """Indices or Parquet that the folder did not have change its terms, and leave any copy of it alone."""
    # The folder is read first, so that the log knows all that another call may just have written there.
    origin, present, in_the_way = folder.origin(), folder.issues(), folder.in_the_way()
    session = connection.reading()
    opened = session.events(DistributionOpened)
    here = [entry.event for entry in opened if entry.event.folder == folder.place]
    if origin:
        if fault := foreign(session, origin):
            raise RefusedError(
                f"{folder.place} is left as it is, because {fault}. Distribute to another folder"
            )
        terms = opened[origin.distribution - 1].event
        for later in here:  # a change of terms that was cut short
            terms = later if later.continues == terms.number else terms
    elif here:
        terms = here[-1]
        _require_the_same_clients(session, folder, request, terms)
    elif in_the_way:
        raise RefusedError(
            f"{folder.place} has {listed(in_the_way)}, which no distribution is known to have written; "
            "distribute to another folder"
        )
    else:
        terms = next((entry.event for entry in reversed(opened) if _asks_for(request, entry.event)), None)

    series = _on_new_terms(len(opened), folder, request, terms) or Series(
        *next((entry.event, entry.position) for entry in opened if entry.event is terms), len(opened)
    )
    _read(session, opened, series)
    if unknown := sorted(present - {entry.event.path for entry in series.issues}):
        raise RefusedError(
            f"{folder.place} is left as it is, because the log does not know its issues {listed(unknown)}. "
            f"Move them away, or distribute to another folder with {option('start', 'DATE')}"
        )
    return session, series


def series_of(session: Session, origin: Origin) -> Series:
    opened = session.events(DistributionOpened)
    entry = opened[origin.distribution - 1]
    return _read(session, opened, Series(entry.event, entry.position, len(opened)))


def foreign(session: Session, origin: Origin) -> str:
    """Why this log cannot have written the folder, if it cannot."""
    log = session.connection.log
    if origin.ledger != log.identity():
        return "it belongs to another ledger"
    known = 1 <= origin.distribution <= session.version(DISTRIBUTIONS)
    if not known or origin.position > session.base or log.hash_at(origin.position) != origin.hash:
        return "it was written from events that this log does not have, as if the store were an older copy"
    stream = distribution_stream(origin.distribution)
    last = session.events(CatalogueDistributed, Query(stream=stream, limit=1, newest_first=True))
    if origin.edition > (last[0].event.edition if last else 0):
        return "its catalogue is later than any in this log, as if the store were an older copy"
    return ""


def _require_the_same_clients(
    session: Session, folder: Folder, request: Request, terms: DistributionOpened
) -> None:
    """A place that is used again for fewer indices must not get the others back unasked."""
    if request.ids and (others := sorted(set(terms.indices or session.index_ids()) - set(request.ids))):
        raise RefusedError(
            f"{folder.place} is empty, and was also for {listed(others)}. Make it again with "
            f"{step('distribute', folder.place)}, or distribute to another folder"
        )


def _asks_for(request: Request, terms: DistributionOpened) -> bool:
    """The same request for an empty folder gives a copy, which is how one is made again in a new place."""
    same = set(request.ids) == set(terms.indices) and request.parquet == terms.parquet
    return same and request.start in (None, terms.start)


def _on_new_terms(
    count: int, folder: Folder, request: Request, old: DistributionOpened | None
) -> Series | None:
    indices, parquet = set(request.ids), request.parquet
    if old:
        indices, parquet = indices.union(old.indices) if old.indices else set[str](), parquet or old.parquet
        if (indices, parquet) == (set(old.indices), old.parquet):
            return None
    terms = DistributionOpened(
        number=count + 1,
        folder=folder.place,
        indices=tuple(sorted(indices)),
        start=None if old else request.start,
        parquet=parquet,
        continues=old.number if old else None,
    )
    return Series(terms, None, count)


def _read(session: Session, opened: list[Entry[DistributionOpened]], series: Series) -> Series:
    terms, position = series.terms, series.opened_at
    line: list[tuple[int, int | None]] = [(terms.number, None)]  # each, and the position where it was left
    while terms.continues:
        line.insert(0, (terms.continues, position))
        terms, position = opened[terms.continues - 1].event, opened[terms.continues - 1].position
    for number, left in line:
        query = Query(stream=distribution_stream(number), before=left)
        for issue in session.events(IssueDistributed, query):
            series.add(issue)
        newest = Query(stream=query.stream, before=left, limit=1, newest_first=True)
        for edition in session.events(CatalogueDistributed, newest):
            series.edition = edition.event
            listing_all = not series.issues or series.issues[-1].position < edition.position
            series.finished = listing_all and number == series.terms.number
    series.version = session.version(distribution_stream(series.terms.number))
    return series
