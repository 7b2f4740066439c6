"""The oversight pack: one HTML file with nothing outside it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple, cast

from jinja2 import Environment, PackageLoader, StrictUndefined

from ...application.views.pack import PackFacts
from ...application.views.rows import Page, Row
from ..store.integrity import Fault
from .cells import heading, is_number, readable

# For each table its title and columns, a column optionally as name:heading.
_SECTIONS = {
    "agenda": ("Agenda", "item about waits_for due overdue"),
    "proposals": (
        "Proposals",
        "id:proposal title status terms reason proposer approvals:for rejections:against closed_at:closed",
    ),
    "votes": ("Votes", "proposal member vote signed counted recorded_at:cast reason"),
    "conflicts": ("Conflicts of interest", "proposal member reason"),
    "decisions": ("Notices", "notice recorded_at:published title reason proposal"),
    "corrections": (
        "Corrections",
        "number recorded_at:recorded kind rows treatment reason proposal complaint "
        "operator proposer approvers",
    ),
    "restatements": ("Restatements", "correction index treatment first_day days_changed largest_bp"),
    "late": ("Late publications", "index date published_at:published minutes_late"),
    "disruptions": ("Disruptions", "index number status first_day last_day treatment scope cause review_due"),
    "price_reviews": ("Price reviews", "day security source verdict loaded_bid bid reason actor"),
    "consultations": ("Consultations", "number status subject indices closes responses outcome"),
    "complaints": (
        "Complaints",
        "number status complainant index id:security date text investigator findings answer correction",
    ),
    "members": ("Members", "committee member quorum majority indices fingerprint:key"),
}
_ONE_A_LINE = ("terms", "responses")


class _Column(NamedTuple):
    heading: str
    is_numeric: bool
    cells: list[str]


def pack_html(page: Page[PackFacts], faults: Sequence[Fault]) -> str:
    templates = Environment(
        loader=PackageLoader(__package__ or "", "."), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template("pack.html").render(
        page=page,
        faults=_columns([asdict(fault) for fault in faults], "check event detail"),
        sections={title: _columns(page.tables[name], wanted) for name, (title, wanted) in _SECTIONS.items()},
    )


def _columns(rows: Sequence[Row], wanted: str) -> list[_Column]:
    """Columns that are blank throughout are left out."""
    columns: list[_Column] = []
    for name, _, title in (entry.partition(":") for entry in wanted.split()):
        cells = [
            "\n".join(cast("list[str]", row[name])) if name in _ONE_A_LINE else readable(row[name], name)
            for row in rows
        ]
        if any(cells):
            columns.append(_Column(heading(title or name), any(is_number(row[name]) for row in rows), cells))
    return columns
