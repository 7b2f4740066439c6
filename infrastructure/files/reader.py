"""The one way in: files, folders and DataFrames, read as checked tables of a kind of input."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from ...domain.advice import option
from ...domain.days import NO_DAY, day_number
from ...domain.errors import InputError, Problem
from ...domain.inputs.kinds import Kind
from ...domain.inputs.plausibility import doubts
from ...domain.inputs.table import Delivery, is_blank, take
from ...domain.inputs.validation import faults
from ...domain.text import listed
from . import duplicates
from .arrow import pa
from .draft import Draft, Need, Request
from .findings import Findings, OtherKindError, UnreadableError, printable, quoted
from .formats import detect, records
from .layouts import choose, native, treasury
from .options import ReadOptions
from .sources import Source, opened
from .values.numbers import UNIT_POWERS

if TYPE_CHECKING:
    from typing import TypeAlias

    import pandas as pd

    Input: TypeAlias = str | os.PathLike[str] | pd.DataFrame

READERS = 4  # each holds one unpacked file in memory
_DEFAULTS = ReadOptions()


@dataclass
class _File:
    source: Source  # without its data
    findings: Findings
    draft: Draft | None = None
    passed_over: str = ""


def read(
    kind: Kind, sources: "Sequence[Input]", options: ReadOptions = _DEFAULTS, *, need: Need = "all"
) -> list[Delivery]:
    """One delivery for each file, or one InputError with the problems of them all."""
    _check_options(kind, options)

    def files_in(source: "Input") -> list[_File]:
        return list(_files(kind, source, options, need))

    # Unpacking and splitting release the interpreter's lock, so files are read side by side.
    with ThreadPoolExecutor(min(READERS, os.cpu_count() or 1)) as pool:
        files = [file for batch in pool.map(files_in, sources) for file in batch]

    _tell_namesakes_apart(files)
    drafts = [file.draft for file in files if file.draft and not file.findings.undecided]
    drafts = treasury.combine(kind, drafts)
    for draft in drafts:
        _finish(kind, draft, need)
    duplicates.compare_files(kind, drafts)
    problems = [p for file in files for p in sorted(file.findings.problems, key=lambda p: p.row or 0)]
    if problems or not any(len(draft.rows) for draft in drafts):
        raise InputError(list(dict.fromkeys(problems)) or _nothing_read(kind, files))
    if passed := [f"{file.findings.file} ({file.passed_over})" for file in files if file.passed_over]:
        drafts[0].findings.warn(f"files passed over: {listed(passed)}")
    return [_delivery(file.source, file.draft) for file in files if file.draft]


def _check_options(kind: Kind, options: ReadOptions) -> None:
    names = [column.name for column in native.columns_of(kind)]
    causes = [
        f"{option('columns')} {name}: {kind.name} has no such column; it has {', '.join(names)}"
        for name in native.chosen_columns(options)
        if name not in names
    ]
    with_units = [name for name in names if name in UNIT_POWERS]
    for name, unit in options.units.items():
        if name not in with_units:
            cause = f"the columns of {kind.name} that take a unit are: {', '.join(with_units) or 'none'}"
            causes.append(f"{option('units')} {name}: {cause}")
        elif unit not in UNIT_POWERS[name]:
            units = ", ".join(UNIT_POWERS[name])
            causes.append(f"{option('units', {name: unit})}: the units of {name} are {units}")
    if kind.name != "amounts" and (options.available_from or options.available_lag is not None):
        causes.append(f"{option('available_from')} and {option('available_lag')} apply only to amounts")
    if causes:
        raise InputError([Problem(cause) for cause in causes])


def _files(kind: Kind, given: "Input", options: ReadOptions, need: Need) -> Iterator[_File]:
    if isinstance(given, str | os.PathLike):
        frame, sources = None, opened(given)
    elif hasattr(given, "columns"):
        frame, sources = given, [Source("DataFrame", member=False)]
    else:
        raise InputError(f"a source must be a path or a DataFrame, not {type(given).__name__}")
    for source in sources:
        file = _File(replace(source, data=b""), Findings(source.name, options))
        try:
            if source.ignored:
                raise OtherKindError("not a data file")
            if source.failure:
                raise UnreadableError(source.failure)
            if frame is None:
                grids = detect.grids(source.data, file.findings)
            else:
                grids = [records.from_frame(frame)]
                file.source = replace(source, sha256=records.fingerprint(grids[0]))
            file.draft = choose.drafted(Request(kind, need, file.findings, source.member), grids)
        except UnreadableError as error:
            if source.member and isinstance(error, OtherKindError):
                file.passed_over = error.cause
            else:
                file.findings.error(error.cause, error.row)
        except InputError as error:
            file.findings.problems += error.problems
        except (pa.ArrowException, MemoryError) as error:
            file.findings.error(f"it cannot be read as a table ({quoted(str(error) or 'out of memory')})")
        yield file


def _tell_namesakes_apart(files: list[_File]) -> None:
    names = Counter(file.source.name for file in files)
    for position, file in enumerate(files, 1):
        if names[file.source.name] > 1:
            place = printable(file.source.place)
            name = f"DataFrame {position}" if place == "DataFrame" else place
            file.findings.file = name
            file.findings.problems = [replace(problem, file=name) for problem in file.findings.problems]


def _finish(kind: Kind, draft: Draft, need: Need) -> None:
    findings = draft.findings
    if kind.name == "amounts":
        _date_availability(draft)
    wanted = kind.key if need == "keys" else kind.columns
    draft.table = {column.name: draft.table[column.name] for column in wanted if column.name in draft.table}
    # Rows with no key cannot be sorted, but their other faults are still worth listing.
    keyless = np.logical_or.reduce([is_blank(draft.table[column.name]) for column in kind.key])
    if keyless.any():
        _report_faults(kind, replace(draft, table=take(draft.table, keyless), rows=draft.rows[keyless]), need)
        draft.keep(~keyless)
    duplicates.settle(kind, draft)
    _report_faults(kind, draft, need)
    for doubt in doubts(kind, draft.table):
        row = None if doubt.row is None else int(draft.rows[doubt.row])
        way = f"; pass {option('units', {doubt.column: doubt.unit})}" if doubt.unit else ""
        tell = findings.doubt if doubt.sure else findings.warn
        tell(doubt.cause + way, row, draft.header(doubt.column))


def _report_faults(kind: Kind, draft: Draft, need: Need) -> None:
    refused = draft.findings.refused
    found = sorted(faults(kind, draft.table, partial=need != "all"), key=lambda fault: fault.column)
    unread = set[int]().union(*refused.values())
    for column, group in groupby(found, lambda fault: fault.column):
        header = draft.header(column)
        new = sorted(
            (row, fault.cause)
            for fault in group
            if (row := int(draft.rows[fault.row])) not in refused[header]
            and not (row in unread and fault.cause.startswith("the row needs"))
        )
        draft.findings.errors((cause for _, cause in new), [row for row, _ in new], header)


def _date_availability(draft: Draft) -> None:
    """Give each figure its day of publication: the file's, else the one in the options."""
    table, options = draft.table, draft.findings.options
    stated = None
    if options.available_from:
        stated = np.full(len(draft.rows), day_number(options.available_from))
    elif options.available_lag is not None:
        stated = np.where(table["date"] == NO_DAY, NO_DAY, table["date"] + options.available_lag)
    if "soma" in table and "available_from" in table and "soma_available_from" not in table:
        table["soma_available_from"] = table["available_from"]
        if "outstanding" not in table:
            del table["available_from"]
    for figure, column in (("outstanding", "available_from"), ("soma", "soma_available_from")):
        if figure in table and (days := table.get(column, stated)) is not None:
            days = days if stated is None else np.where(days == NO_DAY, stated, days)
            table[column] = np.where(np.isnan(table[figure]), NO_DAY, days)


def _nothing_read(kind: Kind, files: list[_File]) -> list[Problem]:
    problems: list[Problem] = []
    for file in files:
        left_out = [text for text in file.findings.warnings + file.findings.notes if "left out" in text]
        why = "; ".join(filter(None, [file.passed_over, *left_out]))
        cause = f"it has no rows of {kind.name}" + (f" ({why})" if why else "")
        problems.append(Problem(cause, file.findings.file))
    return problems or [Problem("no file was given")]


def _delivery(source: Source, draft: Draft) -> Delivery:
    return Delivery(
        table=draft.table,
        rows=draft.rows,
        file=source.name,
        sha256=source.sha256,
        layout=draft.layout,
        rows_read=draft.rows_read,
        rows_skipped=draft.rows_skipped,
        notes=tuple(draft.findings.notes),
        warnings=tuple(draft.findings.warnings),
    )
