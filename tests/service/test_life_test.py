import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import trialctl
from tests.cli.terminal import Terminal
from tests.refusals import refused
from tests.service.rigs import RIG, enter_log, reference_log, small_rig
from tests.support import PATIENCE, codes, rechain
from trialctl import Design, VerificationError
from trialctl.store.records import Records


def answers(status):
    return [(a.pilot_ended_at, round(a.scale * 12, 6), a.wanted, a.stopped_at, a.at_risk) for a in status.arms]


def decided(db):
    """Arm a stops at 2500, when its second wave reaches the minimum of 1000, and b at its pilot's end."""
    trial = small_rig(db)
    trial.start("a", count=47, meter=1500)
    trial.start("b", count=5, meter=1500)
    for number in range(1, 6):
        trial.fail("b", f"B0{number}", meter=2400 + number)
    assert trial.check(meter=2600).state == "decided"
    return trial


def test_the_reference_log_gives_its_answers_event_by_event(any_db):
    trial = any_db.create("rig", arms=("new", "old"), design=RIG)
    status = enter_log(trial, reference_log())
    assert answers(status) == [(1493.1, 5128, 41, 2559.7, 41), (1701.2, 7467.2, 59, 2766.2, 59)]
    assert (status.decision.minima, status.decision.statistic) == (["1059.7", "1016.2"], 43.5)
    assert (status.decision.p_value, status.decision.reject) == (pytest.approx(0.0158177, abs=5e-8), True)
    arm = status.to_dict()["arms"][0]
    assert [arm[key] for key in ("phase", "n", "failures", "start", "check_at", "checked")] == [
        "stopped",
        42,
        14,
        0,
        None,
        2750,
    ]
    assert arm["take_off"] == arm["running"] != []
    with trialctl.connect("copy.db", create=True) as copy:
        assert trial.export("rig.jsonl") == trial.verify().receipt
        assert copy.restore("rig.jsonl").status() == status


def test_on_the_calendar_ages_are_right_across_a_change_of_the_clocks(db, monkeypatch):
    trial, first = (
        db.create("rig", arms=("new", "old"), design=RIG.replace(clock="calendar")),
        datetime(2026, 2, 1, tzinfo=UTC),
    )
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        getattr(time, "tzset", lambda: pytest.skip("this platform cannot change its time zone"))()

        def local(hours):
            return {"at": (first + timedelta(seconds=int(hours * 3600))).astimezone().replace(tzinfo=None)}

        status = enter_log(trial, reference_log(), when=local)
    time.tzset()
    assert (status.decision.minima, status.decision.p_value) == (
        ["1059.7", "1016.2"],
        pytest.approx(0.0158177, abs=5e-8),
    )
    assert (status.arms[0].stopped_at, trial.verify().ok) == ("2026-05-18T15:42:00Z", True)


def test_the_design_implies_censoring_and_the_assured_rule():
    design = Design(delta1=50, beta=0.1, scheme="life-test")
    assert (design.censoring, design.rule, design.clock, design.unit, design.wave) == (
        True,
        "assured",
        "calendar",
        "hours",
        13,
    )
    assert Design(**design.options()) == design
    assert Design(delta1=50, beta=0.1, scheme="life-test", rule="published").rule == "published"
    assert design.replace(scheme="leap").wave is None
    for change, code in [
        ({"unit": "cycles"}, "not_a_time_unit"),
        ({"scheme": "leap", "wave": 3}, "only_on_a_rig"),
        ({"stations": 0}, "bad_option"),
    ]:
        with refused(code):
            design.replace(**change)


def test_after_every_command_it_says_what_to_do(cli, db):
    small_rig(db)
    # K(5) = (10^(1/3) + 5^(1/3) - 2) / 50 = 0.03729, and 1400 times that is 52.2.
    said = cli("check", "rig", "a", "--meter", 1550)
    assert "take off A06, then start 47 units" in said
    assert "nothing can be decided before 2550 hours" in said
    assert "start 40 units" in cli("start", "rig", "a", "--count", 7, "--meter", 1550)
    assert "A07, A08, A09, A10, A11, A12 and A13" in cli("status")


