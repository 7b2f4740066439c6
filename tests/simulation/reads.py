"""Steps that only look. They may refuse, but never fail or record."""

from .inputs import past_day
from .invariants import levels_shown, require
from .world import NOTES


def look(desk, dice):
    name, day = dice.choice(list(desk.record.indices) or ["broad"]), past_day(desk, dice)
    view = {"view": dice.choice(("current", "first"))}
    reads = [
        ("indices", (), {}),
        ("levels", (name,), view),
        ("explain", (name, day), view),
        ("explain", (name, day), view | {"security": dice.choice(NOTES)}),
        ("constituents", (name, day), view),
        ("pro_forma", (name,), {}),
        ("rebalances", (name,), {}),
        ("weights", (name, day), {}),
        ("schedule", (name, 2024), {}),
        ("coverage", (), {}),
        ("findings", (), {}),
        ("corrections", (), {}),
        ("disruptions", (), {}),
        ("committee.agenda", (), {}),
        ("committee.proposals", (), {}),
    ]
    for call, arguments, options in dice.sample(reads, 2):
        desk.do(call, *arguments, **options)


def read_a_notice(desk, dice):
    notices = desk.do("notices")
    if notices is not None and len(notices):
        desk.do("notice", int(dice.choice(notices["id"].tolist()[-4:])))


def recalculate(desk, dice):
    """With no upgrade, nothing is outdated."""
    outcome = desk.do("recalculate", reason="Just in case")
    require(outcome and outcome.status == "unchanged", "replay", "recalculate found something to do")


def remember(desk, dice):
    """Note what an index's levels are now, for `recall`."""
    if desk.record.indices:
        name = dice.choice(list(desk.record.indices))
        desk.memories.append((name, desk.clock(), desk.record.indices[name].levels()))


def recall(desk):
    for name, moment, levels in desk.memories:
        shown = levels_shown(desk.ledger(), name, known_at=moment)
        require(shown == levels, "known at", f"{name} is not shown as it stood at {moment}")
