"""The calculation of any index, from a close through a day."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, Protocol

from ..advice import step
from ..days import month_end
from ..errors import WaitingError
from ..ledger.mandate import Mandate
from ..ledger.records import IndexClose, LevelWithheld, Record, folded
from .bond_index import daily
from .checks.findings import checked
from .context import CheckPolicy, Context, DayHeldError, LedgerView, Levels, MissingDayError, context_on
from .derived import currency, futures


class IndexKind(Protocol):
    """The three functions that the module for each kind of index has."""

    def last_day_with_data(self, context: Context[Any], strict: bool) -> dict[str, date | None]: ...

    def start(self, context: Context[Any], day: date, levels: Levels) -> list[Record]: ...

    def advance(self, context: Context[Any], close: IndexClose, days: list[date]) -> list[Record]: ...


_KINDS: dict[str, IndexKind] = {
    "bonds": daily,
    "currency": currency,
    "mirror-futures": futures,
    "duration-hedged": futures,
}


def calculate(
    ledger: LedgerView, mandate: Mandate, close: IndexClose | None, through: date, policy: CheckPolicy | None
) -> Iterator[list[Record]]:
    """Yield whole days of records, a month at most at a time. Raises WaitingError at a day that must wait."""
    if mandate.termination:
        through = min(through, mandate.termination.day)
    if close is None:
        records = _started(ledger, mandate, through, policy)
        close = folded(None, records)
        if records:
            yield records
    day = close.day + timedelta(1) if close else date.max
    while close and day <= through:
        context = context_on(ledger, mandate, day, policy)
        last = min(through, month_end(day), _unchanged_through(ledger, mandate, day))
        if not (days := context.calendar.between(day, last)):
            day = last + timedelta(1)
            continue
        records = _until_a_day_waits(context, close, days)
        close, day = folded(close, records), records[-1].day + timedelta(1)
        yield records


def data_reach(ledger: LedgerView, mandate: Mandate, day: date, strict: bool) -> dict[str, date | None]:
    """The last day for which each input that the index needs from `day` on is there."""
    reach: dict[str, date | None] = {}
    current = mandate.version_on(day)
    for version in mandate.versions[current.number - 1 :]:
        ends = mandate.versions[version.number].effective if version.number < len(mandate.versions) else None
        context = context_on(ledger, mandate, max(day, version.effective))
        reach = _KINDS[version.rules.kind].last_day_with_data(context, strict)
        if ends is None or any(
            last is None or context.calendar.after(last) < ends for last in reach.values()
        ):
            break
    return reach


def _unchanged_through(ledger: LedgerView, mandate: Mandate, day: date) -> date:
    """An index may follow its parent's calendar, so the parent's changes count too."""
    inherited = (
        _unchanged_through(ledger, ledger.index(mandate.parent).mandate, day) if mandate.parent else date.max
    )
    return min(mandate.unchanged_through(day), inherited)


def _until_a_day_waits(context: Context[Any], close: IndexClose, days: list[date]) -> list[Record]:
    """The records of `days`, or if one of them must wait, of those before it."""
    try:
        return _advanced(context, close, days)
    except WaitingError as error:
        if len(days) == 1:
            raise
        stuck = error.day if isinstance(error, MissingDayError | DayHeldError) else days[0]
        return _until_a_day_waits(context, close, [day for day in days[:-1] if day < stuck] or days[:1])


def _advanced(context: Context[Any], close: IndexClose, days: list[date]) -> list[Record]:
    for disruption in context.disruptions:
        if disruption.awaiting_committee and any(map(context.rules.is_live, days)):
            raise WaitingError(
                f"disruption {disruption.declared.number} covers {days[0]} and waits for the committee; see "
                f"{step('committee.proposals')}"
            )
    reasons = [x.declared.cause for x in context.disruptions if x.declared.treatment == "no-level"]
    if suspension := context.mandate.suspension_on(days[0]):
        reasons.append(f"suspended: {suspension.reason}")
    if reasons:
        return [LevelWithheld(**context.stamp(day), reason=reasons[0]) for day in days]
    if days[0] <= context.base_day:
        days = [day for day in days if day <= context.base_day]
    return checked(context, close, _KINDS[context.rules.kind].advance(context, close, days))


def _started(ledger: LedgerView, mandate: Mandate, through: date, policy: CheckPolicy | None) -> list[Record]:
    first = context_on(ledger, mandate, date.min).first_day
    context = context_on(ledger, mandate, first, policy)
    base, method = context.rules.base_level, _KINDS[context.rules.kind]
    if first > through:
        return []
    if first == context.base_day:
        return checked(context, None, method.start(context, first, Levels(base, base, base)))
    # A history that starts earlier is run once to find the scale that meets the base level.
    unscaled = context.rules.model_copy(update={"base_date": first})
    versions = (mandate.versions[0].model_copy(update={"rules": unscaled}), *mandate.versions[1:])
    trial = None
    for records in calculate(
        ledger, mandate.model_copy(update={"versions": versions}), None, context.base_day, None
    ):
        trial = folded(trial, records)
    assert trial is not None
    reached = (trial.fix.exact, trial.fix.price_level, trial.fix.interest_level)
    return checked(
        context, None, method.start(context, first, Levels(*(base * (base / level) for level in reached)))
    )
