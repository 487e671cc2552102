"""A log-rank trial has all that a threshold trial has, through a real database."""

from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path

import pytest

import trialctl
from tests.refusals import refused
from tests.support import codes
from trialctl import Design, VerificationError
from trialctl.core.trail import Receipt
from trialctl.service import state
from trialctl.service.rig import StartWave
from trialctl.service.trial import record_of

VALUES = Design(test="log-rank", hazard_ratio="0.2", beta="0.1", wave=4)
RIG = VALUES.replace(scheme="life-test", clock="meter", unit="hours", stations=4)


# At theta1 = 0.2, a failure of 'old' with y units at risk beside 4 of 'new' multiplies the evidence by this.
def old_fails(y):
    return (4 + y) / (0.8 + y)


WHOLE_WAVE = old_fails(4) * old_fails(3) * old_fails(2) * old_fails(1)


def make(db, design, name="t"):
    return db.create(name, arms=("new", "old"), design=design)


def old_wave_fails(trial, at):
    """A wave starts, and the four of 'old' fail 10 hours apart."""
    for number, unit in enumerate(trial.start(meter=at).arm("old").running, 1):
        trial.fail("old", unit, meter=at + 10 * number)
    return trial.check(meter=at + 40)


def test_values_wait_for_their_wave_and_both_arms_stop_together(any_db):
    trial = make(any_db, VALUES)
    status = trial.add("new", ["50+", 60, 70, 80, 51, 61, 71, 81, 99])
    assert ([arm.needed for arm in status.arms], status.evidence) == ([0, 4], (1, 20, 0.1, [0, 0], 0))
    status = trial.add("old", [4, 3, 2, 1])
    assert status.evidence == (pytest.approx(WHOLE_WAVE), 20, 0.1, [3, 4], 1)
    status = trial.add("old", [1, 2, 3, 4])
    decision = status.decision
    assert (decision.outcome, decision.reject, decision.failures, decision.sizes) == ("longer", True, [3, 5], [8, 8])
    assert (decision.evidence, decision.p_value) == pytest.approx((WHOLE_WAVE * old_fails(4), 1 / decision.evidence))
    assert (decision.statistic, decision.rejects, decision.stopped_at, decision.hazard_ratio) == (None, None, None, 0)
    assert ([(arm.phase, arm.surplus) for arm in status.arms], codes(status)) == (
        [("stopped", 1), ("stopped", 0)],
        ["surplus"],
    )
    assert trial.verify().ok


def test_a_wave_is_fetched_with_its_corrections_and_no_reading_of_the_trail(db, monkeypatch):
    trial = make(db, VALUES)
    trial.add("new", [1, 2, 50, 60, 70, 80])
    trial.void("new", 1, reason="dropped")
    trial.correct("new", 2, 90, reason="a slip")
    monkeypatch.setattr(state, "_history", lambda *_: pytest.fail("the trail was read"))
    assert trial.add("old", [1, 2, 3, 4]).evidence.value == pytest.approx(WHOLE_WAVE)
    assert trial.verify().ok


def test_a_correction_reopens_and_the_trail_restores(db, cli):
    trial = make(db, VALUES)
    trial.add("new", range(50, 58))
    decided = trial.add("old", [1, 2, 3, 4, 1, 2, 3, 4], id="sheet")
    assert trial.add("old", [1, 2, 3, 4, 1, 2, 3, 4], id="sheet").repeated
    with refused("trial_decided", "reopen"):
        trial.move("old", 1, reason="the wrong arm")
    with refused("option_of_another_test", "keep_batches"):
        trial.void("old", 1, reason="r", reopen=True, keep_batches=True)
    status = trial.move("old", 1, reason="the wrong arm", reopen=True)
    assert (status.state, [each.outcome for each in status.superseded]) == ("collecting", [decided.decision.outcome])
    with refused("negative_life"):
        trial.add("old", -1)
    trial.export("t.jsonl")
    with trialctl.connect("other.db", create=True) as other:
        copy = other.restore("t.jsonl")
        assert copy.status() == status
        assert copy.add("old", 5).evidence == trial.add("old", 5).evidence
    assert "longer" in cli("log", "t")


