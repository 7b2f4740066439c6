"""What distributing needs from the outside: a press that makes files, and a folder that holds them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...domain.ledger.distribution import Digest
from ...domain.rules.distribution import Column
from ..ports import Signer
from ..views.rows import Row

Files = dict[str, bytes]  # by path


@dataclass(frozen=True)
class Table:
    name: str  # of its files, less the extension
    columns: Sequence[Column]
    rows: Sequence[Row]  # a column that a row lacks is blank


class Press(Protocol):
    """The same arguments always give the same bytes."""

    def files(self, table: Table, parquet: bool) -> Files: ...

    def package(self, name: str, title: str, facts: Row, tables: Sequence[Table], files: Files) -> bytes: ...

    def catalogue(self, facts: Row, files: Mapping[str, Digest]) -> bytes: ...

    def feed(self, ledger: str, updated: str, notices: Sequence[Row]) -> bytes: ...

    def signature(self, signer: Signer, content: bytes) -> str: ...


class Origin(NamedTuple):
    """What a folder's files say of where they came from."""

    ledger: str
    distribution: int
    edition: int  # of the catalogue; 0 if that is lost
    position: int
    hash: str  # of the event at that position


class Folder(Protocol):
    """Whoever writes to it holds the ledger's write lock."""

    @property
    def place(self) -> str: ...

    def origin(self) -> Origin | None: ...

    def issues(self) -> set[str]: ...

    def in_the_way(self) -> list[str]:
        """What it holds under the names that a distribution uses."""
        ...

    def has(self, path: str, digest: Digest, quickly: bool = False) -> bool:
        """`quickly` goes by the size alone."""
        ...

    def stage(self, files: Files) -> str:
        """Write an issue where clients do not look, and say where."""
        ...

    def place_issue(self, path: str, files: Files, staged: str | None = None) -> None:
        """Make it appear whole. If it is there already, put back only those files that differ."""
        ...

    def replace(self, files: Files, keeping: Collection[str]) -> None:
        """Each whole, in the order given. Histories and a signature that are not in `keeping` go."""
        ...

    def leftovers(self) -> Sequence[object]:
        """What a writer has not finished with, or left when it was killed."""
        ...

    def sweep(self) -> None: ...
