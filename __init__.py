"""indexledger: event-sourced administration of bond indices.

The names here are the public API. Everything below them may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .domain.errors import (
        ConflictError,
        IndexLedgerError,
        InputError,
        NotFoundError,
        RefusedError,
        StoreError,
        WaitingError,
    )
    from .infrastructure.api.backtest import Backtest
    from .infrastructure.api.distribute import check
    from .infrastructure.api.frames import Outcome, Report
    from .infrastructure.api.ledger import Ledger, open, rulebook, rulebooks
    from .infrastructure.fetch import fetch
    from .infrastructure.files.writer import write

__all__ = [
    "Backtest",
    "ConflictError",
    "IndexLedgerError",
    "InputError",
    "Ledger",
    "NotFoundError",
    "Outcome",
    "RefusedError",
    "Report",
    "StoreError",
    "WaitingError",
    "check",
    "fetch",
    "open",
    "rulebook",
    "rulebooks",
    "write",
]

_HOMES = {
    "Backtest": ".infrastructure.api.backtest",
    "Outcome": ".infrastructure.api.frames",
    "Report": ".infrastructure.api.frames",
    "check": ".infrastructure.api.distribute",
    "fetch": ".infrastructure.fetch",
    "write": ".infrastructure.files.writer",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `indexledger --help` does not load pandas.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = ".domain.errors" if name.endswith("Error") else _HOMES.get(name, ".infrastructure.api.ledger")
    return getattr(import_module(home, __name__), name)


def __dir__() -> list[str]:
    return __all__
