import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import event, make_url

import trialctl
from tests.refusals import refused
from tests.support import ENDLESS, draws, finish_veteran, process, sql
from trialctl.service.trial import record_of
from trialctl.store.tables import REVISIONS

NEW = ("new", "t", "--arms", "a", "b", "--delta1", 1, "--beta", 0.1)


def foreign(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("CREATE TABLE trials (x); CREATE TABLE alembic_version AS SELECT 'v3' AS version_num")


def corrupt(path):
    with trialctl.connect(path, create=True) as db:
        finish_veteran(db, "t")
    data = path.read_bytes()
    path.write_bytes(data[:100] + b"\xff" * (len(data) - 100))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (Path.touch, "empty file"),
        (foreign, "another program's"),
        (lambda path: sqlite3.connect(path).execute("CREATE TABLE x (y)").connection.close(), "another program's"),
        (corrupt, "corrupt"),
        (lambda path: path.write_text("arm,value\n" * 50), "not a database"),
    ],
)
def test_a_wrong_file_has_its_own_message_and_is_not_altered(cli, tmp_path, make, message):
    path = tmp_path / "trials.db"
    make(path)
    before = path.read_bytes()
    for command in (NEW, ("add", "t", "a", 1), ("list",), ("backup", "copy.db")):
        assert message in cli(*command, code=1)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_mistyped_path_creates_nothing(cli, tmp_path):
    assert "no database at 'trails.db'" in cli("status", "t", "--db", "trails.db", code=1)
    assert "does not exist" in cli(*NEW, "--db", "missing/", code=1)
    assert "does not exist" in cli(*NEW, "--db", "missing/t.db", code=1)
    assert "in a file" in cli(*NEW, "--db", ":memory:", code=1)
    assert "alpha" in cli(*NEW, "--alpha", 2, code=1)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_means_the_database_in_it(cli, tmp_path):
    Path("study").mkdir()
    assert f"no database at '{Path('study/trials.db')}'" in cli("list", "--db", "study", code=1)
    cli(*NEW, "--db", "study")
    assert [each["trial"] for each in cli("list", "--db", "study/trials.db", "--json")] == ["t"]
    assert cli("status", "t", "--db", "study/", "--json")["trial"] == "t"


def test_a_path_may_hold_what_a_url_may_not(cli, tmp_path):
    cli(*NEW, "--db", "é 100% #1@x.db")
    assert [path.name for path in tmp_path.iterdir()] == ["é 100% #1@x.db"]


def test_a_database_that_stays_locked_is_reported(any_db, location):
    any_db.create("t", arms=("a", "b"), design=ENDLESS)
    with trialctl.connect(location, timeout=0.2) as impatient:
        trial = impatient.trial("t")
        with record_of(any_db.trial("t")).ledger(), refused("database_busy"):
            trial.add("a", 1)
        assert trial.add("a", 2).arms[0].n == 1


def test_a_full_disk_is_reported_and_loses_nothing(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    before = trial.add("a", draws(5))
    # At its page limit SQLite fails exactly as it does on a full disk.
    event.listen(db._store.engine, "checkout", lambda raw, *_: raw.execute("PRAGMA max_page_count = 1"))
    with refused("disk_full"):
        trial.add("a", draws(2000))
    assert trial.verify().receipt == before.receipt


def test_a_write_that_the_system_cuts_short_loses_nothing(db):
    resource = pytest.importorskip("resource")
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    before = Path("trials.db").read_bytes()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), len(before)))

    assert "full" in process("add", "t", "a", *draws(2000), code=1, preexec_fn=limit).stderr
    assert trial.verify().values == 0
    assert Path("trials.db").read_bytes() == before


def test_sqlite_keeps_a_rollback_journal_and_syncs_fully(db):
    with db._store.reading() as records:
        found = [
            records.connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")
        ]
    assert found == ["delete", 3]


@pytest.mark.skipif(os.name == "nt", reason="Windows does not move an open file")
def test_a_database_moved_while_open_takes_no_value(db):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    Path("trials.db").unlink()
    with refused("database_replaced"):
        trial.add("a", 1)


