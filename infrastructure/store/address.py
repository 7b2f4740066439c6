"""Where a store is, and how to name it without giving away a password."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError

from ...domain.errors import InputError

_URL_FORM = "write it as postgresql://user:password@host/database, with any @ in the password as %40"
# Taken for a file name, either would put its password in messages and on the disk.
_MISTYPED_URL = re.compile(r"^\s*postgres(ql)?(\+\w+)?:|password\s*=", re.IGNORECASE)
_POSTGRES_URL = re.compile(r"(postgres(?:ql)?(?:\+\w+)?://(?:[^:/]*(?::[^@]*)?@)?)([^/?]*)(.*)", re.DOTALL)
_HOST_AND_PORT = re.compile(r"(?:\[([^\]]+)\]|([^:@]*))(?::(\d*))?")
# The last four are about a driver's own connections, and change nothing that a store holds or allows.
_SQLITE_OPTIONS = ("mode", "immutable", "uri", "cache", "check_same_thread", "timeout")


@dataclass(frozen=True)
class FileAddress:
    path: Path
    mode: str = "rwc"  # as SQLite has them: "ro" only reads, "rw" also writes, "rwc" also creates

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def text(self) -> str:
        """For a process in another folder."""
        return self.name if self.mode == "rwc" else f"sqlite:///file:{quote(self.name)}?mode={self.mode}"

    def without_passwords(self, text: str) -> str:
        return text


@dataclass(frozen=True)
class ServerAddress:
    name: str
    text: str = field(repr=False)
    parameters: dict[str, str] = field(repr=False)  # libpq's

    def without_passwords(self, text: str) -> str:
        for secret in filter(None, map(self.parameters.get, ("password", "sslpassword"))):
            text = text.replace(secret, "***")
        return text


def address_of(store: str) -> FileAddress | ServerAddress:
    if "://" not in store:
        if not store.strip():
            raise InputError("the store needs a name: a file, or a PostgreSQL URL")
        if _MISTYPED_URL.search(store):
            raise InputError(f"the store is not a valid URL; {_URL_FORM}")
        return FileAddress(Path(store).expanduser().absolute())
    try:
        if parts := _POSTGRES_URL.fullmatch(store):
            # SQLAlchemy reads only one host there, and takes a socket's folder for a name.
            return _server(store, sa.make_url(parts[1] + parts[3]), parts[2])
        url = sa.make_url(store)
    except (ArgumentError, ValueError):
        raise InputError(f"the store is neither a file name nor a valid URL; {_URL_FORM}") from None
    if (backend := url.get_backend_name()) != "sqlite":
        raise InputError(f"a store is SQLite or PostgreSQL, not {backend}: only they order commits safely")
    return _file(url)


def _file(url: sa.URL) -> FileAddress:
    name, options = url.database or "", {key: given[-1] for key, given in url.normalized_query.items()}
    if name.startswith("file:"):
        name = unquote(re.sub(r"^file:(//(localhost)?(?=/))?(/(?=[A-Za-z]:))?", "", name))
    if name in ("", ":memory:") or url.host:
        raise InputError("a SQLite store must be a file: sqlite:///relative.db or sqlite:////absolute.db")
    if unknown := sorted(options.keys() - _SQLITE_OPTIONS):
        raise InputError(f"a SQLite store has no option {unknown[0]!r}; mode=ro opens it only to read")
    if (mode := options.get("mode", "rwc")) not in ("ro", "rw", "rwc"):
        raise InputError(f"the mode of a SQLite store is ro, rw or rwc, not {mode!r}")
    is_immutable = options.get("immutable", "0").lower() not in ("0", "false", "no", "off")
    return FileAddress(Path(name).absolute(), "ro" if is_immutable else mode)


def _server(store: str, url: sa.URL, hosts: str) -> ServerAddress:
    query = url.normalized_query
    given = {"user": url.username, "password": url.password, "dbname": unquote(url.database or "")}
    given |= _places(hosts.split(","))
    given |= {key: values[-1] for key, values in query.items()}
    # SQLAlchemy's own way to list them: ?host=a:5432&host=b:5433
    if len(listed := query.get("host", ())) > 1 or re.fullmatch(r"[\w.-]+:\d+", "".join(listed)):
        given |= {key: value for key, value in _places(list(listed)).items() if value}
    if url.password is not None and "@" in store.split(":", 2)[2].partition("@")[2]:
        raise ValueError  # the rest of the password would pass for a host
    name = url.set(drivername="postgresql", host=hosts and "HOSTS", query={}).render_as_string()
    return ServerAddress(
        name.replace("HOSTS", hosts, 1), store, {key: value for key, value in given.items() if value}
    )


def _places(entries: list[str]) -> dict[str, str]:
    hosts, ports = list[str](), list[str]()
    for entry in entries:
        if not (found := _HOST_AND_PORT.fullmatch(entry)):
            raise ValueError
        hosts.append(unquote(found[1] or found[2]))
        ports.append(found[3] or "")
    return {"host": ",".join(hosts), "port": ",".join(ports) if any(ports) else ""}
