"""What a worker does with a group of indices, in a local process or on a Dask cluster."""

import threading
from collections import OrderedDict
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial

from ..application.audit.replay import ReplayOutcome, replay
from ..application.ledger.session import Connection
from ..application.operate.run import OnMissing, RunOutcome, run
from ..domain.advice import Spelling, spelled, step
from ..domain.errors import RefusedError, StoreError
from ..domain.ledger.records import CALCULATION
from ..domain.market.market import Market
from .holiday_source import holidays_named
from .signing import is_signed
from .store.database import DamagedLogError, Database
from .store.log import SqlLog

_kept = threading.local()


@dataclass(frozen=True)
class Task:
    """All that a worker is told. It has no key: whoever sends this has been authenticated."""

    store: str = field(repr=False)  # may hold a password, and Dask logs the arguments of a task that fails
    actor: str
    ledger: str  # the hash of the first event
    head: int  # when the command began
    calculation: int
    spelling: Spelling  # of the advice in its messages
    command: str  # unique, so that a long-lived worker reuses nothing from another
    delegation: int | None = None  # where keys are required, its position in the log


def run_group(task: Task, to: date | None, on_missing: OnMissing, ids: list[str]) -> list[RunOutcome]:
    with spelled(task.spelling), closing(Database(task.store)) as database:
        return run(_connection(task, database), ids, to, on_missing, since=task.head)


def replay_group(task: Task, ids: list[str]) -> list[ReplayOutcome]:
    with spelled(task.spelling), closing(Database(task.store)) as database:
        connection = _connection(task, database)
        return [replayed(connection, index_id, task.head) for index_id in ids]


def replayed(connection: Connection, index_id: str, head: int) -> ReplayOutcome:
    """A log that cannot be replayed is a finding. A store that cannot be reached is an error."""
    try:
        return replay(connection, index_id, head)
    except DamagedLogError as error:
        return ReplayOutcome(index_id, "damaged", message=str(error))
    except StoreError:
        raise
    except Exception as error:  # an edit can put anything anywhere
        message = f"its events do not fit together ({error!r}); run {step('verify')}"
        return ReplayOutcome(index_id, "damaged", message=message)


def _connection(task: Task, database: Database) -> Connection:
    if task.calculation != CALCULATION:
        raise RefusedError(
            f"a worker has calculation version {CALCULATION}, not {task.calculation}; "
            "install the same indexledger on every worker"
        )
    log = SqlLog(database, create=False)
    if log.head() < task.head or log.identity() != task.ledger:
        raise StoreError(f"a worker finds another ledger at {database.name}; use an address that all share")
    if getattr(_kept, "command", None) != task.command:
        _kept.command, _kept.markets = task.command, OrderedDict[object, Market]()
    clock = partial(datetime.now, UTC)
    return Connection(
        log, task.actor, clock, holidays_named, is_signed, markets=_kept.markets, delegation=task.delegation
    )
