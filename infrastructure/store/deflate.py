"""Records and snapshots are deflated where they lie. Hashes and exports know only their JSON."""

import zlib
from typing import Any

import sqlalchemy as sa

_MARK = b"\x01"  # no JSON starts so
_SHORT = 760  # bytes. Setting up a small window takes a fraction of the time
# What a level's JSON always has, so that only its figures take room. Stored states need it: never change it.
DICTIONARY = (
    b'"cash":{"USD":"holdings":{"ids":["],"par":[{"day":"20","inputs":,"rulebook":1,"calculation":2,'
    b'"settlement":"20","level":"10","exact":10,"price_level":10,"interest_level":10,"daily_return":-0.000,'
    b'"interest_return":0.0000,"month_start":10,"back_tested":true,"index_yield":0.0,"duration":,'
    b'"balances":{"USD":{"clean":,"accrued":,"cash":}}}'
)


def deflated(state: bytes) -> bytes:
    window, memory = (10, 3) if len(state) < _SHORT else (15, 8)
    stream = zlib.compressobj(1, zlib.DEFLATED, -window, memory, zlib.Z_DEFAULT_STRATEGY, DICTIONARY)
    return _MARK + stream.compress(state) + stream.flush()


def inflated(stored: Any) -> Any:
    """Anything else is passed on as it is, so that damage shows as a hash that does not match."""
    if type(stored) is not bytes or stored[:1] != _MARK:
        return stored
    stream = zlib.decompressobj(-15, DICTIONARY)
    try:
        state = stream.decompress(stored[1:])
    except zlib.error:
        return stored
    return state if stream.eof and not stream.unused_data else stored


class State(sa.TypeDecorator[bytes]):
    """A column that always reads as JSON."""

    impl, cache_ok = sa.LargeBinary, True

    def result_processor(self, dialect: sa.Dialect, coltype: object) -> Any:
        return inflated
