"""Commands that put decisions on an index to its committee, or take them at once where it has none."""

from typing import Annotated

from ..shared import args
from ..shared.commands import Section, argument, flag
from ..shared.output import Formatted
from ..shared.store import Ledger

section = Section("Decisions on indices")
Conclusion = Annotated[str, flag("--reason TEXT", "What was concluded. It is published.")]


@section.command
def change_methodology(
    ledger: Ledger,
    out: Formatted,
    id: Annotated[str, argument("ID", "The index; or several, as a,b,c or a pattern such as 'ust-*'.")],
    effective: Annotated[str, flag("--effective DATE", "The first day under the new rules.")],
    reason: args.Reason,
    settings: args.RuleSettings,
    rulebook: Annotated[
        str | None, argument("[RULEBOOK]", "The new version as a TOML file; or use --set.")
    ] = None,
    dry_run: args.DryRun = False,
) -> None:
    """Propose a new rulebook version, with a back-test.

    The effective day must leave the rulebook's notice period (30 days unless it says otherwise) after the
    index's latest level, and must still do so at the deciding vote. Earlier days keep their rules.
    """
    outcome = ledger.committee.change_methodology(
        id, effective, reason=reason, rulebook=rulebook, settings=settings, dry_run=dry_run
    )
    out.outcome(outcome)


@section.command
def discretion(
    ledger: Ledger,
    out: Formatted,
    id: args.SomeIndices,
    start: args.Start,
    reason: args.Reason,
    end: args.To = None,
    include: Annotated[list[str] | None, flag("--include SECURITY", "Select it despite the rules.")] = None,
    exclude: Annotated[list[str] | None, flag("--exclude SECURITY", "Leave it out.")] = None,
) -> None:
    """Propose a judgement where the rules are silent.

    --include and --exclude bind the selections made from --from to --to, or until further notice. Holdings
    change at the next rebalance; `committee rebalance` brings that forward.
    """
    outcome = ledger.committee.discretion(
        id, start, end, reason=reason, include=include or (), exclude=exclude or ()
    )
    out.outcome(outcome)


@section.command
def rebalance(
    ledger: Ledger, out: Formatted, id: args.SomeIndices, date: args.Date, reason: args.Reason
) -> None:
    """Propose an extraordinary rebalance.

    It is selected and applied at the close of DATE, if the rulebook allows one.
    """
    out.outcome(ledger.committee.rebalance(id, date, reason=reason))


@section.command
def review(ledger: Ledger, out: Formatted, id: args.SomeIndices, reason: Conclusion) -> None:
    """Propose the conclusion of the annual review."""
    out.outcome(ledger.committee.review(id, reason=reason))


@section.command
def suspend(
    ledger: Ledger, out: Formatted, id: args.SomeIndices, date: args.Date, reason: args.Reason
) -> None:
    """Propose to publish no level from a day on."""
    out.outcome(ledger.committee.suspend(id, date, reason=reason))


@section.command
def resume(
    ledger: Ledger, out: Formatted, id: args.SomeIndices, date: args.Date, reason: args.Reason
) -> None:
    """Propose to publish levels again from a day on."""
    out.outcome(ledger.committee.resume(id, date, reason=reason))


@section.command
def terminate(
    ledger: Ledger,
    out: Formatted,
    id: args.SomeIndices,
    date: Annotated[str, argument("DATE", "The day of the final level.")],
    reason: args.Reason,
    successor: Annotated[str | None, flag("--successor ID", "The index that takes its place.")] = None,
) -> None:
    """Propose to end an index and those derived from it.

    DATE must leave the rulebook's notice period (30 days unless it says otherwise) after the latest level,
    unless the index is suspended. Once approved, it cannot be undone.
    """
    out.outcome(ledger.committee.terminate(id, date, reason=reason, successor=successor))
