"""Which input someone means by a day and a name, such as a security, EURUSD or TY 2012-12."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ...domain.advice import option, step
from ...domain.days import day_number
from ...domain.errors import InputError, NotFoundError
from ...domain.inputs.kinds import KINDS
from ...domain.inputs.names import BY_SECURITY, CHECKED, WHOLE_FILES, key_of, row_names
from ...domain.inputs.table import Table, row_count, take
from ...domain.ledger.findings import Finding
from ...domain.market.feed import latest_rows
from ...domain.text import listed
from ..ledger.session import Session


@dataclass(frozen=True)
class Input:
    kind: str
    name: str
    dated: date

    @property
    def whole_day(self) -> bool:
        return self.name == self.kind and self.kind in WHOLE_FILES

    def on_record(self, session: Session, source: str | None) -> dict[str, Table]:
        """Its rows from each source that has any."""
        kind, feed, found = KINDS[self.kind], session.market().feed, dict[str, Table]()
        for name in feed.sources(kind.name) if source is None else [source]:
            table = latest_rows(kind, feed.batches(kind.name, name, *[self.dated] * (2 * kind.daily)))
            key = (
                {"date": day_number(self.dated)}
                if self.whole_day
                else key_of(kind.name, self.name, self.dated)
            )
            chosen = np.logical_and.reduce([table["in_force"], *(table[c] == v for c, v in key.items())])
            if row_count(rows := take(table, chosen)):
                found[name] = rows
        return found


def inputs_named(
    session: Session, day: date, text: str, kind: str | None, found: list[Finding]
) -> list[Input]:
    """A name among the day's findings means the input found, whose own date may be earlier."""
    if kind is not None and kind not in CHECKED:
        raise InputError(f"the kind is one of {', '.join(CHECKED)}, not {kind!r}")
    flagged = [Input(f.kind, f.security, f.dated or day) for f in found if kind in (None, f.kind)]
    if matches := [each for each in flagged if each.name.upper() == text.upper()]:
        return list(dict.fromkeys(matches))
    if kind in (None, "prices", *BY_SECURITY) and text in session.market().bonds.row_of:
        return [Input(kind or "prices", text, day)]
    if matches := _matching(text, flagged) or _matching(text, _others(session, day, kind)):
        return matches
    raise NotFoundError(
        f"there is no security {text!r}, nor any other input of that name on {day}; "
        f"{step('findings')} lists the names of those in doubt"
    )


def input_named(session: Session, day: date, text: str, kind: str | None, found: list[Finding]) -> Input:
    """To change it. A security alone means its price, so an amount is never replaced by mistake."""
    matches = inputs_named(session, day, text, kind, found)
    if kind is None and matches[0].name != matches[0].kind:
        sized = [each for each in matches if each.kind in BY_SECURITY]
        if not (matches := [each for each in matches if each not in sized]):
            raise InputError(
                f"the finding on {sized[0].name} is in its {sized[0].kind}; say which you mean, with "
                f"{option('kind', sized[0].kind)} or {option('kind', 'prices')}"
            )
    return max(matches, key=lambda each: each.dated)


def _others(session: Session, day: date, kind: str | None) -> list[Input]:
    market = session.market()
    found = [Input(each, each, day) for each in (*WHOLE_FILES, "funding", "parent-levels")]
    for each in ("fx", "futures", "parent-constituents"):
        panel = market.panel(each, market.feed.sources(each))
        names = {name for back in (0, 31) for name in panel.block_of(day - timedelta(back)).column_of}
        found += [Input(each, name, day) for name in sorted(names)]
    found += [Input("rates", name, day) for name in sorted(set(market.table("rates")["name"]))]
    months = market.table("cpi")["month"].astype("datetime64[D]").tolist()
    names = row_names("cpi", market.table("cpi"))
    found += [Input("cpi", name, month) for name, month in zip(names, months, strict=True)]
    return [each for each in found if kind in (None, each.kind)]


def _matching(text: str, inputs: list[Input]) -> list[Input]:
    """The name in any case and with any punctuation, or enough of its words to tell it from the rest."""

    def words(name: str) -> list[str]:
        return re.findall("[A-Z0-9]+", name.upper())

    given, inputs = words(text), list(dict.fromkeys(inputs))
    found = [each for each in inputs if "".join(words(each.name)) == "".join(given)]
    found = found or [each for each in inputs if given and set(given) <= set(words(each.name))]
    if len(names := sorted({each.name for each in found})) > 1:
        raise InputError(f"{text!r} may mean {listed(names)}; give the whole name")
    return found
