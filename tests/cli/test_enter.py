import os
import signal
import subprocess

import pytest

from tests.support import COMMAND, ENDLESS, VETERAN, VETERAN_DESIGN, draws


@pytest.fixture
def trial(db):
    trial = db.create("t", arms=("a", "b c"), design=ENDLESS)
    trial.add("a", draws(12))
    return trial


def typed(trial):
    return [(event["arm"], event["value"]) for event in trial.log() if event["type"] == "value"][12:]


def test_each_line_is_stored_and_a_mistyped_one_is_survived(cli, trial):
    said = cli("enter", "t", input="101\n1O2\n\n103 104\nB C\n7\na: 105\nnote tea break\nstatus\nb c 8")
    assert typed(trial) == [("a", "101"), ("a", "103"), ("a", "104"), ("b c", "7"), ("a", "105"), ("b c", "8")]
    assert "a [take 1 value to complete the pilot]>" in said
    assert "Stored 6 values; 1 line not stored" in said
    assert trial.status().last_note.text == "tea break"


@pytest.mark.parametrize(
    ("lines", "stored"), [("no\n105", ["105"]), ("y", ["10.5"]), ("106\nyes\n107", ["10.5", "106", "107"])]
)
def test_a_suspicious_value_is_asked_about(cli, trial, lines, stored):
    assert "Store it all the same?" in cli("enter", "t", input=f"10.5\n{lines}\n")
    assert [value for _, value in typed(trial)] == stored


def test_an_unanswered_question_counts_nothing_and_loses_nothing(cli, trial):
    assert "Not confirmed" in cli("enter", "t", input="10.5\n106\n")
    assert typed(trial) == []
    assert trial.status().last_note.text.endswith("10.5 | 106")


def test_values_typed_past_a_stop_stay_with_their_arm(cli, db):
    trial = db.create("vet", arms=tuple(VETERAN), design=VETERAN_DESIGN)
    said = cli("enter", "vet", input="\n".join([*VETERAN["test"], "standard:", *VETERAN["standard"]]))
    assert [(arm.n, arm.surplus) for arm in trial.status().arms] == [(32, 32), (28, 36)]
    assert said.count("Decision:") == 1


def test_an_arm_named_by_a_number_is_not_confused_with_a_value(cli, db):
    trial = db.create("t", arms=("1", "2"), design=ENDLESS)
    assert "both an arm and a number" in cli("enter", "t", input="2\n2 5\n2: 6\n")
    assert [arm.last_entry.value for arm in trial.status().arms] == ["2", "6"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_loses_nothing(trial):
    def restore_ctrl_c():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([COMMAND, "enter", "t"], text=True, preexec_fn=restore_ctrl_c, **pipes) as prompt:
        prompt.stdin.write("101\n")
        prompt.stdin.flush()
        next(line for line in prompt.stdout if "Stored 101" in line)
        prompt.send_signal(signal.SIGINT)
        assert (prompt.wait(60), prompt.stderr.read()) == (0, "")
    assert typed(trial) == [("a", "101")]
