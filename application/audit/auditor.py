"""Judging every act in the log: was it signed where it had to be, and had it the authority it needed?"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...domain.errors import IndexLedgerError
from ...domain.ledger.committees import COMMITTEES, SECOND_OPERATOR, Oversight
from ...domain.ledger.decisions import IndexDefined
from ...domain.ledger.events import Entry, Event
from ...domain.ledger.index import Index
from ...domain.ledger.inputs import CorrectionRecorded, InputsRecorded, input_stream
from ...domain.ledger.proposals import Proposal, ProposalClosed
from ...domain.ledger.signatures import ActSigned
from ...domain.text import listed
from ..ledger.session import Connection
from .authority import Authority, Need
from .commits import Commit, index_of
from .executed import INCIDENTAL, asked_for
from .restated import superseded_in_silence
from .signatures import Signatures

# An edit can put anything anywhere.
_DAMAGE = (IndexLedgerError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


class Lapse(NamedTuple):
    check: str
    event: int
    detail: str


class Auditor:
    """It is handed the log page by page, so that `verify` reads and decodes each event once."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._open = connection, list[Entry[Event]]()
        self._oversight, self._indices = Oversight(), dict[str, Index]()
        self._signatures = Signatures(connection)
        self._authority = Authority(self._signatures.proposals)
        self._lapses: list[Lapse] = []
        self._unjudged: list[Lapse] = []

    def read(self, entries: Iterable[Entry[Event]]) -> None:
        for entry in entries:
            if type(entry.event) is ActSigned:
                self._close(entry.event)
                continue
            if self._open and (entry.recorded_at, entry.actor) != (
                self._open[0].recorded_at,
                self._open[0].actor,
            ):
                self._close(None)
            self._open.append(entry)

    def lapses(self, log_is_damaged: bool) -> list[Lapse]:
        """Once all is read. That a damaged log cannot be judged is no news."""
        self._close(None)
        return sorted(
            self._lapses + ([] if log_is_damaged else self._unjudged), key=lambda lapse: lapse.event
        )

    def _close(self, signed: ActSigned | None) -> None:
        if not self._open:
            return
        commit, self._open = Commit(self._connection, self._open, self._oversight, self._indices), []
        try:
            self._lapses += (Lapse("signature", *fault) for fault in self._signatures.faults(commit, signed))
            closed = (e.event.number for e in commit.events(ProposalClosed) if e.event.status == "executed")
            executed = self._signatures.proposals.get(next(closed, 0))
            try:
                self._lapses += (Lapse("authority", *fault) for fault in self._faults(commit, executed))
            finally:
                self._authority.remember(commit, executed)
                for entry in commit.acts:
                    if entry.originator_id == COMMITTEES:
                        self._oversight.apply(entry)
                self._indices |= commit.changed
        except _DAMAGE as error:
            what = f"event {commit.first}: what {commit.actor} recorded does not fit the log before it"
            self._unjudged.append(Lapse("authority", commit.first, f"{what} ({error!r})"))

    def _faults(self, commit: Commit, executed: Proposal | None) -> Iterator[tuple[int, str]]:
        """Each different fault once, at its first event."""
        seen: set[object] = set()
        for entry, what, lack in [*_never_allowed(commit, executed), *self._unauthorised(commit, executed)]:
            if seen.isdisjoint(marks := (entry.position, (what, lack))):
                yield entry.position, f"event {entry.position}: {what}, recorded by {entry.actor}, {lack}"
            seen.update(marks)

    def _unauthorised(
        self, commit: Commit, executed: Proposal | None
    ) -> Iterator[tuple[Entry[Event], str, str]]:
        needs = list(self._authority.needs(commit, executed))
        if executed is None:
            # A committee's vote would have done for the second operator too, so it is the one to name.
            for need in [need for need in needs if SECOND_OPERATOR not in need.deciders] or needs:
                yield need.entry, need.what, _without(need.deciders)
            return
        opened, asked = executed.opened, asked_for(commit, executed.opened)
        for need in needs:
            if need.entry.position not in asked:
                yield (
                    need.entry,
                    need.what,
                    f"{_without(need.deciders)}: proposal {opened.number} was for something else",
                )
            elif missing := _not_asked(need, opened.committees):
                yield (
                    need.entry,
                    need.what,
                    f"{_without(missing)}: proposal {opened.number} was not put to it",
                )
        for entry in commit.entries:
            if entry.position not in asked and not isinstance(entry.event, INCIDENTAL):
                what = f"{entry.event.topic} in {entry.originator_id}"
                yield entry, what, f"is no part of what proposal {opened.number} approved"


def _not_asked(need: Need, committees: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in need.deciders if name not in (*committees, SECOND_OPERATOR))


def _without(deciders: tuple[str, ...]) -> str:
    if SECOND_OPERATOR in deciders:
        return "was done without a second operator"
    return f"was done without a vote of the committee {listed(deciders)}"


def _never_allowed(commit: Commit, executed: Proposal | None) -> Iterator[tuple[Entry[Event], str, str]]:
    for record, through in superseded_in_silence(commit):
        what = f"{record.event.topic} of {index_of(record)} for {record.event.day}"
        yield record, what, f"supersedes what was calculated through {through}, with no correction"
    for defined in commit.events(IndexDefined):
        if (index := commit.indices.get(defined.originator_id)) and index.close:
            yield defined, f"a new definition of {index.id}", "supersedes its levels, with no correction"
    for correction in commit.events(CorrectionRecorded):
        if (claimed := correction.event.proposal) not in (None, executed and executed.opened.number):
            yield (
                correction,
                f"correction {correction.event.number}",
                f"cites proposal {claimed}, which did not execute it",
            )
    for batch in commit.events(InputsRecorded):
        if batch.originator_id != input_stream(batch.event.kind, batch.event.source):
            yield batch, f"a batch of {batch.event.kind}", f"does not belong in {batch.originator_id}"