def test_status_tells_someone_who_comes_back_what_is_on_the_rig(cli):
    cli("new", "rig", "--arms", "a", "b", "--scheme", "life-test", "--delta1", 2, "--beta", 0.1, "--unit", "days")
    month_ago = (datetime.now(UTC) - timedelta(days=30)).isoformat()
    cli("start", "rig", "a", "left", "right", "--at", month_ago)
    cli("check", "rig", "--at", month_ago)
    said = cli("status")
    assert ("A check is due" in said, "left and right" in said, said.split("left and right")[1].split()[5]) == (
        True,
        True,
        "30",
    )
    cli("check", "rig")
    assert "is due" not in cli("status")
    assert "is in the future" in cli("check", "rig", "--at", "2999-01-01T00:00Z", code=1)
    assert "in the future" in cli("fail", "rig", "a", "left", "--at", "2999-01-01", code=1)
    assert "no meter" in cli("fail", "rig", "a", "left", "--meter", 3, code=1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fail rig a A6 --meter 1600", "Did you mean 'A06'"),
        ("fail rig b A06 --meter 1600", "Arm 'a' has one"),
        ("remove rig a A06 A02 --meter 1600", "ended already: it failed at 1100"),
        ("fail rig a A06 a06 --meter 1600", "named twice"),
        ("fail rig a A06 --meter -1 --reason r", "cannot have ended"),
        ("fail rig a A06 --meter 1500", "add --reason"),
        ("remove rig a A06 --meter 1499", "add --reason"),
        ("start rig a X --meter 1499", "add --reason"),
        ("check rig --meter 1499", "add --reason"),
        ("start rig a X a01 --meter 1600", "never used again"),
        ("start rig a --meter 1600", "--count"),
        ("fail rig a A06", "--meter"),
        ("fail rig a A06 --at now", "--meter"),
        ("add rig a 1200", "trialctl start"),
        ("correct rig a A06 1600 --reason r", "--start"),
        ("move rig a A06 --reason r", "cannot be moved"),
    ],
)
def test_a_mistake_at_the_bench_is_refused_and_changes_nothing(cli, db, words, message):
    trial = small_rig(db)
    before = trial.status()
    assert message in cli(*words.split(), code=1)
    assert trial.status() == before


def test_more_units_than_stations_is_a_warning(db):
    trial = small_rig(db, stations=6)
    assert (trial.status().arms[0].start, codes(trial.status())) == (6, [])
    assert codes(trial.start("a", count=6, meter=1500)) == ["stations_exceeded"]
    assert codes(trial.remove("a", "A06", meter=1500)) == []


def test_an_implausibly_early_failure_is_asked_about_at_a_terminal_and_warned_of_otherwise(db):
    trial = small_rig(db)
    trial.start("a", count=47, meter=1500)
    trial.fail("a", "A06", meter=1505)
    assert trial.screen_failure("a", "A07", meter=2490) == []
    with Terminal("fail", "rig", "a", "A07", "--meter", 1510) as terminal:
        terminal.type("n\n", after="all the same?")
        assert terminal.process.wait(PATIENCE) == 1
    assert "A07" in trial.status().arms[0].running
    assert [(w.code, w.unit) for w in trial.fail("a", "A07", meter=1510).warnings] == [("suspicious_value", "A07")]
    assert "suspicious_value" in codes(trial.check(meter=1600))


def test_an_early_failure_that_comes_first_is_found_once_others_follow(db):
    trial = db.create("rig", arms=("a", "b"), design=RIG)
    trial.start("a", count=20, meter=0)
    assert codes(trial.fail("a", "A01", meter=107.3, check=True)) == []
    for number in range(2, 7):
        status = trial.fail("a", f"A0{number}", meter=1000 + 20 * number, check=True)
    assert [w.unit for w in status.warnings] == ["A01"]


def test_a_failure_found_late_reopens_the_decision_and_runs_the_arm_again(db, cli):
    trial = decided(db)
    late = ("fail", "rig", "a", "A07", "--meter", 2450, "--reason", "found in the logger")
    assert "--reopen" in cli(*late, code=1)
    cli(*late, "--reopen")
    status = trial.status()
    assert (status.arms[0].stopped_at, status.decision.minima[0], status.corrections) == (2450, "950", 1)
    assert ([each.minima[0] for each in status.superseded], trial.verify().ok) == (["1000"], True)
    assert trial.fail("a", "A08", meter=2700).decision == status.decision


