"""Changing a rulebook from a future day."""

from collections.abc import Iterable
from datetime import date, timedelta

from ...domain.calculation.context import context_on, schedule_of
from ...domain.errors import InputError, RefusedError
from ...domain.ledger import acts
from ...domain.ledger.decisions import MethodologyChanged
from ...domain.ledger.index import Index, index_stream
from ...domain.rules.rulebook import Rulebook, differences
from ...domain.text import listed
from ..ledger.acts import ActResult
from ..ledger.lineage import with_descendants
from ..ledger.session import Session
from ..operate.define import record_calendars
from .back_test import back_test
from .lifecycle import active, require_ahead, require_notice

# An index that differs in these is another index.
_BASE = ("base_date", "base_level", "start_date")
_FIXED = ("kind", "currency", "parent.index", "live_date", *_BASE)


def as_next_version(index: Index, rules: Rulebook) -> Rulebook:
    """A new version continues the same levels, whatever base its file names."""
    current = index.mandate.versions[-1].rules
    kept = {key: getattr(current, key) for key in _BASE}
    return rules.model_copy(update=kept | {"live_date": rules.live_date or current.live_date})


def require_changeable(settings: Iterable[str]) -> None:
    if fixed := [key for key in settings if key in _FIXED]:
        raise RefusedError(f"{listed(fixed)} cannot change in the life of an index; define a new one")


def change_methodology(session: Session, act: acts.ChangeMethodology) -> ActResult:
    index = active(session, act.index)
    latest = index.mandate.versions[-1]
    if not (changed := differences(latest.rules, act.rules)):
        raise InputError(f"these rules are the same as version {latest.number} of {index.id}")
    require_changeable(changed)
    if act.effective < latest.effective:  # on the same day, it replaces a version that is only announced
        raise RefusedError(
            f"version {latest.number} takes effect on {latest.effective}; the next cannot come before it"
        )
    require_ahead(index, act.effective, "a new version")
    require_notice(index, act.effective, index.rules.governance.change_notice_days, "a methodology change")
    _require_unselected(session, index, act.effective)
    record_calendars(session, act.rules, "the new rulebook")
    session.record(
        index_stream(index.id), MethodologyChanged(day=act.effective, rules=act.rules, reason=act.reason)
    )
    facts = {"effective": str(act.effective), "replaces_version": latest.number}
    if act.rules.kind == "bonds":
        _require_settlement_in_order(session, index.id, act.effective)
        facts["first_rebalance"] = str(_first_rebalance(session, index.id, act.effective))
    effect = acts.Effect(
        title=f"Methodology change of {index.id} to version {latest.number + 1}",
        indices=with_descendants(session, index.id),
        facts=facts,
        tables={
            "settings": tuple({"setting": k, "old": old, "new": new} for k, (old, new) in changed.items())
        },
    )
    return ActResult(effect, "methodology-change", appendix=lambda: back_test(session, index, act.rules))


def _require_unselected(session: Session, index: Index, effective: date) -> None:
    """Holdings follow the rules of their first day, so those already chosen must start under the old ones."""
    if close := index.close:
        rebalance = close.selection.rebalance_day if close.selection else close.opening.day
        held_from = context_on(session, index.mandate, close.day).calendar.after(rebalance)
        if effective <= held_from:
            raise RefusedError(
                f"the selection for {rebalance} is published, so the change must come after {held_from}"
            )


def _require_settlement_in_order(session: Session, index_id: str, effective: date) -> None:
    """A settlement date that stepped back would count a coupon twice."""
    mandate, eve = session.index(index_id).mandate, effective - timedelta(1)
    old, new = context_on(session, mandate, eve), context_on(session, mandate, effective)
    before = schedule_of(old).settlements([old.calendar.on_or_before(eve)])[0]
    if (after := schedule_of(new).settlements([new.calendar.after(eve)])[0]) < before:
        raise RefusedError(
            f"settlement would step back from {before} to {after}; start the change after a weekend, "
            "or shorten the lag a day at a time"
        )


def _first_rebalance(session: Session, index_id: str, effective: date) -> date:
    """The first whose holdings are selected under the new version."""
    mandate, eve = session.index(index_id).mandate, effective - timedelta(1)
    old = context_on(session, mandate, eve)
    last = old.calendar.on_or_before(eve)
    if schedule_of(old).rebalance_on_or_before(last) == last:
        return last
    return schedule_of(context_on(session, mandate, effective)).rebalance_after(eve)
