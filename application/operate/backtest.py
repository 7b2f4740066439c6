"""Calculating a rulebook on the ledger's market, and recording nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from ...domain.advice import option
from ...domain.calculation.context import MissingDayError
from ...domain.calculation.driver import calculate
from ...domain.errors import IndexLedgerError, InputError, StoreError, WaitingError
from ...domain.ledger.index import Index
from ...domain.ledger.mandate import Mandate
from ...domain.ledger.records import Record, folded
from ...domain.rules.rulebook import Rulebook
from ..ledger.recalculate import carrying
from ..ledger.session import Session
from ..ports import Progress
from .define import require_a_start, start_of, with_base_date
from .due import due, way_out
from .run import OnMissing, require_a_short_gap


@dataclass
class History:
    """One index, as far as it could be calculated."""

    id: str
    mandate: Mandate
    records: list[Record] = field(default_factory=list[Record])
    status: Literal["done", "waiting", "failed"] = "done"
    message: str = ""


@dataclass(frozen=True)
class Trial:
    """It gives the same histories each time it is asked, since its session stays where it is."""

    session: Session
    mandates: dict[str, Mandate]
    to: date | None
    on_missing: OnMissing

    def histories(self, progress: Progress) -> Iterator[History]:
        """One at a time, so that a family's records are never all in memory."""
        for done, (index_id, mandate) in enumerate(self.mandates.items()):
            progress(index_id, done, len(self.mandates))
            history = History(index_id, mandate)
            index = Index(id=mandate.id, version=0, mandate=mandate, defined_on=self.session.today)
            try:
                self._calculate(history, index)
            except StoreError:
                raise
            except IndexLedgerError as error:
                history.status = "waiting" if isinstance(error, WaitingError) else "failed"
                history.message = str(error).replace(way_out(index), "")  # there is nothing to retire
            yield history
        progress("", len(self.mandates), len(self.mandates))

    def _calculate(self, history: History, index: Index) -> None:
        """As a run does, but for the checks on inputs, which never change a level."""
        days = due(self.session, index, self.to, strict=self.on_missing == "stop")
        if days.through is None:
            raise WaitingError(days.note)
        history.message, close, seen = days.note, None, 0
        while True:
            try:
                for records in calculate(self.session, history.mandate, close, days.through, None):
                    history.records += records
                return
            except MissingDayError as error:
                if self.on_missing == "stop":
                    raise WaitingError(
                        f"there are no {error.kind} for {error.day}, an open day. Load them with "
                        f"{error.loading}, or carry the last ones with {option('on_missing', 'carry')}"
                    ) from None
                if self.to is None:
                    require_a_short_gap(self.session, index, error)
                history.mandate = history.mandate.after(carrying(error, history.mandate), None)
                close, seen = folded(close, history.records[seen:]), len(history.records)


def trial_of(
    session: Session, members: Mapping[str, Rulebook], origin: str, to: date | None, on_missing: OnMissing
) -> Trial:
    """What `define` would refuse of the rules is refused here too."""
    if on_missing not in ("stop", "carry"):
        raise InputError(f"on-missing is 'stop' or 'carry', not {on_missing!r}")
    mandates: dict[str, Mandate] = {}
    for index_id, rules in members.items():
        apart = f"the back-test {index_id}"  # no index's id, so it cannot read the history of a namesake
        mandates[index_id] = Mandate.under(apart, dated := with_base_date(session, apart, rules, origin))
        if to and dated.base_date and to < dated.base_date:
            raise InputError(f"{index_id} would end on {to}, before its base date, {dated.base_date}")
    for mandate in {start_of(each.versions[0].rules): each for each in mandates.values()}.values():
        require_a_start(session, mandate.id, mandate.versions[0].rules)
    return Trial(session, mandates, to, on_missing)
