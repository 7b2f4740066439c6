"""Templates. Everything put into one is escaped."""

from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from ...domain.text import counted
from ...infrastructure.documents.cells import heading, readable
from .visit import Visit

_TEMPLATES: Any = Environment(
    loader=PackageLoader(__package__ or ""),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {"counted": counted, "heading": heading, "readable": readable}


def render(visit: Visit, template: str, title: str, **context: object) -> HTMLResponse:
    page = _TEMPLATES.get_template(f"{template}.html")
    return HTMLResponse(page.render(visit=visit, url=visit.url, title=title, **context))


def compile_templates() -> None:
    """Done at the start, so that no visitor waits for it."""
    for name in _TEMPLATES.list_templates():
        _TEMPLATES.get_template(name)
