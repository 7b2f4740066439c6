"""A second ledger, given the final inputs and the same decisions before it calculates anything."""

import json
import shutil
from contextlib import closing
from copy import deepcopy

import indexledger
from indexledger.domain.ledger.catalogue import EVENTS

from .invariants import require
from .known import Change
from .record import Record
from .world import KEYS, key_of

_NOT_DECISIONS = ("DayHeld", "CorrectionIssued", "IndexTerminated", "IndexRetired")


def why_not_comparable(desk, name):
    """Where history is meant to depend on the order in which things became known."""
    index = desk.record.indices[name]
    if not index.first:
        return "no level"
    if index.decided("IndexRetired"):
        return "retired"
    if index.decided("CorrectionIssued"):
        return "a prospective correction"
    return index.parent and why_not_comparable(desk, index.parent)


def compare_with_a_fresh_ledger(desk, template, store):
    reasons = {name: why_not_comparable(desk, name) for name in desk.record.indices}
    desk.tally.update(f"not compared: {why}" if why else "compared" for why in reasons.values())
    if not (compared := {name: desk.record.indices[name] for name, why in reasons.items() if not why}):
        return
    with _with_the_final_inputs(desk.known, template, store) as fresh, closing(Record(store)) as record:
        _take_decisions(fresh, compared)
        ran = fresh.run(to=max(index.through for index in compared.values()), on_missing="carry", check=False)
        for event in record.news():
            record.fold(event)
    for name, message in zip(ran["index"], ran["message"], strict=True):
        ours, theirs = compared[name].published, record.indices[name].published
        for day, what in sorted(key for key in ours | theirs if key[0] <= compared[name].through):
            one, other = ours.get((day, what)), theirs.get((day, what))
            found = f"the {what} of {name} on {day} is {one}, and afresh {other}. {message}"
            require(one == other, "fresh ledger", found)


def _with_the_final_inputs(known, template, store):
    """The template supplies each kind whose first rows still stand, which saves loading them."""
    first = template.known.rows
    by_hand = [
        row
        for key, row in known.rows["prices"].items()
        if key in known.corrected and (row["id"],) in known.rows["securities"]
    ]
    final = {kind: [row for row in known.of(kind) if kind != "prices" or row not in by_hand] for kind in KEYS}
    altered = [kind for kind in KEYS if any(row not in final[kind] for row in first[kind].values())]
    shutil.copy(template.without(altered), store)
    fresh = indexledger.open(store, actor="auditor")
    for kind, rows in final.items():
        if rows := [row for row in rows if kind in altered or key_of(kind, row) not in first[kind]]:
            fresh.load(kind, Change(kind, rows).frame())
    if by_hand:
        fresh.correct("prices", Change("prices", by_hand).frame(), reason="As in the first ledger")
    return fresh


def _take_decisions(fresh, indices):
    """Copied as events: the commands would judge them against another day's inputs and notice periods."""
    with fresh._connection.writing() as session:
        for name, index in indices.items():
            for event in index.decisions:
                if event.topic not in _NOT_DECISIONS:
                    state = deepcopy(dict(event))
                    if "checks" in state.get("rules", ()):  # a finding never changes a level
                        state["rules"]["checks"]["on_finding"] = "warn"
                    session.record(
                        f"index/{name}", EVENTS[event.topic].model_validate_json(json.dumps(state))
                    )
