"""Commands that read levels, holdings and reference data."""

from shlex import quote
from typing import Annotated

from .shared import args
from .shared.commands import Section, argument, flag
from .shared.output import Exportable, JsonByDefault
from .shared.store import Connection, Ledger

section = Section("Look up")
_DayOrLatest = Annotated[str | None, argument("[DATE]", "By default the latest day.")]


@section.command
def levels(
    connection: Connection,
    out: Exportable,
    id: Annotated[str, argument("ID", "An index, a family or a pattern.")],
    start: args.From = None,
    end: args.To = None,
    view: args.WhichView = args.View.current,
    known_at: args.KnownAt = None,
) -> None:
    """Print levels, returns, yield and duration."""
    from ..infrastructure.api.listing import listed_levels

    columns, decimals = listed_levels(connection, id, start, end, view.value, known_at)
    if not columns["date"] and known_at:
        out.say("--known-at is when levels were recorded, not the day they are for; that is --to.")
    elif not columns["date"] and not (start or end):
        out.say(f"{id} has no levels yet; calculate them with `indexledger run {quote(id)}`.")
    if out.file:
        from ..infrastructure.api.frames import frame_of

        out.table(frame_of(columns, decimals))
    else:
        brief = (
            "index date level exact status daily_return_published:day% mtd_return_published:month% "
            "price_level interest_level yield duration nominal_yield interest_rate hedged_yield_at_rebalance"
        )
        out.columns(columns, decimals, brief + " overridden" * any(columns["overridden"]) + " minutes_late")


@section.command
def constituents(
    ledger: Ledger,
    out: Exportable,
    id: args.IndexId,
    date: args.Date,
    end: args.To = None,
    view: args.WhichView = args.View.current,
    known_at: args.KnownAt = None,
) -> None:
    """Print what is held after a day's close and any rebalance."""
    found = ledger.constituents(id, date, end, view=view.value, known_at=known_at)
    brief = "id weight price accrued par coupon maturity_date yield duration interest_rate futures_oad"
    marks = " ".join(name for name in ("restated", "overridden") if len(found) and found[name].any())
    out.table(found, f"{'date' if end else ''} {brief} rung quality {marks}")


@section.command
def returns(
    ledger: Ledger,
    out: Exportable,
    id: args.IndexId,
    date: _DayOrLatest = None,
    known_at: args.KnownAt = None,
) -> None:
    """Print each security's return over the month up to a day."""
    found = ledger.returns(id, date, known_at=known_at)
    out.table(found, "from date id rung weight beginning_value ending_value cash total_return:return%")


@section.command
def analytics(
    ledger: Ledger,
    out: Exportable,
    id: args.IndexId,
    date: _DayOrLatest = None,
    end: args.To = None,
    known_at: args.KnownAt = None,
) -> None:
    """Print value, convexity, spread or funding, on closed days too."""
    brief = "date close_date value market_value cash yield duration convexity projected_inflation spread"
    out.table(ledger.analytics(id, date, end, known_at=known_at), f"{brief} funding_level funding_bill")


@section.command
def pro_forma(
    ledger: Ledger,
    out: Exportable,
    id: args.IndexId,
    date: _DayOrLatest = None,
    end: args.To = None,
    known_at: args.KnownAt = None,
) -> None:
    """Print the next composition, with additions and deletions."""
    found = ledger.pro_forma(id, date, end, known_at=known_at)
    out.table(found, "date rebalance_date id change weight price par maturity_date rung reason")


@section.command
def rebalances(
    ledger: Ledger,
    out: Exportable,
    id: args.IndexId,
    start: args.From = None,
    end: args.To = None,
    known_at: args.KnownAt = None,
) -> None:
    """List past rebalances, with additions and deletions."""
    found = ledger.rebalances(id, start, end, known_at=known_at)
    if out.for_people and len(found):
        found = found.assign(added=found["added"].map(len), removed=found["removed"].map(len))
    out.table(found, "date holdings added removed yield duration warnings")


@section.command
def weights(
    ledger: Ledger,
    out: Exportable,
    id: args.IndexId,
    date: args.Date,
    projected: Annotated[bool, flag("--projected", "Next month's basket as weighted on that day.")] = False,
    known_at: args.KnownAt = None,
) -> None:
    """Print a futures index's buckets and weights."""
    found = ledger.weights(id, date, projected=projected, known_at=known_at)
    if out.for_people:
        found = found.assign(share=100 * found["share"], weight=100 * found["weight"])
        found.attrs["decimals"] = {
            "parent_oad": 2,
            "share": 2,
            "contribution": 2,
            "futures_oad": 2,
            "weight": 1,
        }
    out.table(
        found,
        "bucket parent_oad market_value share:share% contribution ticker futures_oad weight:weight% cheapest",
    )


@section.command
def schedule(
    ledger: Ledger,
    out: Exportable,
    id: Annotated[str, argument("ID", "An index, or a built-in rulebook.")],
    year: Annotated[int, flag("--year Y", "The calendar year.")],
) -> None:
    """Print a year's selection and rebalance days."""
    out.table(ledger.schedule(id, year))


@section.command
def security(
    ledger: Ledger,
    out: JsonByDefault,
    id: Annotated[str, argument("ID", "The security.")],
    settle: Annotated[str, flag("--settle DATE", "The settlement date.")],
    price: Annotated[
        str | None, flag("--price P", "Clean: 98.5 or 98-16. By default the latest bid.")
    ] = None,
    rate: Annotated[float | None, flag("--yield Y", "In percent, instead of a price.")] = None,
) -> None:
    """Print a security's accrued, yield, risk and cash flows."""
    out.report(ledger.security(id, settle, price=args.price_of(price) if price else None, yield_=rate))
