"""What every part of the API shares."""

from collections import OrderedDict
from dataclasses import dataclass, fields, replace
from typing import Any

from ...application.ledger.names import indices_named, named_for_a_decision
from ...application.ledger.session import Connection, Session
from ...application.oversee.gate import submit
from ...application.ports import Progress
from ...application.views.as_of import known_at
from ...domain.errors import InputError
from ...domain.ledger.acts import Act
from ..files.options import ReadOptions
from ..garbage import collecting_rarely
from ..store.ahead import reading_ahead
from ..store.log import SqlLog
from .arguments import Indices, Moment, moment_of, names_of
from .frames import Outcome, outcome


@dataclass(repr=False, eq=False)
class BaseApi:
    _log: SqlLog
    _connection: Connection
    _progress: Progress

    def _session(self, moment: Moment | None = None) -> Session:
        return known_at(reading_ahead(self._connection), moment_of(moment))

    def _connection_to(self, log: SqlLog) -> Connection:
        return (
            self._connection
            if log is self._log
            else replace(self._connection, log=log, markets=OrderedDict())
        )

    def _named(self, ids: Indices, with_children: bool = True) -> list[str]:
        return named_for_a_decision(self._session(), names_of(ids), with_children)

    def _listed(self, ids: Indices) -> tuple[str, ...]:
        """An act holds ids, so that what is voted on does not grow with a family."""
        return tuple(indices_named(self._session(), names_of(ids)))

    def _submit(self, act: Act, dry_run: bool = False) -> Outcome:
        with collecting_rarely():
            return outcome(submit(self._connection, act, dry_run))


def read_options(options: dict[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(options.keys() - set(known)):
        raise InputError(
            f"there is no option {unknown[0]!r} for reading files; the options are {', '.join(known)}"
        )
    return ReadOptions(**options)
