"""A cached state that is old or cannot be read is rebuilt from the trail, and that hides no edit."""

import json
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

import trialctl
from tests.refusals import refused
from tests.support import FIXTURES, finish_veteran, sql
from trialctl import TrialError, VerificationError
from trialctl.cli.group import trialctl as command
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
        with refused("state_differs"):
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


UNREADABLE = [
    *(f"UPDATE trials SET state = '{text}'" for text in ("", "x", "null", "[]", "{}")),
    "UPDATE trials SET state = substr(state, 1, 200)",
    in_state('"halt":null,', ""),
    in_state('"entered":[32,28]', '"entered":null'),
    "UPDATE trials SET header = '{'",
    "UPDATE trials SET header = '{}', state = ''",
]


def mend(trial, location, statement):
    before = trial.status()
    with sql(location) as connection:
        connection.exec_driver_sql(statement)
    assert trial.status() == before
    with refused("unknown_arm"):
        trial.add("neither", 1)
    with refused("unreadable_state", "note"):
        trial.verify()
    assert trial.note("later").decision == before.decision
    assert trial.verify(before.receipt).events == 98
    said, own = (event["text"] for event in trial.log(last=2))
    assert ("rebuilt it from events 1 to 96" in said, own) == (True, "later")


@pytest.mark.parametrize("statement", [*UNREADABLE, "UPDATE trials SET state = CAST(x'7bfffe' AS TEXT)"])
def test_an_unreadable_cache_is_mended_by_a_write_which_says_so(db, statement):
    mend(finish_veteran(db), "trials.db", statement)


def test_it_is_mended_on_postgres(postgres):
    with trialctl.connect(postgres, create=True) as db:
        mend(finish_veteran(db), postgres, UNREADABLE[-1])


def test_a_correction_can_be_the_write_that_mends(db):
    trial = finish_veteran(db)
    edit(UNREADABLE[0])
    assert trial.void("test", 1, reason="misread", reopen=True).arms[0].voided == 1
    assert trial.verify().ok


@pytest.mark.parametrize(
    "statements",
    [
        [UNREADABLE[0], "UPDATE events SET line = replace(line, '\"201\"', '\"202\"')"],
        [UNREADABLE[0], "UPDATE trials SET head_hash = 'f' || head_hash"],
        [UNREADABLE[0], "UPDATE trials SET head_seq = 3"],
        [UNREADABLE[0], "DELETE FROM events WHERE seq > 3"],
        [UNREADABLE[0], "UPDATE trials SET header = replace(header, '\"20\"', '\"21\"')"],
        ["UPDATE trials SET header = ''", in_state('"reject":false', '"reject":true')],
        [f"UPDATE trials SET state = '{json.dumps({'version': cache.VERSION + 1})}'"],
    ],
)
def test_nothing_is_rebuilt_over_an_edit_or_a_newer_version(db, statements):
    trial = finish_veteran(db)
    for statement in statements:
        edit(statement)
    before = Path("trials.db").read_bytes()
    for attempt in (trial.status, lambda: trial.note("x")):
        with refused("trial_damaged" if len(statements) > 1 else "newer_state"):
            attempt()
    with pytest.raises(VerificationError) as caught:
        trial.verify()
    assert caught.value.code != "unreadable_state"
    assert Path("trials.db").read_bytes() == before


@pytest.mark.parametrize(
    "statement",
    [
        in_state('"spread":"131"', '"spread":"900"'),
        in_state('"spread":"131"', '"spread":"1"'),
        in_state('"next_look":5', '"next_look":6'),
        'UPDATE trials SET header = replace(header, \'"delta1":"10"\', \'"delta1":"900"\')',
        f"UPDATE trials SET head_hash = '{'f' * 64}'",
        "UPDATE trials SET head_seq = head_seq + 1",
    ],
)
def test_no_value_is_added_to_a_state_that_is_readable_but_wrong(any_db, location, statement):
    trial = any_db.create("t", arms=("x", "y"), design=trialctl.Design(delta1=10, beta=0.1, pilot=5))
    receipt = trial.add("x", [100, 130, 111, 190]).receipt
    with sql(location) as connection:
        connection.exec_driver_sql(statement)
    for attempt in (lambda: trial.add("x", 105), trial.verify):
        with refused("head_differs" if "head_" in statement else "state_differs"):
            attempt()
    trial.export("t.jsonl")
    with trialctl.connect("new.db", create=True) as new:
        restored = new.restore("t.jsonl", receipt=receipt)
        assert restored.add("x", 105).arms[0].scale == (0 + 30 + 11 + 90 + 5) / 4


def test_only_a_state_that_was_touched_costs_a_write_the_reading_of_the_trail(db, monkeypatch):
    trial, read, lines = finish_veteran(db), [], Records.lines
    monkeypatch.setattr(Records, "lines", lambda *args: (rows := lines(*args), read.extend(rows))[0])
    edit(in_state('"halt":null', '"halt": null'))
    for text in ("the same state, spelt otherwise", "and now as trialctl writes it"):
        trial.note(text)
        assert len(read) == 96
    assert trial.verify().events == 98


def test_a_name_turned_to_bytes_is_a_fault_of_that_trial_alone(db):
    finish_veteran(db, "vet")
    edit("UPDATE trials SET name = x'564554'")
    with refused("no_such_trial", trial="other"):
        db.trial("other")
    with refused("state_differs"):
        db.trial("vet").verify()


def test_the_list_has_the_rest_and_names_the_damaged(db, caplog):
    for name in ("lost", "rebuilt", "sound"):
        finish_veteran(db, name)
    edit("UPDATE trials SET state = 'x' WHERE name <> 'sound'")
    edit("DELETE FROM events WHERE seq = 5 AND trial_id = 1")
    assert [status.trial for status in db.trials()] == ["rebuilt", "sound"]
    result = CliRunner().invoke(command, ["list", "--json"])
    assert (result.exit_code, [each["trial"] for each in json.loads(result.stdout)]) == (0, ["rebuilt", "sound"])
    for said in (caplog.text, result.stderr):
        assert ("'lost' is left out" in said, "'rebuilt' is damaged" in said, "sound" in said) == (True, True, False)
