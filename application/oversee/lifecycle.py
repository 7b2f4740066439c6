"""Decisions on an index's life: discretion, extra rebalances, review, suspension, termination, retirement."""

from collections.abc import Sequence
from datetime import date, timedelta

from ...domain.advice import step
from ...domain.calculation.context import context_on, schedule_of
from ...domain.days import to_date
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.ledger import acts, decisions
from ...domain.ledger.index import Index, index_stream
from ...domain.rules.rulebook import BondRulebook
from ...domain.text import listed
from ..ledger.acts import ActResult
from ..ledger.lineage import with_descendants
from ..ledger.session import Session
from ..operate.run import finish_termination


def active(session: Session, index_id: str) -> Index:
    if (index := session.index(index_id)).terminated:
        state = "retired" if index.retired else "terminated"
        raise RefusedError(f"{index_id} is {state}, so nothing more can be decided on it")
    return index


def require_ahead(index: Index, day: date, what: str) -> None:
    """Decisions bind days to come. Published days change only by correction."""
    base = index.mandate.versions[0].rules.base_date or date.min
    if index.last_day and day <= index.last_day:
        raise RefusedError(
            f"{index.id} is calculated through {index.last_day}, so {what} must start after that; to change "
            f"published levels, use {step('correct', 'KIND', 'FILE', reason='TEXT')}"
        )
    if day <= base:
        raise RefusedError(f"{what} must start after the base date of {index.id}, {base}")
    if (ending := index.mandate.termination) and day > ending.day:
        raise RefusedError(f"{index.id} terminates on {ending.day}, before {what} would start")


def require_notice(index: Index, day: date, days: int, what: str) -> None:
    """Counted from the latest level, so that it holds in a back-test as it does live."""
    if index.last_day and day < (earliest := index.last_day + timedelta(days)):
        raise RefusedError(
            f"{what} needs {days} days' notice from the latest level of {index.id} ({index.last_day}), "
            f"so the earliest day is {earliest}"
        )


def require_known(session: Session, securities: Sequence[str]) -> None:
    if unknown := sorted(set(securities) - session.market().bonds.row_of.keys()):
        raise NotFoundError(f"there is no security {listed(unknown)}")


def exercise_discretion(session: Session, act: acts.ExerciseDiscretion) -> ActResult:
    index = active(session, act.index)
    require_ahead(index, act.day, "a use of discretion")
    require_known(session, [*act.include, *act.exclude])
    if act.last_day and act.last_day < act.day:
        raise InputError(f"it would end on {act.last_day}, before it begins")
    if both := sorted(set(act.include) & set(act.exclude)):
        raise InputError(f"{listed(both)} cannot be both included and excluded")
    if (act.include or act.exclude) and index.rules.kind != "bonds":
        raise InputError(f"{index.id} selects no securities itself; decide this on its parent")
    binding = [v for v in index.mandate.versions if v.effective <= (act.last_day or date.max)]
    binding = [v for v in binding if v.number >= index.mandate.version_on(act.day).number]
    if (act.include or act.exclude) and not all(v.rules.governance.discretion for v in binding):
        raise RefusedError(f"the rulebook of {index.id} allows no discretion in selection")
    judgement = decisions.DiscretionExercised(
        day=act.day, last_day=act.last_day, include=act.include, exclude=act.exclude, reason=act.reason
    )
    bonds = session.market().bonds
    rows = [
        {
            "id": security,
            "ruling": ruling,
            "type": bonds.type[row],
            "maturity_date": str(to_date(bonds.maturity[row])),
        }
        for ruling, securities in (("included", act.include), ("excluded", act.exclude))
        for security in securities
        for row in [bonds.row_of[security]]
    ]
    facts = {"applies_from": str(act.day), "applies_to": str(act.last_day or "further notice")}
    if rows:
        facts["first_scheduled_selection"] = _first_selection(session, index, act)
    effect = _effect(session, index, f"Use of discretion in {index.id}", facts)
    effect = effect.model_copy(update={"tables": {"securities": tuple(rows)} if rows else {}})
    if index.mandate.discretions[-1:] == (judgement,):
        return ActResult(effect, idle=True)
    session.record(index_stream(index.id), judgement)
    return ActResult(effect, "discretion")


def _first_selection(session: Session, index: Index, act: acts.ExerciseDiscretion) -> str:
    """Shown because a span that misses every selection day changes no holding."""
    schedule = schedule_of(context_on(session, index.mandate, act.day))
    rebalance = schedule.rebalance_after(act.day - timedelta(1))
    while (selection := schedule.selection_for(rebalance)) < act.day:
        rebalance = schedule.rebalance_after(rebalance)
    if selection > (act.last_day or date.max):
        return "none in this span, so only an extraordinary rebalance would apply it"
    return f"{selection}, for the rebalance of {rebalance}"


def order_rebalance(session: Session, act: acts.OrderRebalance) -> ActResult:
    index = active(session, act.index)
    require_ahead(index, act.day, "an extraordinary rebalance")
    context = context_on(session, index.mandate, act.day)
    if not (isinstance(context.rules, BondRulebook) and context.rules.schedule.extraordinary):
        raise RefusedError(f"the rulebook of {index.id} allows no extraordinary rebalance")
    if not context.calendar.is_open(act.day):
        raise InputError(
            f"{index.id} is closed on {act.day}; the next open day is {context.calendar.after(act.day)}"
        )
    if schedule_of(context).rebalance_on_or_before(act.day) == act.day:
        raise InputError(f"{index.id} rebalances on {act.day} anyway")
    effect = _effect(
        session, index, f"Extraordinary rebalance of {index.id}", {"after_the_close_of": str(act.day)}
    )
    if act.day in index.mandate.extra_rebalances:
        return ActResult(effect, idle=True)
    session.record(index_stream(index.id), decisions.RebalanceOrdered(day=act.day, reason=act.reason))
    return ActResult(effect, "extraordinary-rebalance")


