"""Days that the checks hold, as the inputs and the reviews stand now."""

from dataclasses import replace
from datetime import date

from ...domain.calculation.context import CheckPolicy, DayHeldError
from ...domain.calculation.driver import calculate
from ...domain.errors import IndexLedgerError
from ...domain.ledger.index import Index
from ...domain.ledger.inputs import PriceReviewed
from .session import Session


def check_policy(session: Session) -> CheckPolicy:
    reviewed = (subject for entry in session.events(PriceReviewed) for subject in entry.event.covers())
    return CheckPolicy(may_hold=True, reviewed=frozenset(reviewed))


def policy_for(index: Index, policy: CheckPolicy) -> CheckPolicy:
    """A day that a close has held stays held until it is reviewed, though the rulebook only warns."""
    return replace(policy, always=True) if index.held else policy


def hold_on(session: Session, index: Index, through: date | None = None) -> DayHeldError | None:
    """What a run would stop at. By default it tries the day that the last one held, which may be mended."""
    if not (through := through or (index.held and index.held.day)) or index.terminated:
        return None
    try:
        for _ in calculate(
            session, index.mandate, index.close, through, policy_for(index, check_policy(session))
        ):
            pass
    except DayHeldError as held:
        return held
    except IndexLedgerError:  # it waits for something else now
        pass
    return None
