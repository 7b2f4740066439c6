"""Printing answers: tables for people, CSV and JSON for programs."""

import json
import sys
from dataclasses import replace
from decimal import Decimal
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..infrastructure.documents.cells import heading, is_number, readable
from .shared import Exit, Format, inert, say

if TYPE_CHECKING:
    import pandas as pd

    from ..infrastructure.api.frames import Outcome, Report

_ROWS_IN_AN_OUTCOME = 20


def show(frame: "pd.DataFrame", format: Format, output: Path | None = None, brief: str = "") -> None:
    """`brief` names the columns of the table for people, each optionally as column:heading."""
    from ..infrastructure.files import writer

    frame = as_published(frame)
    if output:
        writer.write(frame, output, None if format is Format.table else format.value)
        say(f"Wrote {len(frame):,} rows to {output}")
    elif format is Format.table:
        print(table(frame, brief)) if len(frame) else say("Nothing to list.")
    else:
        sys.stdout.write(
            {"csv": writer.to_csv, "json": writer.to_json, "jsonl": writer.to_jsonl}[format](frame)
        )


def as_published(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Rounded figures keep their trailing zeros. The decimals are a number, or the column that has them."""
    decimals: dict[str, int | str] = frame.attrs.get("decimals", {})
    for name, places in decimals.items():
        if name in frame and len(frame):
            each: list[int] = frame[places].tolist() if isinstance(places, str) else [places] * len(frame)
            values: list[float] = frame[name].astype(float).tolist()
            fixed: Any = [
                None if isnan(v) else Decimal(f"{v:.{n}f}") for v, n in zip(values, each, strict=True)
            ]
            frame = frame.assign(**{name: fixed})
    return frame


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
    from ..infrastructure.files import writer

    facts = frame([{"title": report.title} | report.facts])
    if output or format in (Format.csv, Format.jsonl):
        show(report.tables.get(main, facts), format, output)
    elif format is Format.json:
        whole = json.loads(writer.to_json(facts))[0] | {
            n: json.loads(writer.to_json(t)) for n, t in report.tables.items()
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
                print(
                    f"\n{heading(name).capitalize()}\n{table(rows.iloc[:most], (brief or {}).get(name, ''))}"
                )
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


def table(frame: "pd.DataFrame", brief: str = "") -> str:
    """Columns that are blank throughout are left out."""
    wanted = [entry.partition(":") for entry in brief.split() or map(str, frame.columns)]
    columns: list[list[str]] = []
    for name, _, title in wanted:
        values: list[Any] = (
            frame[name].astype(object).where(frame[name].notna(), None).tolist() if name in frame else []
        )
        cells = [inert(readable(value, name)) for value in values]
        if any(cells):
            cells.insert(0, title or name)
            width, numeric = max(map(len, cells)), any(map(is_number, values))
            columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
