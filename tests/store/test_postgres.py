"""What a real server, and a real pooler in front of it, can do to a client."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from threading import Event

import psycopg
import pytest
from sqlalchemy import make_url

import trialctl
from tests.refusals import refused
from tests.support import ENDLESS, PATIENCE, finish_veteran, lacking, sql
from trialctl.service.trial import record_of
from trialctl.store import base
from trialctl.store import postgres as postgres_store
from trialctl.store.postgres import PostgresStore

# The server counts these seconds, so they must be more than a busy machine keeps a process waiting.
SILENCE = 5

HOLDER = f"""
import sys, trialctl
from trialctl.service.trial import record_of
from trialctl.store import postgres
postgres.SILENCE_SECONDS = {SILENCE}
with record_of(trialctl.connect(sys.argv[1]).trial("t")).ledger() as ledger:
    ledger.record(ledger.machine.note("from the frozen site", ledger.stamp))
    ledger.finish()
    print("holding", flush=True)
    sys.stdin.readline()
"""


def start(location):
    with trialctl.connect(location, create=True) as db:
        db.create("t", arms=("a", "b"), design=ENDLESS)


def run(location, *statements):
    with sql(location) as connection:
        for statement in statements:
            connection.exec_driver_sql(statement.format(db=make_url(location).database))


def schemas_in_use(location):
    with sql(location) as connection:
        query = "SELECT DISTINCT schemaname FROM pg_tables WHERE schemaname !~ '^(pg_|information_)' ORDER BY 1"
        return connection.exec_driver_sql(query).scalars().all()


def test_the_keyword_form_reaches_the_server_and_makes_no_file(postgres, tmp_path):
    url = make_url(postgres)
    start(
        f"host={url.host} port={url.port or 5432} user={url.username} password='{url.password}' dbname={url.database}"
    )
    assert (schemas_in_use(postgres), list(tmp_path.iterdir())) == (["public"], [])


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no signal that freezes a process")
def test_a_client_that_falls_silent_holds_up_nobody(postgres):
    start(postgres)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", HOLDER, postgres], text=True, **pipes) as holder:
        assert holder.stdout.readline() == "holding\n"
        holder.send_signal(signal.SIGSTOP)
        try:
            with trialctl.connect(postgres, timeout=PATIENCE) as db:
                db.trial("t").add("a", 1)
                assert [event["type"] for event in db.trial("t").log()][1:] == ["value"]
        finally:
            holder.send_signal(signal.SIGCONT)
        assert "StorageError" in holder.communicate("\n")[1]


@pytest.mark.slow
def test_a_client_that_computes_for_long_is_not_cut_off(postgres, monkeypatch):
    start(postgres)
    monkeypatch.setattr(postgres_store, "SILENCE_SECONDS", SILENCE)
    with trialctl.connect(postgres) as db:
        with record_of(db.trial("t")).ledger() as ledger:
            until = time.monotonic() + 1.5 * SILENCE
            while time.monotonic() < until:
                pass
            ledger.record(ledger.machine.note("at last", ledger.stamp))
            ledger.finish()
        assert db.trial("t").verify().events == 2


@pytest.mark.slow
def test_a_write_whose_heartbeat_failed_is_not_called_stored(postgres, monkeypatch):
    start(postgres)
    monkeypatch.setattr(postgres_store, "SILENCE_SECONDS", SILENCE)

    def write(db):
        with record_of(db.trial("t")).ledger() as ledger:
            ledger.record(ledger.machine.note("in vain", ledger.stamp))
            ledger.finish()
            assert beaten.wait(PATIENCE)

    def failing(self, query):
        beaten.set()
        return execute(self, "SELECT 1 / 0")

    execute, beaten = psycopg.Connection.execute, Event()
    with trialctl.connect(postgres) as db:
        monkeypatch.setattr(psycopg.Connection, "execute", failing)
        with refused("database_unusable", detail="division by zero"):
            write(db)
        monkeypatch.setattr(psycopg.Connection, "execute", execute)
        assert db.trial("t").add("a", 1).receipt.startswith("2:")


@pytest.mark.slow
def test_a_wait_for_a_lock_that_outlasts_several_beats_is_still_called_that(postgres, monkeypatch):
    start(postgres)
    monkeypatch.setattr(postgres_store, "SILENCE_SECONDS", SILENCE)
    with trialctl.connect(postgres, timeout=0.7 * SILENCE) as db, record_of(db.trial("t")).ledger():
        with refused("database_busy"):
            db.trial("t").add("a", 1)
        assert db.trial("t").status().arms[0].n == 0


@pytest.fixture
def pooled(postgres, tmp_path):
    """The database behind PgBouncer in transaction mode, where all clients share one session."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        lacking("PgBouncer is not installed")
    url = make_url(postgres)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    password = f"password='{url.password}'" if url.password else ""
    settings = tmp_path / "pgbouncer.ini"
    settings.write_text(
        f"[databases]\n{url.database} = host={url.host} port={url.port or 5432} user={url.username} {password}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
        "pool_mode = transaction\ndefault_pool_size = 1\nlog_connections = 0\nlog_disconnections = 0\n"
    )
    # It will not run as root.
    user = ["-u", "nobody"] if os.geteuid() == 0 else []
    with subprocess.Popen([program, *user, settings], stderr=subprocess.PIPE, text=True) as pooler:
        try:
            assert any("process up" in line for line in pooler.stderr)
            yield f"postgresql://{url.username}@127.0.0.1:{port}/{url.database}"
        finally:
            pooler.kill()


