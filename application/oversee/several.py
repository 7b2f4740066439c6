"""One decision for many indices."""

import re
from dataclasses import replace

from ...domain.ledger import acts
from ...domain.text import listed
from ..ledger.acts import ActResult

_BACK_TESTS = 5


def together(results: list[tuple[acts.IndexAct, ActResult]]) -> ActResult:
    """What the parts did, as one effect: the facts that they share, and a row for each with the rest."""
    if not (done := [(act.index, result) for act, result in results if not result.idle]):
        return replace(results[0][1], parts=tuple(result for _, result in results))
    (first_id, first), ids = done[0], [index for index, _ in done]
    shared = {k: v for k, v in first.effect.facts.items() if all(r.effect.facts.get(k) == v for _, r in done)}
    each = tuple(
        {"index": index, "number": r.number} | {k: v for k, v in r.effect.facts.items() if k not in shared}
        for index, r in done
    )
    what, _, how = first.effect.title.partition(f" {first_id}")
    # The numbers of a disruption or a rulebook version are each index's own.
    title = f"{re.sub(r' [0-9]+', '', what)} {listed(ids)}{how.partition(' to version')[0]}"
    effect = acts.Effect(
        title=title,
        indices=tuple(dict.fromkeys(i for _, result in done for i in result.effect.indices)),
        facts=shared,
        tables={"decisions": each} | _stacked([(index, result.effect) for index, result in done]),
    )
    votes = tuple(
        i for _, r in done for i in (r.effect.indices if r.needs_vote_on is None else r.needs_vote_on)
    )

    def appendix() -> acts.Effect | None:
        found = [(index, back_test) for index, r in done[:_BACK_TESTS] if (back_test := r.appendix())]
        title = "; ".join(f"{index}: {back_test.title}" for index, back_test in found)
        facts = {name: fact for _, back_test in found for name, fact in back_test.facts.items()}
        return acts.Effect(title=title, facts=facts, tables=_stacked(found)) if found else None

    notice = next((result.notice for _, result in done if result.notice), None)
    return ActResult(effect, notice, votes, appendix=appendix, parts=tuple(result for _, result in results))


def _stacked(effects: list[tuple[str, acts.Effect]]) -> dict[str, acts.Rows]:
    names = dict.fromkeys(name for _, effect in effects for name in effect.tables)
    return {
        name: tuple(
            {"index": index} | row for index, effect in effects for row in effect.tables.get(name, ())
        )
        for name in names
    }
