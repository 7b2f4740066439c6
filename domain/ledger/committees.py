"""Committees, their members and the members' keys."""

import hashlib
import unicodedata
from base64 import b64decode, b64encode
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from ..model import Model
from .events import Entry, Event

COMMITTEES = "committees"


def person(name: str) -> str:
    """The form in which names are compared, so that a change of case makes nobody new."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Committee(Model):
    name: str
    members: tuple[str, ...]
    quorum: int
    majority: float  # the share of the votes cast that approvals must exceed; 1 is unanimity
    indices: tuple[str, ...]  # sorted; empty: all, now and later

    def covers(self, index_id: str) -> bool:
        place = bisect_left(self.indices, index_id)
        return not self.indices or self.indices[place : place + 1] == (index_id,)

    def seats(self, name: str) -> bool:
        return person(name) in map(person, self.members)

    def carries(self, approvals: int, cast: int) -> bool:
        # The share as it was written, so that binary rounding never decides a vote.
        return approvals == cast or approvals > Fraction(repr(self.majority)) * cast


class CommitteeFormed(Event, topic="CommitteeFormed"):
    committee: Committee


class CommitteeChanged(Event, topic="CommitteeChanged"):
    committee: Committee
    revoked_keys: tuple[str, ...]
    reason: str


class KeyRegistered(Event, topic="KeyRegistered"):
    member: str
    public_key: str  # OpenSSH
    signature: str  # by the key it replaces, else by itself


@dataclass
class Oversight:
    """Who may decide, and with which keys."""

    committees: dict[str, Committee] = field(default_factory=dict[str, Committee])
    keys: dict[str, str] = field(default_factory=dict[str, str])  # by `person`

    @classmethod
    def fold(cls, entries: Iterable[Entry[Event]]) -> "Oversight":
        oversight = cls()
        for entry in entries:
            oversight.apply(entry.event)
        return oversight

    def apply(self, event: Event) -> None:
        if isinstance(event, CommitteeFormed | CommitteeChanged):
            self.committees[event.committee.name] = event.committee
        if isinstance(event, CommitteeChanged):
            for member in event.revoked_keys:
                self.keys.pop(person(member), None)
        if isinstance(event, KeyRegistered):
            self.keys[person(event.member)] = event.public_key

    def over(self, indices: Iterable[str]) -> list[Committee]:
        wanted = list(indices)
        return [c for c in self.committees.values() if any(map(c.covers, wanted))]

    def seating(self, name: str) -> list[Committee]:
        return [committee for committee in self.committees.values() if committee.seats(name)]


def fingerprint(public_key: str) -> str:
    """As `ssh-keygen -l` prints it."""
    digest = hashlib.sha256(b64decode(public_key.split()[1])).digest()
    return "SHA256:" + b64encode(digest).decode().rstrip("=")


def key_statement(ledger: str, member: str, public_key: str, version: int) -> bytes:
    """What is signed to register a key. The stream's version makes each signature good once."""
    lines = f"ledger {ledger}\nmember {person(member)}\nkey {public_key}\nat {version}\n"
    return f"indexledger key 1\n{lines}".encode()
