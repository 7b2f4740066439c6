"""What is particular to PostgreSQL: connections that no setting of a server or a pooler can spoil."""

from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import make_conninfo

from .address import ServerAddress

_ADVISORY_LOCK = 0x1D8_1ED6E5  # any number will do, so long as every writer uses the same


def engine_for(address: ServerAddress, **options: Any) -> sa.Engine:
    parameters = {"connect_timeout": "10"} | address.parameters | {"client_encoding": "UTF8"}

    def connect() -> psycopg.Connection[Any]:
        # A prepared statement belongs to a session, and a pooler gives each transaction another.
        return psycopg.connect(make_conninfo("", **parameters), prepare_threshold=None)

    return sa.create_engine(
        "postgresql+psycopg://", creator=connect, pool_pre_ping=True, use_native_hstore=False, **options
    )


def begin(connection: sa.Connection, write: bool, timeout: float) -> None:
    if write:
        connection.exec_driver_sql("BEGIN ISOLATION LEVEL READ COMMITTED")
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{timeout}s'")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
    else:
        connection.exec_driver_sql("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
