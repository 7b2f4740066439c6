"""Where a store is, and how to name it without giving away a password."""

import re
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError

from ...domain.errors import InputError

_URL_FORM = "write it as postgresql://user:password@host/database, with any @ in the password as %40"
# Taken for a file name, either would put its password in messages and on the disk.
_MISTYPED_URL = re.compile(r"^\s*postgres(ql)?(\+\w+)?:|password\s*=", re.IGNORECASE)


def url_of(store: str) -> sa.URL:
    if "://" not in store:
        if not store.strip():
            raise InputError("the store needs a name: a file, or a PostgreSQL URL")
        if _MISTYPED_URL.search(store):
            raise InputError(f"the store is not a valid URL; {_URL_FORM}")
        return sa.URL.create("sqlite", database=str(Path(store).expanduser().absolute()))
    try:
        url = sa.make_url(store)
    except (ArgumentError, ValueError):
        raise InputError(f"the store is neither a file name nor a valid URL; {_URL_FORM}") from None
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        if url.password is not None and "@" in store.split(":", 2)[2].partition("@")[2]:
            raise InputError(f"the store is not a valid URL; {_URL_FORM}")  # the rest would pass for a host
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InputError(f"a store is SQLite or PostgreSQL, not {backend}: only they order commits safely")
    if url.database in (None, "", ":memory:"):
        raise InputError("a SQLite store must be a file")
    return sa.URL.create("sqlite", database=str(Path(url.database or "").absolute()))


def name_of(url: sa.URL) -> str:
    if url.get_backend_name() == "sqlite":
        return url.database or ""
    # No query string either: it may hold a password.
    return url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)


def without_passwords(text: str, url: sa.URL) -> str:
    given = [
        url.password,
        *(v for name in ("password", "sslpassword") for v in url.normalized_query.get(name, ())),
    ]
    for secret in filter(None, given):
        text = text.replace(secret, "***")
    return text
