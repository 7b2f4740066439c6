"""A distributed folder on disk."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Collection, Generator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...application.distribute.ports import Files, Origin
from ...domain.errors import InputError, Problem
from ...domain.ledger.distribution import CATALOGUE, DESCRIPTOR, FEED, HISTORY, SIGNATURE, Digest
from ..files.atomic import atomic
from .press import OURS

DAY = re.compile(r"\d{4}-\d\d-\d\d")
TOP = (CATALOGUE, CATALOGUE + SIGNATURE, FEED, HISTORY)
_STAGING = ".incoming"
_TEMPORARY = ".*.????????????.tmp"  # as `atomic` names them


class DiskFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not os.fspath(path):
            raise InputError("name a folder")
        self.root = Path(os.path.realpath(Path(path).expanduser()))
        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"{os.fspath(path)} is a file, not a folder")

    @property
    def place(self) -> str:
        return os.fsencode(self.root).decode(errors="backslashreplace")

    def origin(self) -> Origin | None:
        if found := _origin(self.root / CATALOGUE):
            return found
        origins = filter(None, (_origin(self.root / path / DESCRIPTOR) for path in self.issues()))
        return max(origins, key=lambda origin: (origin.distribution, origin.position), default=None)

    def issues(self) -> set[str]:
        days = filter(DAY.fullmatch, self.names(""))
        return {f"{day}/{name}" for day in days for name in self.names(day) if name.isdigit()}

    def in_the_way(self) -> list[str]:
        return [name for name in self.names("") if name in TOP or (DAY.fullmatch(name) and self.names(name))]

    def names(self, path: str) -> list[str]:
        """Less hidden ones, such as a web server's settings or what is still being written."""
        with self._explaining("read"), suppress(FileNotFoundError, NotADirectoryError):
            return sorted(entry.name for entry in os.scandir(self.root / path) if entry.name[0] != ".")
        return []

    def read(self, path: str) -> bytes | None:
        with self._explaining("read"):
            return (self.root / path).read_bytes() if (self.root / path).is_file() else None

    def has(self, path: str, digest: Digest, quickly: bool = False) -> bool:
        if not quickly:
            return (content := self.read(path)) is not None and Digest.of(content) == digest
        try:
            return os.stat(f"{self.root}/{path}").st_size == digest.size  # noqa: PTH116  (thousands in each call)
        except OSError:
            return False

    def stage(self, files: Files) -> str:
        name = secrets.token_hex(6)
        with self._explaining("written"):
            (staged := self.root / _STAGING / name).mkdir(parents=True)
            self._write(staged, files)
            _sync(staged)
        return name

    def place_issue(self, path: str, files: Files, staged: str | None = None) -> None:
        target = self.root / path
        with self._explaining("written"):
            if target.is_dir():
                for left in target.glob(_TEMPORARY):
                    left.unlink()
                self._write(
                    target,
                    {n: content for n, content in files.items() if self.read(f"{path}/{n}") != content},
                )
                return
            if staged is None or len(self.names(f"{_STAGING}/{staged}")) < len(
                files
            ):  # another call swept it
                staged = self.stage(files)
            target.parent.mkdir(exist_ok=True)
            (self.root / _STAGING / staged).rename(target)
            _sync(target.parent)

    def replace(self, files: Files, keeping: Collection[str]) -> None:
        ours = [f"{HISTORY}/{name}" for name in self.names(HISTORY)]
        with self._explaining("written"):
            listed = _listed_in(self.root / CATALOGUE)
            for path in (*(path for path in ours if path in listed), CATALOGUE + SIGNATURE):
                if path not in keeping:
                    (self.root / path).unlink(missing_ok=True)
            self._write(self.root, files)

    def leftovers(self) -> list[Path]:
        ours = [_STAGING, f"{HISTORY}/{_TEMPORARY}", *(f".{name}{_TEMPORARY[2:]}" for name in TOP)]
        return [path for pattern in ours for path in self.root.glob(pattern)]

    def sweep(self) -> None:
        with self._explaining("written"):
            for path in self.leftovers():
                shutil.rmtree(path) if path.is_dir() else path.unlink()

    def _write(self, folder: Path, files: Files) -> None:
        for path, content in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            with atomic(folder / path) as temporary:
                temporary.write_bytes(content)

    @contextmanager
    def _explaining(self, verb: str) -> Generator[None]:
        try:
            yield
        except OSError as error:
            place = os.fspath(error.filename or self.root)
            raise InputError([Problem(f"cannot be {verb}: {error.strerror or error}", place)]) from error


def _origin(path: Path) -> Origin | None:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        content: Any = json.loads(path.read_bytes())
        facts, head = content.get(OURS, content), content.get(OURS, content)["head"]
        numbers = int(facts["distribution"]), int(facts.get("edition", 0)), int(head["position"])
        return Origin(str(facts["ledger"]), *numbers, str(head["hash"]))
    return None


def _listed_in(catalogue: Path) -> set[str]:
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        return {file["path"] for file in json.loads(catalogue.read_bytes())["files"]}
    return set()


def _sync(folder: Path) -> None:
    """So that after a power cut the names are there too. Not every system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
