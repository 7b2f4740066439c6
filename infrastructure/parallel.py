"""Sharing indices out among local processes or a Dask cluster."""

import logging
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from importlib import import_module
from math import ceil
from typing import Any, TypeVar

from ..application.ports import Progress
from ..domain.advice import option, spelling, step
from ..domain.errors import IndexLedgerError, InputError
from ..domain.ledger.records import CALCULATION
from .processes import Processes, WorkerDiedError
from .store.log import SqlLog
from .worker import Task

T = TypeVar("T")
_GROUPS_PER_WORKER = 4  # so that none idles while another has a long way to go
_LARGEST_GROUP = 250
_DEATHS = 3  # with one index in hand, before that index is given up
_WAIT_FOR_WORKERS_SECONDS = 30


@dataclass(frozen=True)
class Pool:
    task: Task
    size: int
    submit: Callable[..., Future[Any]]
    died: type[Exception]

    def map(
        self,
        task: Callable[..., list[T]],
        arguments: Sequence[Any],
        ids: Sequence[str],
        given_up: Callable[[str, str], T],
        progress: Progress,
    ) -> list[T]:
        """`task(brief, *arguments, group)` gives an outcome for each index. It must be safe to repeat."""
        outcomes: dict[str, T] = {}
        under_way: dict[Future[list[T]], tuple[list[str], int]] = {}

        def start(group: Sequence[str], size: int, deaths: int = 0) -> None:
            for first in range(0, len(group), size):
                part = list(group[first : first + size])
                under_way[self.submit(task, self.task, *arguments, part)] = part, deaths

        start(ids, min(ceil(len(ids) / (self.size * _GROUPS_PER_WORKER)) or 1, _LARGEST_GROUP))
        while under_way:
            progress(f"{self.size} workers", len(outcomes), len(ids))
            for future in wait(under_way, return_when=FIRST_COMPLETED).done:
                group, deaths = under_way.pop(future)
                try:
                    outcomes.update(zip(group, future.result(), strict=True))
                except self.died:
                    if len(group) > 1:  # halving finds an index that kills its workers, and frees the rest
                        start(group, ceil(len(group) / 2))
                    elif deaths + 1 < _DEATHS:
                        start(group, 1, deaths + 1)
                    else:
                        outcomes[group[0]] = given_up(group[0], "its workers keep dying; is memory short?")
        progress("", len(ids), len(ids))
        return [outcomes[index_id] for index_id in ids]


def check_options(log: SqlLog, jobs: object, scheduler: str | None) -> None:
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs is a whole number from 1, not {jobs!r}")
    if scheduler is not None and jobs > 1:
        raise InputError(
            f"give {option('jobs')} or {option('scheduler')}, not both: a cluster has its own workers"
        )
    if scheduler is not None and log.database.is_sqlite:
        raise InputError(
            "a Dask cluster needs a PostgreSQL store that every worker can reach, and this one is a SQLite "
            f"file. Use {option('jobs')}, or move it with {step('export_log', 'FILE')} and "
            f"{step('import_log', 'FILE')}"
        )


@contextmanager
def pool_of(
    log: SqlLog, actor: str, jobs: int, scheduler: str | None, delegation: int | None = None
) -> Generator[Pool | None]:
    """None where the work is to be done in this process."""
    if scheduler is None and jobs <= 1:
        yield None
        return
    address, head = log.database.address, log.head()
    task = Task(
        address.text, actor, log.identity(), head, CALCULATION, spelling(), uuid.uuid4().hex, delegation
    )
    if scheduler is None:
        with closing(Processes(jobs)) as processes:
            yield Pool(task, jobs, processes.submit, WorkerDiedError)
        return
    try:
        with _without_client_tracebacks(), _cluster(task, scheduler) as pool:
            yield pool
    except IndexLedgerError:
        raise
    except Exception as error:  # Dask passes on whatever went wrong, wherever it did
        cause = address.without_passwords(f"{type(error).__name__}: {error}".split("\n")[0].rstrip(": "))
        raise IndexLedgerError(
            f"the Dask cluster at {scheduler} failed ({cause}). What was committed is kept. Check that "
            "it is running, and that its scheduler and workers have the same indexledger as this machine"
        ) from None


@contextmanager
def _without_client_tracebacks() -> Generator[None]:
    """Dask's client logs one when it loses its scheduler, which we report ourselves."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_plain)
    try:
        yield
    finally:
        logger.removeFilter(is_plain)


@contextmanager
def _cluster(task: Task, scheduler: str) -> Generator[Pool]:
    try:
        distributed: Any = import_module("distributed")
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask: install indexledger with the `cluster` extra"
        ) from None
    if not scheduler.strip():
        raise InputError("the scheduler needs an address, such as tcp://host:8786")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with closing(client):  # which cancels the tasks that have not begun
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask cluster at {scheduler} has no workers") from None
        # Not pure: the name of a task is then random, where it would be a hash of its arguments.
        executor = client.get_executor(pure=False)
        yield Pool(task, max(sum(client.nthreads().values()), 1), executor.submit, distributed.KilledWorker)
