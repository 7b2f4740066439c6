"""The `demo` command."""

import shlex
import sys
from pathlib import Path
from shutil import which
from typing import Annotated

import typer

from .shared import Exit, inert
from .shared.commands import Section, flag
from .shared.output import Plain
from .shared.store import Settings

section = Section("Start here")
Folder = Annotated[Path, flag("--folder DIR", "Where to put it.")]


@section.command
def demo(context: typer.Context, out: Plain, folder: Folder = Path("indexledger-demo")) -> None:
    """Run a synthetic market end to end, with no network.

    It writes input files that you can copy, runs every built-in index, corrects a bad price by a
    committee's vote, and replays the lot. An earlier demo there is replaced, unless you added to it.
    """
    from ..infrastructure.synthetic.demo import Demo

    settings: Settings = context.obj
    # $INDEXLEDGER_STORE may name a real ledger, so only an explicit --store is used.
    story = Demo(folder, settings.store if settings.store_was_given else None)
    print("indexledger demo. Every security, price and level here is SYNTHETIC.\n")
    for step in story.steps():
        print(f"- {inert(step)}", flush=True)
    print()
    out.table(story.results, "id date level mtd_return:month% yield duration replay")

    program = "indexledger" if which("indexledger") else shlex.quote(sys.argv[0])
    start = f"{program} --store {shlex.quote(story.store_name)}"
    print("\nNext, try:")
    for command in (
        "status",
        f"levels {story.index} --from {story.bad_day} --view first",
        f"explain {story.index} {story.bad_day}",
        "corrections 1",
        "committee agenda",
    ):
        print(f"  {start} {command}")
    print(f"\nTo open this ledger in the review console:\n  {start} serve")
    if set(story.results["replay"]) != {"identical"} or story.faults:
        raise typer.Exit(Exit.DIFFERENCE)
