import os
import signal
import subprocess

import pytest

from tests.cli.terminal import Terminal
from tests.refusals import refused
from tests.service.rigs import RIG, small_rig
from tests.support import COMMAND, ENDLESS, PATIENCE, VETERAN, VETERAN_DESIGN, draws, restore_ctrl_c
from trialctl.cli.prompt import Prompt
from trialctl.cli.rig_prompt import RigPrompt


@pytest.fixture
def trial(db):
    trial = db.create("t", arms=("a", "b c"), design=ENDLESS)
    trial.add("a", draws(12))
    return trial


def typed(trial):
    return [(event["arm"], event["value"]) for event in trial.log() if event["type"] == "value"][12:]


def test_each_line_is_stored(cli, trial):
    said = cli("enter", "t", input="101\n\n103 104\nB C\n7\na: 105\nnote tea break\nstatus\nb c 8")
    assert typed(trial) == [("a", "101"), ("a", "103"), ("a", "104"), ("b c", "7"), ("a", "105"), ("b c", "8")]
    assert "a [take 1 value to complete the pilot]>" in said
    assert "Stored 6 values." in said
    assert trial.status().last_note.text == "tea break"


def test_a_pipe_stops_at_a_refused_line_so_that_no_position_slips(cli, trial):
    assert "'1O2'" in cli("enter", "t", input="101\n1O2\n103\n", code=1)
    assert typed(trial) == [("a", "101")]


def test_at_a_terminal_a_mistyped_line_is_survived_and_the_rest_of_a_paste_is_held_back(trial):
    with Terminal("enter", "t") as terminal:
        terminal.type("101\n1O2\n103\n", after="]> ")
        terminal.type("102\n", after="kept as a note")
        terminal.type("quit\n", after="Stored 102")
        assert "Stored 2 values; 2 lines not stored" in terminal.finish()
    assert typed(trial) == [("a", "101"), ("a", "102")]
    assert trial.status().last_note.text.endswith("103")


@pytest.mark.parametrize(
    ("before", "line"),
    [([], "1 200"), ([1188.7, 1264.8], "1 200"), ([], "1 200 1 350.5"), ([7, 9], "120 050"), ([], "120\xa0500")],
)
def test_a_space_that_may_mark_thousands_is_asked_about(cli, db, before, line):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS)
    if before:
        trial.add("b", before)
    with refused("one_number_or_two"):
        Prompt(trial, "a", decimal_comma=False).store(line)
    cli("enter", "t", input=line, code=1)
    assert trial.status().arms[0].n == 0


@pytest.mark.parametrize("line", ["1; 200", "1\t200", "72 411 228 126", "103 104", "1200 h 1:23:45"])
def test_values_that_are_plainly_several_are_not_asked_about(cli, db, line):
    trial = db.create("t", arms=("a", "b"), design=ENDLESS.replace(unit="hours"))
    cli("enter", "t", input=line)
    assert trial.status().arms[0].n == len(line.replace(" h", "").split())


@pytest.mark.parametrize(
    ("lines", "stored"), [("no\n105", ["105"]), ("y", ["10.5"]), ("106\nyes\n107", ["10.5", "106", "107"])]
)
def test_a_suspicious_value_is_asked_about(cli, trial, lines, stored):
    assert "Store it all the same?" in cli("enter", "t", input=f"10.5\n{lines}\n")
    assert [value for _, value in typed(trial)] == stored


def test_an_unanswered_question_counts_nothing_and_loses_nothing(cli, trial):
    assert "10.5 | 106" in cli("enter", "t", input="10.5\n106\n", code=1)
    assert typed(trial) == []
    assert trial.status().last_note.text.endswith("10.5 | 106")


def test_values_typed_past_a_stop_stay_with_their_arm(cli, db):
    trial = db.create("vet", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    said = cli("enter", "vet", input="\n".join([*VETERAN["test"], "standard:", *VETERAN["standard"]]))
    assert [(arm.n, arm.surplus) for arm in trial.status().arms] == [(32, 32), (28, 36)]
    assert said.count("Decision:") == 1


def test_an_arm_named_by_a_number_is_not_confused_with_a_value(cli, db):
    trial = db.create("t", arms=("1", "2"), design=ENDLESS)
    for line in ("2", "2 5"):
        assert f"'1: {line}'" in cli("enter", "t", input=line, code=1)
    cli("enter", "t", input="1: 2\n2:\n6\n")
    assert [(arm.n, arm.last_entry.value) for arm in trial.status().arms] == [(1, "2"), (1, "6")]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_loses_nothing(trial):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([COMMAND, "enter", "t"], text=True, preexec_fn=restore_ctrl_c, **pipes) as prompt:
        prompt.stdin.write("101\n")
        prompt.stdin.flush()
        next(line for line in prompt.stdout if "Stored 101" in line)
        prompt.send_signal(signal.SIGINT)
        assert (prompt.wait(PATIENCE), prompt.stderr.read()) == (0, "")
    assert typed(trial) == [("a", "101")]


def test_a_rig_is_run_from_the_prompt(cli, db):
    trial = small_rig(db)
    lines = (
        'remove A06 1500\nstart 46 1500\nstart "last one" at 1500\nb: start x y 1500\nfail x 2400.5\ncheck both 2600\n'
    )
    said = cli("enter", "rig", input=lines)
    first, second = trial.status().arms
    assert (first.stopped_at, first.running[-1], second.failures, second.running) == (2500, "last one", 1, ["y"])
    assert ("a [take off a06, then start 47 units]>" in said.lower(), "Stored 6 lines" in said) == (True, True)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("1200", "unknown_verb"),
        ("fail A06", "line_without_units"),
        ("check", "line_without_reading"),
        ("start 9 15 1500", "names_or_count"),
        ("check a 1600", "unclear_check"),
        ('start "x 1500', "unclosed_quotation"),
    ],
)
def test_an_unclear_line_at_a_rig_is_refused(cli, db, line, code):
    before = small_rig(db).status()
    with refused(code):
        RigPrompt(db.trial("rig"), "a", decimal_comma=False).store(line)
    cli("enter", "rig", input=line, code=1)
    assert db.trial("rig").status() == before


def test_on_the_calendar_a_line_means_now_unless_it_says_when_and_an_early_failure_is_asked_about(cli, db):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(clock="calendar"))
    failures = "".join(f"fail A0{n} at 2026-03-0{n} 9:30 UTC\n" for n in range(1, 8))
    said = cli("enter", input=f"start 9 at 2026-01-01T00:00Z\n{failures}fail A08 at 2026-01-03\nno\ncheck\n")
    assert ("Store it all the same?" in said, trial.status().arms[0].running) == (True, ["A08", "A09"])
    assert trial.status().arms[0].failures == 7
