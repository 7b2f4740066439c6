"""What the price checks mean for one index: a warning, or a day that is held."""

from collections.abc import Sequence
from datetime import date

from ..days import day_numbers
from ..ledger.records import Finding
from .context import BondContext, DayHeldError
from .marks import bids
from .price_checks import findings_in_month


class Scrutineer:
    """For the days of one month that share a context."""

    def __init__(self, context: BondContext, month: date) -> None:
        self._context, scrutiny = context, context.scrutiny
        treated = [x.declared for x in context.disruptions if x.declared.treatment != "postpone"]
        self._disrupted = {security for declared in treated for security in declared.securities}
        checking = scrutiny is not None and all(declared.securities for declared in treated)
        rules = context.rules.checks
        self._flagged = findings_in_month(context.market, context.prices, rules, month) if checking else {}
        holding = checking and scrutiny and scrutiny.may_hold and rules.on_finding == "hold"
        self._reviewed = scrutiny.reviewed if scrutiny and holding else None

    def findings(self, day: date, ids: Sequence[str], carried: dict[str, date]) -> tuple[Finding, ...]:
        """The day's findings on these securities. Raises if one that nobody has reviewed holds the day."""
        if day not in self._flagged and (self._reviewed is None or not carried):
            return ()
        checked, context = set(ids) - self._disrupted, self._context
        found = tuple(
            f for security, its in self._flagged.get(day, {}).items() if security in checked for f in its
        )
        if self._reviewed is not None:
            prices = [(f, bids(context, [f.security], [day], day_numbers([day])).value.item()) for f in found]
            missing = [s for s in carried if s in checked and context.prices.has_day(day)]
            pending = [
                Finding.missing(s, carried[s]) for s in missing if (day, s, None) not in self._reviewed
            ]
            pending += [
                finding for finding, bid in prices if (day, finding.security, bid) not in self._reviewed
            ]
            if pending:
                raise DayHeldError(day, tuple(pending))
        return found
