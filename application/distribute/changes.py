"""What a day's next issue would tell a client that its last one did not, and why."""

from collections.abc import Callable
from datetime import datetime
from math import inf, isclose

from ...domain.ledger.distribution import IssueDistributed
from ..views.rows import Row
from .contents import Contents, Tables
from .due import Due
from .licence import without_figures

# Coming events are left out: what has been announced since is news of a later day.
_COMPARED = ("levels", "close", "open", "projected")


def restated(
    last: IssueDistributed, due: Due, now: Contents, rows: dict[str, Tables], at: Callable[[int], Contents]
) -> list[Row]:
    """`rows` has the indices that a correction may have touched, and `at` gives the ledger at a position."""
    touched = [index for index in last.indices if due.behind(index, last.day, last.inputs)]
    sent = at(last.inputs).on(last.day, touched) if touched else {}
    changes: list[Row] = []
    for index in touched:
        old, new = sent.get(index, {}), rows.get(index, {})
        both = [
            n for n in _COMPARED if at(last.inputs).licence(index).sends(n) and now.licence(index).sends(n)
        ]
        files = [name for name in both if not _same(old.get(name, []), new.get(name, []))]
        if files or not new:
            change = "removed" if "levels" not in new else "restated" if "levels" in old else "added"
            changes.append(_change(last, index, change, old, new, files) | _corrected(last, index, due, now))
    return changes


def joined(last: IssueDistributed, due: Due, now: Contents, rows: dict[str, Tables]) -> list[Row]:
    changes: list[Row] = []
    for index in due.unsent.get(last.day, ()):
        published = now.session.connection.log.levels(index, last.day, last.day, now.session.base)
        then = [row for row in published if row.position <= last.inputs < (row.superseded_by or inf)]
        since = [datetime.fromisoformat(row.recorded_at) for row in published if row.position > last.inputs]
        corrected_at = {c.recorded_at for c in due.behind(index, last.day, last.inputs)}
        if then:
            change, why = "added", {"reason": f"it was not among those chosen for issue {last.number}"}
        elif corrected_at.intersection(since[:1]):  # the events of one act share one moment
            change, why = "added", _corrected(last, index, due, now)
        else:
            change, why = "late", {"reason": f"it had not been calculated for issue {last.number}"}
        files = [name for name, content in rows[index].items() if content]
        changes.append(_change(last, index, change, {}, rows[index], files) | why)
    return changes


def _change(
    last: IssueDistributed, index: str, change: str, old: Tables, new: Tables, files: list[str]
) -> dict[str, object]:
    before, after = (side["levels"][0]["level"] if "levels" in side else None for side in (old, new))
    return {
        "index": index,
        "date": last.day,
        "change": change,
        "old_level": before,
        "new_level": after,
        "files": " ".join(files),
    }


def _corrected(last: IssueDistributed, index: str, due: Due, now: Contents) -> dict[str, object]:
    reasons = {c.event.number: c.event.reason for c in due.behind(index, last.day, last.inputs)}
    said = without_figures("; ".join(reasons.values()), [now.licence(index)])
    return {"correction": max(reasons), "reason": said}


def _same(old: list[Row], new: list[Row]) -> bool:
    """Chaining through a corrected day can move the last bits of later figures. That is no restatement."""
    return len(old) == len(new) and all(
        isclose(a, b, rel_tol=1e-12, abs_tol=1e-11)
        if isinstance(a, float) and isinstance(b, float)
        else a == b
        for one, other in zip(old, new, strict=True)
        for a, b in ((one[name], other[name]) for name in one.keys() & other.keys())
    )
