"""Who may read the console, and under which names."""

import re
from base64 import b64decode
from collections.abc import Iterable
from dataclasses import dataclass, field
from hmac import compare_digest
from ipaddress import IPv4Address, IPv6Address, ip_address

from ...domain.errors import InputError

_TOKEN = re.compile(r"[!-~]{16,}")
_NAME = r"[a-z0-9._-]+"
_HOST_HEADER = re.compile(rf"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>{_NAME}))(?::[0-9]{{1,5}})?")


@dataclass(frozen=True)
class Access:
    host: str
    token: str | None = field(default=None, repr=False)
    names: frozenset[str] = frozenset()

    @classmethod
    def checked(cls, host: str, token: str | None, names: Iterable[str]) -> "Access":
        access = cls(host.lower().strip("[]"), token, frozenset(name.lower() for name in names))
        for name in (access.host, *access.names):
            if not (_address(name) or re.fullmatch(_NAME, name)):
                raise InputError(f"{name!r} is not a host name or an address; leave out any scheme and port")
        if token is not None and not _TOKEN.fullmatch(token):
            raise InputError("the access token needs at least 16 printable ASCII characters, and no spaces")
        # Another name for a loopback server means a proxy, and so visitors from elsewhere.
        beyond = [name for name in (access.host, *sorted(access.names)) if not _is_loopback(name)]
        if beyond and token is None:
            raise InputError(
                f"serving as {beyond[0]} would open the ledger to other machines, so it needs an access "
                "token: set INDEXLEDGER_TOKEN or give --token"
            )
        return access

    @property
    def is_local(self) -> bool:
        return _is_loopback(self.host)

    def answers_to(self, host_header: str) -> bool:
        """Any other name may be a stranger's, pointed here so that their page can read ours."""
        if (found := _HOST_HEADER.fullmatch(host_header.lower())) is None:
            return False
        name = found["address"] or found["name"]
        known = _is_loopback(name) or name in (self.host, *self.names)
        return known or (not self.is_local and _address(name) is not None)

    def admits(self, authorization: str) -> bool:
        """The token as a bearer token, or as the password of any user name."""
        if self.token is None:
            return True
        scheme, _, credentials = authorization.partition(" ")
        given = credentials.strip().encode()
        if scheme.lower() == "basic":
            try:
                given = b64decode(given, validate=True).partition(b":")[2]
            except ValueError:
                return False
        return scheme.lower() in ("basic", "bearer") and compare_digest(given, self.token.encode())


def _address(name: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name == "localhost"
