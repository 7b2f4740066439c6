"""The state of very many indices: summed up, filtered, and a page at a time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from math import ceil
from typing import NamedTuple, TypedDict

from ...domain.errors import InputError, NotFoundError
from ...domain.text import counted
from ..ledger.names import a_few_at_a_time, family_of
from ..ledger.session import Session
from ..ports import Progress, no_progress
from .alike import alike
from .status import STATES, Trials, index_row, state_of

PAGE = 100  # rows; a longer list is summed up


class StateGroup(NamedTuple):
    """Indices that are alike, and in one state."""

    state: str
    ids: list[str]


class SummaryRow(TypedDict):
    family: str | None
    state: str
    indices: int
    date: date | None
    example: str
    attention: list[str]  # the example's


def state_groups(
    session: Session, ids: Sequence[str], wanted: str | None = None, progress: Progress = no_progress
) -> list[StateGroup]:
    """The first of a group answers for the rest, unless the answer rested on what it holds."""
    wanted = checked_state(wanted)
    groups, trials = alike(session, ids), Trials(session)
    found, done = list[StateGroup](), 0
    for group, (part, first) in zip(groups, a_few_at_a_time(session, [g[0] for g in groups]), strict=True):
        state = state_of(part, first, trials)
        by_state = defaultdict(list[str], {state.name: group[:1] if state.is_its_own else group})
        for count, (its_part, index) in enumerate(a_few_at_a_time(part, group[1:] * state.is_its_own)):
            progress("trying the next day", done + count, len(ids))
            by_state[state_of(its_part, index, trials).name].append(index.id)
        found += map(StateGroup._make, by_state.items())
        done += len(group)
    progress("", len(ids), len(ids))
    return narrowed(found, wanted)


def checked_state(state: str | None) -> str | None:
    if state is not None and (state := state.replace("-", " ")) not in STATES:
        raise InputError(f"there is no state {state!r}; the states are {', '.join(STATES)}")
    return state


def narrowed(
    found: Iterable[StateGroup], state: str | None, among: Iterable[str] | None = None
) -> list[StateGroup]:
    wanted = None if among is None else set(among)
    kept = (StateGroup(s, [i for i in ids if wanted is None or i in wanted]) for s, ids in found)
    return [each for each in kept if each.ids and state in (None, each.state)]


def ids_of(found: Iterable[StateGroup]) -> list[str]:
    return sorted(each for group in found for each in group.ids)


def summary(session: Session, found: Iterable[StateGroup]) -> list[SummaryRow]:
    """A row for each family, state and last day. Those that need attention are counted apart."""
    belongs, trials = family_of(session), Trials(session)
    parts: list[tuple[str | None, list[str]]] = []
    for group in found:
        by_family = defaultdict[str | None, list[str]](list)
        for each in group.ids:
            by_family[belongs.get(each)].append(each)
        parts += by_family.items()
    rows: dict[tuple[str, int, date, bool], SummaryRow] = {}
    examples = a_few_at_a_time(session, [ids[0] for _, ids in parts])
    for (family, ids), (part, index) in zip(parts, examples, strict=True):
        its = index_row(part, index, trials)
        key = family or "", STATES.index(its["state"]), its["date"] or date.min, not its["attention"]
        row = SummaryRow(
            family=family,
            state=its["state"],
            indices=0,
            date=its["date"],
            example=index.id,
            attention=its["attention"],
        )
        rows.setdefault(key, row)["indices"] += len(ids)
    return [rows[key] for key in sorted(rows)]


def page_of(ids: Sequence[str], page: int) -> Sequence[str]:
    if not 1 <= page <= (pages := max(ceil(len(ids) / PAGE), 1)):
        raise NotFoundError(f"there is no page {page}; the list has {counted(pages, 'page')}")
    return ids[(page - 1) * PAGE : page * PAGE]
