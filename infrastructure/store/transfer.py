"""The log as a portable file: JSON Lines, gzipped if the name ends in .gz."""

import gzip
import json
import os
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ...application.ports import Progress
from ...domain.advice import step
from ...domain.errors import InputError, Problem, RefusedError
from ..files.atomic import atomic
from ..files.protected import LOG_MARK, Protected, protected
from ..files.sqlite import belongs_to_database
from .chain import Chain, is_well_typed, sound_pages
from .integrity import rebuild
from .log import SqlLog
from .mapping import Row

_FORMAT = 1  # of the file, whatever that of the store
_LONGEST_LINE = 1 << 30


def export_log(log: SqlLog, path: str | os.PathLike[str], progress: Progress) -> int:
    """A damaged log is refused: it could not be imported, and must not replace a good backup."""
    log.open()
    zipped = Path(path).suffix == ".gz"
    with (
        atomic(path, renews=Protected.LOG) as temporary,
        temporary.open("wb") as raw,
        gzip.GzipFile("", "wb", 4, raw, mtime=0) if zipped else nullcontext(raw) as file,
        log.database.transaction(write=False),
    ):
        head = log.head()
        _keep_a_log_that_this_does_not_contain(log, Path(path))
        file.write(_line({"is": LOG_MARK, "format": _FORMAT, "events": head, "hash": str(log.hash_at(head))}))
        for page in sound_pages(log, Chain()):
            # State is kept as the very text that was hashed.
            file.writelines(_line(row._asdict() | {"state": row.state.decode()}) for row in page)
            progress("exporting", page[-1].id, head)
    return head


def import_log(log: SqlLog, path: str | os.PathLike[str], progress: Progress) -> int:
    """Into an empty store, whole or not at all. Positions, times and hashes stay as they were."""
    name = Path(path).name
    with _opened(path) as file:
        header = _header(file, name)
        with log.exclusive(), log.database.connection() as connection:
            if log.head():
                raise RefusedError(f"{log.database.name} is not empty; import into a new store")
            chain = Chain()
            rows = _rows(file, name, chain)
            while page := list(islice(rows, 500)):
                log.recorder.store(connection, page)
                progress("importing", page[-1].id, header["events"])
            if chain.end != (header["events"], header["hash"]):
                cause = f"ends at event {chain.end[0]} of {header['events']}: it is cut short or altered"
                raise InputError([Problem(cause, name)])
            return rebuild(log, progress)


def _keep_a_log_that_this_does_not_contain(log: SqlLog, path: Path) -> None:
    """It may be the only copy of another ledger, or of events that this one has lost."""
    if protected(path) is Protected.LOG:
        with _opened(path) as file:
            earlier = _header(file, path.name)
        if not 0 <= earlier["events"] <= log.head() or log.hash_at(earlier["events"]) != earlier["hash"]:
            raise RefusedError(
                f"{path} is left as it is, because it holds events that {log.database.name} does not; "
                "name another file"
            )


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Generator[IO[bytes] | gzip.GzipFile]:
    try:
        if belongs_to_database(Path(path)):
            raise _not_a_log(Path(path).name)
        with Path(path).open("rb") as raw:
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _not_a_log(name: str) -> InputError:
    return InputError(f"{name} is not an exported log; {step('export_log', 'FILE')} makes one")


def _header(file: IO[bytes] | gzip.GzipFile, name: str) -> dict[str, Any]:
    try:
        header = json.loads(file.readline(1_000))
        if header["is"] != LOG_MARK or not (isinstance(header["events"], int) and header["hash"]):
            raise ValueError
        if header["format"] > _FORMAT:
            raise InputError(
                f"{name} has store format {header['format']}, which is newer; upgrade indexledger"
            )
    except (ValueError, LookupError, TypeError, RecursionError):
        raise _not_a_log(name) from None
    return header


def _rows(file: IO[bytes] | gzip.GzipFile, name: str, chain: Chain) -> Iterator[Row]:
    for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 2):
        try:
            fields = json.loads(line)
            row = Row(**fields | {"state": fields["state"].encode()})
            if not is_well_typed(row):
                raise ValueError
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError([Problem("is not an event", name, number)]) from None
        if fault := chain.fault(row):
            raise InputError([Problem(fault.detail, name, number)])
        yield row


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"
