"""Sending files to clients, and checking them."""

import os
from collections.abc import Iterable
from dataclasses import asdict

import pandas as pd

from ...application.distribute.factsheet import factsheet
from ...application.distribute.send import IssueRow, distribute
from ...application.distribute.series import Request
from ...application.ledger.session import Session
from ...application.views.statistics import StatisticsRow, statistics
from ..distribution.check import Check, Difference
from ..distribution.folder import DiskFolder
from ..distribution.press import FilePress
from ..files.atomic import atomic
from ..garbage import collecting_rarely
from ..signing import public_key_in
from .arguments import Day, File, Moment, day_of, ids_in, span_of
from .base import BaseApi
from .frames import frame


class DistributeApi(BaseApi):
    def distribute(
        self, folder: File, *ids: str, to: Day | None = None, start: Day | None = None, parquet: bool = False
    ) -> pd.DataFrame:
        """Write what the folder lacks, signed with the key the ledger was opened with, if any.

        Each of its issues has a row, whose status is "written", "restored" or "found". A new folder is for
        the `ids`, by default all, and has issues from `start`, by default for the last three months.
        """
        request = Request(self._listed(ids_in(ids)), *span_of(start, to), parquet)
        return self._distributed(self._session(), folder, request)

    def _distributed(self, session: Session, folder: File, request: Request) -> pd.DataFrame:
        with collecting_rarely():
            rows = distribute(session, DiskFolder(folder), FilePress(), request, self._progress)
        return frame(rows, IssueRow)

    def factsheet(self, id: str, file: File, date: Day | None = None) -> None:
        """Write one self-contained HTML page on an index as of a day; by default its latest."""
        from ..documents.factsheet import factsheet_html  # Jinja is slow to import

        html = factsheet_html(factsheet(self._session(), id, day_of(date)))
        with atomic(file) as temporary:
            temporary.write_text(html, encoding="utf-8")

    def statistics(self, id: str, date: Day | None = None, *, known_at: Moment | None = None) -> pd.DataFrame:
        """The factsheet's returns, risk and turnover in percent, by period up to a day and by year."""
        return frame(statistics(self._session(known_at), id, day_of(date)), StatisticsRow)


def check(folder: File, *, public_key: File | Iterable[File] | None = None) -> pd.DataFrame:
    """How a distributed folder differs from what it says of itself. Empty means sound. It needs no store.

    `public_key` is the administrator's, or a list if several people distribute.
    """
    files = [public_key] if isinstance(public_key, str | os.PathLike) else list(public_key or ())
    checked = Check(DiskFolder(folder), [public_key_in(file) for file in files])
    found = frame([asdict(difference) for difference in checked.differences], Difference)
    found.attrs.update(issues=checked.issues, unsigned=checked.unsigned, public_key=checked.public_key)
    return found
