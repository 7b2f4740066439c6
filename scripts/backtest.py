"""The command that tries a rulebook."""

from typing import Annotated

from .operate import OnMissing, say_how_it_went, section
from .shared import args
from .shared.commands import argument, flag
from .shared.output import Exportable
from .shared.store import Ledger

__all__ = ["section"]


@section.command
def backtest(
    ledger: Ledger,
    out: Exportable,
    rulebook: Annotated[str, argument("RULEBOOK", "A built-in name or a TOML file, which may be a family.")],
    settings: args.RuleSettings,
    base_date: args.BaseDate = None,
    base_level: args.BaseLevel = None,
    to: args.To = None,
    parent: args.Parent = None,
    on_missing: Annotated[
        OnMissing, flag("--on-missing", "At an open day with no prices: stop, or carry the last.")
    ] = OnMissing.stop,
) -> None:
    """Calculate a rulebook or a family, and record nothing.

    It gives the levels that define and run would, but does not check the inputs.
    """
    tried = ledger.backtest(
        rulebook,
        base_date=base_date,
        base_level=base_level,
        to=to,
        parent=parent,
        settings=settings,
        on_missing=on_missing.value,
        check=False,
    )
    out.table(tried.levels, "index date level exact daily_return:day% mtd_return:month% yield duration")
    say_how_it_went(tried.indices)
