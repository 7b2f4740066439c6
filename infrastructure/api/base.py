"""What every part of the API shares."""

from collections import OrderedDict
from dataclasses import dataclass, fields, replace
from typing import Any

from ...application.oversight.deciding import submit
from ...application.ports import Progress
from ...application.session import Books, Session
from ...application.views.rows import known_at
from ...domain.errors import InputError
from ...domain.ledger.acts import Act
from ..files.options import ReadOptions
from ..garbage import collecting_rarely
from ..store.log import SqlLog
from .arguments import Moment, moment_of
from .frames import Outcome, outcome


@dataclass(repr=False, eq=False)
class Wired:
    _log: SqlLog
    _books: Books
    _progress: Progress

    def _session(self, moment: Moment | None = None) -> Session:
        return known_at(self._books, moment_of(moment))

    def _books_on(self, log: SqlLog) -> Books:
        return self._books if log is self._log else replace(self._books, log=log, markets=OrderedDict())

    def _submit(self, act: Act, dry_run: bool = False) -> Outcome:
        with collecting_rarely():
            return outcome(submit(self._books, act, dry_run))


def read_options(options: dict[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(options.keys() - set(known)):
        raise InputError(
            f"there is no option {unknown[0]!r} for reading files; the options are {', '.join(known)}"
        )
    return ReadOptions(**options)
