"""Steps about who acts: keys that are required, lost and tried by the wrong people."""

from .desk import DEPUTY, MEMBERS, OPERATOR, OPERATORS
from .invariants import QUORUM, require

REASON = "As the auditor asks"


def require_keys(desk, dice):
    """As the committee is formed, or later by its vote."""
    if desk.keys:
        return
    named = {name: desk.new_key(name) for name in (*MEMBERS, *OPERATORS)}
    desk.hand_out(named)
    asked = {"require_keys": True, "public_keys": {name: f"{key}.pub" for name, key in named.items()}}
    if desk.auditor.covered is None:
        desk.do("committee.create", MEMBERS, QUORUM, operators=OPERATORS, **asked)
        desk.auditor.covered = ()
    else:
        proposed = desk.do("committee.change", add_operators=OPERATORS, reason=REASON, **asked)
        for member in dice.sample(MEMBERS, QUORUM):
            desk.do("committee.vote", proposed.proposal, "approve", actor=member)
    require(desk.record.keys_required, "keys", f"they could not be required: {desk.error}")


def lose_a_key(desk, dice):
    """One member proposes the new key and another approves it, with no word from its owner."""
    if desk.keys:
        owner = dice.choice((*MEMBERS, OPERATOR))
        proposer, seconder = dice.sample([member for member in MEMBERS if member != owner], 2)
        key = desk.new_key(owner)
        proposed = desk.do(
            "committee.change", public_keys={owner: f"{key}.pub"}, reason=REASON, actor=proposer
        )
        done = desk.do("committee.vote", proposed.proposal, "approve", actor=seconder)
        require(done and done.status == "done", "keys", f"that of {owner} was not replaced: {desk.error}")
        desk.hand_out({owner: key})


def try_the_door(desk, dice):
    """A stranger or a member runs the indices, which only an operator may."""
    if desk.keys:
        actor = dice.choice(("visitor", *MEMBERS))
        require(desk.do("run", check=False, actor=actor) is None, "keys", f"{actor} ran the indices")


def voters_on(proposal):
    if proposal.for_a_second_operator:
        return [DEPUTY if proposal.proposer == OPERATOR else OPERATOR]
    return MEMBERS
