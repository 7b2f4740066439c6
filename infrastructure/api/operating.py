"""Loading, defining and running."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic_core import to_jsonable_python

from ...application import defining, loading, running
from ...application.ports import Progress
from ...domain.errors import InputError, RefusedError, WaitingError
from ...domain.inputs.kinds import Kind, kind_named
from ...domain.inputs.table import Delivery
from .. import parallel, worker
from ..garbage import collecting_rarely
from ..rulebooks.files import name_of, read_rulebook
from .arguments import Day, File, day_of, ids_in
from .base import Wired, read_options
from .frames import frame


def delivered(
    kind: Kind, files: Sequence[File | pd.DataFrame], options: dict[str, Any], need: Any = "all"
) -> list[Delivery]:
    from ..files.reader import read  # with pyarrow and the spreadsheet readers, slow to import

    if not files:
        raise InputError("give at least one file or DataFrame")
    return read(kind, files, read_options(options), need=need)


class Operating(Wired):
    def load(
        self, kind: str, *files: File | pd.DataFrame, source: str = "", dry_run: bool = False, **options: Any
    ) -> pd.DataFrame:
        """Record files, folders or DataFrames of one kind: all or none. Returns a row for each."""
        which = kind_named(kind)
        self._progress("reading", 0, 2)
        deliveries = delivered(which, files, options)
        self._progress("recording", 1, 2)
        with collecting_rarely(), self._log.or_scratch(dry_run) as log:
            loaded = loading.load(self._books_on(log), which, source, deliveries, dry_run)
        self._progress("", 2, 2)
        return frame(loaded)

    def define(
        self,
        rulebook: File,
        *,
        id: str | None = None,
        base_date: Day | None = None,
        base_level: float | None = None,
        parent: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> str:
        """Define an index from a built-in rulebook or a TOML file, and return its id."""
        given = {"base_date": day_of(base_date), "base_level": base_level, "parent.index": parent}
        overrides = {key: value for key, value in given.items() if value is not None}
        overrides = ({"parent.sources": None} if parent else {}) | dict(settings or {}) | overrides
        rules = read_rulebook(rulebook, overrides)
        index_id = id if id is not None else Path(rulebook).name.removesuffix(".toml").replace(" ", "-")
        return defining.define(
            self._books, index_id, rules, name_of(rulebook), to_jsonable_python(overrides)
        ).id

    def run(
        self,
        *ids: str,
        to: Day | None = None,
        on_missing: running.OnMissing = "stop",
        check: bool = True,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """Calculate and publish the days that are due, parents first. Returns a row for each index.

        What was calculated is kept in any case. With `check`, an index that must wait or has failed
        then raises; without it, see the status column. The indices are shared out among `jobs` local
        processes, or the workers of the Dask `scheduler` at that address.
        """
        through, outcomes = day_of(to), list[running.RunOutcome]()
        parallel.check_options(self._log, jobs, scheduler)
        generations = running.generations(self._books, ids_in(ids), on_missing)
        jobs = min(jobs, max(map(len, generations), default=1))
        with collecting_rarely(), parallel.pool_of(self._log, self._books.actor, jobs, scheduler) as pool:
            for generation in generations:
                progress = _part_of(
                    self._progress, len(outcomes), len(generation), sum(map(len, generations))
                )
                outcomes += (
                    pool.map(worker.run_group, (through, on_missing), generation, _given_up, progress)
                    if pool
                    else running.run(self._books, generation, through, on_missing, progress)
                )
        stopped = [outcome for outcome in outcomes if outcome.status != "done"]
        if check and stopped:
            error = RefusedError if any(outcome.status == "failed" for outcome in stopped) else WaitingError
            raise error("\n".join(f"{outcome.index}: {outcome.message}" for outcome in stopped))
        rows = [
            asdict(o)
            | {"level": o.level and float(o.level), "decimals": len((o.level or "").partition(".")[2])}
            for o in outcomes
        ]
        ran = frame(rows, "index status days last_day level message warnings decimals")
        ran.attrs["decimals"] = {"level": "decimals"}
        return ran


def _given_up(index_id: str, why: str) -> running.RunOutcome:
    return running.RunOutcome(index_id, "failed", message=why)


def _part_of(progress: Progress, before: int, size: int, whole: int) -> Progress:
    """One bar for all generations, in thousandths of an index."""
    return lambda label, done, total: progress(
        label, 1000 * before + 1000 * size * done // total, 1000 * whole
    )
