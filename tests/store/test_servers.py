"""PostgreSQL as hosts really set it up: other settings, other encodings, a pooler, several addresses."""

import os
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import pytest
import sqlalchemy as sa

import indexledger
from indexledger.infrastructure.store.address import address_of
from support.cli import Cli
from support.markets import exact
from support.postgres import execute
from support.stores import assert_sound, opened, restated, until
from support.tools import tool


@pytest.fixture
def served(copies):
    return copies.of(restated, "postgresql")


@pytest.fixture
def pooled(served, postgres):
    """Through PgBouncer in transaction mode, with one server session that every client takes in turn."""
    program, url = tool("pgbouncer"), sa.make_url(served)
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o777)
        (folder / "pool.ini").write_text(
            f"[databases]\nledger = host={url.query['host']} dbname={url.database} user={url.username}\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nlisten_port = 6432\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 1\n"
        )
        user = ["--user", postgres.server.system_user] if os.geteuid() == 0 else []
        with subprocess.Popen([program, "--quiet", *user, folder / "pool.ini"]) as pooler:
            try:
                until((folder / ".s.PGSQL.6432").exists, 20)
                yield f"postgresql://ann@{quote(name, safe='')}:6432/ledger"
            finally:
                pooler.kill()


def test_a_server_that_prints_floats_short_loses_no_digit(served, copies):
    execute(served, f"ALTER DATABASE {sa.make_url(served).database} SET extra_float_digits = 0")
    assert execute(served, "SELECT 0.1::float8 + 0.2::float8") == [(0.3,)]
    with opened(served) as ledger, opened(copies.of(restated, "sqlite")) as file:
        assert exact(ledger, "ust-broad") == exact(file, "ust-broad")
        assert ledger.verify().empty


def test_a_ledger_works_through_a_pooler_in_transaction_mode(pooled, served):
    execute(served, f"ALTER DATABASE {sa.make_url(served).database} SET extra_float_digits = 0")
    Cli(pooled)("define", "mirae-ust-3-5", "--base-date", "2024-03-28")
    Cli(pooled)("run")
    assert_sound(pooled)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_of_another_encoding_keeps_text_exactly_or_refuses_it(postgres, encoding):
    cli = Cli(postgres.new_store(encoding=encoding))
    cli("define", "mirae-ust-3-5", "--set", 'name="国債"', actor="Zoë")
    assert "国債" in cli("rulebook", "--index", "mirae-ust-3-5").out
    polish = cli("define", "ftse-ladder-1-3", actor="Łucja", code=0 if encoding == "SQL_ASCII" else 2)
    assert polish.code == 0 or "move to a UTF8 database" in polish.err
    actors = {row["actor"] for row in cli("trail", "--format", "csv").rows}
    assert actors == ({"Zoë", "Łucja"} if encoding == "SQL_ASCII" else {"Zoë"})
    cli("verify")


def test_the_first_call_after_a_dropped_connection_works(served):
    with opened(served) as ledger:
        for call in (ledger.indices, lambda: ledger.define("mirae-ust-3-5")):
            ledger.indices()
            assert execute(
                served,
                "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid()",
            )
            call()
        assert len(ledger.indices()) == 3


def test_errors_are_understood_whatever_language_the_server_speaks(served):
    for state, kind, said in (
        ("55P03", indexledger.ConflictError, "another writer has held"),
        ("25006", indexledger.StoreError, "is read-only"),
        ("53100", indexledger.StoreError, "is full"),
        ("42P01", indexledger.StoreError, "a read table of .* is missing"),
    ):
        execute(
            served,
            "CREATE OR REPLACE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN RAISE 'Fehler bei »levels«' USING ERRCODE = '{state}'; END $$",
            "CREATE OR REPLACE TRIGGER fail BEFORE INSERT ON events EXECUTE FUNCTION fail()",
        )
        with opened(served) as ledger, pytest.raises(kind, match=said):
            ledger.define("mirae-ust-3-5")


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://postgres@{live}/{name}",
        "postgres://postgres@{dead}:5433,{live}:5432/{name}?target_session_attrs=read-write",
        "postgresql://postgres@/{name}?host={dead},{live}",
    ],
)
def test_a_url_may_name_a_socket_folder_or_several_hosts(served, tmp_path, form):
    url = sa.make_url(served)
    live, dead = (quote(str(folder), safe="") for folder in (url.query["host"], tmp_path))
    assert (
        len(Cli(form.format(live=live, dead=dead, name=url.database))("status", "--format", "csv").rows) == 2
    )


@pytest.mark.parametrize(
    ("rest", "host", "port"),
    [
        ("a.example:5433,[::1],b.example:5434/db", "a.example,::1,b.example", "5433,,5434"),
        ("/db?host=a.example:5433&host=b.example:5434", "a.example,b.example", "5433,5434"),
        ("[::1]:5433/db", "::1", "5433"),
    ],
)
def test_hosts_reach_the_driver_as_libpq_lists_them(rest, host, port):
    address = address_of(f"postgresql://ann:p%40ss/,w@{rest}")
    expected = {"user": "ann", "password": "p@ss/,w", "dbname": "db", "host": host, "port": port}
    assert address.parameters == expected
    assert "ss/" not in repr(address)
