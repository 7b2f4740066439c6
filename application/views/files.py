"""The files that were loaded."""

from ...domain.ledger.inputs import FileLoaded
from ..ledger.session import Session
from .rows import Recorded, recorded


class FileRow(Recorded):
    kind: str
    source: str
    file: str
    sha256: str
    layout: str
    rows_read: int
    rows_skipped: int
    rows_recorded: int


def files(session: Session) -> list[FileRow]:
    loads = session.events(FileLoaded)
    return [FileRow(**recorded(entry), **entry.event.model_dump()) for entry in loads]
