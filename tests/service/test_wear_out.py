"""The warnings that the threshold test does not suit the lives, or the way their failures are entered."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from operator import methodcaller

import numpy as np
import pytest

from tests.support import codes
from trialctl import Design
from trialctl.core.events import Details
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.observed.value_commands import ValueCommands
from trialctl.core.threshold.decision import Inference
from trialctl.core.threshold.wear_out import lateness, shares
from trialctl.core.trail import Stamp
from trialctl.core.values import parse_value
from trialctl.report.model import build_report
from trialctl.report.sections import trial_document
from trialctl.service import state
from trialctl.stats.threshold.inference import p_value

LEAP = Design(delta1=50, beta="0.1", scheme="leap", rule="assured")
RIG = Design(delta1=50, beta="0.1", scheme="life-test", clock="meter", wave=20)
NOBODY = Stamp("", "")


def weibull(shape, seed, count=400):
    return [f"{life:.3f}" for life in 1000 + 400 * np.random.default_rng(seed).weibull(shape, count)]


def worn(status):
    return "wear_out" in codes(status)


def test_the_shares_are_those_worked_by_hand():
    # Above the first failure: 0, 1, 3 (censored), 4 and 10, so S = 18, T(1) = 4 and T(4) = 12. 5 is not at risk.
    lives = [(Decimal(age), failed) for age, failed in ((11, True), (5, False), (10, True), (13, False), (20, True))]
    lives = [(age * 1000 + Decimal("0.000001") * place, failed) for place, (age, failed) in enumerate(lives)]
    found = shares([*lives, (Decimal(14_000), True)], Decimal(0))
    assert found == pytest.approx([4 / 18, 12 / 18], abs=1e-6)
    assert lateness(found) == pytest.approx(6**0.5 * (16 / 18 - 1), abs=1e-5)


def test_rounded_failures_stand_in_the_middle_of_their_step():
    # At 0.5, 1.5 and 4.5, so S = 6.5 and T(1.5) = 3.5.
    assert shares([(Decimal(age), True) for age in (7, 8, 11)], Decimal(1)) == pytest.approx([3.5 / 6.5])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "table"),
    [
        (1, (0.044, 0.05, 0.05, 0.042)),
        (1.2, (0.114, 0.18, 0.42, 0.072)),
        (1.5, (0.215, 0.45, 0.89, 0.029)),
        (2, (0.311, 0.77, 0.99, 0.004)),
        (3, (0.356, 0.94, 0.99, 0.002)),
    ],
)
def test_simulated_trials_of_equal_arms_are_warned_of_as_often_as_the_manual_says(shape, table):
    def only_p(sizes, spreads, excess, alpha, failures, spent):
        return Inference(p_value(sizes, spreads, excess, failures, spent), 0, 0)

    runs, found = 600, []
    for run in range(runs):
        machine = Machine(Header("t", ("a", "b"), LEAP), NOBODY, methodcaller("result", only_p))
        commands, lives = ValueCommands(machine, NOBODY), iter(weibull(shape, [run, int(shape * 10)]))
        for index in [0] * LEAP.pilot + [1] * LEAP.pilot:
            commands.add(index, parse_value(next(lives)), Details())
        at_the_pilots = machine.procedure.wears_out
        for index in (0, 1):
            while not machine.procedure.stopped(index):
                commands.add(index, parse_value(next(lives)), Details())
        wrong, warned = machine.decision.event.reject, machine.procedure.wears_out
        found.append((wrong, at_the_pilots, warned, wrong and not warned))
    for rate, expected in zip(np.mean(found, axis=0), table, strict=True):
        assert abs(rate - expected) <= 3.5 * (expected * (1 - expected) / runs) ** 0.5 + 0.005


def test_it_comes_with_the_second_pilot_and_stays_with_the_decision_everywhere(db, cli):
    trial, first, second = db.create("t", arms=("a", "b"), design=LEAP), weibull(3, 1), weibull(3, 2)
    assert not worn(trial.add("a", first[:13]))
    assert not worn(trial.add("b", second[:12]))
    assert worn(trial.add("b", second[12]))
    trial.add("a", first[13:])
    status = trial.add("b", second[13:])
    assert (worn(status), status.state, trial.verify().ok) == (True, "decided", True)
    assert "wear_out" not in status.decision.warnings
    assert "cannot be trusted" in cli("status", "t").partition("Decision:")[0]
    assert "wear_out" in cli("list")
    assert "cannot be trusted" in trial_document(build_report(trial)).notices[0]
    assert "wear_out" in [each["code"] for each in cli("status", "t", "--json")["warnings"]]
    assert "wear_out" in codes(build_report(trial))


def test_only_the_two_looks_read_the_trail(db, monkeypatch):
    reads, history = [], state._history
    monkeypatch.setattr(state, "_history", lambda *given: reads.append(1) or history(*given))
    trial, lives = db.create("t", arms=("a", "b"), design=LEAP.replace(delta1=80)), iter(weibull(1, 3))
    while (status := trial.status()).state != "decided":
        trial.add(min((arm for arm in status.arms if arm.needed), key=lambda arm: arm.n).name, next(lives))
    assert (len(reads), status.arms[0].n > 14) == (2, True)


def test_a_correction_looks_again(db):
    trial = db.create("t", arms=("a", "b"), design=LEAP)
    trial.add("a", weibull(3, 1, 13))
    assert worn(trial.add("b", weibull(3, 2, 13)))
    assert not worn(trial.void("b", 1, reason="dropped"))
    assert worn(trial.correct("b", 1, weibull(3, 2, 1)[0], reason="found", reinstate=True))
    assert trial.verify().ok


@pytest.mark.parametrize(("shape", "warned"), [(1, False), (4, True)])
def test_a_rig_is_looked_at_too(db, shape, warned):
    trial = db.create("t", arms=("a", "b"), design=RIG)
    for seed, arm in enumerate("ab"):
        for unit, life in zip(trial.start(arm, count=20, meter=0).arm(arm).running, weibull(shape, seed), strict=False):
            trial.fail(arm, unit, meter=life)
    assert not worn(trial.check("a", meter=9000))
    status = trial.check("b", meter=9000)
    assert (worn(status), "tied_failures" in codes(status), trial.verify().ok) == (warned, False, True)


def at(days, seconds=0):
    return datetime(2025, 3, 20, tzinfo=UTC) + timedelta(days=days, seconds=seconds)


@pytest.mark.parametrize(
    ("clock", "readings", "warned"),
    [
        ("meter", [168, 168, 168, 336, 336, 504], True),
        ("meter", [101, 168, 168, 290, 336, 336, 504], False),
        ("calendar", [at(days) for days in (2, 3, 7, 8, 15)], True),
        ("calendar", [at(2), at(5), at(11, -3600), at(12, -3600), at(14, -3600)], True),
        ("calendar", [at(days, 3600 * days) for days in (2, 3, 4, 5, 6)], False),
        ("calendar", [at(7, 3), at(7, 9), at(7, 20), at(14, 300), at(14, 311)], True),
        ("calendar", [at(0, seconds) for seconds in (600, 660, 700, 790, 800)], False),
        ("calendar", [at(days, 977 * days) for days in (2, 3, 7, 8, 15)], False),
    ],
)
def test_failures_that_are_bunched_or_by_date_alone_are_warned_of(db, clock, readings, warned):
    def when(reading):
        return {"meter" if clock == "meter" else "at": reading}

    trial = db.create("t", arms=("a", "b"), design=RIG.replace(clock=clock))
    units = trial.start("a", count=20, **when(0 if clock == "meter" else at(0))).arms[0].running
    for unit, reading in zip(units, readings, strict=False):
        trial.fail("a", unit, **when(reading))
    assert ("tied_failures" in codes(trial.check(**when(readings[-1])))) == warned
    assert ("tied_failures" in codes(trial.void("a", units[-1], reason="rerun"))) == warned
    assert trial.verify().ok
