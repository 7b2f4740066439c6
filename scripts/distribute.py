"""Commands that send files to clients, and check them."""

from pathlib import Path
from typing import Annotated

import typer

from ..domain.text import counted
from .shared import Exit, args, say
from .shared.commands import Section, argument, flag
from .shared.output import Exportable, Formatted, Plain
from .shared.store import Ledger

section = Section("Distribute")
Folder = Annotated[Path, argument("DIR", "The folder that clients read.")]
_AsOf = Annotated[str | None, flag("--date DATE", "Nothing later is used. By default the latest day.")]


@section.command
def distribute(
    ledger: Ledger,
    out: Formatted,
    folder: Folder,
    ids: Annotated[
        list[str] | None, argument("[ID]...", "By default those that the folder is for; for a new one, all.")
    ] = None,
    to: args.To = None,
    start: Annotated[
        str | None, flag("--from DATE", "The first day with an issue. By default three months back.")
    ] = None,
    parquet: Annotated[bool, flag("--parquet", "From now on, write Parquet beside each CSV file.")] = False,
) -> None:
    """Write each day's files for clients, signed with --key.

    It adds what is new, and makes lost files again. It is safe to repeat at any point.
    """
    issues = ledger.distribute(folder, *ids or (), to=to, start=start, parquet=parquet)
    made = issues[issues["status"] != "found"]
    if len(made) or not out.for_people:
        out.table(made if out.for_people else issues, "path status signed indices changes withheld")
    if issues.empty:
        out.say("No day has a level to send. `indexledger status` says what each index waits for.")
    elif made.empty:
        out.say(
            f"No new issue. {folder} has {counted(len(issues), 'issue')}, through {max(issues['date']):%F}."
        )
    elif not all(made[made["status"] == "written"]["signed"]):
        say("warning: these issues are unsigned; to sign, give --key FILE before the command")


@section.command
def check(
    out: Formatted,
    folder: Folder,
    public_key: Annotated[
        list[Path] | None, flag("--public-key FILE", "The administrator's. Repeat it if there are several.")
    ] = None,
) -> None:
    """Check a distributed folder's signatures, hashes and issues. It needs no store."""
    from ..infrastructure.api import distribute as api

    found = api.check(folder, public_key=public_key)
    if len(found) or not out.for_people:
        out.table(found)
    else:
        unsigned = f", {found.attrs['unsigned']:,} of them unsigned" if found.attrs["unsigned"] else ""
        out.print(f"Checked {counted(found.attrs['issues'], 'issue')}{unsigned}: no differences.")
    if not public_key and found.empty:
        who = (
            "without --public-key, anyone could have signed"
            if found.attrs["public_key"]
            else "nobody has signed"
        )
        say(f"warning: {who} this folder's catalogue")
    raise typer.Exit(Exit.DIFFERENCE if len(found) else Exit.DONE)


@section.command
def factsheet(
    ledger: Ledger,
    out: Plain,
    id: args.IndexId,
    file: Annotated[Path, argument("FILE.html")],
    date: _AsOf = None,
) -> None:
    """Write an index's factsheet as one HTML file, to print on A4."""
    ledger.factsheet(id, file, date)
    out.say(f"Wrote {file}")


@section.command
def statistics(
    ledger: Ledger, out: Exportable, id: args.IndexId, date: _AsOf = None, known_at: args.KnownAt = None
) -> None:
    """Print returns, risk and turnover by period and year, in percent."""
    brief = "period from to return annual_return annual_volatility max_drawdown turnover back_tested"
    out.table(ledger.statistics(id, date, known_at=known_at), brief)
