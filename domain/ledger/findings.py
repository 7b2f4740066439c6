"""What a check found, and the decisions that it asks for."""

from datetime import date
from typing import Literal

from ..advice import step
from ..inputs.names import BY_SECURITY, SECOND_VALUE, WHOLE_FILES
from ..model import Model

Check = Literal[
    "outlier",
    "implausible",
    "stale",
    "crossed",
    "missing",
    "entry",
    "sources",
    "jump",
    "forward",
    "duration",
    "repeat",
    "misdated",
    "thin",
    "shifted",
    "return",
]
Seen = tuple[float | None, ...]  # a row's first value or two; for a whole day's file, its checksum
Subject = tuple[str, str, date | None, Seen]  # an input's kind, name and date, and its values


class Finding(Model):
    security: str  # or the name of any other input; see inputs/names.py
    check: Check
    detail: str
    kind: str = "prices"
    dated: date | None = None  # the input's own date, which may be before the day that uses it
    seen: Seen = ()
    source: str | None = None  # on a held day, where several sources have the input

    @classmethod
    def missing(cls, name: str, day: date, last: date, kind: str = "prices") -> "Finding":
        detail = f"no price; the last is from {last}"
        return cls(security=name, check="missing", detail=detail, kind=kind, dated=day, seen=(None,))

    @classmethod
    def on(cls, kind: str, name: str, dated: date, seen: Seen, check: Check, detail: str) -> "Finding":
        return cls(security=name, check=check, detail=detail, kind=kind, dated=dated, seen=seen)

    @property
    def subject(self) -> Subject:
        """What an acceptance covers, for every index. Another value in its place is checked afresh."""
        return self.kind, self.security, self.dated, self.seen

    @property
    def whole_day(self) -> bool:
        return self.security == self.kind and self.kind in WHOLE_FILES

    def remedies(self, day: date) -> str:
        name, source = self.security, self.source
        kind = self.kind if self.kind in BY_SECURITY and not self.whole_day else None
        reject = step("reject_price", day, name, kind=kind, source=source, reason="TEXT")
        load = step("load", self.kind, "FILE", source=source)
        if self.whole_day:
            earlier = step("correct", self.kind, "FILE", source=source, reason="TEXT")
            other = f". If it is the earlier day that had the wrong file, mend that with {earlier}"
            mend = f"If the file is wrong, replace its rows with {load}, or take it off with {reject}"
            return mend + other * (self.check == "repeat")
        both = len(self.seen) > 1 and self.kind in SECOND_VALUE
        values = {"bid": "PRICE"} | ({SECOND_VALUE[self.kind]: "PRICE"} if both else {})
        override = step("override_price", day, name, **values, kind=kind, source=source, reason="TEXT")
        return f"If {name} is wrong: {load if self.check == 'missing' else reject} or {override}"