def test_the_last_wave_of_a_budget_is_short_and_the_final_look_decides(db):
    trial = make(db, VALUES.replace(max_units=5, rule="final-look"))
    trial.add("new", [50, 60, 70, 80])
    assert [arm.needed for arm in trial.add("old", [1, 2, 3, 4]).arms] == [1, 1]
    trial.add("new", 9)
    decision = trial.add("old", 8).decision
    shares = [4 / 8, 4 / 7, 4 / 6, 4 / 5, 1 / 2]
    assert decision.z == pytest.approx(sum(shares) / sum(p * (1 - p) for p in shares) ** 0.5)
    assert (decision.outcome, decision.at_limit, decision.upper_bound < 1) == ("longer", True, True)


def test_a_wave_starts_in_an_order_that_follows_from_the_trail(db, cli):
    trial = make(db, RIG)
    seed = Receipt.parse(trial.status().receipt).hash
    started = cli("start", "t", "--meter", 0, "--id", "first", "--json")
    units = [(arm, f"{arm[0].upper()}0{number}") for arm in ("new", "old") for number in range(1, 5)]
    units.sort(key=lambda unit: sha256("\n".join((seed, *unit)).encode()).digest())
    assert [(each["arm"], each["unit"]) for each in started["loading_order"]] == units
    assert cli("start", "t", "--meter", 0, "--id", "first", "--json") == started
    assert ", ".join(unit for _, unit in units) in cli("status", "t")
    with refused("no_wave_advised", "count"):
        trial.start(meter=0)
    with refused("changed_meanwhile"):
        record_of(trial).apply(StartWave(count=4, meter=0, seen=1))
    trial.export("t.jsonl")
    first, wave, *_ = Path("t.jsonl").read_text("utf-8").splitlines()
    a, b = (f'["{arm}","{unit}"]' for arm, unit in units[:2])
    Path("t.jsonl").write_text(f"{first}\n{wave.replace(f'{a},{b}', f'{b},{a}')}\n", "utf-8")
    with pytest.raises(VerificationError, match=r"Event 2 .*order"):
        trialctl.verify_file("t.jsonl")
    status = trial.undo(reason="too soon")
    assert ([arm.running for arm in status.arms], status.loading_order, trial.verify().ok) == ([[], []], None, True)


def test_a_wave_skips_the_names_used_with_no_reading_of_the_trail(db, monkeypatch):
    trial = make(db, RIG)
    trial.start("old", "O02", meter=0)
    trial.fail("old", "O02", meter=5, check=True)
    monkeypatch.setattr(state, "_history", lambda *_: pytest.fail("the trail was read"))
    assert [arm.running for arm in trial.start(count=2, meter=10).arms] == [["N01", "N02"], ["O03", "O04"]]
    assert trial.verify().ok


def test_a_threshold_trial_starts_no_wave(db, cli):
    trial = make(db, Design(delta1=5, beta="0.1", scheme="life-test", clock="meter"))
    with refused("needs_arm"):
        trial.start(count=3, meter=0)
    cli("start", "t", "--count", 3, "--meter", 0, code=2)
    assert trial.status().evidence is None


def test_a_spent_wave_comes_off_and_a_late_failure_reverses_the_stop(any_db):
    trial = make(any_db, RIG)
    status = old_wave_fails(trial, 0)
    assert [(arm.start, arm.take_off) for arm in status.arms] == [(4, ["N01", "N02", "N03", "N04"]), (4, [])]
    trial.remove("new", status.arms[0].take_off, meter=40)
    status = old_wave_fails(trial, 40)
    assert (status.decision.stopped_at, status.decision.failures, status.evidence.waves) == (50, [0, 5], 2)
    assert [(arm.surplus, arm.stopped_at, arm.n) for arm in status.arms] == [(0, 50, 8), (3, 50, 8)]
    status = trial.fail("new", "N05", meter=45, reason="found behind the rig", reopen=True)
    assert (len(status.superseded), status.evidence.failures[0], trial.verify().ok) == (1, 1, True)


def test_nothing_counts_past_the_arm_that_is_checked_less_far(db):
    trial = make(db, RIG)
    trial.start(meter=0)
    assert trial.fail("old", "O01", meter=10, check=True).evidence.failures == [0, 0]
    assert trial.check("new", meter=15).evidence.value == pytest.approx(old_fails(4))


