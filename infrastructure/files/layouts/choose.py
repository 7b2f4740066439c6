"""Which layout a file has, and which of its sheets to read."""

from collections.abc import Iterable

from ....domain.advice import option
from ....domain.inputs.kinds import KINDS
from ....domain.text import listed
from ..draft import Draft, Request
from ..findings import OtherKindError, UnreadableError, quoted
from ..grid import Grid
from ..headers import Match
from ..values.words import squeezed
from . import auctions, ecb, fedinvest, holdings, mspd, native, soma
from .published import Layout

PUBLISHED = (fedinvest.LAYOUT, soma.LAYOUT, auctions.AUCTIONS, auctions.BUYBACKS, mspd.LAYOUT, ecb.LAYOUT)


def drafted(request: Request, grids: Iterable[Grid]) -> Draft | None:
    """The file's rows, or None if its problems have been reported."""
    kind, options = request.kind.name, request.findings.options
    sheets = [grid for grid in grids if grid.head]
    if not sheets:
        raise UnreadableError("it has no rows")
    # Someone who maps columns or units is describing the file, so no publisher's layout is assumed.
    described = bool(options.columns or options.units)
    layouts = [it for it in PUBLISHED if it.name == options.layout or not (options.layout or described)]
    located = [(it, table) for it in layouts for grid in sheets if (table := it.locate(grid))]
    if usable := [(it, table) for it, table in located if kind in it.kinds]:
        layout, table = usable[0]
        _note_sheet(request, [table for it, table in usable if it is layout])
        return layout.read(request, table)
    if options.layout and layouts:
        if located:
            raise _other_kind(layouts[0], kind)
        stated = option("layout", options.layout)
        raise UnreadableError(f"it does not have the columns of {layouts[0].what}, as {stated} says")

    tables = [native.find(request, grid) for grid in sheets]
    fitting = [table for table in tables if not native.missing(request, *table)]
    if located and not fitting:
        raise _other_kind(located[0][0], kind)
    if request.member:
        _pass_over_by_name(request, fits=bool(fitting))
    named = [table for table in fitting if squeezed(table[0].sheet) == squeezed(kind)]
    chosen = named or fitting or [max(tables, key=lambda table: len(table[1]))]
    _note_sheet(request, [grid for grid, _ in chosen])
    return _read_table(request, *chosen[0], fits=bool(fitting))


def _read_table(request: Request, grid: Grid, found: dict[str, Match], *, fits: bool) -> Draft | None:
    layout, kind = request.findings.options.layout, request.kind.name
    is_parent = kind == "parent-constituents"
    if layout == "holdings" and not is_parent:
        raise UnreadableError(f"{option('layout', 'holdings')} gives parent-constituents, not {kind}")
    if is_parent and fits and (layout == "holdings" or (not layout and holdings.recognises(grid, found))):
        return holdings.read(request, grid, found)
    return native.read(request, grid, found)


def _note_sheet(request: Request, tables: list[Grid]) -> None:
    if len(tables) > 1:
        names, kind = listed((quoted(grid.sheet) for grid in tables), 20), request.kind.name
        raise UnreadableError(f"the sheets {names} could each hold {kind}; choose with {option('sheet')}")
    if tables[0].sheet:
        request.findings.note(f"sheet {quoted(tables[0].sheet)}")


def _other_kind(layout: Layout, kind: str) -> OtherKindError:
    return OtherKindError(f"it is {layout.what}, which gives {' or '.join(layout.kinds)}, not {kind}")


def _pass_over_by_name(request: Request, *, fits: bool) -> None:
    """In a folder of every kind of input, a file named for another kind is that kind."""
    name, kind = request.findings.file.lower().replace("_", "-"), request.kind
    for other in KINDS.values() if kind.name not in name else ():
        if name.startswith(other.name) and (not fits or other.columns == kind.columns):
            raise OtherKindError(f"it holds {other.name}")
