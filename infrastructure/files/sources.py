"""Paths opened into the files they hold: through folders, zip archives and gzip, within the limits."""

import gzip
import hashlib
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath

from . import limits
from .findings import UnreadableError, printable
from .sqlite import belongs_to_database

_DATA = "csv tsv txt tab psv dat json jsonl ndjson xls xlsx xlsm parquet pq gz zip"
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


@dataclass(frozen=True)
class Source:
    place: str  # its whole path
    member: bool  # found in a folder or an archive, not named by the user
    data: bytes = b""  # unpacked
    sha256: str = ""  # of the bytes as they came
    failure: str = ""
    ignored: bool = False  # not data, by its name

    @property
    def name(self) -> str:
        return printable(PurePath(self.place).name or self.place)


def opened(path: str | os.PathLike[str]) -> Iterator[Source]:
    """One file at a time, so that only one is in memory."""
    place = os.fspath(path)
    try:
        if not place:
            raise UnreadableError("a file name is empty")
        if Path(place).is_dir():
            for member in _members(Path(place)):
                yield from _file(member, member=True)
        else:
            yield from _file(Path(place), member=False)
    except (UnreadableError, OSError, ValueError) as error:
        yield _failed(place, False, error)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/workbook.") or name == "mimetype" for name in archive.namelist())


def _failed(place: str, member: bool, error: Exception) -> Source:
    cause = str(error)
    if isinstance(error, FileNotFoundError):
        cause = "there is no such file or folder"
    elif isinstance(error, OSError):
        cause = f"it cannot be opened: {error.strerror or error}"
    return Source(place, member, failure=cause)


def is_hidden(name: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePath(name).parts)


def is_data(name: str) -> bool:
    path = PurePath(name.lower())
    return path.suffix[1:] in _DATA.split() and path.stem not in ("readme", "license", "licence")


def _members(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise error

    found: list[Path] = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not is_hidden(name)]
        found += [Path(parent, name) for name in files if not is_hidden(name)]
        limits.check_count(len(found), limits.MEMBERS, "or more files")
    if not any(is_data(path.name) for path in found):
        raise UnreadableError("the folder holds no data files")
    return sorted(found)


def _file(path: Path, *, member: bool) -> Iterator[Source]:
    place = str(path)
    if member and not is_data(path.name):
        yield Source(place, member, ignored=True)
        return
    try:
        if belongs_to_database(path):
            raise UnreadableError("it is an SQLite database; give CSV, Excel, Parquet or JSON")
        size = path.stat().st_size
        limits.check_bytes(size, limits.FILE_BYTES, "the file")
        with path.open("rb") as file:
            # A pipe has no size, and a file may still be growing.
            data = file.read(size + 1)
            if len(data) > size:
                data += file.read(limits.FILE_BYTES - size)
        limits.check_bytes(len(data), limits.FILE_BYTES, "the file")
        yield from _Unpacker().unpacked(place, data, member, 0)
    except (UnreadableError, OSError) as error:
        yield _failed(place, member, error)


@dataclass
class _Unpacker:
    """Everything inside one file shares one allowance, however deeply it is packed."""

    _bytes: int = 0
    _members: int = 0

    def unpacked(self, place: str, data: bytes, member: bool, depth: int) -> Iterator[Source]:
        sha256 = hashlib.sha256(data).hexdigest()
        while data.startswith(b"\x1f\x8b") and depth <= limits.NESTING:
            data, depth = self._gunzip(data), depth + 1
        if depth > limits.NESTING:
            raise UnreadableError(f"it is packed more than {limits.NESTING} levels deep; unpack it first")
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            try:
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    self._spend(sum(entry.file_size for entry in archive.infolist()))
                    if not is_workbook(archive):
                        yield from self._unzip(place, archive, depth)
                        return
            except (*_DAMAGED_ARCHIVE, RuntimeError) as error:
                cause = f"the zip archive or workbook is damaged or cut short ({error})"
                raise UnreadableError(cause) from None
        yield Source(place, member, data, sha256)

    def _spend(self, size: int) -> None:
        self._bytes += size
        limits.check_bytes(self._bytes, limits.UNPACKED_BYTES, "its unpacked size")

    def _gunzip(self, data: bytes) -> bytes:
        stated = int.from_bytes(data[-4:], "little")
        parts: list[bytes] = []
        # Keep nothing if the stated size is over the limit. A file cut short states a random size,
        # so believe only one that deflate could reach: 1032 to 1 at best.
        keep = not limits.UNPACKED_BYTES < stated <= 1032 * len(data)
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                while part := stream.read(2**22):
                    self._spend(len(part))
                    if keep:
                        parts.append(part)
        except _DAMAGED_ARCHIVE as error:
            raise UnreadableError(f"the gzip file is damaged or cut short ({error})") from None
        if not keep:
            raise UnreadableError("the gzip file is damaged: its stated size is wrong")
        return b"".join(parts)

    def _unzip(self, place: str, archive: zipfile.ZipFile, depth: int) -> Iterator[Source]:
        entries = [e for e in archive.infolist() if not e.is_dir() and not is_hidden(e.filename)]
        self._members += len(entries)
        limits.check_count(self._members, limits.MEMBERS, "files")
        if not any(is_data(entry.filename) for entry in entries):
            raise UnreadableError("the zip archive holds no data files")
        for entry in sorted(entries, key=lambda entry: entry.filename):
            inner = f"{place}/{entry.filename}"
            if not is_data(entry.filename):
                yield Source(inner, True, ignored=True)
            elif entry.flag_bits & 1:
                raise UnreadableError("the zip archive needs a password; unpack it first")
            else:
                with archive.open(entry) as file:
                    data = file.read(entry.file_size + 1)
                yield from self.unpacked(inner, data, True, depth + 1)
