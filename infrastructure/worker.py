"""What a worker does with a group of indices, in a local process or on a Dask cluster."""

import threading
from collections import OrderedDict
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial

from ..application import replaying, running
from ..application.replaying import ReplayOutcome
from ..application.session import Books
from ..domain.errors import RefusedError, StoreError
from ..domain.ledger.records import CALCULATION
from ..domain.market.market import Market
from .holiday_source import holidays_named
from .signing import is_signed
from .store.database import DamagedLogError, Database
from .store.log import SqlLog

_kept = threading.local()


@dataclass(frozen=True)
class Brief:
    """All that a worker is told. It has no signing key: whoever sends this has been authenticated."""

    store: str = field(repr=False)  # may hold a password, and Dask logs the arguments of a task that fails
    actor: str
    ledger: str  # the hash of the first event
    head: int  # when the command began
    calculation: int
    command: str  # unique, so that a long-lived worker reuses nothing from another


def run_group(
    brief: Brief, to: date | None, on_missing: running.OnMissing, ids: list[str]
) -> list[running.RunOutcome]:
    with closing(Database(brief.store)) as database:
        return running.run(_books(brief, database), ids, to, on_missing, since=brief.head)


def replay_group(brief: Brief, ids: list[str]) -> list[ReplayOutcome]:
    with closing(Database(brief.store)) as database:
        books = _books(brief, database)
        return [replayed(books, index_id, brief.head) for index_id in ids]


def replayed(books: Books, index_id: str, head: int) -> ReplayOutcome:
    """A log that cannot be replayed is a finding. A store that cannot be reached is an error."""
    try:
        return replaying.replay(books, index_id, head)
    except DamagedLogError as error:
        return ReplayOutcome(index_id, "damaged", message=str(error))
    except StoreError:
        raise
    except Exception as error:  # an edit can put anything anywhere
        message = f"its events do not fit together ({error!r}); run `indexledger verify`"
        return ReplayOutcome(index_id, "damaged", message=message)


def _books(brief: Brief, database: Database) -> Books:
    if brief.calculation != CALCULATION:
        raise RefusedError(
            f"a worker has calculation version {CALCULATION}, not {brief.calculation}; "
            "install the same indexledger on every worker"
        )
    log = SqlLog(database, create=False)
    if log.head() < brief.head or log.identity() != brief.ledger:
        raise StoreError(f"a worker finds another ledger at {database.name}; use an address that all share")
    if getattr(_kept, "command", None) != brief.command:
        _kept.command, _kept.markets = brief.command, OrderedDict[object, Market]()
    clock = partial(datetime.now, UTC)
    return Books(log, brief.actor, clock, holidays_named, is_signed, markets=_kept.markets)
