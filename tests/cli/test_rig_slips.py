"""Slips at the bench: what is asked, what is said, and the way back."""

import shlex
import time

import pytest

from tests.cli.terminal import Terminal
from tests.service.rigs import RIG, small_rig
from tests.support import PATIENCE
from trialctl.core.errors import InputError, StateError


@pytest.fixture
def trial(db):
    return small_rig(db)


@pytest.fixture
def dated(db, monkeypatch):
    """In Berlin's time."""
    if not hasattr(time, "tzset"):
        pytest.skip("the zone cannot be set here")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        trial = db.create("dated", arms=("a", "b"), design=RIG.replace(clock="calendar"))
        trial.start("a", count=3, at="2025-01-10T08:00Z")
        yield trial
    time.tzset()


def codes(status):
    return [each.code for each in status.warnings]


@pytest.mark.parametrize("others", range(5))
@pytest.mark.parametrize(("age", "doubted"), [(1, True), (105, True), (900, False)])
def test_an_early_failure_is_doubted_however_few_have_failed(db, others, age, doubted):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(pilot=5))
    trial.start("a", count=6, meter=0)
    trial.remove("a", "A05", meter=1000)
    for number in range(others):
        trial.fail("a", f"A0{number + 1}", meter=1000 + 100 * number)
    assert [each.unit for each in trial.screen_failure("a", "A06", meter=age)] == ["A06"] * doubted
    trial.fail("a", "A06", meter=age)
    assert codes(trial.check("a", meter=1400)) == ["suspicious_value"] * doubted


def test_a_first_failure_is_doubted_once_the_others_have_outlived_it(db, cli):
    db.create("rig", arms=("a", "b"), design=RIG).start("a", count=6, meter=500)
    assert "A01 failed at 501.\nIts age was 1 hours." in cli("fail", "rig", "a", "A01", "--meter", 501)
    assert "[suspicious_value]" in cli("check", "rig", "--meter", 1400)


def test_two_early_failures_do_not_hide_each_other(trial):
    trial.start("a", ["x", "y"], meter=1500)
    assert codes(trial.fail("a", ["x", "y"], meter=1501)) == ["suspicious_value"]


def test_lives_with_no_threshold_are_not_doubted_for_their_ratio_alone(db):
    trial = db.create("rig", arms=("a", "b"), design=RIG)
    trial.start("a", count=6, meter=0)
    for number, age in enumerate((10, 80, 200, 450, 900), 1):
        trial.fail("a", f"A0{number}", meter=age)
    assert codes(trial.check("a", meter=900)) == []


def test_a_failure_beyond_the_check_is_named_at_the_check(trial, cli):
    assert codes(trial.fail("a", "A06", meter=21000)) == ["suspicious_reading"]
    said = cli("check", "rig", "--meter", 2600)
    assert (said.count("Warning"), "'A06' of 'a' failed at 21000, after the check at 2600" in said) == (1, True)
    assert codes(trial.status()) == ["suspicious_reading"]
    assert codes(trial.correct("a", "A06", 2100, reason="a digit slipped")) == []


def test_a_leap_that_decides_is_warned_of(db, cli):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(pilot=5))
    for arm in "ab":
        trial.start(arm, count=6, meter=50_000)
        for number in range(5):
            trial.fail(arm, f"{arm}0{number + 1}", meter=51_000 + 15 * number)
        trial.start(arm, count=5, meter=51_100)
    assert codes(trial.check(meter=51_200)) == []
    said = cli("check", "rig", "--meter", 61_300)
    assert trial.status().state == "decided"
    assert all(word in said for word in ("[suspicious_reading]", "61300", "51200"))


@pytest.mark.parametrize("line", ["check rig", "start rig a x", "remove rig a A06", "fail rig a A06 --check"])
def test_a_terminal_asks_about_a_leap(trial, line):
    before = trial.status()
    with Terminal(*line.split(), "--meter", 16000) as terminal:
        terminal.type("n\n", after="Store it all the same?")
        assert (terminal.process.wait(PATIENCE), b"far beyond" in terminal.screen) == (1, True)
    assert trial.status() == before


def test_the_prompt_asks_about_a_leap(trial, cli):
    assert "[suspicious_reading]" in cli("enter", "rig", input="check 16000\nno\ncheck 1600\n")
    assert trial.status().arms[0].checked == 1600


@pytest.mark.parametrize(
    "correction",
    [
        lambda trial: trial.fail("a", "A06", meter=1450, reason="found late"),
        lambda trial: trial.start("a", "late", meter=100, reason="forgotten"),
        lambda trial: trial.check("a", meter=1250, reason="too late"),
        lambda trial: trial.correct("a", "A01", 990, start=5, reason="misread"),
        lambda trial: trial.correct("a", "A01", outcome="running", reason="another"),
        lambda trial: trial.void("a", "A01", reason="never ran"),
    ],
)
def test_undo_stops_at_a_correction_and_names_its_reverse(trial, cli, correction):
    def standing():
        keys = ("unit", "start", "end", "outcome", "checked")
        return [[row[key] for key in keys] for row in trial.values() if row["outcome"] != "void"]

    before = standing()
    correction(trial)
    trial.start("b", "x", meter=1500)
    corrected = trial.undo(reason="r")
    with pytest.raises(StateError, match="last change is a correction") as refusal:
        trial.undo(reason="r")
    assert trial.status() == corrected
    cli(*shlex.split(str(refusal.value).split("run 'trialctl ")[1].split("'. ")[0]))
    assert standing() == before


def test_undo_says_what_it_takes_back(trial, cli):
    trial.check("a", meter=1700)
    said = [cli("undo", "rig", "--reason", "r") for _ in range(3)]
    assert "Taken back: Checked 'a' up to 1700.\n'a' is again checked up to 1500." in said[0]
    assert "'a' has no check left.\n'b' has no check left." in said[1]
    assert "Taken back: 'a': A05 failed at 1400." in said[2]


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("2025-02-01 09:30 CET", "2025-02-01T08:30:00Z"),
        ("2025-10-26 02:30 CEST", "2025-10-26T00:30:00Z"),
        ("2025-10-26 02:30:05 cet", "2025-10-26T01:30:05Z"),
        ("4 July 2025 at 09:30", "2025-07-04T07:30:00Z"),
    ],
)
def test_a_time_can_be_typed_as_it_is_printed(dated, typed, stored):
    dated.fail("a", "A01", at=typed)
    assert dated.values()[0]["end"] == stored


@pytest.mark.parametrize("typed", ["2025-07-01 09:30 CET", "2025-03-30 02:30 CET", "2025-02-01 09:30 CST"])
def test_a_zone_that_is_not_this_clocks_is_not_guessed(dated, typed):
    with pytest.raises(InputError, match="offset from UTC"):
        dated.fail("a", "A01", at=typed)


def test_a_refusal_is_in_local_time(dated):
    with pytest.raises(
        InputError, match="started at 2025-01-10 09:00 CET, so it cannot have ended at 2025-01-10 08:59:30"
    ):
        dated.fail("a", "A01", at="2025-01-10T07:59:30Z")


@pytest.mark.parametrize(
    ("line", "meant"),
    [("fail A01 2025-02-01 09:30", "fail A01 at 2025-02-01 09:30"), ("start 2025-02-01", "start at 2025-02-01")],
)
def test_the_prompt_shows_where_at_is_missing(dated, cli, line, meant):
    assert meant in cli("enter", "dated", input=f"a: {line}\n", code=1)


def test_verify_counts_units(trial, cli):
    assert "from the 6 units in it" in cli("verify", "rig")
