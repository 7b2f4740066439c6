"""Commands that read levels, holdings and reference data."""

from typing import Annotated

import typer

from . import shared as cli
from .output import show, show_columns, show_report
from .shared import Format, View, say

app = cli.group()


@app.command()
def status(
    context: typer.Context,
    known_at: cli.KnownAt = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """List the indices, their state and what needs attention."""
    with cli.ledger(context) as ledger:
        brief = "id state date level daily_return:day% mtd_return:month% yield duration attention"
        show(ledger.indices(known_at=known_at), format, output, brief)


@app.command()
def levels(
    context: typer.Context,
    id: cli.IndexId,
    start: cli.From = None,
    end: cli.To = None,
    view: cli.ViewOption = View.current,
    known_at: cli.KnownAt = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Print levels, returns, yield and duration."""
    from ..infrastructure.api.listing import listed_levels

    with cli.reading(context) as connection:
        columns, decimals = listed_levels(connection, id, start, end, view.value, known_at)
    if not columns["date"] and known_at:
        say("--known-at is when levels were recorded, not the day they are for; that is --to.")
    elif not columns["date"] and not (start or end):
        say(f"{id} has no levels yet; calculate them with `indexledger run {id}`.")
    if output:
        from ..infrastructure.api.frames import frame_of

        show(frame_of(columns, decimals), format, output)
    else:
        brief = (
            "date level exact status daily_return_published:day% mtd_return_published:month% price_level "
            "interest_level yield duration nominal_yield interest_rate hedged_yield_at_rebalance"
        )
        show_columns(columns, decimals, format, brief)


@app.command()
def constituents(
    context: typer.Context,
    id: cli.IndexId,
    date: cli.Date,
    end: cli.To = None,
    view: cli.ViewOption = View.current,
    known_at: cli.KnownAt = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Print what is held after a day's close and any rebalance."""
    with cli.ledger(context) as ledger:
        found = ledger.constituents(id, date, end, view=view.value, known_at=known_at)
    brief = (
        "id weight price accrued par coupon maturity_date yield duration interest_rate futures_oad "
        "rung quality"
    )
    restated = len(found) and found["restated"].any()
    show(found, format, output, f"{'date' if end else ''} {brief} {'restated' if restated else ''}")


@app.command("pro-forma")
def pro_forma(
    context: typer.Context,
    id: cli.IndexId,
    date: Annotated[str | None, typer.Argument(metavar="[DATE]", help="By default the latest day.")] = None,
    end: cli.To = None,
    known_at: cli.KnownAt = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Print the next composition, with additions and deletions."""
    with cli.ledger(context) as ledger:
        found = ledger.pro_forma(id, date, end, known_at=known_at)
    show(found, format, output, "date rebalance_date id change weight price par maturity_date rung reason")


@app.command()
def rebalances(
    context: typer.Context,
    id: cli.IndexId,
    start: cli.From = None,
    end: cli.To = None,
    known_at: cli.KnownAt = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """List past rebalances, with additions and deletions."""
    with cli.ledger(context) as ledger:
        found = ledger.rebalances(id, start, end, known_at=known_at)
    if format is Format.table and not output and len(found):
        found = found.assign(added=found["added"].map(len), removed=found["removed"].map(len))
    show(found, format, output, "date holdings added removed yield duration warnings")


@app.command()
def weights(
    context: typer.Context,
    id: cli.IndexId,
    date: cli.Date,
    projected: Annotated[
        bool, typer.Option("--projected", help="Next month's basket as weighted on that day.")
    ] = False,
    known_at: cli.KnownAt = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Print a futures index's buckets and weights."""
    with cli.ledger(context) as ledger:
        found = ledger.weights(id, date, projected=projected, known_at=known_at)
    if format is Format.table and not output:
        found = found.assign(share=100 * found["share"], weight=100 * found["weight"])
        found.attrs["decimals"] = dict.fromkeys(("parent_oad", "share", "contribution", "futures_oad"), 2) | {
            "weight": 1
        }
    show(
        found,
        format,
        output,
        "bucket parent_oad market_value share:share% contribution ticker futures_oad weight:weight% cheapest",
    )


@app.command()
def schedule(
    context: typer.Context,
    id: Annotated[str, typer.Argument(metavar="ID", help="An index, or a built-in rulebook.")],
    year: Annotated[int, typer.Option(metavar="Y", help="The calendar year.")],
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """Print a year's selection and rebalance days."""
    with cli.ledger(context) as ledger:
        show(ledger.schedule(id, year), format, output)


@app.command()
def security(
    context: typer.Context,
    id: Annotated[str, typer.Argument(metavar="ID", help="The security.")],
    settle: Annotated[str, typer.Option(metavar="DATE", help="The settlement date.")],
    price: Annotated[
        str | None, typer.Option(metavar="P", help="Clean: 98.5 or 98-16. By default the latest bid.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option("--yield", metavar="Y", help="In percent, instead of a price.")
    ] = None,
    format: cli.FormatOption = Format.json,
) -> None:
    """Print a security's accrued, yield, risk and cash flows."""
    with cli.ledger(context) as ledger:
        show_report(
            ledger.security(id, settle, price=cli.price_of(price) if price else None, yield_=rate), format
        )


@app.command()
def notices(
    context: typer.Context,
    id: cli.AnyIndex = None,
    start: cli.From = None,
    end: cli.To = None,
    kind: Annotated[
        str | None,
        typer.Option("--kind", metavar="KIND", help="Such as rebalance, restatement or disruption."),
    ] = None,
    format: cli.FormatOption = Format.table,
    output: cli.Output = None,
) -> None:
    """List the public notices."""
    with cli.ledger(context) as ledger:
        show(ledger.notices(id, start, end, kind=kind), format, output, "id kind date title")


@app.command()
def notice(context: typer.Context, id: cli.Number, format: cli.FormatOption = Format.table) -> None:
    """Print a public notice as Markdown, or with --format json."""
    from ..infrastructure.documents.markdown import markdown

    with cli.ledger(context) as ledger:
        found = ledger.notice(id)
    if format is Format.table:
        print("\n".join(map(cli.inert, markdown(found).splitlines())))
    else:
        show_report(found, format)
