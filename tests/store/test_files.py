import os
import shutil
from pathlib import Path

import pytest

import trialctl
from tests.refusals import refused
from tests.support import ENDLESS, FIXTURES
from trialctl.store.files import PRIVATE, whole_file

pytestmark = pytest.mark.skipif(os.name != "posix", reason="modes and links are those of POSIX")


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=ENDLESS)


def mode(path):
    return Path(path).stat().st_mode & 0o777


@pytest.mark.parametrize(("source", "copy"), [(0o600, 0o600), (0o640, 0o640), (0o400, 0o400), (0o666, 0o644)])
def test_a_backup_is_no_wider_than_its_source(db, source, copy):
    Path("trials.db").chmod(source)
    db.backup("copy.db")
    assert mode("copy.db") == copy


def test_the_backup_before_an_upgrade_is_no_wider():
    Path(shutil.copy(FIXTURES / "trialctl_1.db", "trials.db")).chmod(0o600)
    with trialctl.connect() as db:
        db.create("t", arms=("a", "b"), design=ENDLESS)
    assert mode("trials.db.trialctl_1.bak") == 0o600


def test_a_backup_of_a_server_is_private(postgres):
    with trialctl.connect(postgres, create=True) as db:
        db.backup("copy.db")
    assert mode("copy.db") == 0o600


def test_a_private_file_is_private_while_it_is_written():
    with whole_file(Path("x"), replace=False, at_most=PRIVATE) as scratch:
        assert mode(scratch) == 0o600


def test_a_group_that_cannot_be_kept_loses_its_rights(db, monkeypatch):
    def refuse(*args):
        raise PermissionError

    other = next(iter(set(os.getgroups()) - {os.getegid()}), None) if os.geteuid() else 12345
    if other is None:
        pytest.skip("this user has only one group")
    os.chown("trials.db", -1, other)
    Path("trials.db").chmod(0o640)
    db.backup("kept.db")
    assert (Path("kept.db").stat().st_gid, mode("kept.db")) == (other, 0o640)
    monkeypatch.setattr(os, "chown", refuse)
    db.backup("lost.db")
    assert mode("lost.db") == 0o600


@pytest.mark.parametrize(("command", "name"), [("export", "t.csv"), ("export", "t.jsonl"), ("report", "t.md")])
def test_output_goes_through_a_link_and_keeps_the_mode(cli, trial, command, name):
    Path("elsewhere").mkdir()
    link, real = Path(name), Path("elsewhere/real")
    link.symlink_to(real)
    cli(command, "t", "-o", link)
    assert mode(real) == 0o644
    for kept, value in ((0o600, "1234.5"), (0o664, "1299.5")):
        real.chmod(kept)
        before = real.read_bytes()
        trial.add("a", value)
        cli(command, "t", "-o", link)
        assert (link.is_symlink(), real.read_bytes() != before, mode(real)) == (True, True, kept)


def test_a_link_to_a_database_a_pipe_or_itself_is_left_alone(trial):
    os.mkfifo("pipe")
    for target, code in (
        ("trials.db", "would_overwrite_database"),
        ("pipe", "not_a_file"),
        ("out.csv", "cannot_write_file"),
    ):
        Path("out.csv").symlink_to(target)
        with refused(code):
            trial.export("out.csv", force=True)
        assert Path("out.csv").readlink() == Path(target)
        Path("out.csv").unlink()
    assert trial.verify().ok


def test_a_backup_is_not_put_beside_a_stray_journal(db):
    Path("copy.db-journal").write_bytes(b"of another database")
    with refused("stray_journal"):
        db.backup("copy.db")
