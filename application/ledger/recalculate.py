"""Calculating published days again, without recording them."""

from datetime import date
from itertools import zip_longest

from ...domain.calculation.context import CheckPolicy, MissingDayError
from ...domain.calculation.driver import calculate
from ...domain.errors import RefusedError, WaitingError
from ...domain.ledger.decisions import DisruptionDeclared
from ...domain.ledger.mandate import Mandate
from ...domain.ledger.records import IndexClose, Record, folded
from .session import Session


def first_difference(old: list[Record], new: list[Record]) -> tuple[Record | None, Record | None] | None:
    for before, after in zip_longest(old, new):
        if type(before) is not type(after) or before.results() != after.results():
            return before, after
    return None


def recalculated(
    session: Session, mandate: Mandate, close: IndexClose | None, through: date
) -> tuple[list[Record], list[DisruptionDeclared]]:
    records, carried = list[Record](), list[DisruptionDeclared]()
    while True:
        try:
            for period in calculate(session, mandate, close, through, CheckPolicy()):
                records += period
                close = folded(close, period)
            return records, carried
        except MissingDayError as error:
            carried.append(carrying(error, mandate))
            mandate = mandate.after(carried[-1], None)
        except WaitingError as error:
            raise RefusedError(
                f"with this change the days of {mandate.id} cannot be calculated: {error}"
            ) from None


def carrying(error: MissingDayError, mandate: Mandate) -> DisruptionDeclared:
    return DisruptionDeclared(
        number=len(mandate.disruptions) + 1,
        day=error.day,
        last_day=error.day,
        cause=f"no {error.kind} for {error.day}",
        treatment="carry",
        automatic=True,
    )
