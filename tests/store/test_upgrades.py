"""The files in tests/fixtures were written by earlier releases. They are never regenerated, and must always open."""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory

import trialctl
from tests.refusals import refused
from tests.support import ENDLESS, FIXTURES, sql
from trialctl.store import base
from trialctl.store.postgres import PostgresStore
from trialctl.store.tables import REVISIONS

RECEIPTS = json.loads((FIXTURES / "receipts.json").read_text("utf-8"))
DONE, OPEN = RECEIPTS


def revision_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT version_num FROM alembic_version").fetchone()[0]


def test_the_list_of_revisions_is_alembics():
    found = [script.revision for script in ScriptDirectory(str(base.migrations_folder())).walk_revisions()]
    assert tuple(reversed(found)) == REVISIONS


@pytest.mark.parametrize("revision", REVISIONS)
def test_reviewing_a_read_only_file_changes_no_byte(cli, revision, tmp_path):
    (tmp_path / "medium").mkdir()
    path = Path(shutil.copy(FIXTURES / f"{revision}.db", tmp_path / "medium"))
    path.chmod(0o444)
    before = path.read_bytes(), path.stat().st_mtime_ns
    for name, receipt in RECEIPTS.items():
        assert cli("verify", name, "--receipt", receipt, "--db", path, "--json")["receipt"] == receipt
        assert "温度" in cli("log", name, "--db", path)
        for command in (("status",), ("report", "-o", "r.md"), ("export", "-o", "v.csv")):
            cli(command[0], name, *command[1:], "--db", path)
    assert cli("backup", "copy.db", "--db", path, "--json")["receipts"] == RECEIPTS
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    assert os.listdir(path.parent) == [path.name]  # noqa: PTH208


@pytest.mark.parametrize("revision", REVISIONS[:-1])
def test_the_first_write_upgrades_after_a_backup(revision):
    shutil.copy(FIXTURES / f"{revision}.db", "trials.db")
    with trialctl.connect() as db:
        assert db.trial(OPEN).add("β", 7).arms[1].n == 3
        assert [db.trial(name).verify(receipt).trial for name, receipt in RECEIPTS.items()] == list(RECEIPTS)
    assert (revision_of("trials.db"), revision_of(f"trials.db.{revision}.bak")) == (REVISIONS[-1], revision)
    with trialctl.connect(f"trials.db.{revision}.bak") as backup:
        assert {status.trial: status.receipt for status in backup.trials()} == RECEIPTS


def test_a_refused_write_or_a_failed_upgrade_leaves_the_old_schema(monkeypatch, tmp_path):
    path = Path(shutil.copy(FIXTURES / f"{REVISIONS[0]}.db", "trials.db"))
    before, migrate = path.read_bytes(), base.migrate
    with trialctl.connect() as db:
        with refused("unknown_arm"):
            db.trial(OPEN).add("gamma", 7)
        assert [each.name for each in tmp_path.iterdir()] == ["trials.db"]
        monkeypatch.setattr(base, "migrate", lambda connection: (migrate(connection), 1 / 0))
        with pytest.raises(ZeroDivisionError):
            db.trial(OPEN).add("β", 7)
    assert path.read_bytes() == before


def test_postgres_upgrades_on_its_first_write(postgres):
    with closing(PostgresStore(postgres, 5)) as store, store.transaction(writing=True) as connection:
        base.migrate(connection, REVISIONS[0])
    with trialctl.connect(postgres) as db, sql(postgres) as connection:
        assert db.trials() == []
        assert connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() == REVISIONS[0]
        db.create("t", arms=("a", "b"), design=ENDLESS)
        assert connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() == REVISIONS[-1]


def test_postgres_is_copied_before_an_upgrade(postgres, tmp_path):
    with closing(PostgresStore(postgres, 5)) as store, store.transaction(writing=True) as connection:
        base.migrate(connection, REVISIONS[0])
        with closing(sqlite3.connect(shutil.copy(FIXTURES / f"{REVISIONS[0]}.db", "source.db"))) as source:
            for table in ("trials", "events", "entry_ids"):
                rows = source.execute(f"SELECT * FROM {table}").fetchall()
                connection.exec_driver_sql(f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
    with trialctl.connect(postgres) as db:
        with refused("unknown_arm"):
            db.trial(OPEN).add("gamma", 7)
        assert list(tmp_path.glob("*.bak")) == []
        assert db.trial(OPEN).add("β", 7).arms[1].n == 3
    (backup,) = tmp_path.glob("*.bak")
    assert backup.name == f"{postgres.rpartition('/')[2]}.{REVISIONS[0]}.bak"
    assert revision_of(backup) == REVISIONS[0]
    assert os.name == "nt" or backup.stat().st_mode & 0o777 == 0o600
    with trialctl.connect(backup) as copy:
        assert {name: copy.trial(name).verify().receipt for name in RECEIPTS} == RECEIPTS


def test_a_trail_of_format_1_restores_whole(any_db):
    status = any_db.restore(FIXTURES / "format_1.jsonl", receipt=RECEIPTS[DONE]).status()
    assert [(arm.name, arm.n) for arm in status.arms] == [("essai-é", 32), ("témoin", 28)]
    assert status.decision.p_value == pytest.approx(0.807779, abs=1e-6)
