"""A notice as Markdown."""

import re
from typing import Any

from ..api.frames import Report
from .cells import heading, readable

_MARKUP = re.compile(r"([\\`*_\[\]<>|#!~&@$]|(?<=\w):(?=//)|(?<=www)\.)")


def markdown(notice: Report) -> str:
    lines = [f"# {_text(notice.title)}", ""]
    lines += [
        f"- **{heading(name).capitalize()}:** {_text(v, name)}"
        for name, v in notice.facts.items()
        if readable(v)
    ]
    for name, table in notice.tables.items():
        lines += ["", f"## {heading(name).capitalize()}", ""]
        if table.empty:
            lines.append("None.")
            continue
        columns = [str(column) for column in table.columns]
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        lines += [_row([heading(column) for column in columns]), _row(["---"] * len(columns))]
        lines += [_row([_text(*cell) for cell in zip(row, columns, strict=True)]) for row in rows]
    return "\n".join(lines) + "\n"


def _row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(value: Any, name: str = "") -> str:
    """On one line, with nothing left that a renderer would take for markup or a link."""
    return _MARKUP.sub(r"\\\1", " ".join(readable(value, name).split()))
