"""Which days a folder lacks, and which of those that it has a correction may have touched."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from ...domain.days import add_months
from ...domain.ledger.decisions import CorrectionIssued, IndexDefined
from ...domain.ledger.events import Entry
from ...domain.ledger.index import INDEX_PREFIX, Index
from ...domain.ledger.records import LevelWithheld
from ..ledger import history
from ..ledger.lineage import with_ancestors
from ..ledger.session import Session
from ..ports import Query
from ..views.levels import publications
from .series import Request, Series

RECENT_MONTHS = 3  # of issues for an index that is new to a folder; its history file has the rest
_DAY = timedelta(1)

Corrections = dict[str, list[Entry[CorrectionIssued]]]


@dataclass(frozen=True)
class Due:
    """A request limits what is new. What was sent and is now known to be wrong is always put right."""

    unsent: dict[date, list[str]]
    corrections: Corrections  # since the last edition, of each index or one that it derives from
    through: dict[str, date]  # the last day of each index, once all this is sent

    def behind(self, index: str, day: date, after: int) -> list[Entry[CorrectionIssued]]:
        return [c for c in self.corrections.get(index, ()) if c.event.day <= day and c.position > after]

    def days(self, series: Series) -> list[date]:
        first = min((c.event.day for each in self.corrections.values() for c in each), default=date.max)
        return sorted(self.unsent.keys() | {day for day in series.latest if day >= first})


def due(session: Session, series: Series, request: Request) -> Due:
    @cache
    def sent(day: date) -> set[str]:
        return set(series.latest[day].indices if day in series.latest else ())

    through = dict(series.edition.through) if series.edition else {}
    scope = list(session.indices(series.terms.indices or session.index_ids()))
    named = set(request.ids)
    asked = {
        index.id: min(index.last_day, request.to or date.max)
        for index in scope
        if index.last_day and not index.retired and (not named or index.id in named)
    }
    corrections = _corrections(session, series, [i for i in scope if i.id in through or i.id in series.spans])
    unsent: dict[date, list[str]] = defaultdict(list)
    newest = max([*asked.values(), *series.latest], default=date.min)
    for index in scope:
        span, reach = series.spans.get(index.id), asked.get(index.id)
        if span:
            days = _missing_around(session, series, index, span, reach and request.start, reach, corrections)
        elif reach:
            days = _days(session, index, request.start or _first_day(session, series, index, newest), reach)
        else:
            continue
        for day in days:
            if index.id not in sent(day):
                unsent[day].append(index.id)
        if last := max([*days, *(span or ())], default=None) or _last_before(session, index, through, reach):
            through[index.id] = max(last, through.get(index.id, last))
    return Due(dict(unsent), corrections, dict(sorted(through.items())))


def _missing_around(
    session: Session,
    series: Series,
    index: Index,
    sent: tuple[date, date],
    start: date | None,
    reach: date | None,
    corrections: Corrections,
) -> list[date]:
    """Among the days sent, only a correction or a call that was cut short can have left a gap."""
    first, last = sent
    corrected = [c.event.day for c in corrections.get(index.id, ())]
    since = max(first, min([last + _DAY, *corrected])) if series.finished else first
    earlier = _days(session, index, start, first - _DAY) if start else []
    return earlier + _days(session, index, since, max(last, reach or last))


def _first_day(session: Session, series: Series, index: Index, newest: date) -> date:
    """An index that joins later must not make a new issue of every day of the folder's past."""
    if series.terms.start:
        defined = session.events(IndexDefined, Query(stream=INDEX_PREFIX + index.id))[0].position
        if series.opened_at is None or defined < series.opened_at:
            return series.terms.start
    recent = add_months(newest, -RECENT_MONTHS) + _DAY
    return max(recent, min(series.latest, default=recent))


def _last_before(session: Session, index: Index, through: dict[str, date], reach: date | None) -> date | None:
    """An index whose levels all come before the folder's first day still has a history."""
    if reach is None or through.get(index.id, date.min) >= reach:
        return None
    close = history.close_on(session, index.id, reach)
    return close.day if close and close.day <= reach else None


def _days(session: Session, index: Index, first: date, last: date) -> list[date]:
    """Those with a level, and those whose level is withheld."""
    if first > last:
        return []
    published = {date.fromisoformat(row.day) for row in publications(session, index.id, first, last)[0]}
    withheld = history.records(session, index.id, first, last, (LevelWithheld.topic,))
    return sorted(published | {entry.event.day for entry in withheld})


def _corrections(session: Session, series: Series, sent: list[Index]) -> Corrections:
    """A currency version shows its parent's holdings, so the parent's corrections count too."""
    examined = series.edition.inputs if series.edition else 0
    made: Corrections = defaultdict(list)
    for entry in session.events(CorrectionIssued, Query(after=examined)):
        if entry.event.treatment == "restate":
            made[entry.originator_id.removeprefix(INDEX_PREFIX)].append(entry)
    found: Corrections = {}
    for index in sent if made else ():
        if own := [c for each in with_ancestors(session, index) for c in made.get(each.id, ())]:
            found[index.id] = sorted(own, key=lambda entry: entry.position)
    return found
