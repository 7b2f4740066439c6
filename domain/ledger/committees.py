"""Committees, the people they have admitted, and those people's keys."""

import hashlib
import unicodedata
from base64 import b64decode, b64encode
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction

from ..model import Model, empty_dict
from .events import Entry, Event

COMMITTEES = "committees"
SECOND_OPERATOR = "a second operator"  # decides in place of a committee; no committee's name has a space
# The version of the rules for what needs a vote. Raise it when they get stricter, and keep the old for audit.
AUTHORITY = 2


def person(name: str) -> str:
    """The form in which names are compared, so that a change of case makes nobody new."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Committee(Model):
    name: str
    members: tuple[str, ...]
    quorum: int
    majority: float  # the share of the votes cast that approvals must exceed; 1 is unanimity
    indices: tuple[str, ...]  # sorted; empty: all, now and later
    requires_keys: bool = False  # of everyone who records anything in the ledger, as its inputs are shared
    operators: tuple[str, ...] = ()  # where it does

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
    keys: dict[str, str] = empty_dict()  # public keys, by `person`


class CommitteeChanged(Event, topic="CommitteeChanged"):
    committee: Committee
    revoked_keys: tuple[str, ...]
    reason: str
    keys: dict[str, str] = empty_dict()


class AuthorityAdopted(Event, topic="AuthorityAdopted"):
    """This act and all later ones are judged by that version of the rules. Before the first, it is 1."""

    version: int


class KeyRegistered(Event, topic="KeyRegistered"):
    member: str
    public_key: str  # OpenSSH
    signature: str  # by the key it replaces, else by itself


@dataclass
class Oversight:
    """Who may decide, and with which keys."""

    committees: dict[str, Committee] = field(default_factory=dict[str, Committee])
    keys: dict[str, str] = field(default_factory=dict[str, str])  # by `person`
    owners: dict[str, str] = field(default_factory=dict[str, str])  # of every key there has been
    keys_required_at: datetime | None = None
    authority: int = 1

    @classmethod
    def fold(cls, entries: Iterable[Entry[Event]]) -> "Oversight":
        oversight = cls()
        for entry in entries:
            oversight.apply(entry)
        return oversight

    def apply(self, entry: Entry[Event]) -> None:
        event, named = entry.event, dict[str, str]()
        if isinstance(event, CommitteeFormed | CommitteeChanged):
            self.committees[event.committee.name], named = event.committee, event.keys
            if event.committee.requires_keys:
                self.keys_required_at = self.keys_required_at or entry.recorded_at
        if isinstance(event, CommitteeChanged):
            for member in event.revoked_keys:
                self.keys.pop(person(member), None)
        if isinstance(event, KeyRegistered):
            named = {person(event.member): event.public_key}
        if isinstance(event, AuthorityAdopted):
            self.authority = max(self.authority, event.version)
        self.keys |= named
        self.owners |= {key: owner for owner, key in named.items()}

    @property
    def keeper(self) -> Committee | None:
        """The committee that requires keys, and so has a say in who is admitted."""
        return next((committee for committee in self.committees.values() if committee.requires_keys), None)

    def people(self) -> dict[str, str]:
        """The name of each member and operator, by `person`."""
        return {person(name): name for c in self.committees.values() for name in (*c.members, *c.operators)}

    def roles(self, name: str) -> list[str]:
        operates = person(name) in map(person, keeper.operators if (keeper := self.keeper) else ())
        return ["member"] * bool(self.seating(name)) + ["operator"] * operates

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
