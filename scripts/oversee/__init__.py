"""Commands for oversight: the committee's, and the public notices."""

from typing import Annotated

from ..shared import args, inert
from ..shared.commands import Section, flag
from ..shared.output import Exportable, Formatted
from ..shared.store import Ledger
from . import committee, decisions, public

section = Section("Oversee")
_ABOUT = "Propose and vote on decisions, consult and answer complaints."
section.group("committee", _ABOUT, committee.section, decisions.section, public.section)


@section.command
def notices(
    ledger: Ledger,
    out: Exportable,
    id: args.AnyIndex = None,
    start: args.From = None,
    end: args.To = None,
    kind: Annotated[str | None, flag("--kind KIND", "Such as rebalance, restatement or disruption.")] = None,
    known_at: args.KnownAt = None,
) -> None:
    """List the public notices, those that a restatement superseded included."""
    out.table(ledger.notices(id, start, end, kind=kind, known_at=known_at), "id kind date status title")


@section.command
def notice(ledger: Ledger, out: Formatted, id: args.Number) -> None:
    """Print a public notice, as Markdown by default."""
    from ...infrastructure.documents.markdown import markdown

    found = ledger.notice(id)
    if out.for_people:
        out.print("\n".join(map(inert, markdown(found).splitlines())))
    else:
        out.report(found)
