"""The cached state of an earlier version is rebuilt from the trail, and that hides no edit."""

import json
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

import trialctl
from tests.support import FIXTURES, sql
from trialctl import TrialError, VerificationError
from trialctl.core import cache
from trialctl.store.records import Records


@pytest.fixture
def old():
    shutil.copy(FIXTURES / "0.1.0" / "trials.db", ".")
    with trialctl.connect() as db:
        yield db.trial("group")


def stored_version():
    with sql("trials.db") as connection:
        return json.loads(connection.exec_driver_sql("SELECT state FROM trials WHERE name = 'group'").scalar()).get(
            "version"
        )


def edit(statement):
    with sql("trials.db", guard=False) as connection:
        connection.exec_driver_sql(statement)


def in_state(old, new):
    return f"UPDATE trials SET state = replace(state, '{old}', '{new}')"


def test_it_is_rebuilt_in_memory_on_a_read_and_stored_at_the_next_write(old):
    before = old.status()
    assert stored_version() is None
    assert old.note("later").arms == before.arms
    assert stored_version() == cache.VERSION
    assert old.verify(before.receipt).ok


@pytest.mark.parametrize(
    "statement",
    [
        in_state('"reject":false', '"reject":true'),
        in_state('"corrections":2', '"corrections":0'),
        in_state('"halt":null,', ""),
        in_state('{"created"', '{"extra":1,"created"'),
        *(in_state('{"created"', f'{{"version":{version},"created"') for version in (0, 1, 99, '"1"')),
        "UPDATE trials SET header = replace(header, '\"20\"', '\"21\"')",
        "UPDATE trials SET head_seq = head_seq - 1",
        "UPDATE events SET line = replace(line, '\"201\"', '\"202\"')",
        "DELETE FROM events WHERE seq > 100",
        "DELETE FROM entry_ids",
    ],
)
def test_an_edit_is_caught_before_and_after_a_write(old, statement):
    edit(statement)
    for _ in range(2):
        with pytest.raises(VerificationError):
            old.verify()
        with suppress(TrialError):
            old.note("an attempt to have the state rebuilt")


def test_claiming_an_earlier_version_hides_no_edit_of_a_current_cache(old):
    old.note("now current")
    edit(in_state('"reject":false', '"reject":true'))
    edit(in_state(f'"version":{cache.VERSION},', ""))
    for attempt in (lambda: old.note("x"), old.verify):
        with pytest.raises(VerificationError, match="stored state does not follow"):
            attempt()


def test_an_old_trial_that_does_not_verify_still_gets_a_report_that_says_so(old):
    edit("UPDATE events SET line = replace(line, '\"201\"', '\"202\"')")
    assert "Event 3 is wrong" in trialctl.write_report(old, "r.md").fault


def test_the_status_of_an_old_decided_trial_needs_no_scipy(old):
    script = "import sys, trialctl; print(trialctl.connect().trial('group').status().state, 'numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["decided", "False"]


def test_a_report_reads_the_trail_once(old, monkeypatch):
    read, lines = [], Records.lines
    monkeypatch.setattr(Records, "lines", lambda *args: (rows := lines(*args), read.extend(rows))[0])
    report = trialctl.write_report(old, "r.json")
    assert [seq for seq, _ in read] == list(range(1, report.verification.events + 1))