def test_two_sites_work_through_pgbouncer(pooled):
    start(pooled)
    with trialctl.connect(pooled) as one, trialctl.connect(pooled) as other:
        # Nothing but writes, since psycopg prepares what is repeated and forgets it at the rollback that ends a read.
        first, second = one.trial("t"), other.trial("t")
        for value in range(1, 13):
            first.add("a", value, id=str(value))
            second.add("b", value)
        finish_veteran(one).void("test", 1, reason="misread", reopen=True)
        assert other.trial("t").verify().values == 24
        assert other.backup("copy.db")["vet"] == one.trial("vet").verify().receipt


@pytest.fixture
def latin1(postgres):
    url = make_url(postgres)
    run(postgres, "CREATE DATABASE {db}_l ENCODING 'LATIN1' LC_COLLATE 'C' LC_CTYPE 'C' TEMPLATE template0")
    yield url.set(database=f"{url.database}_l").render_as_string(hide_password=False)
    run(postgres, "DROP DATABASE {db}_l WITH (FORCE)")


def test_a_latin1_database_is_refused_but_can_be_read_out(latin1):
    with refused("database_encoding", encoding="LATIN1"):
        start(latin1)
    assert schemas_in_use(latin1) == []
    with closing(PostgresStore(latin1, 5)) as unchecked:
        with unchecked.transaction(writing=True) as connection:
            base.migrate(connection)
        receipt = finish_veteran(trialctl.Database(unchecked, "bench-1")).status().receipt
    with trialctl.connect(latin1) as db:
        with refused("database_encoding", encoding="LATIN1"):
            db.trial("vet").note("plain")
        assert db.trial("vet").export("vet.jsonl") == receipt


def test_a_search_path_that_hides_the_tables_gets_no_second_set(postgres):
    start(postgres)
    run(postgres, "CREATE SCHEMA lab", "ALTER DATABASE {db} SET search_path = lab")
    for create in (False, True):
        with refused("schema_not_on_path", schema="public"):
            trialctl.connect(postgres, create=create)
    assert schemas_in_use(postgres) == ["public"]
    start(f"{postgres}?options=-csearch_path=lab")
    assert schemas_in_use(postgres) == ["lab", "public"]


def test_an_upgrade_stays_in_the_schema_that_has_the_tables(postgres):
    with closing(PostgresStore(postgres, 5)) as store, store.transaction(writing=True) as connection:
        base.migrate(connection, "trialctl_1")
    run(postgres, 'ALTER SCHEMA public RENAME TO "Lab 5%%"', "CREATE SCHEMA early")
    run(postgres, 'ALTER DATABASE {db} SET search_path = early, "Lab 5%%"')
    start(postgres)
    assert schemas_in_use(postgres) == ["Lab 5%"]


def test_tables_that_are_split_already_are_refused(postgres):
    start(postgres)
    run(postgres, "CREATE SCHEMA lab", "ALTER TABLE users SET SCHEMA lab", "ALTER TABLE user_events SET SCHEMA lab")
    with refused("split_schema", home="public", other="lab"):
        trialctl.connect(postgres)
