"""Cutting a trial short, in either test."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import trialctl
from tests.refusals import refused
from tests.service.rigs import small_rig
from tests.service.test_log_rank import RIG, VALUES, WHOLE_WAVE, make, old_fails
from trialctl import Design

DOUBLE = Design(delta1=1, beta="0.1", pilot=6, batch=4)
FIRST, SECOND = [130, 118, 151, 122, 167, 139, 126, 144, 119, 135], [104, 131, 112, 100, 148, 121]


def guarded_p(lead, first, second):
    """P(V1 - V2 >= lead), where P(V > v) = (1 + v a / S)^-nu, and each arm is (a, S, nu)."""
    (a1, s1, nu1), (a2, s2, nu2) = first, second
    density = lambda v: nu2 * a2 / s2 * (1 + v * a2 / s2) ** (-nu2 - 1)  # noqa: E731
    return quad(lambda v: (1 + (lead + v) * a1 / s1) ** -nu1 * density(v), 0, np.inf)[0]


def everything_opens(trial, cli):
    assert trial.verify().ok
    for command in ("status", "log", "values"):
        cli(command, trial.name)
    trialctl.write_report(trial, "r.json")
    assert trialctl.write_report(trial, "r.html").fault is None
    assert "cut short" in Path("r.html").read_text("utf-8")


def test_values_are_decided_by_the_guarded_test_at_each_arms_last_look(any_db):
    trial = make(any_db, DOUBLE)
    trial.add("new", [*FIRST, 101])
    trial.add("old", [*SECOND, 110, 111])
    trial.pause("no money")
    status = trial.conclude("The budget is spent", id="end")
    decision, spreads = status.decision, (sum(FIRST) - 1180, sum(SECOND) - 600)
    assert (status.state, decision.concluded, decision.sizes, decision.minima) == (
        "decided",
        "The budget is spent",
        [10, 6],
        ["118", "100"],
    )
    assert decision.p_value == pytest.approx(guarded_p(18, (10, spreads[0], 7), (6, spreads[1], 5)))
    assert (decision.outcome, decision.reject, decision.rule) == ("longer", True, "guarded")
    assert [(each.arm, each.position) for each in status.warnings if each.code == "surplus_below_minimum"] == [
        ("new", 11)
    ]
    assert trial.conclude("The budget is spent", id="end").repeated
    with refused("wrong_state"):
        trial.conclude("again")
    later = trial.add("old", [90, 91, 92])
    assert (later.decision, [arm.surplus for arm in later.arms]) == (decision, [1, 5])
    assert [each["use"] for each in trial.values("new")][-2:] == ["analysed", "surplus"]

    corrected = trial.correct("old", 4, 117, reason="a slip", reopen=True)
    assert (corrected.decision.sizes, corrected.decision.minima[1], corrected.decision.concluded) == (
        [10, 6],
        "104",
        decision.concluded,
    )
    assert (len(corrected.superseded), trial.verify().ok) == (1, True)


@pytest.mark.parametrize("entered", [0, 3])
def test_before_the_pilots_end_there_is_no_test(db, cli, entered):
    trial = make(db, DOUBLE)
    trial.add("new", FIRST)
    for value in SECOND[:entered]:
        trial.add("old", value)
    decision = cli("conclude", "t", "--reason", "The oven broke", "--json")["decision"]
    expected = {"outcome": "inconclusive", "reject": False, "p_value": None, "statistic": None, "sizes": [10, entered]}
    assert {key: decision[key] for key in expected} == expected
    assert trial.void("new", 1, reason="dropped", reopen=True).decision.sizes == [6, entered]
    everything_opens(trial, cli)


def test_a_rig_is_decided_at_its_last_check(db, cli):
    trial = small_rig(db)
    trial.start("b", count=6, meter=1500)
    for number in range(1, 6):
        trial.fail("b", f"B0{number}", meter=1500 + 100 * number)
    trial.check(meter=2100)
    decision = trial.conclude("The rig is needed").decision
    trial.fail("a", "A06", meter=2200)
    assert decision.p_value == pytest.approx(guarded_p(900, (6, 1400, 4), (6, 1400, 4)))
    assert (decision.outcome, [arm.stopped_at for arm in trial.status().arms]) == ("longer", [2100, 2100])
    assert trial.check(meter=2300).decision == decision
    again = trial.correct("b", "B01", 1650, reason="a slip", reopen=True)
    assert (again.decision.statistic, again.arms[0].stopped_at, again.arms[0].surplus) == (850, 2100, 1)
    everything_opens(trial, cli)


@pytest.mark.parametrize("design", [RIG, Design(delta1=50, beta="0.1", scheme="life-test", clock="meter")])
@pytest.mark.parametrize("checked", [False, True])
def test_a_rig_with_nothing_to_go_by(db, cli, design, checked):
    trial = make(db, design)
    for arm in ("new", "old"):
        trial.start(arm, count=2, meter=0)
    if checked:
        trial.check(meter=5)
    status = trial.conclude("Cancelled")
    assert (status.decision.outcome, status.arms[0].take_off) == ("inconclusive", ["N01", "N02"])
    trial.fail("old", "O01", meter=7, check=True)
    assert trial.check(meter=8).decision == status.decision
    assert trial.void("new", "N01", reason="dropped", reopen=True).decision.outcome == "inconclusive"
    everything_opens(trial, cli)


@pytest.mark.parametrize("design", [RIG, Design(delta1=50, beta="0.1", scheme="life-test", clock="meter")])
def test_a_rig_is_not_concluded_while_a_failure_waits_for_a_check(db, design):
    trial = make(db, design)
    for arm in ("new", "old"):
        trial.start(arm, count=2, meter=0)
    trial.fail("old", "O01", meter=7)
    trial.check("new", meter=8)
    with refused("unchecked_failures"):
        trial.conclude("Cancelled")
    trial.check(meter=9)
    assert trial.conclude("Cancelled").arm("old").failures == 1


def test_a_log_rank_trial_is_inconclusive_and_takes_no_final_look(db, cli):
    trial = make(db, VALUES.replace(max_units=12, rule="final-look"))
    trial.add("new", [50, 60, 70, 80, 90])
    trial.add("old", [1, 2, 3, 4])
    decision = trial.conclude("Out of time").decision
    assert (decision.outcome, decision.z, decision.sizes, decision.concluded) == (
        "inconclusive",
        None,
        [4, 4],
        "Out of time",
    )
    assert (decision.evidence, decision.p_value) == pytest.approx((WHOLE_WAVE, 5 / WHOLE_WAVE))
    trial.add("new", [91, 92, 93])
    trial.add("old", [1, 2, 3, 4])
    again = trial.correct("old", 4, "4+", reason="it was taken off", reopen=True).decision
    assert (again.evidence, again.sizes) == (pytest.approx(WHOLE_WAVE / old_fails(1)), [4, 4])
    everything_opens(trial, cli)


def test_a_correction_on_a_concluded_rig_counts_nothing_past_the_cut_and_may_decide_sooner(db):
    trial = make(db, RIG.replace(alpha="0.3"))
    trial.start(meter=0)
    trial.fail("old", "O01", meter=10)
    trial.check(meter=50)
    assert trial.conclude("Out of time").decision.stopped_at == 50
    trial.fail("old", "O02", meter=60)
    trial.check(meter=70)
    decision = trial.fail("old", "O03", meter=20, reason="found", reopen=True).decision
    assert (decision.evidence, decision.outcome) == (pytest.approx(old_fails(4) * old_fails(3)), "inconclusive")
    decision = trial.fail("old", "O04", meter=30, reason="found", reopen=True).decision
    assert (decision.outcome, decision.stopped_at, decision.concluded, trial.verify().ok) == ("longer", 30, None, True)
