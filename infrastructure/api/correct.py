"""Corrections, price reviews and disruptions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, get_args

import pandas as pd

from ...application.correct.inputs import source_of
from ...application.correct.prices import acceptance, price_correction
from ...application.oversee.disruptions import earliest_end, shared_by
from ...application.views import corrections, disruptions, findings
from ...domain.errors import InputError
from ...domain.inputs.kinds import kind_named
from ...domain.ledger import acts
from ...domain.ledger.decisions import CorrectionTreatment, Treatment
from ..store.chain import sound_end
from .arguments import Day, File, Indices, day_of, finite, ids_in, securities_of, security_of, span_of
from .base import BaseApi
from .frames import Accepted, Outcome, Report, frame, report
from .operate import delivered


class CorrectApi(BaseApi):
    """Where a committee must decide, these open a proposal and return the status "proposed"."""

    def correct(
        self,
        kind: str,
        *files: File | pd.DataFrame,
        reason: str,
        source: str | None = None,
        withdraw: bool = False,
        treatment: CorrectionTreatment = "restate",
        complaint: int | None = None,
        bound: float | None = None,
        dry_run: bool = False,
        **options: Any,
    ) -> Outcome:
        """Change, add or withdraw inputs, and restate every index that used them, all or nothing.

        `bound` is how far, in basis points, it may move levels that are published during its vote.
        """
        _require_one_of(treatment, CorrectionTreatment)
        deliveries = delivered(kind_named(kind), files, options, "keys" if withdraw else "some")
        uploads = tuple(acts.Upload.of(kind, delivery) for delivery in deliveries)
        act = acts.Correct(
            reason=reason,
            kind=kind,
            source=source_of(self._session(), kind_named(kind), deliveries) if source is None else source,
            uploads=uploads,
            withdraw=withdraw,
            treatment=treatment,
            complaint=complaint,
            bound_bp=None if bound is None else finite(bound, "the bound"),
        )
        self._progress("recalculating", 0, 1)
        done = self._submit(act, dry_run)
        self._progress("", 1, 1)
        warnings = [warning for delivery in deliveries for warning in delivery.warnings]
        warnings += done.facts.get("warnings", [])
        return replace(done, facts=done.facts | {"warnings": warnings}) if warnings else done

    def recalculate(self, *ids: str, reason: str, dry_run: bool = False) -> Outcome:
        """After an upgrade, restate the levels that `replay` calls outdated: by default in every index."""
        act = acts.Recalculate(reason=reason, indices=self._listed(ids_in(ids)))
        self._progress("recalculating", 0, 1)
        self._log.open()
        sound_end(self._log)  # an edited level must not be restated as if it were only outdated
        done = self._submit(act, dry_run)
        self._progress("", 1, 1)
        return done

    def corrections(self) -> pd.DataFrame:
        return frame(corrections.correction_rows(self._session()), corrections.CorrectionRow)

    def correction(self, number: int) -> Report:
        """Before and after, who and why, and the votes."""
        return report(corrections.correction_page(self._session(), number))

    def findings(
        self, id: str | None = None, start: Day | None = None, end: Day | None = None
    ) -> pd.DataFrame:
        """What the price checks found."""
        return frame(findings.finding_rows(self._session(), id, *span_of(start, end)), findings.FindingRow)

    def accept_price(
        self, date: Day, *securities: str, reason: str, source: str | None = None, kind: str | None = None
    ) -> Accepted:
        """Accept inputs that a check flagged; by default all that the day is held for. Returns their names.

        Here and in the next two, a security may be any name that `findings` gives, such as EURUSD.
        """
        act = acceptance(self._session(), day_of(date), securities_of(securities), source, kind, reason)
        return Accepted(sorted({review.security for review in act.reviews}), self._submit(act))

    def reject_price(
        self,
        date: Day,
        security: str,
        *,
        reason: str,
        source: str | None = None,
        kind: str | None = None,
        dry_run: bool = False,
    ) -> Outcome:
        """Withdraw an input, so that the one before is carried. "prices" names the day's whole file."""
        act = price_correction(self._session(), day_of(date), security_of(security), {}, source, kind, reason)
        return self._submit(act, dry_run)

    def override_price(
        self,
        date: Day,
        security: str,
        bid: float,
        *,
        reason: str,
        ask: float | None = None,
        forward: float | None = None,
        oad: float | None = None,
        source: str | None = None,
        kind: str | None = None,
        dry_run: bool = False,
    ) -> Outcome:
        """Replace an input, or supply it. `bid` is its value: a price, a spot rate, a level or an amount."""
        others = {"ask": ask, "forward": forward, "oad": oad}
        values = {"bid": finite(bid, "the bid")}
        values |= {name: finite(value, f"the {name}") for name, value in others.items() if value is not None}
        act = price_correction(
            self._session(), day_of(date), security_of(security), values, source, kind, reason
        )
        return self._submit(act, dry_run)

    def disruptions(self, id: str | None = None) -> pd.DataFrame:
        return frame(disruptions.disruptions(self._session(), id), disruptions.DisruptionRow)

    def declare_disruption(
        self,
        id: Indices,
        start: Day,
        end: Day | None = None,
        *,
        reason: str,
        treatment: Treatment = "carry",
        securities: Iterable[str] = (),
        prices: Mapping[str, float] | None = None,
    ) -> Outcome:
        """`reason` is the cause. By default it covers all securities, and lasts until it is ended."""
        _require_one_of(treatment, Treatment)
        given = {
            security_of(name): finite(bid, f"the price of {name}") for name, bid in (prices or {}).items()
        }
        scope = securities_of(securities)
        each = [
            acts.DeclareDisruption(
                reason=reason,
                index=index,
                day=day_of(start),
                last_day=day_of(end),
                treatment=treatment,
                securities=scope,
                prices=given,
            )
            for index in self._named(id, with_children=False)
        ]
        return self._submit(acts.as_one(each))

    def review_disruption(self, id: Indices, number: int, *, reason: str) -> Outcome:
        """Keep it going, and start the review period again."""
        shared = shared_by(self._session(), self._named(id), number)
        return self._submit(
            acts.as_one([acts.ReviewDisruption(reason=reason, index=i, number=n) for i, n in shared])
        )

    def end_disruption(self, id: Indices, number: int, end: Day | None = None, *, reason: str) -> Outcome:
        """`end` is the last disrupted day: by default, the latest day calculated."""
        session = self._session()
        each = [
            acts.EndDisruption(
                reason=reason, index=i, number=n, last_day=day_of(end) or earliest_end(session.index(i), n)
            )
            for i, n in shared_by(session, self._named(id), number)
        ]
        return self._submit(acts.as_one(each))


def _require_one_of(treatment: str, choices: Any) -> None:
    if treatment not in get_args(choices):
        raise InputError(f"the treatment is one of {', '.join(get_args(choices))}, not {treatment!r}")
