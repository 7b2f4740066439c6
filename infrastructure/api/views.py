"""Levels, holdings and reference data."""

from typing import Any

import pandas as pd

from ...application.ledger.names import named_or_all
from ...application.views import (
    analytics,
    constituents,
    coverage,
    files,
    futures,
    notices,
    overview,
    rebalances,
    reconcile,
    reference,
    security_returns,
    status,
)
from ...domain.errors import InputError
from ...domain.inputs.kinds import KINDS
from ...domain.ledger.mandate import Mandate
from ...domain.rules.rulebook import parent_of
from ..garbage import collecting_rarely
from ..rulebooks.files import built_in_names, read_rulebook, to_toml
from .arguments import Day, File, Moment, day_of, ids_in, security_of, span_of
from .base import BaseApi
from .frames import Report, frame, frame_of, report
from .listing import listed_levels
from .operate import delivered


class ViewsApi(BaseApi):
    """`view` is "current" or "first" (as first published); `known_at` answers as of a past moment."""

    def indices(
        self, *ids: str, state: str | None = None, page: int | None = None, known_at: Moment | None = None
    ) -> pd.DataFrame:
        """Each index, by default all, with its state, latest level and what needs attention.

        With `page`, from 1, only that hundred of them.
        """
        session = self._session(known_at)
        with collecting_rarely():
            chosen = sorted(named_or_all(session, ids_in(ids)))
            if state is not None:
                chosen = overview.ids_of(overview.state_groups(session, chosen, state, self._progress))
            rows = status.indices(session, chosen if page is None else overview.page_of(chosen, page))
        found = frame(rows, status.IndexRow)
        found.attrs |= {"decimals": {"level": "decimals"}, "indices": len(chosen)}
        return found

    def summary(self, *ids: str, state: str | None = None, known_at: Moment | None = None) -> pd.DataFrame:
        """How many indices of each family are in each state, with an example of each."""
        session = self._session(known_at)
        with collecting_rarely():
            chosen = sorted(named_or_all(session, ids_in(ids)))
            found = overview.state_groups(session, chosen, state, self._progress)
            return frame(overview.summary(session, found), overview.SummaryRow)

    def levels(
        self,
        id: str,
        start: Day | None = None,
        end: Day | None = None,
        *,
        view: str = "current",
        known_at: Moment | None = None,
    ) -> pd.DataFrame:
        """`level` is as published and `exact` unrounded. Returns and yields are in percent.

        For a family, a pattern or a list with commas, the first column is `index`.
        """
        return frame_of(*listed_levels(self._connection, id, start, end, view, known_at))

    def constituents(
        self,
        id: str,
        date: Day,
        end: Day | None = None,
        *,
        view: str = "current",
        known_at: Moment | None = None,
    ) -> pd.DataFrame:
        """What is held after a day's close and any rebalance; with `end`, on each day through it."""
        last = span_of(date, end)[1]
        return frame(
            constituents.constituents(self._session(known_at), id, day_of(date), last, view),
            constituents.ConstituentRow,
        )

    def returns(self, id: str, date: Day | None = None, *, known_at: Moment | None = None) -> pd.DataFrame:
        """Each security's total return in percent, over the month up to a day; by default the latest."""
        rows = security_returns.security_returns(self._session(known_at), id, day_of(date))
        return frame(rows, security_returns.ReturnRow)

    def analytics(
        self, id: str, date: Day | None = None, end: Day | None = None, *, known_at: Moment | None = None
    ) -> pd.DataFrame:
        """Value, convexity, spread and the like on any calendar day; with `end`, on each through it."""
        rows = analytics.analytics(self._session(known_at), id, *span_of(date, end))
        return frame(rows, analytics.Valued)

    def pro_forma(
        self, id: str, date: Day | None = None, end: Day | None = None, *, known_at: Moment | None = None
    ) -> pd.DataFrame:
        """The next composition, with additions and deletions, on any day from its selection day on."""
        return frame(rebalances.pro_forma(self._session(known_at), id, *span_of(date, end)))

    def rebalances(
        self, id: str, start: Day | None = None, end: Day | None = None, *, known_at: Moment | None = None
    ) -> pd.DataFrame:
        rows = rebalances.rebalance_rows(self._session(known_at), id, *span_of(start, end))
        return frame(rows, rebalances.RebalanceRow)

    def weights(
        self, id: str, date: Day, *, projected: bool = False, known_at: Moment | None = None
    ) -> pd.DataFrame:
        """A futures index's buckets and weights, with a last row of totals."""
        return frame(futures.futures_weights(self._session(known_at), id, day_of(date), projected))

    def schedule(self, id: str, year: int) -> pd.DataFrame:
        """Selection and rebalance days of an index, or of a built-in rulebook that is not defined."""
        undefined = id in built_in_names() and parent_of(rules := read_rulebook(id)) is None and rules
        with self._log.or_scratch(bool(undefined)) as log:
            session = self._connection_to(log).reading()
            mandate = (
                Mandate.under(id, undefined)
                if undefined and not session.find_index(id)
                else session.index(id).mandate
            )
            return frame(reference.schedule(session, mandate, year), reference.ScheduleRow)

    def security(
        self, id: str, settle: Day, *, price: float | None = None, yield_: float | None = None
    ) -> Report:
        """Accrued, yield and risk from a clean price, a yield in percent, or the latest recorded bid."""
        return report(reference.security(self._session(), security_of(id), day_of(settle), price, yield_))

    def rulebook(self, id: str, *, version: int | None = None) -> str:
        """An index's rules as TOML; by default, the latest version."""
        versions = self._session().index(id).mandate.versions
        if version is not None and not 1 <= version <= len(versions):
            raise InputError(f"{id} has rulebook versions 1 to {len(versions)}")
        return to_toml(versions[(version or len(versions)) - 1].rules)

    def coverage(
        self, id: str | None = None, start: Day | None = None, end: Day | None = None
    ) -> pd.DataFrame:
        """Gaps in the inputs: unpriced days, and securities that have no terms or amounts."""
        return frame(coverage.coverage(self._session(), id, *span_of(start, end)), coverage.GapRow)

    def files(self) -> pd.DataFrame:
        """Every file that put rows on record: name, hash, layout and counts."""
        return frame(files.files(self._session()), files.FileRow)

    def reconcile(
        self,
        id: str,
        file: File | pd.DataFrame,
        *,
        tolerance_bp: float = 1.0,
        rescale: bool = False,
        view: str = "current",
        **options: Any,
    ) -> Report:
        """Compare with levels published elsewhere; see the fact `within_tolerance`."""
        other = delivered(KINDS["parent-levels"], [file], options)
        if len(other) > 1:
            raise InputError("reconcile takes a single file of levels")
        return report(reconcile.reconcile(self._session(), id, other[0], tolerance_bp, rescale, view))

    def notices(
        self,
        id: str | None = None,
        start: Day | None = None,
        end: Day | None = None,
        *,
        kind: str | None = None,
        known_at: Moment | None = None,
    ) -> pd.DataFrame:
        return frame(
            notices.notices(self._session(known_at), id, kind, *span_of(start, end)), notices.NoticeRow
        )

    def notice(self, id: int) -> Report:
        return report(notices.notice(self._session(), id))
