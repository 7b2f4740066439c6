"""Commands that mend errors and handle disruptions."""

from enum import StrEnum
from typing import Annotated

from .shared import args
from .shared.commands import Section, argument, flag
from .shared.output import Exportable, Formatted, Plain
from .shared.store import Ledger

section, price, disruption = Section("Correct"), Section("Commands"), Section("Commands")
section.group("price", "Review suspect prices, and accept, reject or override them.", price)
section.group("disruption", "Declare, review and end disruptions.", disruption)

Security = Annotated[
    str, argument("SECURITY", "Or another input, such as EURUSD; `prices` is the day's whole file.")
]
AnyKind = Annotated[str | None, flag("--kind KIND", "For a security's amounts or weights, not its price.")]
AnySource = Annotated[str | None, flag("--source NAME", "Needed only where several sources have the value.")]


class CorrectionTreatment(StrEnum):
    restate = "restate"
    prospective = "prospective"


class Treatment(StrEnum):
    carry = "carry"
    prices = "prices"
    no_level = "no-level"
    postpone = "postpone"


@section.command
def correct(
    ledger: Ledger,
    out: Exportable,
    kind: args.Kind,
    files: args.Files,
    reason: args.Reason,
    reading: args.Reading,
    source: AnySource = None,
    withdraw: Annotated[
        bool, flag("--withdraw", "Take these rows off the record; only keys are read.")
    ] = False,
    treatment: Annotated[
        CorrectionTreatment,
        flag("--treatment", "Restate past levels, or leave them and correct from today on."),
    ] = CorrectionTreatment.restate,
    complaint: Annotated[int | None, flag("--complaint N", "The complaint that it answers.", min=1)] = None,
    bound: Annotated[
        float | None, flag("--bound BP", "If it needs a vote: how far it may move later levels.", min=0)
    ] = None,
    dry_run: args.DryRun = False,
) -> None:
    """Correct inputs and restate every index that used them.

    The file needs only the key columns and those that change. Nothing published is erased. Where a
    committee must decide, this opens a proposal and exits with 3.
    """
    outcome = ledger.correct(
        kind,
        *files,
        reason=reason,
        source=source,
        withdraw=withdraw,
        treatment=treatment.value,
        complaint=complaint,
        bound=bound,
        dry_run=dry_run,
        **reading,
    )
    out.outcome(outcome)


@section.command
def recalculate(
    ledger: Ledger,
    out: Exportable,
    reason: args.Reason,
    ids: args.IndexIds = None,
    dry_run: args.DryRun = False,
) -> None:
    """Restate the levels that an upgrade has outdated.

    Derived indices follow, and nothing published is erased. Where a committee must decide, this opens a
    proposal and exits with 3.
    """
    out.outcome(ledger.recalculate(*ids or (), reason=reason, dry_run=dry_run))


@section.command
def corrections(
    ledger: Ledger,
    out: Exportable,
    number: Annotated[int | None, argument("[NUMBER]", "Show this one in full.")] = None,
) -> None:
    """List the corrections, or show one: before, after, who and why."""
    if number is None:
        brief = (
            "number recorded_at operator proposer approvers kind treatment first_day proposal reason indices"
        )
        out.table(ledger.corrections(), brief)
    else:
        out.report(ledger.correction(number), "levels")


@price.command
def findings(
    ledger: Ledger, out: Exportable, id: args.AnyIndex = None, start: args.From = None, end: args.To = None
) -> None:
    """List what the price checks found."""
    out.table(ledger.findings(id, start, end))


@price.command
def accept(
    ledger: Ledger,
    out: Plain,
    date: args.Date,
    reason: args.Reason,
    securities: Annotated[
        list[str] | None, argument("[SECURITY]...", "By default all that hold up the day.")
    ] = None,
    source: AnySource = None,
    kind: AnyKind = None,
) -> None:
    """Let prices and other inputs stand despite a finding."""
    accepted = ledger.accept_price(date, *securities or (), reason=reason, source=source, kind=kind)
    if accepted.outcome.status == "proposed":
        out.outcome(accepted.outcome)
    out.say(f"Accepted {', '.join(accepted)} on {date}.")


@price.command
def reject(
    ledger: Ledger,
    out: Formatted,
    date: args.Date,
    security: Security,
    reason: args.Reason,
    source: AnySource = None,
    kind: AnyKind = None,
    dry_run: args.DryRun = False,
) -> None:
    """Withdraw a price, another input or a day's file, so that the one before is carried."""
    out.outcome(ledger.reject_price(date, security, reason=reason, source=source, kind=kind, dry_run=dry_run))


@price.command
def override(
    ledger: Ledger,
    out: Formatted,
    date: args.Date,
    security: Security,
    bid: Annotated[str, flag("--bid P", "Clean, per 100: 98.5 or 98-16. Of another input, its value.")],
    reason: args.Reason,
    ask: Annotated[str | None, flag("--ask P", "By default the recorded ask stays.")] = None,
    forward: Annotated[
        float | None, flag("--forward X", "Of a currency pair: the one-month outright.")
    ] = None,
    oad: Annotated[
        float | None, flag("--oad X", "Of a future or a parent's constituent: its duration.")
    ] = None,
    source: AnySource = None,
    kind: AnyKind = None,
    dry_run: args.DryRun = False,
) -> None:
    """Replace a price or another input, or supply a missing one."""
    outcome = ledger.override_price(
        date,
        security,
        args.price_of(bid),
        reason=reason,
        ask=args.price_of(ask) if ask else None,
        forward=forward,
        oad=oad,
        source=source,
        kind=kind,
        dry_run=dry_run,
    )
    out.outcome(outcome)


@disruption.command
def list_(ledger: Ledger, out: Exportable, id: args.AnyIndex = None) -> None:
    """List the disruptions and when each is due for review."""
    out.table(ledger.disruptions(id))


@disruption.command
def declare(
    ledger: Ledger,
    out: Formatted,
    id: args.SomeIndices,
    start: args.Start,
    reason: args.Reason,
    end: args.To = None,
    treatment: Annotated[
        Treatment,
        flag(
            "--treatment",
            "Keep the last prices, take those you supply, skip the level, or delay the rebalance.",
        ),
    ] = Treatment.carry,
    securities: Annotated[list[str] | None, flag("--security ID", "By default all.")] = None,
    prices: Annotated[list[str] | None, flag("--price ID=BID", "For the treatment prices.")] = None,
) -> None:
    """Declare a disruption. It goes to the committee, if there is one."""
    bids = {security: args.price_of(bid) for security, bid in args.pairs(prices, "--price").items()}
    outcome = ledger.declare_disruption(
        id, start, end, reason=reason, treatment=treatment.value, securities=securities or (), prices=bids
    )
    out.outcome(outcome)


@disruption.command
def review(
    ledger: Ledger, out: Formatted, id: args.SomeIndices, number: args.Number, reason: args.Reason
) -> None:
    """Keep a disruption going, and start its review period again."""
    out.outcome(ledger.review_disruption(id, number, reason=reason))


@disruption.command
def end(
    ledger: Ledger,
    out: Formatted,
    id: args.SomeIndices,
    number: args.Number,
    reason: args.Reason,
    last: Annotated[
        str | None, flag("--to DATE", "The last disrupted day; by default the latest calculated.")
    ] = None,
) -> None:
    """End a disruption.

    With several indices, NUMBER is its number in any of them.
    """
    out.outcome(ledger.end_disruption(id, number, last, reason=reason))