def review_methodology(session: Session, act: acts.ReviewMethodology) -> ActResult:
    index = active(session, act.index)
    session.record(
        index_stream(index.id), decisions.MethodologyReviewed(day=session.today, reason=act.reason)
    )
    facts = {"rulebook_version": len(index.mandate.versions), "last_review": str(index.reviewed_on or "none")}
    return ActResult(
        acts.Effect(title=f"Annual review of {index.id}", indices=(index.id,), facts=facts), "annual-review"
    )


def suspend(session: Session, act: acts.Suspend) -> ActResult:
    index = active(session, act.index)
    require_ahead(index, act.day, "a suspension")
    if index.mandate.suspensions and (index.mandate.suspensions[-1].resumed or date.max) > act.day:
        begins = index.mandate.suspensions[-1].day
        span = {"start": act.day, "end": begins - timedelta(1), "treatment": "no-level"}
        bridge = step("declare_disruption", index.id, **span, reason="TEXT")
        raise RefusedError(
            f"{index.id} is already suspended from {begins}"
            + f"; to publish nothing before that either, use {bridge}" * (act.day < begins)
        )
    session.record(index_stream(index.id), decisions.IndexSuspended(day=act.day, reason=act.reason))
    return ActResult(
        _effect(session, index, f"Suspension of {index.id}", {"no_level_from": str(act.day)}), "suspension"
    )


def resume(session: Session, act: acts.Resume) -> ActResult:
    index = active(session, act.index)
    if not index.mandate.suspensions or index.mandate.suspensions[-1].resumed:
        raise RefusedError(f"{index.id} is not suspended")
    require_ahead(index, act.day, "the resumption")
    if act.day < (suspended := index.mandate.suspensions[-1].day):
        raise InputError(f"it cannot resume before its suspension on {suspended}")
    session.record(index_stream(index.id), decisions.IndexResumed(day=act.day, reason=act.reason))
    return ActResult(
        _effect(session, index, f"Resumption of {index.id}", {"levels_from": str(act.day)}), "resumption"
    )


def terminate(session: Session, act: acts.Terminate) -> ActResult:
    """Indices derived from it end with it."""
    index = active(session, act.index)
    family = with_descendants(session, index.id)
    if index.close is None:
        raise RefusedError(
            f"{index.id} has no level yet, so no final one; use {step('retire', index.id, reason='TEXT')}"
        )
    if (ending := index.mandate.termination) and act.day >= ending.day:
        raise RefusedError(f"{index.id} already ends on {ending.day}; that can only be brought forward")
    if act.successor and (act.successor in family or session.index(act.successor).mandate.termination):
        raise InputError(f"{act.successor} is ending too, so it cannot succeed {index.id}")
    final = context_on(session, index.mandate, act.day).calendar.on_or_before(act.day)
    # A suspended index has no levels left to give notice of, and its prices may never come again.
    suspension = index.mandate.suspension_on(
        context_on(session, index.mandate, index.close.day).calendar.after(index.close.day)
    )
    halted = suspension is not None and suspension.resumed is None
    if halted and act.day < index.close.day:
        raise RefusedError(
            f"{index.id} is calculated through {index.close.day}, so it cannot end before that"
        )
    for member in map(session.index, family):
        if not (member.mandate.termination and member.mandate.termination.day <= act.day):
            if not halted:
                notice = member.rules.governance.termination_notice_days
                require_notice(member, act.day, notice, "a termination")
            successor = act.successor if member.id == index.id else None
            announced = decisions.TerminationAnnounced(day=act.day, successor=successor, reason=act.reason)
            session.record(index_stream(member.id), announced)
            finish_termination(session, member.id)
    facts = {
        "final_level_on": str(index.close.fix.day if halted else final),
        "successor": act.successor or "none",
    }
    return ActResult(_effect(session, index, f"Termination of {index.id}", facts), "termination")


def retire(session: Session, act: acts.Retire) -> ActResult:
    """For an index that should not have been defined. Indices derived from it go with it."""
    index = session.index(act.index)
    family = [session.index(each) for each in with_descendants(session, index.id)]
    effect = _effect(session, index, f"Retirement of {index.id}", {})
    if index.retired:
        return ActResult(effect, idle=True)
    live = tuple(member.id for member in family if _had_a_live_level(session, member))
    for member in family:
        session.record(index_stream(member.id), decisions.IndexRetired(reason=act.reason))
    return ActResult(effect, "retirement" if live else None, needs_vote_on=live)


def _had_a_live_level(session: Session, index: Index) -> bool:
    """One that a restatement has since removed counts too."""
    levels = session.connection.log.levels(index.id, index.rules.live_date, None, session.base)
    return any(not level.back_tested for level in levels)


def _effect(session: Session, index: Index, title: str, facts: dict[str, str]) -> acts.Effect:
    return acts.Effect(title=title, indices=with_descendants(session, index.id), facts=dict(facts))
