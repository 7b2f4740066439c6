"""What the price checks mean for one index: a warning, or a day that is held."""

from collections.abc import Iterable
from datetime import date
from typing import cast

from ...ledger.records import Finding, PriceFixed, RebalanceApplied, Record, SelectionPerformed
from ..context import BondContext, DayHeldError
from ..valuation.quotes import quotes
from .prices import findings_in_month


class Checker:
    """Checks one index on days of one month. Raises DayHeldError where a finding must be reviewed first."""

    def __init__(self, context: BondContext, month: date) -> None:
        self._context, policy, rules = context, context.policy, context.rules.checks
        treated = [x.declared for x in context.disruptions if x.declared.sets_prices_aside]
        self._disrupted = {security for declared in treated for security in declared.securities}
        self._checking = policy is not None and all(declared.securities for declared in treated)
        self._flagged = (
            findings_in_month(context.market, context.prices, rules, month) if self._checking else {}
        )
        holding = self._checking and rules.on_finding == "hold"
        self._reviewed = policy.reviewed if policy and policy.may_hold and holding else None

    def with_findings(self, records: list[Record], held: tuple[str, ...]) -> list[Record]:
        """One day's records, its level first. Entrants' prices decide later levels, so they count too."""
        fix, found = cast("PriceFixed", records[0]), list[Finding]()
        for record in records:
            if isinstance(record, PriceFixed):
                found += self.findings(fix.day, held, fix.carried)
            elif isinstance(record, SelectionPerformed):
                found += self.findings(fix.day, set(record.holdings.ids) - set(held), {})
            elif isinstance(record, RebalanceApplied):
                found += self.findings(fix.day, record.added, {}) + self._on_entry(record)
                break
        return (
            [fix.model_copy(update={"findings": tuple(dict.fromkeys(found))}), *records[1:]]
            if found
            else records
        )

    def findings(self, day: date, ids: Iterable[str], carried: dict[str, date]) -> tuple[Finding, ...]:
        """The day's findings on these securities."""
        if day not in self._flagged and (self._reviewed is None or not carried):
            return ()
        checked = set(ids) - self._disrupted
        missing = [s for s in carried if s in checked and self._context.prices.has_day(day)]
        found = [
            f for security, its in self._flagged.get(day, {}).items() if security in checked for f in its
        ]
        return self._hold_if_unreviewed(
            day, found, [Finding.missing(security, carried[security]) for security in missing]
        )

    def _on_entry(self, rebalance: RebalanceApplied) -> tuple[Finding, ...]:
        """An ask sets the price of entry and nothing else, so this is the only check that it gets."""
        found, tolerance = list[Finding](), self._context.rules.checks.move_tolerance
        for security, ask in rebalance.entry_prices.items() if self._checking else ():
            if abs(ask - (bid := self._bid(security, rebalance.day))) > tolerance:
                detail = f"enters at ask {ask:.10g}, far from bid {bid:.10g}"
                found.append(Finding(security=security, check="entry", detail=detail))
        return self._hold_if_unreviewed(rebalance.day, found, [])

    def _hold_if_unreviewed(
        self, day: date, found: list[Finding], missing: list[Finding]
    ) -> tuple[Finding, ...]:
        if (reviewed := self._reviewed) is not None:
            pending = [finding for finding in missing if (day, finding.security, None) not in reviewed]
            for finding in found:
                own_bid = self._context.prices.block_of(day).quoted_on("bid", finding.security, day)
                pending += [] if (day, finding.security, own_bid) in reviewed else [finding]
            if pending:
                raise DayHeldError(day, tuple(pending))
        return tuple(found)

    def _bid(self, security: str, day: date) -> float:
        return quotes(self._context, "bid", [security], [day]).value.item()
