"""Letting workers record a run where keys are required, with no key ever sent to them."""

from collections.abc import Generator, Sequence
from contextlib import contextmanager, suppress

from ...domain.errors import IndexLedgerError
from ...domain.ledger.signatures import SIGNATURES, DelegationEnded, RunDelegated
from ..ledger.session import Connection


@contextmanager
def delegated(connection: Connection, ids: Sequence[str]) -> Generator[int | None]:
    """The position of a signed delegation for these indices. None where none is needed."""
    if not (ids and connection.signer and connection.reading().oversight.keeper):
        yield None
        return
    with connection.writing() as session:
        session.record(SIGNATURES, RunDelegated(indices=tuple(ids), key=connection.signer.public_key))
        position = session.head
    try:
        yield position
    finally:
        # A delegation that cannot be ended lapses by itself, and the run's own outcome matters more.
        with suppress(IndexLedgerError), connection.writing() as session:
            session.record(SIGNATURES, DelegationEnded(delegation=position))
