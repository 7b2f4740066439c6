"""The New York Fed's statement of its holdings (SOMA), as CSV or JSON."""

from ....domain.advice import option
from ....domain.inputs.kinds import Column
from ....domain.text import counted
from ..body import body
from ..draft import Draft, Request
from ..findings import UnreadableError
from ..grid import Grid
from ..values.identifiers import bare
from ..values.words import squeezed
from . import native, published

_NAMES = {
    Column("id", "security"): "cusip",
    Column("date", "date"): "asofdate",
    Column("soma", "number"): "parvalue",  # of TIPS, before inflation
}
_HALLMARKS = "percentoutstanding inflationcompensation changefrompriorweek"
_AGENCY = ("agency", "mbs", "cmbs")


def _locate(grid: Grid) -> Grid | None:
    if {"cusip", "parValue"} <= set(grid.names or ()):
        return grid
    return published.under_header(grid, "cusip", "parvalue", _HALLMARKS)


def _read(request: Request, grid: Grid) -> Draft:
    findings, fields = request.findings, published.fields(grid, _NAMES)
    if not published.is_dated(grid, _NAMES) and not findings.options.date:
        raise UnreadableError(f"these New York Fed holdings have no as-of date; pass {option('date')}")
    # Agency rows go first: a pool's CUSIP or missing par is no concern of ours.
    rows = zip(published.texts(grid, "securitytype"), published.texts(grid, "cusip"), strict=True)
    agency = published.flags(
        [squeezed(its).startswith(_AGENCY) or (not its and bare(id)[:2] == "31") for its, id in rows]
    )
    if agency.any():
        findings.note(f"{counted(int(agency.sum()), 'row')} left out: agency debt and mortgages")
    grid, skipped = body(grid.where(~agency), fields, findings)
    return native.drafted("nyfed-soma", request, grid, fields, skipped + int(agency.sum()), date_order="mdy")


LAYOUT = published.Layout("nyfed-soma", "a statement of New York Fed holdings", ("amounts",), _locate, _read)
