"""Printing answers: tables for people, CSV and JSON for programs."""

import json
import sys
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..infrastructure.documents.cells import heading, is_number, readable
from .shared import Exit, Format, inert, say

if TYPE_CHECKING:
    import pandas as pd

    from ..infrastructure.api.frames import Outcome, Report
    from ..infrastructure.files.printing import Columns

_ROWS_IN_AN_OUTCOME = 20


def show(frame: "pd.DataFrame", format: Format, output: Path | None = None, brief: str = "") -> None:
    """`brief` names the columns of the table for people, each optionally as column:heading."""
    from ..infrastructure.files.writer import columns_of, write

    columns, decimals = columns_of(frame), frame.attrs.get("decimals", {})
    if output:
        published: dict[str, Any] = _as_published(columns, decimals)
        write(frame.assign(**published), output, None if format is Format.table else format.value)
        say(f"Wrote {len(frame):,} rows to {output}")
    else:
        show_columns(columns, decimals, format, brief)


def show_columns(columns: "Columns", decimals: Mapping[str, int | str], format: Format, brief: str) -> None:
    from ..infrastructure.files.printing import PRINTERS

    columns = columns | _as_published(columns, decimals)
    if format is not Format.table:
        sys.stdout.write(PRINTERS[format](columns))
    elif any(columns.values()):
        print(_table(columns, brief))
    else:
        say("Nothing to list.")


def _as_published(columns: "Columns", decimals: Mapping[str, int | str]) -> "Columns":
    """Rounded figures keep their trailing zeros. The decimals are a number, or the column that has them."""
    return {
        name: [
            None if value is None else Decimal(f"{float(value):.{n}f}")
            for value, n in zip(
                columns[name], columns[places] if isinstance(places, str) else repeat(places), strict=False
            )
        ]
        for name, places in decimals.items()
        if columns.get(name)
    }


def show_report(
    report: "Report",
    format: Format,
    output: Path | None = None,
    main: str = "",
    brief: dict[str, str] | None = None,
    most: int | None = None,
) -> None:
    """A format that holds one table gets `main`, or else the facts as a single row."""
    from ..infrastructure.api.frames import frame
    from ..infrastructure.files.printing import to_json
    from ..infrastructure.files.writer import columns_of

    facts = frame([{"title": report.title} | report.facts])
    if output or format in (Format.csv, Format.jsonl):
        show(report.tables.get(main, facts), format, output)
    elif format is Format.json:
        whole = json.loads(to_json(columns_of(facts)))[0] | {
            n: json.loads(to_json(columns_of(t))) for n, t in report.tables.items()
        }
        print(json.dumps(whole, indent=2))
    else:
        print(inert(report.title))
        stated = {
            heading(name): text for name, value in report.facts.items() if (text := readable(value, name))
        }
        for name, text in stated.items():
            print(f"  {name:<{max(map(len, stated))}}  {inert(text)}")
        for name, rows in report.tables.items():
            if len(rows):
                print(f"\n{heading(name).capitalize()}")
                print(_table(columns_of(rows.iloc[:most]), (brief or {}).get(name, "")))
            if most and len(rows) > most:
                print(f"and {len(rows) - most:,} more; --format json gives them all")


def show_outcome(
    outcome: "Outcome", format: Format = Format.table, output: Path | None = None, voting: bool = False
) -> None:
    """Exits with 3 if the act now waits for a committee, unless this was a vote on it."""
    facts = {"status": outcome.status, "proposal": outcome.proposal, "number": outcome.number} | outcome.facts
    tables = {} if voting and format is Format.table else outcome.tables
    brief = {"levels": "index date old_level new_level difference_bp"}
    show_report(
        replace(outcome, facts=facts, tables=tables), format, output, "levels", brief, _ROWS_IN_AN_OUTCOME
    )
    deciders = " and ".join(outcome.committees)
    if outcome.status == "dry-run":
        say(
            "Dry run: nothing was recorded."
            + (f" The committee {deciders} would have to decide." if deciders else "")
        )
    elif outcome.status == "proposed" and voting:
        say(f"Recorded. Proposal {outcome.proposal} is still open. `indexledger committee agenda` says why.")
    elif outcome.status == "proposed":
        say(
            f"Proposal {outcome.proposal} waits for the committee {deciders}. "
            f"Members vote with `indexledger --actor NAME committee vote {outcome.proposal} approve`."
        )
        raise typer.Exit(Exit.WAITING)


def _table(columns: "Columns", brief: str) -> str:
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