@pytest.mark.slow
def test_a_commit_that_a_reader_holds_up_is_rolled_back(db):
    db.create("t", arms=("a", "b"), design=ENDLESS)
    with trialctl.connect(timeout=0.1) as impatient, closing(sqlite3.connect("trials.db")) as reader:
        trial = impatient.trial("t")
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM events").fetchall()
        with refused("database_busy"):
            trial.add("a", 1)
        reader.rollback()
        process("add", "t", "a", 2, env=os.environ | {"TRIALCTL_TIMEOUT": "0.1"})
        trial.add("a", 3)
    assert values_in("trials.db") == ["2", "3"]


def values_in(path):
    with trialctl.connect(path) as db:
        assert db.trial("t").verify().ok
        return [event["value"] for event in db.trial("t").log() if event["type"] == "value"]


def diverged():
    """Two databases that have had as many writes, so that SQLite's own change counter cannot tell them apart."""
    for path, value in (("one.db", 1), ("two.db", 2)):
        with trialctl.connect(path, create=True) as db:
            db.create("t", arms=("a", "b"), design=ENDLESS).add("a", value)


def relink(source, target):
    Path(target).unlink()
    Path(target).symlink_to(source)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not replace an open file")
@pytest.mark.parametrize("put", [os.replace, shutil.copyfile, relink])
def test_a_database_put_in_the_place_of_an_open_one_is_the_one_used(put):
    diverged()
    Path("trials.db").symlink_to("one.db")
    with trialctl.connect() as db:
        trial = db.trial("t")
        assert trial.verify().values == 1
        put("two.db", "one.db" if put is os.replace else "trials.db")
        assert [event["value"] for event in trial.log(last=1)] == ["2"]
        trial.add("a", 3)
    assert values_in("trials.db") == ["2", "3"]


@pytest.mark.skipif(os.name == "nt", reason="Windows does not replace an open file")
@pytest.mark.parametrize("moment", ["before_cursor_execute", "commit"])
def test_a_database_replaced_in_the_middle_of_a_write_or_a_long_read_is_refused(moment):
    diverged()
    with trialctl.connect("one.db") as db:
        trial = db.trial("t")
        events = trial.log()
        event.listen(db._store.engine, moment, lambda *_: Path("two.db").replace("one.db"), once=True)
        with refused("write_unconfirmed" if moment == "commit" else "database_replaced"):
            trial.add("a", 9)
        with refused("database_replaced"):
            list(events)
    assert values_in("one.db") == ["2"]


def test_a_newer_schema_is_refused_and_untouched(any_db, location):
    trial = any_db.create("t", arms=("a", "b"), design=ENDLESS)
    with sql(location) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = 'trialctl_99'")
        for attempt in (lambda: trial.add("a", 1), lambda: trialctl.connect(location, create=True)):
            with refused("newer_schema", found="trialctl_99", latest=REVISIONS[-1]):
                attempt()
        assert connection.exec_driver_sql("SELECT count(*) FROM events").scalar() == 1


def test_postgres_is_not_given_tables_unasked_or_beside_anothers(cli, postgres):
    assert "holds no trials" in cli("list", "--db", postgres, code=1)
    with sql(postgres) as connection:
        connection.exec_driver_sql("CREATE TABLE events (x int)")
    assert "another program's" in cli(*NEW, "--db", postgres, code=1)


def test_no_password_reaches_a_message_the_trail_or_a_report(cli, postgres):
    url = make_url(postgres)
    said = cli(*NEW, "--db", postgres) + cli("status", "t", "--db", postgres) + cli("report", "t", "--db", postgres)
    assert not url.password or url.password not in said + str(cli("log", "t", "--db", postgres, "--json"))
    place = f"{url.host}:{url.port}"
    for wrong in (
        f"postgresql://nobody:s3cret@{place}/x",
        f"postgresql://nobody@{place}/x?password=s3cret",
        f"postgresql://nobody:a@s3cret@{place}/x",
        f"postgresql://nobody:s3cret/{place}",
        f"postgresql:/nobody:s3cret@{place}/x",
        f"postgrsql://nobody:s3cret@{place}/x",
        f"host={url.host} port={url.port} dbname=x password=s3cret",
    ):
        assert "s3cret" not in cli("list", "--db", wrong, code=1)


def test_without_the_driver_the_extra_is_named():
    script = "import sys; sys.modules['psycopg'] = None; from trialctl.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "list", "--db", "postgresql:///x"], capture_output=True)
    assert (done.returncode, b"[postgres]" in done.stderr) == (1, True)
