"""Whether a vote still holds, when the indices have run on since the proposal was made.

Members approve a cause and its effect on the days they were shown. The same cause carried through
later days is still what they approved, up to the bound that the proposal states.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from math import ceil
from typing import Any

from ...domain.ledger import acts
from ...domain.ledger.proposals import ProposalOpened, proposal_stream
from ...domain.text import counted
from ..ledger.past import PastSession
from ..ledger.session import Session
from ..ports import Query
from .disruptions import earliest_end

_BACKGROUND = ("warnings", "bound_bp")  # facts that are no part of what an act does
_STARTS = ("last_day", "levels_from", "applies_from")  # facts that `brought_forward` moves
_BY_DAY = {"levels": "date", "returns": "date", "membership": "rebalance_date"}


def with_its_bound(act: acts.Act, effect: acts.Effect) -> acts.Effect:
    """For a proposal that restates: by how much any later level may change before the vote lapses."""
    if "levels" not in effect.tables:
        return effect
    given = act.bound_bp if isinstance(act, acts.Correct) else None
    largest = max((abs(row["largest_bp"]) for row in effect.tables.get("indices", ())), default=0.0)
    bound = ceil(100 * (2 * largest + 1)) / 100 if given is None else given
    return effect.model_copy(update={"facts": {"bound_bp": bound} | effect.facts})


def brought_forward(session: Session, act: acts.Act) -> acts.Act:
    """An end, a resumption or a judgement whose day passed during the vote starts as soon as it can."""
    if isinstance(act, acts.Several):
        return act.model_copy(update={"acts": tuple(brought_forward(session, part) for part in act.acts)})
    if isinstance(act, acts.EndDisruption):
        earliest = earliest_end(session.index(act.index), act.number)
        return act.model_copy(update={"last_day": max(act.last_day, earliest)})
    if isinstance(act, acts.Resume | acts.ExerciseDiscretion) and (last := session.index(act.index).last_day):
        return act.model_copy(update={"day": max(act.day, last + timedelta(1))})
    return act


def departures(session: Session, opened: ProposalOpened, now: acts.Effect) -> list[str]:
    """How the effect `now` is no longer the one proposed. Empty if the vote holds."""
    free = _BACKGROUND + _STARTS * (brought_forward(session, opened.act) != opened.act)
    shown = _days_shown(session, opened, now)
    then, later = (_binding(effect, opened.effect, free, shown) for effect in (opened.effect, now))
    found = [f"its {name.replace('_', ' ')} changed" for name in then.departures(later)]
    ends = any(isinstance(part, acts.Terminate | acts.Retire) for part in acts.parts(opened.act))
    if ends and (more := sorted(set(now.indices) - set(opened.effect.indices))):
        found.append(f"it would now end {', '.join(more)} too")
    bound = with_its_bound(opened.act, opened.effect).facts.get("bound_bp")
    for row in _later_levels(now, shown):
        if row["difference_bp"] is None:
            return [*found, f"it would now add or remove the level of {row['index']} on {row['date']}"]
        if abs(row["difference_bp"]) > bound:
            grown = f"{row['difference_bp']:+.2f} bp in {row['index']} on {row['date']}"
            return [*found, f"it has grown to {grown}, past its bound of {bound:g} bp"]
    return found


def carried_on(session: Session, opened: ProposalOpened, now: acts.Effect) -> str:
    """What the members were not shown, though their vote covers it."""
    if later := list(_later_levels(now, _days_shown(session, opened, now))):
        largest, last = max(abs(row["difference_bp"]) for row in later), max(row["date"] for row in later)
        return (
            f"it carries on to {counted(len(later), 'later level')} through {last}, by up to {largest:.2f} bp"
        )
    moved = brought_forward(session, opened.act) != opened.act
    return "its day has passed, so it takes effect after the latest level" if moved else ""


def _days_shown(session: Session, opened: ProposalOpened, now: acts.Effect) -> dict[str, str]:
    """Each index's latest day when the proposal was made. The log tells, whichever release made it."""
    if "levels" not in now.tables:
        return {}
    made = session.events(ProposalOpened, Query(stream=proposal_stream(opened.number)))[0]
    then = PastSession(session.connection, made.position)
    found = {each: then.find_index(each) for each in (*opened.effect.indices, *now.indices)}
    return {each: str((index and index.last_day) or date.min) for each, index in found.items()}


def _binding(
    effect: acts.Effect, proposed: acts.Effect, free: tuple[str, ...], shown: dict[str, str]
) -> acts.Effect:
    """The part of an effect that must not change."""
    selections = {(row["index"], row["rebalance_date"]) for row in proposed.tables.get("membership", ())}

    def fixed(values: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if name not in free}

    def was_shown(table: str, row: dict[str, Any]) -> bool:
        if table == "membership" and (row["index"], row["rebalance_date"]) in selections:
            return True  # announced by then, though its rebalance was still to come
        return table not in _BY_DAY or row[_BY_DAY[table]] <= shown[row["index"]]

    tables = {
        name: tuple(fixed(row) for row in rows if was_shown(name, row))
        for name, rows in effect.tables.items()
        if name != "indices"  # a summary of the others
    }
    return acts.Effect(title="", facts=fixed(effect.facts), tables=tables)


def _later_levels(now: acts.Effect, shown: dict[str, str]) -> Iterator[dict[str, Any]]:
    return (row for row in now.tables.get("levels", ()) if row["date"] > shown[row["index"]])
