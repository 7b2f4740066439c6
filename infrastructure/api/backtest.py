"""Trying a rulebook without recording it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...application.operate.backtest import Trial, trial_of
from ...application.operate.run import OnMissing
from ...application.ports import Progress
from ...application.views import backtest as views
from ...application.views.rows import Row
from ...application.views.statistics import StatisticsRow
from ...domain.errors import RefusedError, WaitingError
from ...domain.rules.family import Family
from ...domain.text import by_message
from ..garbage import collecting_rarely
from ..rulebooks.files import default_id, name_of, read_one_or_family
from .arguments import Day, File, day_of
from .base import BaseApi
from .frames import frame
from .operate import overrides_of


@dataclass(frozen=True, eq=False)
class Backtest:
    """`levels` has a row for each index and day, and `indices` each one's status, message and warnings.

    `holdings` and `statistics` are calculated when first read, from the inputs that the levels had.
    """

    levels: pd.DataFrame
    indices: pd.DataFrame
    _trial: Trial = field(repr=False)
    _progress: Progress = field(repr=False)

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """What each index holds after each rebalance."""
        session, histories = self._trial.session, self._trial.histories(self._progress)
        with collecting_rarely():
            parts = ((each.id, held) for each in histories for held in views.holding_columns(session, each))
            return _stacked(parts, views.HOLDINGS)

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """The factsheet's, for each index and period."""
        session, histories = self._trial.session, self._trial.histories(self._progress)
        with collecting_rarely():
            rows = [row for each in histories for row in views.statistics_rows(session, each)]
        return frame(rows) if rows else frame([], StatisticsRow).assign(index=[])


class BacktestApi(BaseApi):
    def backtest(
        self,
        rulebook: File,
        *,
        base_date: Day | None = None,
        base_level: float | None = None,
        to: Day | None = None,
        parent: str | None = None,
        settings: Mapping[str, Any] | None = None,
        on_missing: OnMissing = "stop",
        check: bool = True,
    ) -> Backtest:
        """Calculate a rulebook or a family as `define` and `run` would, and record nothing.

        With `check`, an index that must wait or has failed raises; without it, see the result's `indices`.
        """
        rules = read_one_or_family(rulebook, overrides_of(base_date, base_level, parent, settings))
        members = rules.members if isinstance(rules, Family) else {default_id(rulebook): rules}
        trial = trial_of(self._session(), members, name_of(rulebook), day_of(to), on_missing)
        result = _calculated(trial, self._progress)
        if check and len(stopped := result.indices[result.indices["status"] != "done"]):
            error = RefusedError if "failed" in set(stopped["status"]) else WaitingError
            raise error("\n".join(by_message(zip(stopped["index"], stopped["message"], strict=True))))
        return result


def _calculated(trial: Trial, progress: Progress) -> Backtest:
    parts, outcomes = list[tuple[str, views.Columns]](), list[Row]()
    with collecting_rarely():
        for history in trial.histories(progress):
            parts.append((history.id, columns := views.level_columns(history)))
            outcome = {"index": history.id, "status": history.status, "days": len(columns["date"])}
            outcomes.append(outcome | {"message": history.message, "warnings": views.warnings_of(history)})
    levels = _stacked(parts, views.LEVELS)
    levels.attrs["decimals"] = {"level": "decimals"}
    return Backtest(levels, frame(outcomes), trial, progress)


def _stacked(parts: Iterable[tuple[str, views.Columns]], names: str) -> pd.DataFrame:
    if not (listed := list(parts)):
        return pd.DataFrame(columns=["index", *names.split()])
    ids = np.array([index_id for index_id, _ in listed], dtype=object)
    columns = {"index": ids.repeat([len(part["date"]) for _, part in listed])}
    columns |= {name: np.concatenate([part.pop(name) for _, part in listed]) for name in names.split()}
    columns["date"] = columns["date"].astype("datetime64[D]").astype("datetime64[s]")
    return pd.DataFrame(columns, copy=False)
