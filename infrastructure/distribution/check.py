"""Checking a distributed folder by what it holds, as a client with no store does."""

from base64 import b64decode, b64encode
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, TypeVar

from pydantic import BaseModel, Field

from ...domain.errors import InputError
from ...domain.ledger.distribution import CATALOGUE, DESCRIPTOR, HISTORY, SIGNATURE, Digest
from ..signing import armoured, is_signed
from .folder import DAY, DiskFolder

# What a folder says is not trusted, so no path in it may lead elsewhere.
_NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{0,200}"


@dataclass(frozen=True)
class Difference:
    check: str  # missing, changed, replaced, extra, chain, signature
    path: str
    detail: str


class _Reference(BaseModel):
    path: Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d/\d{1,9}$")]
    sha256: str


class _Signed(BaseModel):
    public_key: str | None


class _File(BaseModel):
    path: Annotated[str, Field(pattern=f"^({HISTORY}/)?{_NAME}$")]
    bytes: int
    sha256: str


class _Catalogue(_Signed):
    issues: list[_Reference]
    files: list[_File]


class _Resource(BaseModel):
    path: Annotated[str, Field(pattern=f"^{_NAME}$")]
    bytes: int
    hash: str


class _Facts(_Signed):
    date: str
    issue: int
    previous: _Reference | None


class _Descriptor(BaseModel):
    indexledger: _Facts
    resources: list[_Resource]


M = TypeVar("M", bound=BaseModel)


class Check:
    """The catalogue has every issue's hash, so its signature vouches for those by an earlier key or none."""

    def __init__(self, folder: DiskFolder, trusted: Collection[str] = ()) -> None:
        if not folder.in_the_way():
            raise InputError(
                f"{folder.place} {'holds no distribution' if folder.root.exists() else 'does not exist'}"
            )
        self._folder, self._trusted = folder, trusted
        self.issues, self.unsigned, self.public_key = 0, 0, None
        self.differences = list(self._all())

    def _all(self) -> Iterator[Difference]:
        content = self._folder.read(CATALOGUE)
        catalogue, present = _parsed(_Catalogue, content), self._folder.issues()
        listed = {issue.path: issue for issue in catalogue.issues} if catalogue else {}
        if content is None or catalogue is None:
            yield _unreadable(CATALOGUE, content)
        else:
            self.public_key = catalogue.public_key
            yield from self._signature(CATALOGUE, content, catalogue.public_key)
            yield from self._authority(CATALOGUE, catalogue.public_key)
            for file in catalogue.files:
                yield from self._file(file.path, Digest(sha256=file.sha256, size=file.bytes))
            yield from self._extra(HISTORY, {file.path for file in catalogue.files})
            for path in sorted(present - listed.keys()):
                yield Difference("extra", path, "the catalogue does not list this issue")
        for day in filter(DAY.fullmatch, self._folder.names("")):
            yield from self._extra(day, present)
        before = dict(zip(listed, [None, *listed.values()], strict=False))
        for path in [*listed, *sorted(present - listed.keys())]:
            if path in present:
                yield from self._issue(path, listed.get(path), before)
            else:
                yield Difference("missing", path, "the catalogue lists this issue, and it is not there")

    def _issue(
        self, path: str, listed: _Reference | None, before: dict[str, _Reference | None]
    ) -> Iterator[Difference]:
        name = f"{path}/{DESCRIPTOR}"
        content = self._folder.read(name)
        if content is None or (descriptor := _parsed(_Descriptor, content)) is None:
            yield _unreadable(name, content)
            return
        facts = descriptor.indexledger
        self.issues, self.unsigned = self.issues + 1, self.unsigned + (not facts.public_key)
        if listed and Digest.of(content).sha256 != listed.sha256:
            yield Difference("replaced", path, "it is not the issue that the catalogue lists")
        elif f"{facts.date}/{facts.issue}" != path:
            yield Difference("replaced", path, f"it is issue {facts.issue} of {facts.date}")
        elif listed and facts.previous != before[path]:
            yield Difference("chain", path, "the issue that it follows is not the one listed before it")
        elif not listed and (previous := facts.previous):
            found = self._folder.read(f"{previous.path}/{DESCRIPTOR}")
            if found is None or Digest.of(found).sha256 != previous.sha256:
                yield Difference(
                    "chain", path, f"the issue that it follows, {previous.path}, is missing or replaced"
                )
        yield from self._signature(name, content, facts.public_key)
        yield from () if listed else self._authority(name, facts.public_key)
        files = {f"{path}/{resource.path}": resource for resource in descriptor.resources}
        for file, resource in files.items():
            yield from self._file(
                file, Digest(sha256=resource.hash.removeprefix("sha256:"), size=resource.bytes)
            )
        yield from self._extra(path, {*files, name, name + SIGNATURE})

    def _file(self, path: str, digest: Digest) -> Iterator[Difference]:
        if (content := self._folder.read(path)) is None:
            yield _unreadable(path, None)
        elif len(content) < digest.size:
            yield Difference(
                "changed", path, f"it is cut short, at {len(content):,} of {digest.size:,} bytes"
            )
        elif Digest.of(content) != digest:
            yield Difference("changed", path, "it does not match its SHA-256 hash")

    def _extra(self, folder: str, known: Collection[str]) -> Iterator[Difference]:
        for name in self._folder.names(folder):
            if f"{folder}/{name}" not in known:
                yield Difference("extra", f"{folder}/{name}", "nothing lists this file")

    def _signature(self, path: str, content: bytes, public_key: str | None) -> Iterator[Difference]:
        signature = self._folder.read(path + SIGNATURE)
        if not public_key:
            if signature is not None:
                yield Difference("signature", path, "it says that it is unsigned, but has a signature")
        elif signature is None:
            yield _unreadable(path + SIGNATURE, None)
        elif not _is_signed(public_key, content, signature):
            yield Difference("signature", path, "its signature does not match it")

    def _authority(self, path: str, public_key: str | None) -> Iterator[Difference]:
        if self._trusted and public_key not in self._trusted:
            yield Difference(
                "signature", path, "it is signed by another key" if public_key else "it is unsigned"
            )


def _is_signed(public_key: str, content: bytes, signature: bytes) -> bool:
    """Every byte counts, as OpenSSH also reads the key and the namespace from the signature."""
    with suppress(ValueError, IndexError):
        text = signature.decode()
        bare = b64encode(b64decode("".join(text.splitlines()[1:-1]))[-64:]).decode()
        return text == armoured(public_key, bare) and is_signed(public_key, content, text)
    return False


def _parsed(model: type[M], content: bytes | None) -> M | None:
    with suppress(ValueError):
        return model.model_validate_json(content or b"")
    return None


def _unreadable(path: str, content: bytes | None) -> Difference:
    if content is None:
        return Difference("missing", path, "this file is not there")
    return Difference("changed", path, "it is cut short or damaged, and cannot be read")
