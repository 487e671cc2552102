"""Following a file that is written again slowly, written to after its rotation, or cut by a crash."""

import shutil
from pathlib import Path

import pytest

from tests.refusals import refused
from tests.service.test_following import (
    HEAD,
    LOG,
    RIG,
    UNITS,
    append,
    follow,
    rewrite,
    rotate,
    rows,
    said,
    steps,
    stored,
)
from tests.support import ENDLESS
from trialctl import Reading

SIX = ["1200", "1250", "1100", "1333", "1444", "1055"]
ABOVE = ["1001.5", "1101.5", "1201.5"]


@pytest.fixture
def trial(db):
    return db.create("t", arms=("a", "b"), design=ENDLESS)


def play(trial, *acts, restarts):
    """With ``restarts``, each act has a follower of its own."""
    runs = [[act] for act in acts] if restarts else [acts]
    return [report for run in runs for report in follow(trial, steps(*run))]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    "away", [rewrite(""), LOG.unlink, lambda: LOG.rename("log.old")], ids=["empty", "gone", "aside"]
)
def test_a_slow_rewrite_stores_nothing_twice(trial, away, restarts):
    acts = HEAD + rows(SIX), away, HEAD + rows(SIX[:1]), rows(SIX[1:2]), rows([*SIX[2:], 1400])
    assert "has only 1 value that it had before" in said(play(trial, *acts, restarts=restarts))
    assert stored(trial) == [*SIX, "1400"]


def test_a_held_row_of_a_rotated_file_is_stored_once_the_next_differs(trial):
    follow(trial, steps(HEAD + rows(SIX), rotate(then=HEAD + "a,1200\n")))
    assert stored(trial) == SIX
    follow(trial, steps("a,1400\n"))
    assert stored(trial) == [*SIX, "1200", "1400"]


@pytest.mark.parametrize("again", [["1200", "1250", "1400"], SIX[1:]], ids=["row mended", "first row dropped"])
def test_a_slow_rewrite_that_differs_stops_it(trial, again):
    with refused("ambiguous_repeat", "continues"):
        follow(trial, steps(HEAD + rows(SIX), rewrite(""), HEAD, *(rows([each]) for each in [*again, 1500])))
    assert stored(trial) == SIX


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("repeat", "more"), [("continues", []), ("new", SIX[1:])])
def test_a_slow_rewrite_with_its_first_row_mended(trial, restarts, repeat, more):
    with refused("ambiguous_repeat", count="2 values"):
        play(trial, HEAD + rows(SIX), rewrite(""), HEAD + "a,1201\n", "a,1250\n", "a,1100\n", restarts=restarts)
    assert stored(trial) == [*SIX, "1201"]
    append(rows(SIX[3:]))
    follow(trial, steps("", "a,1400\n"), repeat=repeat)
    assert stored(trial) == [*SIX, "1201", *more, "1400"]


def test_a_lone_value_that_is_mended(trial):
    with refused("ambiguous_rewrite", "correct"):
        follow(trial, steps(HEAD + "a,101.1\n", rewrite(HEAD + "a,1011\n")))
    trial.correct("a", 1, "1011", reason="slip")
    follow(trial, steps("a,1200\n"))
    assert stored(trial) == ["1011", "1200"]


def test_a_logger_that_keeps_only_its_latest_value_is_asked_about_once(trial):
    with refused("ambiguous_rewrite", "new"):
        follow(trial, steps(HEAD + "a,1\n", rewrite(HEAD + "a,2\n")))
    follow(trial, repeat="new")
    follow(trial, steps(rewrite(HEAD + "a,3\n"), rewrite(HEAD + "a,4\n")))
    assert stored(trial) == ["1", "2", "3", "4"]


def test_a_lone_value_with_another_time_is_new(trial):
    follow(trial, steps(*(rewrite(f"time,{HEAD}2026-01-01 10:0{n}:00,a,{n}\n") for n in (1, 2))))
    assert stored(trial) == ["1", "2"]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("second", ["", "a,1002\n"])
def test_late_rows_of_rotated_files(trial, restarts, second):
    def shift():
        Path("log.csv.1").rename("log.csv.2")
        rotate(then=HEAD + "a,1003\n")()

    def late():
        append("a,900\n", "log.csv.2")
        append("a,8", "log.csv.1")

    def later():
        append("a,900\n", "log.csv.2")
        Path("log.csv.2").rename("log.csv.3")
        Path("log.csv.1").rename("log.csv.2")
        rotate(then="a,1005\n")()

    acts = HEAD + "a,1001\n", rotate(then=HEAD + second), shift, late, lambda: append("00\n", "log.csv.1"), later
    assert "'log.csv.2' has grown since it was rotated away" in said(play(trial, *acts, restarts=restarts))
    follow(trial)
    assert stored(trial) == ["1001", *["1002"] * bool(second), "1003", "900", "800", "900", "1005"]
    assert trial.verify().values == 6 + bool(second)


