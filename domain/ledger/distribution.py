"""What was sent to clients."""

import hashlib
import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from datetime import date

from ..model import Model
from .events import Event

DISTRIBUTIONS = "distributions"
DESCRIPTOR = "datapackage.json"
CATALOGUE = "catalogue.json"
FEED = "notices.atom"
HISTORY = "history"
SIGNATURE = ".sig"  # after the name of the file signed


def distribution_stream(number: int) -> str:
    return f"{DISTRIBUTIONS}/{number}"


def issue_path(day: date, number: int) -> str:
    return f"{day}/{number}"


class Digest(Model):
    sha256: str
    size: int

    @classmethod
    def of(cls, content: bytes) -> "Digest":
        return cls(sha256=hashlib.sha256(content).hexdigest(), size=len(content))


class DistributionOpened(Event, topic="DistributionOpened"):
    """The terms of a folder. A change of terms continues the earlier issues under a new number."""

    number: int
    folder: str  # where it was first written. No file has this in it
    indices: tuple[str, ...]  # empty: all, those defined later too
    start: date | None
    parquet: bool
    continues: int | None


class IssueDistributed(Event, topic="IssueDistributed"):
    """One issue of one day. The files about securities are large, and can be made again from `inputs`."""

    day: date
    number: int
    inputs: int  # the position up to which the log was read
    indices: tuple[str, ...]  # with a level, or whose level is withheld
    changes: tuple[str, ...]  # since the day's last issue, as "ID restated"
    withheld: tuple[str, ...] = ()  # what an index lacks, as "ID levels"
    notices: tuple[int, ...]
    public_key: str  # blank if unsigned
    files: dict[str, Digest]
    columns: dict[str, tuple[str, ...]]  # of each table that is not kept
    kept: tuple[str, ...]  # the other files, which no later release need be able to write
    content: str  # of those, end to end, deflated and in base64

    @property
    def path(self) -> str:
        return issue_path(self.day, self.number)

    @staticmethod
    def packed(files: Mapping[str, bytes]) -> str:
        return b64encode(zlib.compress(b"".join(files.values()), 9)).decode()

    def unpacked(self) -> dict[str, bytes]:
        content, files = zlib.decompress(b64decode(self.content)), dict[str, bytes]()
        for name in self.kept:
            size = self.files[name].size
            files[name], content = content[:size], content[size:]
        return files


class CatalogueDistributed(Event, topic="CatalogueDistributed"):
    """One edition of the files that change: the histories, the feed, and the catalogue of everything."""

    edition: int
    inputs: int
    through: dict[str, date]  # the last day of each index
    public_key: str
    signature: str  # of the catalogue
    files: dict[str, Digest]
