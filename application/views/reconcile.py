"""Comparing an index with levels published elsewhere."""

from datetime import date
from itertools import pairwise
from math import isfinite, sqrt
from statistics import stdev
from typing import NotRequired, TypedDict

from ...domain.advice import option
from ...domain.days import to_date
from ...domain.errors import InputError
from ...domain.inputs.table import Delivery
from ..ledger.session import Session
from .levels import levels
from .rows import Page

_WORST = 10


class DifferenceRow(TypedDict):
    date: date
    ours: float
    theirs: float
    difference_bp: float
    return_difference_bp: float | None  # None on the first day


class ReconciliationFacts(TypedDict):
    index: str
    within_tolerance: bool
    tolerance_bp: float
    days: int
    first_day: date
    last_day: date
    days_beyond_tolerance: int
    first_divergence: date | None
    largest_difference_bp: float
    tracking_difference_bp: float
    tracking_error_bp_a_year: float | None
    days_only_ours: int
    days_only_theirs: int
    hint: NotRequired[str]


def reconcile(
    session: Session, index_id: str, other: Delivery, tolerance_bp: float, rescale: bool, view: str
) -> Page[ReconciliationFacts]:
    """On the days both have. `rescale` first brings the other series to our level on the first of them."""
    if not (isfinite(tolerance_bp) and tolerance_bp >= 0):
        raise InputError("the tolerance is a number of basis points, zero or more")
    theirs = dict(zip(map(to_date, other.table["date"]), other.table["level"].tolist(), strict=True))
    ours = {row["date"]: row for row in levels(session, index_id, min(theirs), max(theirs), view)}
    if not (days := sorted(ours.keys() & theirs.keys())):
        raise InputError(
            f"{other.file} runs from {min(theirs)} to {max(theirs)}, and {index_id} has no level "
            "on any of its days"
        )
    scale = ours[days[0]]["exact"] / theirs[days[0]] if rescale else 1.0
    rows: list[DifferenceRow] = []
    for day in days:
        exact, level = ours[day]["exact"], theirs[day] * scale
        # A level equal to ours as published differs only by our rounding.
        difference = 0.0 if level == ours[day]["level"] else 1e4 * (exact / level - 1)
        rows.append(
            DifferenceRow(
                date=day, ours=exact, theirs=level, difference_bp=difference, return_difference_bp=None
            )
        )
    daily = [_return_difference_bp(before, row) for before, row in pairwise(rows)]
    for row, difference in zip(rows[1:], daily, strict=True):
        row["return_difference_bp"] = difference
    beyond = [row for row in rows if abs(row["difference_bp"]) > tolerance_bp]
    years = (days[-1] - days[0]).days / 365.25
    facts: ReconciliationFacts = {
        "index": index_id,
        "within_tolerance": not beyond,
        "tolerance_bp": tolerance_bp,
        "days": len(days),
        "first_day": days[0],
        "last_day": days[-1],
        "days_beyond_tolerance": len(beyond),
        "first_divergence": beyond[0]["date"] if beyond else None,
        "largest_difference_bp": max((row["difference_bp"] for row in rows), key=abs),
        "tracking_difference_bp": _return_difference_bp(rows[0], rows[-1]),
        "tracking_error_bp_a_year": stdev(daily) * sqrt(len(daily) / years) if len(daily) > 1 else None,
        "days_only_ours": len(ours) - len(days),
        "days_only_theirs": len(theirs) - len(days),
    }
    if beyond and beyond[0] is rows[0] and abs(rows[0]["difference_bp"]) > 100:
        facts["hint"] = (
            f"the series differ from the first day; if their bases differ, use {option('rescale', True)}"
        )
    worst = sorted(
        rows, key=lambda row: -abs(row["return_difference_bp"] or row["difference_bp"] * (len(rows) == 1))
    )
    return Page(f"{index_id} against {other.file}", facts, {"worst_days": worst[:_WORST]})


def _return_difference_bp(start: DifferenceRow, end: DifferenceRow) -> float:
    return 1e4 * (end["ours"] / start["ours"] - end["theirs"] / start["theirs"])
