"""What looks wrong about a file that was loaded, beside the rest of the record."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from ...domain.calculation.checks.files import QUOTED_KINDS, repeated_days, thin_days
from ...domain.calculation.checks.prices import flags_on
from ...domain.days import to_date
from ...domain.market.market import Market
from ...domain.rules.sections import Tolerances
from ...domain.text import counted, listed
from ..inputs.compare import Revision
from ..ledger.session import Session


def doubts(session: Session, source: str, revision: Revision) -> Iterator[str]:
    kind, rows = revision.kind, revision.new
    days: set[date] = set(map(to_date, np.unique(rows["date"]))) if kind.daily else set()
    if days and max(days) > session.today + timedelta(1):
        yield f"it has {kind.name} for {max(days)}, which is still to come"
    if days and kind.name in QUOTED_KINDS:
        yield from _about_days(session.market(), kind.name, source, days)
    by_hand = kind.name in ("actions", "schedules", "weights")  # whole-market files often name more
    if by_hand and (unknown := sorted(set(rows["id"]) - session.market().bonds.row_of.keys())):
        yield f"no terms are recorded for {listed(unknown)}"


def _about_days(market: Market, kind: str, source: str, days: set[date]) -> Iterator[str]:
    panel, thin, copies, apart = market.panel(kind, [source]), list[str](), list[str](), list[str]()
    compared = kind == "prices" and len(market.feed.sources(kind)) > 1
    for month in sorted({day.replace(day=1) for day in days}):
        own = {day for day in days if day.replace(day=1) == month}
        for day, (count, usual) in thin_days(panel, month).items():
            thin += [f"{day} has {count:,} where the days before had {usual:,}"] * (day in own)
        for day, original in repeated_days(market, panel, kind, month).items():
            copies += [f"{to_date(day)} repeats {to_date(original)}"] * (to_date(day) in own)
        for day, flags in flags_on(market, panel, Tolerances(), month).items() if compared else ():
            found = (flag.finding for flag in flags if flag.finding.check == "sources" and day in own)
            apart += [f"{day} {finding.security} ({finding.detail})" for finding in found]
    if thin:
        yield f"much of the market is missing from the {kind}: {listed(thin, 3)}"
    if copies:
        yield f"the {kind} of {counted(len(copies), 'day')} repeat an earlier day's: {listed(copies, 3)}"
    if apart:
        yield f"it disagrees with another source: {listed(apart, 3)}"
