"""Doing each kind of act on a session, with no question of who may."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...domain.ledger import acts
from ..correct.inputs import correct
from ..correct.outdated import recalculate
from ..correct.prices import accept
from ..ledger.acts import ActResult
from ..ledger.session import Session
from . import committees, consultations, disruptions, lifecycle, methodology
from .cautions import warnings_on
from .several import together

_HANDLERS: dict[type, Callable[[Session, Any], ActResult]] = {
    acts.Correct: correct,
    acts.AcceptFindings: accept,
    acts.Recalculate: recalculate,
    acts.DeclareDisruption: disruptions.declare,
    acts.ConfirmDisruption: disruptions.confirm,
    acts.ReviewDisruption: disruptions.review,
    acts.EndDisruption: disruptions.end,
    acts.ChangeMethodology: methodology.change_methodology,
    acts.ExerciseDiscretion: lifecycle.exercise_discretion,
    acts.OrderRebalance: lifecycle.order_rebalance,
    acts.ReviewMethodology: lifecycle.review_methodology,
    acts.Suspend: lifecycle.suspend,
    acts.Resume: lifecycle.resume,
    acts.Terminate: lifecycle.terminate,
    acts.Retire: lifecycle.retire,
    acts.OpenConsultation: consultations.open_consultation,
    acts.CloseConsultation: consultations.close_consultation,
    acts.ChangeCommittee: committees.change_committee,
}


def perform(session: Session, act: acts.Act) -> ActResult:
    if isinstance(act, acts.Several):
        return together([(part, perform(session, part)) for part in act.acts])
    return _HANDLERS[type(act)](session, act)


def try_out(session: Session, act: acts.Act, branch: Session | None = None) -> ActResult:
    result = perform(branch := branch or session.branch(), act)
    if not result.idle and (found := list(dict.fromkeys(warnings_on(session, branch, act)))):
        facts = result.effect.facts | {"warnings": [*result.effect.facts.get("warnings", ()), *found]}
        return replace(result, effect=result.effect.model_copy(update={"facts": facts}))
    return result
