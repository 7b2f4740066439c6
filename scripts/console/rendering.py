"""Templates. Everything put into one is escaped."""

from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from ...domain.text import counted, listed
from ...infrastructure import documents
from ...infrastructure.documents.cells import heading, readable
from .visit import Visit

_PAGES = PackageLoader(__package__ or "")
_TEMPLATES: Any = Environment(
    loader=ChoiceLoader([_PAGES, PackageLoader(documents.__name__, ".")]),  # the latter has the charts
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {"counted": counted, "heading": heading, "listed": listed, "readable": readable}


def render(visit: Visit, template: str, title: str, **context: object) -> HTMLResponse:
    page = _TEMPLATES.get_template(f"{template}.html")
    return HTMLResponse(page.render(visit=visit, url=visit.url, title=title, **context))


def compile_templates() -> None:
    """Done at the start, so that no visitor waits for it."""
    for name in _PAGES.list_templates():
        _TEMPLATES.get_template(name)
