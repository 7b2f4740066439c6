"""Loading, defining and running."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypedDict

import pandas as pd
from pydantic_core import to_jsonable_python

from ...application.ledger.names import families
from ...application.operate.define import define
from ...application.operate.delegate import delegated
from ...application.operate.family import define_family
from ...application.operate.load import LoadRow, load
from ...application.operate.run import OnMissing, RunOutcome, generations, run
from ...application.ports import Progress
from ...domain.errors import InputError, RefusedError, WaitingError
from ...domain.inputs.kinds import Kind, kind_named
from ...domain.inputs.table import Delivery
from ...domain.ledger import acts
from ...domain.rules.family import Family
from ...domain.text import by_message
from .. import parallel, worker
from ..garbage import collecting_rarely
from ..rulebooks.files import default_id, name_of, read_one_or_family
from .arguments import Day, File, Indices, day_of, ids_in
from .base import BaseApi, read_options
from .frames import Outcome, frame


def delivered(
    kind: Kind, files: Sequence[File | pd.DataFrame], options: dict[str, Any], need: Any = "all"
) -> list[Delivery]:
    from ..files.reader import read  # with pyarrow and the spreadsheet readers, slow to import

    if not files:
        raise InputError("give at least one file or DataFrame")
    return read(kind, files, read_options(options), need=need)


def overrides_of(
    base_date: Day | None, base_level: float | None, parent: str | None, settings: Mapping[str, Any] | None
) -> dict[str, Any]:
    given = {"base_date": day_of(base_date), "base_level": base_level, "parent.index": parent}
    overrides = {key: value for key, value in given.items() if value is not None}
    return ({"parent.sources": None} if parent else {}) | dict(settings or {}) | overrides


class MemberRow(TypedDict):
    family: str
    index: str


class OperateApi(BaseApi):
    def load(
        self, kind: str, *files: File | pd.DataFrame, source: str = "", dry_run: bool = False, **options: Any
    ) -> pd.DataFrame:
        """Record files, folders or DataFrames of one kind: all or none. Returns a row for each."""
        which = kind_named(kind)
        self._progress("reading", 0, 2)
        deliveries = delivered(which, files, options)
        self._progress("recording", 1, 2)
        with collecting_rarely(), self._log.or_scratch(dry_run) as log:
            loaded = load(self._connection_to(log), which, source, deliveries, dry_run)
        self._progress("", 2, 2)
        return frame(loaded, LoadRow)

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
        """Define an index or a family from a built-in rulebook or a TOML file, and return its id or name."""
        overrides = overrides_of(base_date, base_level, parent, settings)
        name, origin = default_id(rulebook) if id is None else id, name_of(rulebook)
        with collecting_rarely():
            rules, recorded = read_one_or_family(rulebook, overrides), to_jsonable_python(overrides)
            if isinstance(rules, Family):
                define_family(self._connection, name, rules, origin, recorded)
            else:
                define(self._connection, name, rules, origin, recorded)
        return name

    def families(self) -> pd.DataFrame:
        """A row for each member of each family."""
        members = families(self._session())
        return frame([MemberRow(family=name, index=i) for name in members for i in members[name]], MemberRow)

    def retire(self, id: Indices, *, reason: str) -> Outcome:
        """Take an index that was a mistake out of use, and those derived from it.

        Its levels stay on record. If any of them was live, its committee decides.
        """
        each = [acts.Retire(reason=reason, index=i) for i in self._named(id, with_children=False)]
        return self._submit(acts.as_one(each))

    def run(
        self,
        *ids: str,
        to: Day | None = None,
        on_missing: OnMissing = "stop",
        check: bool = True,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """Calculate and publish the days that are due, parents first. Returns a row for each index.

        What was calculated is kept in any case. With `check`, an index that must wait or has failed
        then raises; without it, see the status column. The indices are shared out among `jobs` local
        processes, or the workers of the Dask `scheduler` at that address.
        """
        through, outcomes = day_of(to), list[RunOutcome]()
        parallel.check_options(self._log, jobs, scheduler)
        order = generations(self._connection, ids_in(ids), on_missing)
        jobs = min(jobs, max(map(len, order), default=1))
        for_workers = [index_id for generation in order for index_id in generation if jobs > 1 or scheduler]
        with (
            collecting_rarely(),
            delegated(self._connection, for_workers) as delegation,
            parallel.pool_of(self._log, self._connection.actor, jobs, scheduler, delegation) as pool,
        ):
            for generation in order:
                progress = _part_of(self._progress, len(outcomes), len(generation), sum(map(len, order)))
                outcomes += (
                    pool.map(worker.run_group, (through, on_missing), generation, _given_up, progress)
                    if pool
                    else run(self._connection, generation, through, on_missing, progress)
                )
        stopped = [outcome for outcome in outcomes if outcome.status != "done"]
        if check and stopped:
            error = RefusedError if any(outcome.status == "failed" for outcome in stopped) else WaitingError
            raise error("\n".join(by_message((outcome.index, outcome.message) for outcome in stopped)))
        ran = frame([asdict(o) | {"level": o.level and float(o.level)} for o in outcomes], RunOutcome)
        ran["decimals"] = [len((o.level or "").partition(".")[2]) for o in outcomes]
        ran.attrs["decimals"] = {"level": "decimals"}
        return ran


def _given_up(index_id: str, why: str) -> RunOutcome:
    return RunOutcome(index_id, "failed", message=why)


def _part_of(progress: Progress, before: int, size: int, whole: int) -> Progress:
    """Reports one generation's progress as part of the whole run's, in thousandths of an index."""
    return lambda label, done, total: progress(
        label, 1000 * before + 1000 * size * done // total, 1000 * whole
    )