def test_a_wrong_unit_reading_or_check_is_corrected(db, cli):
    trial = decided(db)
    assert cli("void", "rig", "a", "A53", "--reason", "never wired", "--reopen", "--json")["arms"][0]["start"] == 1
    assert "--reinstate" in cli("correct", "rig", "a", "A53", "--start", 1550, "--reason", "r", code=1)
    assert trial.correct("a", "A53", start=1550, reason="r", reinstate=True).arms[0].stopped_at == 2550
    assert trial.correct("a", "a01", 990, reason="digits", reopen=True).arms[0].scale == 1450 / 4
    assert trial.correct("a", "A05", outcome="running", reason="it was A06", reopen=True).arms[0].phase == "pilot"
    assert trial.fail("a", "A06", meter=1400, reason="not A05").arms[0].wanted == 55
    assert trial.check("b", meter=2403, reason="typo").arms[1][1:3] == ("pilot", 5)
    assert "was started at 0 and failed at 1000, and is now started at 0 and failed at 990" in cli("log")
    assert ("it was A06" in cli("values"), trial.verify().ok) == (True, True)


def test_undo_takes_back_each_entry_in_turn(db):
    trial = small_rig(db)
    steps = [
        lambda: trial.start("a", count=3, meter=1500),
        lambda: trial.remove("a", "A06", meter=1500),
        lambda: trial.fail("a", "A07", meter=2600),
        lambda: trial.check(meter=26000),
    ]
    keys, before = ("phase", "n", "at_risk", "running", "start", "checked"), []
    for step in steps:
        before.append([[getattr(arm, key) for key in keys] for arm in trial.status().arms])
        step()
    for expected in reversed(before):
        assert [[getattr(arm, key) for key in keys] for arm in trial.undo(reason="r").arms] == expected
    assert trial.verify().ok


def test_each_request_can_be_repeated_under_its_id(db):
    trial = db.create("rig", arms=("a", "b"), design=RIG.replace(clock="calendar"))
    for key, call in enumerate([
        lambda **id: trial.start("a", count=3, **id),
        lambda **id: trial.fail("a", "A01", check=True, **id),
        lambda **id: trial.remove("a", ["A02"], **id),
        lambda **id: trial.check(**id),
        lambda **id: trial.void("a", "A03", reason="r", **id),
    ]):  # fmt: skip
        assert call(id=key) == (again := call(id=key))
        assert again.repeated
    with refused("id_in_use"):
        trial.start("a", count=4, id=0)
    assert trial.verify().values == 3


def test_a_failure_and_a_check_read_no_earlier_event(db, monkeypatch):
    trial = small_rig(db)
    monkeypatch.setattr(Records, "lines", lambda *args: pytest.fail("the trail was read"))
    assert trial.fail("a", "A06", meter=1600, check=True).arms[0].failures == 6


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("failed", {"reading": "990"}),
        ("started", {"units": "A01"}),
        ("checked", {"reading": "1399"}),
        ("pilot_ended", {"wanted": 5}),
        ("stopped", {"reading": "2400"}),
    ],
)
def test_verify_derives_the_pilot_and_the_stop_again(db, kind, change):
    events = list(decided(db).log())
    next(event for event in events if event["type"] == kind).update(change)
    Path("forged.jsonl").write_text("\n".join(rechain(events)))
    with pytest.raises(VerificationError):
        trialctl.verify_file("forged.jsonl")


@pytest.mark.slow
def test_the_commands_of_every_day_load_nothing_heavy(db):
    small_rig(db)
    script = (
        "import sys; from trialctl.cli.group import trialctl\n"
        "for line in sys.argv[1:]: trialctl(line.split(), standalone_mode=False)\n"
        "print(sorted({'numpy', 'scipy', 'alembic', 'matplotlib', 'flask'} & set(sys.modules)))"
    )
    lines = [
        "start rig a --count 2 --meter 1500",
        "fail rig a A06 --meter 1600",
        "check rig --meter 1700",
        "status rig",
    ]
    assert subprocess.check_output([sys.executable, "-c", script, *lines], text=True).endswith("[]\n")
