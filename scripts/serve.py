"""The `serve` command."""

from typing import Annotated

import typer

from . import shared as cli

app = cli.group()


@app.command()
def serve(
    context: typer.Context,
    host: Annotated[
        str,
        typer.Option("--host", metavar="H", help="The address to listen on. Only loopback needs no token."),
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8000,
    token: Annotated[
        str | None,
        typer.Option(
            "--token",
            metavar="TEXT",
            envvar="INDEXLEDGER_TOKEN",
            help="Ask every visitor for this. The variable keeps it out of the process list.",
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option("--allow-host", metavar="NAME", help="Also answer to this host name. Needs a token."),
    ] = None,
) -> None:
    """Open the ledger in a read-only web console, with a JSON API."""
    from .console.access import Access

    access = Access.checked(host, token, allow_host or ())
    from .console.server import run

    settings: cli.Settings = context.find_root().obj
    run(settings.store, access, port)
