"""What the checks mean for one index: a warning, or a day that is held."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from ...days import day_number
from ...inputs.names import row_names
from ...inputs.table import take
from ...ledger.findings import Finding
from ...ledger.mandate import Mandate
from ...ledger.records import IndexClose, PriceFixed, Record
from ...rules.rulebook import Rulebook
from ..context import Context, DayHeldError, LedgerView
from . import amounts, fixings, futures, fx, holdings, outside, returns
from .period import Found, Period

_OF_FUTURES = (futures.contracts, futures.durations, futures.funding, outside.levels, outside.constituents)
_CHECKS: dict[str, tuple[Callable[[Period], Iterator[Found]], ...]] = {
    "bonds": (
        holdings.prices,
        holdings.gaps,
        returns.level,
        fx.of_holdings,
        fixings.cpi,
        fixings.base_rates,
        amounts.outstanding,
        amounts.given_weights,
    ),
    "currency": (fx.of_conversion,),
    "mirror-futures": _OF_FUTURES,
    "duration-hedged": _OF_FUTURES,
}


def checked(context: Context[Any], before: IndexClose | None, records: list[Record]) -> list[Record]:
    """The records of some days of one month, each level with the findings on the inputs it was made from.

    Raises DayHeldError at the first day with a finding that must be reviewed first.
    """
    if context.policy is None or not (period := Period.of(context, before, records)).fixes:
        return records
    found: dict[date, dict[tuple[object, ...], Finding]] = {}
    for check in _CHECKS[context.rules.kind]:
        for day, finding in check(period):
            key = finding.kind, finding.security, finding.dated, finding.check
            found.setdefault(day, {}).setdefault(key, finding)
    if not found:
        return records
    if context.policy.may_hold and (
        context.policy.always or holds(context.ledger, context.mandate, context.day)
    ):
        for day in sorted(found):
            if pending := [f for f in found[day].values() if f.subject not in context.policy.reviewed]:
                pending.sort(key=lambda finding: not finding.whole_day)
                raise DayHeldError(day, tuple(_with_source(context, finding) for finding in pending))
    return [_marked(r, found[r.day]) if isinstance(r, PriceFixed) and r.day in found else r for r in records]


def holds(ledger: LedgerView, mandate: Mandate, day: date) -> bool:
    """A derived index whose rulebook is silent does as its parent does."""
    policy = mandate.version_on(day).rules.checks.on_finding
    if policy is None and mandate.parent:
        return holds(ledger, ledger.index(mandate.parent).mandate, day)
    return policy == "hold"


def _marked(fix: PriceFixed, found: dict[tuple[object, ...], Finding]) -> PriceFixed:
    # The level of an index of bonds already lists each price that it carried.
    kept = (f for f in found.values() if not (fix.balances and f.check == "missing" and f.kind == "prices"))
    return fix.model_copy(update={"findings": tuple(kept)})


def _with_source(context: Context[Any], finding: Finding) -> Finding:
    """Whoever rejects or overrides an input must say whose, if several sources have sent that kind."""
    market, kind, day = context.market, finding.kind, finding.dated or context.day
    if (loaded := market.feed.sources(kind)) in ([], [""]):
        return finding
    read = [source for source in _sources_read(context.rules, kind) if source in loaded]

    def has_it(source: str) -> bool:
        if kind in ("prices", "fx", "futures", "parent-constituents"):
            block = market.panel(kind, [source]).block_of(day)
            if finding.whole_day or finding.check == "missing":
                return day in block.quoted_days
            return any(block.quoted_on(field, finding.security, day) is not None for field in block.values)
        table = market.table(kind, source)
        names = row_names(kind, take(table, table["date"] == day_number(day)))
        return finding.whole_day or finding.security in names

    return finding.model_copy(update={"source": next(filter(has_it, read), None)})


def _sources_read(rules: Rulebook, kind: str) -> tuple[str, ...]:
    if kind in ("prices", "fx"):
        return rules.pricing.sources if kind == "prices" else rules.pricing.fx_sources
    if rules.kind == "bonds":
        return (rules.weighting.source,)
    if rules.kind != "currency" and kind in ("futures", "funding"):
        return rules.futures.sources if kind == "futures" else rules.futures.funding_sources
    return rules.parent.sources or ()
