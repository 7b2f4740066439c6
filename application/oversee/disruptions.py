"""Declaring, reviewing and ending disruptions."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from ...domain.advice import step
from ...domain.errors import InputError, NotFoundError, RefusedError
from ...domain.inputs.validation import require_in_range
from ...domain.ledger import acts, decisions
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.mandate import Disruption
from ...domain.text import listed
from ..ledger.acts import ActResult
from ..ledger.lineage import with_descendants
from ..ledger.session import Session
from .lifecycle import active, require_ahead, require_known


def declare(session: Session, act: acts.DeclareDisruption) -> ActResult:
    index = active(session, act.index)
    require_ahead(index, act.day, "a disruption")
    if act.last_day and act.last_day < act.day:
        raise InputError(f"the disruption would end on {act.last_day}, before it begins")
    if (act.treatment == "prices") != bool(act.prices):
        raise InputError("the treatment 'prices' and a list of prices go together")
    if any(price <= 0 for price in act.prices.values()):
        raise InputError("a price must be above zero")
    for price in act.prices.values():
        require_in_range("price", price)
    if (act.securities or act.prices) and index.rules.kind != "bonds":
        raise InputError(
            f"{index.id} holds no securities itself; declare this on its parent, or for the whole index"
        )
    if act.securities and (outside := sorted(act.prices.keys() - set(act.securities))):
        raise InputError(f"a price is given for {listed(outside)}, which the disruption does not cover")
    require_known(session, [*act.securities, *act.prices])
    declared = decisions.DisruptionDeclared(
        number=len(index.mandate.disruptions) + 1,
        day=act.day,
        last_day=act.last_day,
        cause=act.reason,
        treatment=act.treatment,
        securities=act.securities or tuple(act.prices),
        prices=act.prices,
        awaiting_committee=bool(session.oversight.over(with_descendants(session, index.id))),
    )
    for earlier in index.mandate.disruptions:
        incidental = {"number": declared.number, "awaiting_committee": declared.awaiting_committee}
        if (
            earlier.declared.model_copy(update=incidental) == declared
            and earlier.last_day == declared.last_day
        ):
            return ActResult(
                _effect(session, index, earlier.declared, "already declared"),
                number=earlier.declared.number,
                idle=True,
            )
    session.record(index_stream(index.id), declared)
    return ActResult(_effect(session, index, declared, "declared"), "disruption", number=declared.number)


def confirm(session: Session, act: acts.ConfirmDisruption) -> ActResult:
    index = active(session, act.index)
    declared = _numbered(index, act.number).declared
    session.record(index_stream(index.id), decisions.DisruptionConfirmed(number=act.number))
    return ActResult(_effect(session, index, declared, "declared"), "disruption", number=act.number)


def dismiss(session: Session, act: acts.ConfirmDisruption, reason: str) -> None:
    """The committee did not confirm it. Back-tested days already calculated under it stay as they are."""
    index = session.index(act.index)
    disruption = _numbered(index, act.number)
    last = min(disruption.last_day or date.max, earliest_end(index, act.number))
    session.record(
        index_stream(index.id), decisions.DisruptionEnded(number=act.number, day=last, reason=reason)
    )


def days_already_run(session: Session, act: acts.Act) -> Iterator[str]:
    """A warning, where a treatment is rejected after back-tested days were calculated under it."""
    if isinstance(act, acts.ConfirmDisruption):
        disruption = _numbered(session.index(act.index), act.number)
        if (first := disruption.declared.day) <= (disruption.last_day or date.min):
            yield (
                f"the back-tested levels of {act.index} from {first} to {disruption.last_day} were "
                f"calculated under it; restate them with {step('correct', 'prices', 'FILE', reason='TEXT')}"
            )


def review(session: Session, act: acts.ReviewDisruption) -> ActResult:
    index = active(session, act.index)
    disruption = _ongoing(index, act.number)
    day = max(index.last_day or date.min, disruption.declared.day)
    session.record(
        index_stream(index.id), decisions.DisruptionReviewed(number=act.number, day=day, reason=act.reason)
    )
    continued = disruption.declared.model_copy(update={"last_day": disruption.last_day})
    return ActResult(
        _effect(session, index, continued, "reviewed and continued"), "disruption", number=act.number
    )


def end(session: Session, act: acts.EndDisruption) -> ActResult:
    index = active(session, act.index)
    disruption = _ongoing(index, act.number)
    if act.last_day < (earliest := earliest_end(index, act.number)):
        raise RefusedError(
            f"the last disrupted day can be {earliest} at the earliest; days that are calculated change only "
            f"by {step('correct', 'KIND', 'FILE', reason='TEXT')}"
        )
    if disruption.last_day and act.last_day > disruption.last_day:
        raise RefusedError(
            f"it already ends on {disruption.last_day}; declare a new disruption to go beyond that"
        )
    effect = _effect(
        session, index, disruption.declared.model_copy(update={"last_day": act.last_day}), "ended"
    )
    if act.last_day == disruption.last_day:
        return ActResult(effect, idle=True)
    ended = decisions.DisruptionEnded(number=act.number, day=act.last_day, reason=act.reason)
    session.record(index_stream(index.id), ended)
    return ActResult(effect, "disruption", number=act.number)


def shared_by(session: Session, ids: Sequence[str], number: int) -> list[tuple[str, int]]:
    """One disruption in each index that has it, under that index's own number. `number` is any of them."""
    if len(ids) == 1:
        return [(ids[0], number)]
    ongoing = [
        (index.id, x.declared)
        for index in map(session.index, ids)
        for x in index.mandate.disruptions
        if (x.last_day or date.max) > earliest_end(index, x.declared.number)
    ]
    meant = {(d.day, d.cause) for _, d in ongoing if d.number == number}
    if len(meant) != 1:
        which = "different disruptions" if meant else "no ongoing disruption"
        raise InputError(f"{listed(ids)} have {which} numbered {number}; see {step('disruptions')}")
    return [(index_id, d.number) for index_id, d in ongoing if (d.day, d.cause) in meant]


def earliest_end(index: Index, number: int) -> date:
    return max(index.last_day or date.min, _numbered(index, number).declared.day - timedelta(1))


def _numbered(index: Index, number: int) -> Disruption:
    if not 1 <= number <= len(index.mandate.disruptions):
        raise NotFoundError(f"{index.id} has no disruption {number}; see {step('disruptions')}")
    return index.mandate.disruptions[number - 1]


def _ongoing(index: Index, number: int) -> Disruption:
    disruption = _numbered(index, number)
    if disruption.last_day and disruption.last_day <= earliest_end(index, disruption.declared.number):
        raise RefusedError(f"disruption {number} of {index.id} ended on {disruption.last_day}")
    if disruption.awaiting_committee:
        raise RefusedError(
            f"disruption {number} of {index.id} still waits for the committee's first decision"
        )
    return disruption


def _effect(session: Session, index: Index, declared: decisions.DisruptionDeclared, what: str) -> acts.Effect:
    facts: dict[str, Any] = {
        "cause": declared.cause,
        "first_day": declared.day.isoformat(),
        "last_day": declared.last_day.isoformat() if declared.last_day else "until further notice",
        "treatment": declared.treatment,
        "scope": ", ".join(declared.securities) or "all securities",
    }
    prices = tuple({"id": security, "bid": bid} for security, bid in declared.prices.items())
    title = f"Disruption {declared.number} of {index.id} {what}"
    return acts.Effect(
        title=title,
        indices=with_descendants(session, index.id),
        facts=facts,
        tables={"prices": prices} if prices else {},
    )
