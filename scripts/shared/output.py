"""Printing answers: tables for people, CSV and JSON for programs."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import StrEnum
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...infrastructure.documents.cells import heading, is_number, readable
from ...infrastructure.files.streams import use_utf8
from . import Exit, inert, say
from .commands import Provided, flag

if TYPE_CHECKING:
    import pandas as pd

    from ...infrastructure.api.frames import Outcome, Report
    from ...infrastructure.files.printing import Columns

IMPACT = {"levels": "index date old_level new_level difference_bp change"}
_ROWS_IN_AN_OUTCOME = 20


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    jsonl = "jsonl"


_Format = Annotated[Format, flag("--format", "csv, json and jsonl have every column, unrounded.")]
_File = Annotated[
    Path | None, flag("--output -o FILE", "Write a .csv, .json, .jsonl, .parquet or .xlsx file.")
]


@dataclass(frozen=True)
class Printer:
    """Each method first closes the context, and with it the ledger and the progress bar.

    `brief` names the columns of a table for people, each optionally as column:heading.
    """

    context: typer.Context
    format: _Format = Format.table
    file: _File = None

    @property
    def for_people(self) -> bool:
        return self.format is Format.table and not self.file

    def say(self, message: str) -> None:
        self.context.close()
        say(message)

    def print(self, text: object, end: str = "\n") -> None:
        self.context.close()
        print(text, end=end)

    def table(self, frame: "pd.DataFrame", brief: str = "") -> None:
        from ...infrastructure.files.writer import columns_of, write

        self.context.close()
        columns, decimals = columns_of(frame), frame.attrs.get("decimals", {})
        if self.file:
            published: dict[str, Any] = _as_published(columns, decimals)
            write(
                frame.assign(**published),
                self.file,
                None if self.format is Format.table else self.format.value,
            )
            say(f"Wrote {len(frame):,} rows to {self.file}")
        else:
            self.columns(columns, decimals, brief)

    def columns(self, columns: "Columns", decimals: Mapping[str, int | str], brief: str) -> None:
        """A table on stdout, without importing pandas."""
        from ...infrastructure.files.printing import PRINTERS

        columns = columns | _as_published(columns, decimals)
        if self.format is not Format.table:
            use_utf8()  # even on a terminal
            self.print(PRINTERS[self.format](columns), end="")
        elif any(columns.values()):
            self.print(_aligned(columns, brief))
        else:
            self.say("Nothing to list.")

    def report(
        self, report: "Report", main: str = "", brief: dict[str, str] | None = None, most: int | None = None
    ) -> None:
        """Files, CSV and JSON lines hold one table: that named `main`, or else the facts as one row."""
        from ...infrastructure.api.frames import frame
        from ...infrastructure.files.printing import to_json
        from ...infrastructure.files.writer import columns_of

        facts = frame([{"title": report.title} | report.facts])
        if self.file or self.format in (Format.csv, Format.jsonl):
            self.table(report.tables.get(main, facts))
        elif self.format is Format.json:
            tables = {name: json.loads(to_json(columns_of(rows))) for name, rows in report.tables.items()}
            self.print(json.dumps(json.loads(to_json(columns_of(facts)))[0] | tables, indent=2))
        else:
            self.print(inert(report.title))
            stated = {heading(n): text for n, value in report.facts.items() if (text := readable(value, n))}
            for name, text in stated.items():
                print(f"  {name:<{max(map(len, stated))}}  {inert(text)}")
            for name, rows in report.tables.items():
                if len(rows):
                    print(f"\n{heading(name).capitalize()}")
                    print(_aligned(columns_of(rows.iloc[:most]), (brief or {}).get(name, "")))
                if most and len(rows) > most:
                    print(f"and {len(rows) - most:,} more; --format json gives them all")

    def outcome(self, outcome: "Outcome", voting: bool = False) -> None:
        """Exits with 3 if the act now waits for a committee, unless this was a vote on it."""
        from ...domain.ledger.committees import SECOND_OPERATOR

        number, deciders = outcome.proposal, f"the committee {' and '.join(outcome.committees)}"
        voters = "Members vote"
        if SECOND_OPERATOR in outcome.committees:
            deciders, voters = SECOND_OPERATOR, "Any other operator approves it"
        warnings = outcome.facts.get("warnings", ())
        facts = {"status": outcome.status, "proposal": number, "number": outcome.number} | outcome.facts
        facts |= {"warnings": None} if self.for_people else {}
        tables = {} if voting and self.for_people else outcome.tables
        self.report(replace(outcome, facts=facts, tables=tables), "levels", IMPACT, _ROWS_IN_AN_OUTCOME)
        for warning in warnings:
            say(f"warning: {warning}")
        if outcome.status == "dry-run":
            decision = (
                f" {deciders[0].upper()}{deciders[1:]} would have to decide." if outcome.committees else ""
            )
            say(f"Dry run: nothing was recorded.{decision}")
        elif outcome.status == "proposed" and voting:
            say(f"Recorded. Proposal {number} is still open. `indexledger committee agenda` says why.")
        elif outcome.status == "proposed":
            vote = f"indexledger --actor NAME committee vote {number} approve"
            say(f"Proposal {number} waits for {deciders}. {voters} with `{vote}`.")
            say("Whoever has a key gives it too, with --key FILE after their name.")
            raise typer.Exit(Exit.WAITING)


def _plain(context: typer.Context) -> Printer:
    return Printer(context)


def _formatted(context: typer.Context, format: _Format = Format.table) -> Printer:
    return Printer(context, format)


Plain = Annotated[Printer, Provided(_plain)]
Formatted = Annotated[Printer, Provided(_formatted)]  # adds --format
JsonByDefault = Annotated[Printer, Provided(partial(_formatted, format=Format.json))]
Exportable = Annotated[Printer, Provided(Printer)]  # adds --format and --output


def _as_published(columns: "Columns", decimals: Mapping[str, int | str]) -> "Columns":
    """Rounded figures with their trailing zeros. `decimals` gives a count, or the column that holds one."""
    published: Columns = {}
    for name, places in decimals.items():
        if values := columns.get(name):
            counts = zip(values, columns[places] if isinstance(places, str) else repeat(places), strict=False)
            published[name] = [None if v is None else Decimal(f"{float(v):.{n}f}") for v, n in counts]
    return published


def _aligned(columns: "Columns", brief: str) -> str:
    """Columns that are blank throughout are left out."""
    aligned: list[list[str]] = []
    for name, _, title in (entry.partition(":") for entry in brief.split() or columns):
        values = columns.get(name, [])
        cells = [inert(readable(value, name)) for value in values]
        if any(cells):
            cells.insert(0, title or name)
            width, numeric = max(map(len, cells)), any(map(is_number, values))
            aligned.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))
