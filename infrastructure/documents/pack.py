"""The oversight pack: one HTML file with nothing outside it."""

from collections.abc import Sequence
from dataclasses import asdict

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...application.views.rows import Page
from ..store.integrity import Fault
from .cells import heading, is_number, readable

_LEFT_OUT = ("key", "committees", "event", "waits_for", "automatic", "source")


def pack_html(page: Page, faults: Sequence[Fault]) -> str:
    templates = Environment(
        loader=PackageLoader(__package__ or "", "."), autoescape=True, undefined=StrictUndefined
    )
    tables = {
        name: [{k: v for k, v in row.items() if name == "agenda" or k not in _LEFT_OUT} for row in rows]
        for name, rows in page.tables.items()
    }
    return templates.get_template("pack.html").render(
        page=page,
        tables=tables,
        faults=[asdict(fault) for fault in faults],
        readable=readable,
        heading=heading,
        is_number=is_number,
    )
