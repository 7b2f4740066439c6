"""Steps of judgement: definitions, disruptions, the committee and what it decides."""

from .desk import MEMBERS, OPERATOR
from .invariants import QUORUM
from .people import voters_on
from .world import BASE, BOND_INDICES, INDICES, NOTES, VARIANTS, plus

REASON = "As the manual provides"
_SHORT_NOTICE = {"governance.change_notice_days": 3, "governance.termination_notice_days": 3}


def define(desk, dice, name=None):
    """Later definitions may have a base date with no prices, on a closed day, or still to come."""
    base = BASE
    if name is None:
        name = dice.choice(list(INDICES))
        base = dice.choice((BASE, "2024-05-04", "2024-03-28", "2025-04-30", desk.today, plus(desk.today, 5)))
    rulebook, parent, _, settings = INDICES[name]
    settings = settings | _SHORT_NOTICE | {"governance.disruption_review_days": 5}
    if name in ("broad", "mixed"):
        for variant in dice.sample(VARIANTS, 2):
            settings |= variant
    if dice.random() < 0.3:
        settings |= {"checks.on_finding": "hold"}
    if desk.four_eyes and dice.random() < 0.7:
        settings |= {"governance.four_eyes": True}
    if dice.random() < 0.15:
        settings |= {"live_date": plus(desk.today, 20)}
    if base > BASE and dice.random() < 0.2:
        settings |= {"start_date": BASE}
    desk.do("define", rulebook, id=name, base_date=base, parent=parent, settings=settings)


def retire(desk, dice):
    """Seldom one of the first indices, as that would leave little of the life."""
    if names := list(desk.record.indices)[0 if dice.random() < 0.2 else 2 :]:
        _decide(desk, dice, "retire", dice.choice(names))


def declare_a_disruption(desk, dice):
    name = _an_index(desk, dice)
    start, treatment = _coming_day(desk, dice, name), dice.choice(("carry", "prices", "no-level", "postpone"))
    end = plus(start, dice.choice((0, 2, 6, 15))) if dice.random() < 0.7 else None
    scope = {"securities": [dice.choice(NOTES)]} if name in BOND_INDICES and dice.random() < 0.3 else {}
    scope = {"prices": {dice.choice(NOTES): 98.5}} if treatment == "prices" else scope
    _decide(desk, dice, "declare_disruption", name, start, end, treatment=treatment, **scope)


def review_or_end_a_disruption(desk, dice):
    declared = [e for index in desk.record.indices.values() for e in index.decided("DisruptionDeclared")]
    if chosen := [event for event in declared if not event["automatic"]] or declared:
        event = dice.choice(chosen)
        if dice.random() < 0.3:
            _decide(desk, dice, "review_disruption", event.index, event["number"])
        else:
            end = dice.choice((None, _coming_day(desk, dice, event.index)))
            _decide(desk, dice, "end_disruption", event.index, event["number"], end)


def change_the_rules(desk, dice):
    name = _an_index(desk, dice)
    others = ({"rounding.level": 3}, {"hedge.ratio": 0.5}, {"futures.hedge_ratio": 0.5})
    settings = dice.choice(VARIANTS if name in BOND_INDICES else others)
    effective = plus(_coming_day(desk, dice, name), 3)
    _decide(desk, dice, "committee.change_methodology", name, effective, settings=settings)


def use_discretion(desk, dice):
    name = _an_index(desk, dice, BOND_INDICES)
    start, ruling = _coming_day(desk, dice, name), {dice.choice(("include", "exclude")): [dice.choice(NOTES)]}
    _decide(desk, dice, "committee.discretion", name, start, dice.choice((None, plus(start, 20))), **ruling)


def order_a_rebalance(desk, dice):
    name = _an_index(desk, dice, BOND_INDICES)
    _decide(desk, dice, "committee.rebalance", name, _coming_day(desk, dice, name))


def suspend_or_resume(desk, dice):
    indices = desk.record.indices.items()
    halted = [n for n, i in indices if len(i.decided("IndexSuspended")) > len(i.decided("IndexResumed"))]
    name = dice.choice(halted) if halted else _an_index(desk, dice)
    _decide(desk, dice, f"committee.{'resume' if halted else 'suspend'}", name, _coming_day(desk, dice, name))


def terminate(desk, dice):
    name = _an_index(desk, dice)
    _decide(desk, dice, "committee.terminate", name, plus(_coming_day(desk, dice, name), dice.randint(-1, 9)))


def form_the_committee(desk, dice):
    """Over every index, or over one alone, which may be derived from another."""
    covered = (_an_index(desk, dice),) if dice.random() < 0.25 else ()
    if desk.auditor.covered is None:
        formed = desk.do("committee.create", MEMBERS, QUORUM, indices=covered)
        desk.auditor.covered = None if formed is None else covered


def vote(desk, dice):
    """One member or two act on one proposal, so a decision often takes several days."""
    if waiting := desk.record.open_proposals():
        number = dice.choice(waiting)
        proposal, luck = desk.record.proposals[number], dice.random()
        if luck < 0.06:
            desk.do("committee.withdraw", number, reason=REASON, actor=proposal.proposer)
        elif luck < 0.1:
            desk.do("committee.declare_conflict", number, reason=REASON, actor=dice.choice(MEMBERS))
        else:
            yet_to_vote = [each for each in voters_on(proposal) if each not in proposal.votes] or MEMBERS
            for member in dice.sample(yet_to_vote, min(len(yet_to_vote), dice.choice((1, 2, 2)))):
                desk.do(
                    "committee.vote", number, "reject" if dice.random() < 0.12 else "approve", actor=member
                )


def _decide(desk, dice, call, name, *arguments, **options):
    """Now and then it is for every index at once, or a member proposes it and so cannot vote."""
    name = "*" if call != "retire" and dice.random() < 0.15 else name
    actor = MEMBERS[0] if dice.random() < 0.1 else OPERATOR
    desk.do(call, name, *(each for each in arguments if each), reason=REASON, actor=actor, **options)


def _an_index(desk, dice, among=INDICES):
    return dice.choice([name for name in desk.record.indices if name in among] or ["broad"])


def _coming_day(desk, dice, name):
    index = desk.record.indices.get(name)
    return plus((index and index.through) or desk.today, dice.choice((0, 1, 1, 1, 2, 4, 7, 12)))