def test_a_stretched_end_keeps_its_station_until_it_has_counted(db):
    margin = {"life_ratio": 1, "null_life_ratio": "0.8", "weibull_shape": 3, "wave": 1, "stations": 1}
    trial = make(db, RIG.replace(**margin))
    trial.start(meter=0)
    trial.fail("new", "N01", meter=80)
    arm = trial.check(meter=90).arms[0]
    assert (arm.failures, arm.unchecked, arm.start, arm.check_at) == (0, 1, 0, 100)
    status = trial.check(meter=100)
    assert [(arm.failures, arm.start, arm.take_off) for arm in status.arms] == [(1, 1, []), (0, 1, ["O01"])]


def test_an_inspected_rig_ties_a_visit_and_stops_at_the_first_one_past_its_deadline(db):
    trial = make(db, VALUES.replace(scheme="life-test", unit="days", inspected=True, deadline=10, rule="final-look"))
    begun = datetime(2025, 1, 6, 9, tzinfo=UTC)
    trial.start("new", count=4, at=begun)
    trial.start("old", count=4, at=begun + timedelta(minutes=50))
    for seconds, (arm, unit) in enumerate((("old", "O01"), ("old", "O02"), ("new", "N01"), ("old", "O03"))):
        trial.fail(arm, unit, at=begun + timedelta(days=7, seconds=seconds))
    status = trial.check("new", at=begun + timedelta(days=7, minutes=3))
    assert status.evidence.value == pytest.approx(0.2 * 70 / (1 + 16 * 0.2 + 36 * 0.04 + 16 * 0.008 + 0.0016))
    assert (status.arms[1].checked, codes(status)) == ("2025-01-13T09:03:00Z", [])
    decision = trial.check(at=begun + timedelta(days=14)).decision
    assert (decision.outcome, decision.stopped_at, trial.verify().ok) == ("inconclusive", "2025-01-20T09:00:00Z", True)


def test_unmatched_units_are_told_of_but_not_between_two_starts(db):
    trial = make(db, RIG)
    trial.check(meter=0)
    status = trial.start("new", count=3, meter=0)
    assert (codes(status), [arm.start for arm in status.arms]) == ([], [0, 3])
    assert codes(trial.check(meter=0)) == ["unmatched_units"]
    assert codes(trial.start("old", count=3, meter=0)) == []
    trial.start("new", count=1, meter=5)
    status = trial.start("old", count=1, meter=6)
    assert ([(each.code, each.arm) for each in status.warnings], status.arms[0].take_off) == (
        [("unmatched_units", "new")],
        ["N04"],
    )


@pytest.mark.parametrize(("first_failure", "warned"), [(199, ["uneven_starts"]), (200, [])])
def test_arms_that_started_apart_are_told_of(db, first_failure, warned):
    trial = make(db, RIG.replace(window=5))
    trial.start("new", count=2, meter=0)
    trial.start("old", count=2, meter=2)
    trial.fail("old", "O01", meter=first_failure)
    assert codes(trial.check(meter=200)) == warned


def test_a_surplus_that_says_otherwise_is_told_of(db):
    trial = make(db, VALUES)
    trial.add("new", [*range(50, 58), 1, 2, 3, 4, 1, 2, 3, 4])
    assert "evidence_reversed" not in codes(trial.add("old", [1, 2, 3, 4, 1, 2, 3, 4]))
    status = trial.add("old", range(50, 58))
    assert (status.decision.outcome, codes(status)[0]) == ("longer", "evidence_reversed")


def test_failures_bunched_on_a_watched_rig_point_to_inspections(db):
    trial = make(db, RIG)
    trial.start(meter=0)
    trial.fail("new", ["N01", "N02", "N03"], meter=168)
    trial.fail("old", ["O01", "O02", "O03"], meter=168)
    (warning,) = trial.check(meter=168).warnings
    assert (warning.code, [each.name for each in warning.message.remedies]) == ("tied_failures", ["inspected"])


def test_one_arms_failures_do_not_close_a_visit(db):
    trial = make(db, RIG.replace(inspected=True))
    trial.start(meter=0)
    with refused("check_closes_the_visit", "check"):
        trial.fail("old", ["O01", "O02", "O03", "O04"], meter=168, check=True)


def test_no_start_is_advised_past_the_budget(db):
    trial = make(db, RIG.replace(max_units=4))
    trial.start("new", count=4, meter=0)
    assert [arm.start for arm in trial.start("old", count=4, meter=1).arms] == [0, 0]
