"""The evening's work in one call."""

from collections.abc import Iterator
from datetime import date
from typing import TypedDict

from ...application.distribute.series import Request
from ...application.ledger.lineage import in_dependency_order
from ...application.operate.close import (
    SERIES,
    DayRow,
    Refusal,
    day_row,
    files_seen,
    held_by_files,
    is_withdrawn,
)
from ...application.operate.load import Receipt, load
from ...application.operate.run import generations, run
from ...domain.advice import step
from ...domain.errors import InputError, RefusedError
from ...domain.inputs.kinds import KINDS
from ..files.inbox import InboxFile, list_inbox
from ..garbage import collecting_rarely
from .arguments import Day, File, day_of, ids_in
from .distribute import DistributeApi
from .frames import Report, frame
from .operate import delivered


class InboxRow(TypedDict):
    file: str
    status: str  # loaded, unchanged or refused
    rows: int | None  # that were new or changed
    message: str | None


class CloseApi(DistributeApi):
    def close_day(self, *ids: str, date: Day, inbox: File, out: File) -> Report:
        """Load what is new in `inbox`, check, run through `date`, and distribute to `out`. Safe to repeat.

        The fact `status` is "waiting" while an index that is open that day lacks its level, "refused" if
        only a file could not be loaded, and otherwise "closed" or "holiday".
        """
        day, session = day_of(date), self._session()
        chosen = [each for generation in in_dependency_order(session, ids_in(ids)) for each in generation]
        files, warnings = list_inbox(inbox)
        refusals = list[Refusal]()
        with collecting_rarely():
            taken = list(self._load_new(files, day, refusals))
            if not chosen:
                raise InputError(f"the inbox is loaded, but no index is defined; start with {step('define')}")
            stopped = self._run_unless_held(chosen, day, refusals, warnings)
            session = self._session()  # one for both, so that each index is loaded once
            rows = [day_row(session, index, day, stopped) for index in session.indices(sorted(chosen))]
            issues = self._distributed(session, out, Request(self._listed(ids_in(ids)), to=day))
        if any(row["status"] == "waiting" for row in rows):
            warnings += [
                f"{file.place} was loaded and then withdrawn. If it is right after all: {_correcting(file)}"
                for file in files
                if file.day == day and is_withdrawn(session, file.kind, file.source, day)
            ]
        states = {row["status"] for row in rows}
        status = "closed" if states & {"published", "withheld"} else "holiday"
        status = "waiting" if "waiting" in states else "refused" if refusals else status
        facts = {"date": day, "status": status, "warnings": warnings}
        tables = {"files": frame(taken, InboxRow), "indices": frame(rows, DayRow), "issues": issues}
        out_now = sum(row["status"] == "published" for row in rows)
        return Report(f"Close of {day}: {out_now:,} of {len(rows):,} indices have its level", facts, tables)

    def _load_new(self, files: list[InboxFile], day: date, refusals: list[Refusal]) -> Iterator[InboxRow]:
        """Each file by itself, so that one bad file keeps out no other. Those named for a later day wait."""
        seen = files_seen(self._session())
        for file in files:
            if (file.kind, file.source, file.name, file.sha256) in seen or (file.day or day) > day:
                continue
            kind, receipt = KINDS[file.kind], Receipt(file.name, file.sha256)
            try:
                deliveries = delivered(kind, [file.path], file.options)
                loaded = load(self._connection, kind, file.source, deliveries, False, receipt)
            except (InputError, RefusedError) as error:
                is_revision = isinstance(error, RefusedError)
                refusals.append(
                    Refusal(file.place, kind.name, file.source, file.day, is_revision and kind.name in SERIES)
                )
                way = (
                    f"To record this file as a correction: {_correcting(file)}"
                    if is_revision
                    else "Mend it or remove it"
                )
                yield {"file": file.place, "status": "refused", "rows": None, "message": f"{error}\n{way}"}
            else:
                rows = sum(row["new"] + row["changed"] for row in loaded)
                said = "; ".join(warning for row in loaded for warning in row["warnings"]) or None
                yield {
                    "file": file.place,
                    "status": "loaded" if rows else "unchanged",
                    "rows": rows,
                    "message": said,
                }

    def _run_unless_held(
        self, ids: list[str], day: date, refusals: list[Refusal], warnings: list[str]
    ) -> dict[str, str]:
        """Returns why each index stopped where it did."""
        held = held_by_files(self._session(), refusals)
        stopped = {
            each: f"{place} was refused; mend it, or take it out of the inbox" for each, place in held.items()
        }
        free = [each for each in ids if each not in held]
        for generation in generations(self._connection, free, "stop") if free else ():
            for outcome in run(self._connection, generation, day, "stop", self._progress, always_hold=True):
                stopped[outcome.index] = outcome.message
                warnings += [f"{outcome.index} {warning}" for warning in outcome.warnings]
        return stopped


def _correcting(file: InboxFile) -> str:
    return step("correct", file.kind, file.path, source=file.source, **file.options, reason="TEXT")
