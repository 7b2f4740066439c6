"""The log as a portable file: JSON Lines, gzipped if the name ends in .gz."""

import gzip
import json
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ...application.ports import Progress
from ...domain.advice import step
from ...domain.errors import InputError, Problem, RefusedError
from ..files.atomic import atomic
from .chain import Chain, is_well_typed, sound_pages
from .integrity import rebuild
from .log import SqlLog
from .mapping import GENESIS, Row
from .recorders import insert_rows
from .schema import FORMAT, events

_MAGIC = "indexledger log"
_LONGEST_LINE = 1 << 30


def export_log(log: SqlLog, path: str | os.PathLike[str], progress: Progress) -> int:
    """A damaged log is refused: it could not be imported, and must not replace a good backup."""
    log.open()
    if (store := log.database.path) and re.fullmatch(
        f"{re.escape(str(store.resolve()))}(-wal|-shm)?", str(Path(path).resolve())
    ):
        raise InputError(f"{path} is the store itself; export to another file")
    zipped = Path(path).suffix == ".gz"
    with (
        atomic(path) as temporary,
        temporary.open("wb") as raw,
        gzip.GzipFile("", "wb", 4, raw, mtime=0) if zipped else nullcontext(raw) as file,
        log.database.transaction(write=False),
    ):
        head = log.head()
        last = log.recorder.select_notifications(head, 1)[0].hash if head else GENESIS
        file.write(_line({"is": _MAGIC, "format": FORMAT, "events": head, "hash": str(last)}))
        for page in sound_pages(log, Chain()):
            # State is kept as the very text that was hashed.
            file.writelines(_line(row._asdict() | {"state": row.state.decode()}) for row in page)
            progress("exporting", page[-1].id, head)
    return head


def import_log(log: SqlLog, path: str | os.PathLike[str], progress: Progress) -> int:
    """Into an empty store, whole or not at all. Positions, times and hashes stay as they were."""
    name = Path(path).name
    try:
        with Path(path).open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            header = _header(file, name)
            with log.exclusive(), log.database.connection() as connection:
                if log.head():
                    raise RefusedError(f"{log.database.name} is not empty; import into a new store")
                chain = Chain()
                rows = _rows(file, name, chain)
                while page := list(islice(rows, 500)):
                    insert_rows(connection, events, page)
                    progress("importing", page[-1].id, header["events"])
                if chain.end != (header["events"], header["hash"]):
                    cause = f"ends at event {chain.end[0]} of {header['events']}: it is cut short or altered"
                    raise InputError([Problem(cause, name)])
                return rebuild(log, progress)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None


def _header(file: IO[bytes] | gzip.GzipFile, name: str) -> dict[str, Any]:
    try:
        header = json.loads(file.readline(1_000))
        if header["is"] != _MAGIC or not (isinstance(header["events"], int) and header["hash"]):
            raise ValueError
        if header["format"] > FORMAT:
            raise InputError(
                f"{name} has store format {header['format']}, which is newer; upgrade indexledger"
            )
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{name} is not an exported log; {step('export_log', 'FILE')} makes one") from None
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
