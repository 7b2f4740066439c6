"""An inbox: a folder for each kind of input. It is only ever read."""

import hashlib
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from ...domain.errors import InputError, Problem
from ...domain.inputs.kinds import KINDS
from ...domain.text import listed
from .findings import printable
from .sources import is_data, is_hidden

SETTINGS = "inbox.toml"
TREASURY = "treasury"  # what `fetch` fills. Its files give terms and amounts only when read together
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


@dataclass(frozen=True)
class InboxFile:
    kind: str
    source: str
    path: Path
    place: str  # within the inbox
    sha256: str
    options: dict[str, Any]  # for reading it
    day: date | None = None  # in its name

    @property
    def name(self) -> str:
        return printable(self.path.name)


def list_inbox(inbox: str | os.PathLike[str]) -> tuple[list[InboxFile], list[str]]:
    """Its files, terms before the rows that name them and otherwise by name; and warnings on the rest."""
    if not (root := Path(inbox)).is_dir():
        raise InputError([Problem("there is no such folder", os.fspath(inbox))])
    settings, files, passed = _settings(root / SETTINGS), list[InboxFile](), list[str]()
    fetched = [path for path in _under(root / TREASURY) if is_data(path.name)]
    together = hashlib.sha256(
        "".join(f"{path.name} {_sha256(path)}\n" for path in fetched).encode()
    ).hexdigest()
    for kind in KINDS.values():
        if fetched and kind.name in ("securities", "amounts"):
            lag = {"available_lag": 1} | settings.get(TREASURY, {}) if kind.name == "amounts" else {}
            files.append(InboxFile(kind.name, "", root / TREASURY, TREASURY, together, lag))
        for path in _under(root / kind.name):
            place, folders = printable(path.relative_to(root).as_posix()), path.relative_to(root).parts[1:-1]
            if not is_data(path.name):
                passed += [] if path.suffix.lower() in _UNFINISHED or is_data(f"x{path.suffix}") else [place]
                continue
            # A folder inside names the source, unless it is a year or a month.
            source = folders[0] if kind.sourced and folders and folders[0].strip("0123456789-") else ""
            day = _date_in(path.name) if any(column.name == "date" for column in kind.key) else None
            options = {"date": day} | settings.get(kind.name, {}) | settings.get(f"{kind.name}/{source}", {})
            files.append(InboxFile(kind.name, source, path, place, _sha256(path), options, day))
    known = (*KINDS, TREASURY, SETTINGS)
    strays = [path for path in sorted(root.iterdir()) if path.name not in known and not is_hidden(path.name)]
    misplaced = [printable(path.name) for path in strays if path.is_dir() or is_data(path.name)]
    warnings = [f"not read, as they are not data files: {listed(passed)}"] * bool(passed)
    warnings += [
        f"not read, as they are not in a folder named after a kind of input: {listed(misplaced)}"
    ] * bool(misplaced)
    return files, warnings


def _under(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError([Problem(f"it cannot be listed: {error.strerror}", error.filename)])

    for parent, folders, names in (
        os.walk(folder, onerror=refuse, followlinks=True) if folder.is_dir() else ()
    ):
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        yield from (Path(parent, name) for name in sorted(names) if not is_hidden(name))


def _sha256(path: Path) -> str:
    """Blank if it cannot be opened; reading it then says why."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _date_in(name: str) -> date | None:
    """None unless there is exactly one: a name with two is a span of days."""
    with suppress(ValueError):
        (day,) = {date(int(year), int(month), int(day)) for year, _, month, day in _DATE.findall(name)}
        return day
    return None


def _settings(file: Path) -> dict[str, dict[str, Any]]:
    try:
        tables: dict[str, Any] = tomllib.loads(file.read_text(encoding="utf-8-sig")) if file.exists() else {}
    except (OSError, ValueError) as error:
        raise InputError([Problem(f"it cannot be read as TOML: {error}", str(file))]) from None
    for name, table in tables.items():
        if name.partition("/")[0] not in (*KINDS, TREASURY) or not isinstance(table, dict):
            cause = f'{name!r} is not a table named after a folder, such as [prices] or ["prices/ICE"]'
            raise InputError([Problem(cause, str(file))])
    return tables
