"""Which levels rest on a value that someone put in by hand."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from ...domain.calculation.context import context_on
from ...domain.calculation.valuation.quotes import quotes
from ...domain.ledger.events import Entry
from ...domain.ledger.index import Index
from ...domain.ledger.inputs import PriceReviewed
from ...domain.ledger.records import PriceFixed
from ...domain.rules.rulebook import reads
from ..ledger import history
from ..ledger.lineage import with_ancestors
from ..ledger.past import PastSession
from ..ledger.session import Session
from ..ports import LevelRow

_CARRIED_AT_MOST = timedelta(366)


class Overrides:
    def __init__(self, session: Session) -> None:
        self._session, self._reviews = session, session.events(PriceReviewed)
        self.days = {entry.event.day for entry in self._reviews if entry.event.verdict == "overridden"}

    def by_level(self, index: Index, levels: Sequence[LevelRow]) -> dict[int, list[Entry[PriceReviewed]]]:
        """By the position of each level that has any. Few days do, so the others are not looked at."""
        found: dict[int, list[Entry[PriceReviewed]]] = {}
        for row in levels if self.days else ():
            day = date.fromisoformat(row.day)
            if day in self.days or (row.carried and any(day - _CARRIED_AT_MOST < d < day for d in self.days)):
                fix = self._session.entry(row.position).event
                found[row.position] = self.under(index, fix) if isinstance(fix, PriceFixed) else []
        return {position: its for position, its in found.items() if its}

    def under(self, index: Index, fix: PriceFixed) -> list[Entry[PriceReviewed]]:
        """Those that this level used, itself or through a parent."""
        if not self.days:
            return []
        # An acceptance replaces no value, so it leaves an override in force.
        latest = {
            (e.event.kind, e.event.security, e.event.source, e.event.day): e
            for e in self._reviews
            if e.position <= fix.inputs and e.event.verdict != "accepted"
        }
        made = [entry for entry in latest.values() if entry.event.verdict == "overridden"]
        then = PastSession(self._session.connection, fix.inputs)
        found = list(_used(self._session, then, index, fix, made))
        for parent in with_ancestors(then, index)[1:]:
            if close := history.close_on(then, parent.id, fix.day):
                found += _used(self._session, then, parent, close.fix, made)
        return list({entry.position: entry for entry in found}.values())


def _used(
    now: Session, then: Session, index: Index, fix: PriceFixed, made: list[Entry[PriceReviewed]]
) -> Iterator[Entry[PriceReviewed]]:
    context = context_on(then, index.mandate, fix.day)
    for entry in made:
        review, name = entry.event, entry.event.security
        if review.day != fix.carried.get(name, fix.day) or not reads(
            context.rules, review.kind, review.source
        ):
            continue
        before = history.close_on(then, index.id, fix.day - timedelta(1))
        if review.kind == "prices" and context.rules.kind == "bonds":
            # What is bought at the close is recorded after the level, so `then` does not have it.
            closes = (before, history.close_on(now, index.id, fix.day))
            held = {security for close in closes if close for security in close.holdings.ids}
            used = name in held and quotes(context, "bid", [name], [fix.day]).value.item() == review.bid
        elif review.kind == "prices":
            used = bool(before and before.opening.basket and before.opening.basket.bill == name)
        elif review.kind == "fx":
            currencies = {
                "USD",
                *fix.balances,
                *(each.rules.currency for each in with_ancestors(then, index)),
            }
            used = {name[:3], name[3:]} <= currencies
        else:
            used = review.kind != "futures" or name in fix.parts
        if used:
            yield entry