@pytest.mark.parametrize("away", [LOG.unlink, lambda: LOG.rename("old/log.csv")], ids=["deleted", "moved"])
def test_a_late_row_of_a_file_that_left_the_folder(trial, away):
    Path("old").mkdir()
    with LOG.open("w", buffering=1) as writer:
        writer.write(HEAD + "a,1\na,2\n")
        follow(trial, steps("", away, HEAD + "a,3\n", lambda: writer.write("a,4\n"), "a,5\n"))
    assert stored(trial) == ["1", "2", "3", "4", "5"]


def test_a_late_row_that_cannot_be_read_stops_it(trial):
    follow(trial, steps(HEAD + "a,1\n", rotate(then="a,2\n")))
    append("a,oops\n", "log.csv.1")
    with refused("not_a_number", row=3, text="oops") as caught:
        follow(trial)
    assert "log.csv.1" in str(caught.value)


def test_a_copy_that_is_made_again_has_no_late_rows(trial):
    def turn(last):
        return lambda: (append(last), shutil.copy(LOG, "log.csv.1"), LOG.write_text(HEAD))

    follow(trial, steps(HEAD + "a,5\n", turn("a,5\n"), "a,5\na,5\na,6\n", turn(""), "a,7\n", ""))
    assert stored(trial) == ["5", "5", "5", "5", "6", "7"]


def test_a_late_row_of_a_rig_log(db):
    rig = db.create("rig", arms=("new", "old"), design=RIG)
    first = UNITS + "new,N1,0,,running\nnew,N2,0,,running\n"
    acts = first, rotate(then="old,O1,0,,running\n"), lambda: append("new,N1,0,90,failed\n", "log.csv.1")
    follow(rig, steps(*acts))
    assert (rig.status().arms[0].running, rig.status().arms[0].unchecked) == (["N2"], 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
@pytest.mark.parametrize("restart", ["\n" + HEAD, "\r\n# started\r\n" + HEAD, "\n"])
@pytest.mark.parametrize(("choice", "cut"), [("keep", ["10"]), ("skip", [])])
def test_a_line_cut_by_a_crash(trial, encoding, restart, choice, cut):
    acts = (text.encode(encoding) for text in (HEAD + rows(ABOVE), "a,10", restart + "a,1003.5\n"))
    for script in (steps(*acts), steps("", "")):
        with refused("cut_line", "last_line", line=5):
            follow(trial, script)
        assert stored(trial) == ABOVE
    assert ("Line 5" in said(follow(trial, reading=Reading(last_line=choice)))) == (choice == "skip")
    follow(trial, steps("a,1004.5\n".encode(encoding)))
    assert stored(trial) == [*ABOVE, *cut, "1003.5", "1004.5"]


def test_a_cut_from_before_it_was_followed(trial):
    append(HEAD + rows(ABOVE) + "a,10\n" + HEAD + "a,1003.5\n")
    with refused("cut_line"):
        follow(trial)
    assert stored(trial) == ABOVE


def test_a_cut_in_a_rig_log(db):
    rig = db.create("rig", arms=("new", "old"), design=RIG)
    log = "arm,unit,outcome,start,end\nnew,N1,failed,0,1001.5\nnew,N2,failed,0,1101.5\nnew,N3,failed,0,12"
    with refused("cut_line", line=4):
        follow(rig, steps(log, "\nnew,N4,failed,0,1301.5\n"))
    follow(rig, reading=Reading(last_line="skip"))
    follow(rig, steps("new,N5,failed,0,1401.5\n"))
    assert rig.status().arms[0].unchecked == 4


def test_lines_with_one_sign_of_a_cut_are_stored(trial):
    follow(trial, steps(HEAD + rows(ABOVE) + "a,1301.5", "\n" + HEAD, "a,10\n"))
    assert stored(trial) == [*ABOVE, "1301.5", "10"]


@pytest.mark.parametrize("values", [[*ABOVE, "1200", "980.5"], ["1000", "1200", "1100", "45", "1300"]])
def test_a_logger_that_puts_the_line_end_first(trial, values):
    follow(trial, steps(HEAD.strip(), *(f"\na,{each}" for each in [*values, 1])))
    assert stored(trial) == values


def test_a_crash_of_a_logger_that_puts_the_line_end_first(trial):
    with refused("cut_line"):
        follow(trial, steps(HEAD.strip(), *(f"\na,{each}" for each in [*ABOVE, 10, 1003.5])))
    assert stored(trial) == ABOVE
