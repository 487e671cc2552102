"""Simulated life tests, against the live state machine and against an independent simulation's table."""

import re
from decimal import Decimal
from math import hypot
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import gamma

import trialctl
from tests.refusals import refused
from trialctl import Design
from trialctl.core.errors import DesignError
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.threshold.rules import RULES
from trialctl.core.trail import Stamp
from trialctl.core.values import parse_value
from trialctl.stats.monte_carlo import generator
from trialctl.stats.threshold.replayed_rig import run_rig
from trialctl.stats.threshold.simulated import trials
from trialctl.stats.threshold.simulated.lives import Lives
from trialctl.stats.threshold.simulated.rigs import run_rigs

BULBS = {"sigma": (400, 500), "mu": (1000, 1000)}
COSTS = ("--observation-cost", 1, "--operation-cost", 1)


def life_test(**options):
    return Design(**{"delta1": 50, "beta": "0.1", "scheme": "life-test", "clock": "meter"} | options)


def live(design, lives):
    machine = Machine(Header.checked("t", ["A", "B"], design), Stamp("", ""))
    run_rig(machine, [(parse_value(str(life)) for life in each) for each in lives])
    return machine


@pytest.mark.parametrize(
    ("options", "threshold", "step"),
    [
        ({}, 1000, 1),
        ({"wave": 40, "rule": "guarded"}, 1000, 1),
        ({"wave": 20, "stations": 20}, 1000, 1),
        ({"stations": 10, "rule": "published"}, 1000, 1),
        ({"pilot": 5, "stations": 1, "delta1": 150}, 20, 1),
        ({"pilot": 5, "wave": 2, "stations": 4, "delta1": 100}, 1, 1),
        ({"pilot": 6, "wave": 30, "stations": 9, "delta1": 200}, 300, 1),
        ({"pilot": 6, "wave": 30, "stations": 12, "delta1": 120}, 200, 100),
        ({"pilot": 2, "rule": "published", "stations": 3, "wave": 6, "delta1": 100}, 400, 400),
        ({"pilot": 2, "rule": "published", "delta1": 100}, 400, 400),
    ],
)
def test_the_fast_path_and_the_state_machine_agree_on_the_same_lives(options, threshold, step):
    # Whole numbers are exact in both, and the coarse steps make ties and pilots with no spread.
    design, rng = life_test(**options), np.random.default_rng(1)
    lives = (threshold + rng.exponential(400, (30, 600))) // step * step
    fast = np.transpose(run_rigs(design, lambda width: lives[:, :width]))
    for row in range(0, len(lives), 2):
        machine = live(design, lives[row : row + 2].astype(int))
        for index, rig in enumerate(machine.procedure.arms):
            counts = rig.stop.n, machine.observed.starts[index], rig.ended.failures, rig.stop.at_risk
            expected = *counts, rig.ended.minimum, rig.pilot.spread, rig.pilot.failures, rig.stop.at
            assert tuple(map(Decimal, fast[row + index])) == expected


@pytest.mark.parametrize(
    ("pilot", "wave", "stations", "units", "hours", "type2"),
    [
        (13, 13, None, (38.0, 47.4), 3770, 0.078),
        (13, 25, None, (38.3, 47.4), 2390, 0.077),
        (13, 40, None, (43.4, 49.6), 2010, 0.052),
        (20, 25, None, (35.7, 44.2), 2810, 0.084),
        (13, 20, 20, (38.1, 47.3), 3550, 0.076),
        (13, 13, 10, (38.0, 47.3), 7520, 0.077),
    ],
)
def test_a_plan_gives_the_table_of_an_independent_simulation(pilot, wave, stations, units, hours, type2):
    # The table is of 100,000 runs, and rounded.
    plan = trialctl.plan(life_test(pilot=pilot, wave=wave, stations=stations), **BULBS, runs=20_000)
    errors, both = plan.standard_errors, 3.5 * hypot(1, 0.2**0.5)
    for arm, expected in zip(plan.arms, units, strict=True):
        assert arm.mean_n == pytest.approx(expected, abs=0.05 + both * arm.se_n)
    assert plan.duration == pytest.approx(hours, abs=5 + both * errors["duration"])
    assert plan.type2 == pytest.approx(type2, abs=0.0005 + 3.5 * hypot(errors["type2"], 0.00085))
    assert plan.type1 == pytest.approx(0.05, abs=0.001 + 3.5 * errors["type1"])
    assert (plan.method, plan.warnings) == ("simulated", [])


def test_the_mean_size_is_that_of_a_gamma_spread():
    # With no limit on stations, S is sigma times a gamma of shape m - 1, and an arm starts max(wave, ceil(S * K)).
    factor, sizes = (0.1 ** (-1 / 11) + 0.2 ** (-1 / 11) - 2) / 50, np.arange(35, 400)
    for arm, scale in zip(trialctl.plan(life_test(wave=35), **BULBS, runs=5000).arms, BULBS["sigma"], strict=True):
        assert arm.mean_n == pytest.approx(35 + gamma.sf(sizes / factor / scale, 12).sum(), abs=4 * arm.se_n)
        assert arm.operations == pytest.approx(1 + gamma.sf(35 / factor / scale, 12), abs=4 * arm.se_operations)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("stations", [None, 8])
def test_a_plan_and_a_counted_simulation_agree_under_each_rule(rule, stations):
    design = life_test(rule=rule, pilot=8, stations=stations, delta0=-20, delta1=80)
    plan = trialctl.plan(design, **BULBS, runs=4000)
    for mu, key in ((980, "type1"), (1080, "power")):
        counted = trialctl.simulate(design, sigma=BULBS["sigma"], mu=(mu, 1000), runs=8000, seed=5)
        margin = 4 * hypot(counted.reject_rate_se, plan.standard_errors[key])
        assert counted.reject_rate == pytest.approx(getattr(plan, key), abs=margin)


@pytest.mark.parametrize("options", [{"rule": "published"}, {"resolution": 10, "stations": 4}, {"delta0": -30}])
def test_simulated_rigs_decide_as_the_state_machine_does(options, monkeypatch):
    design, drawn = life_test(pilot=5, delta1=200, **options), []

    def spy(design, supply, unit):
        drawn.append(supply(400) * unit)
        return run_rigs(design, supply, unit)

    monkeypatch.setattr(trials, "run_rigs", spy)
    lives = Lives.of((1080, 1000), None)
    arms = [trials.simulator_for(design, (400, 400), lives).run_arm(i, 40, generator(3, i)) for i in (0, 1)]
    decisions = [live(design, pair).decision.event for pair in zip(*drawn, strict=True)]
    for rule, rejects in trials.verdicts(design, *arms).items():
        assert rejects.tolist() == [each.rejects[rule] for each in decisions]
        assert 0 < rejects.sum() < 40


def test_a_shape_and_a_resolution_reach_the_rig():
    # A Weibull life of shape 50 is within a few percent of its mean, so 13 units nearly fail together and suffice.
    sharp = trialctl.simulate(life_test(), **BULBS, shape=50, runs=200, seed=1)
    assert (sharp.arms[0].mean_n, sharp.duration) == (13, pytest.approx(1517, abs=5))
    coarse = trialctl.plan(life_test(resolution=25), **BULBS, runs=1000)
    assert coarse.duration_90 == pytest.approx(25 * round(coarse.duration_90 / 25), abs=3)
    assert coarse.type1 < 0.03
    assert "coarse_resolution" in [each.code for each in coarse.warnings]


@pytest.mark.parametrize(
    ("options", "given", "refusal"),
    [
        ({}, {"mu": None}, refused("missing_thresholds", "mu")),
        ({}, {"cap": 1500}, refused("cap_on_a_rig", "cap", "scheme")),
        ({}, {"mu": (-1, 5)}, refused("negative_threshold", "mu", arm=1, threshold="-1", hypothesis=None)),
        (
            {"delta0": -9, "stations": 3},
            {"mu": (5, 5)},
            refused("negative_threshold", hypothesis="null", threshold="-4"),
        ),
        ({"resolution": 1}, {"mu": (0, 0)}, refused("threshold_below_resolution", "mu", "resolution", step="1")),
        ({"resolution": 10**5}, {"mu": (10**5, 10**5)}, refused("resolution_too_coarse", "resolution")),
        ({}, {"mu": (1e15, 1e15)}, refused("threshold_too_far", "mu", "sigma")),
        ({"delta1": "0.001"}, {}, refused("too_large_to_plan")),
    ],
)
def test_what_cannot_be_planned_is_refused_with_the_cause(options, given, refusal):
    with refusal as caught:
        trialctl.plan(life_test(**options), **BULBS | given, runs=100)
    assert caught.type is DesignError


WORDS = ("--delta1", 50, "--beta", 0.1, "--sigma", 400, 500, "--runs", 300)
RIG = (*WORDS, "--scheme", "life-test", "--mu", 1000, 1000)


def test_the_commands_cover_a_rig(cli):
    text = cli("plan", *RIG, "--stations", 10, "--mu", 5, 5, "-o", "plan.html")
    assert re.search(r"takes [\d.]+ units, in [\d.]+ starts \(simulated\)", text)
    assert "aper's approximation" not in text
    assert Path("plan.html").read_text("utf-8").count("data:image/svg+xml") == 2
    assert "Mean units started" in cli("simulate", *RIG)
    assert "trialctl sweep" in cli("plan", *RIG, "--recommend", *COSTS, code=1)
    for name in ("wave", "stations"):
        rows = cli("sweep", *RIG, "--vary", name, 13 if name == "wave" else 3, 26, "--steps", 3, "--json")["rows"]
        assert rows[1][name] in (20, 14)
        assert rows[0]["duration"] > rows[2]["duration"] + 4 * rows[0]["duration_se"]


def test_a_life_test_has_no_recommendation_and_its_options_need_thresholds():
    with refused("no_batches_to_search", "sweep", "scheme"):
        trialctl.recommend(life_test(), **BULBS, observation_cost=1, operation_cost=1)
    with refused("life_test_not_compared", "wave", "mu"):
        trialctl.compare(Design(delta1=200, beta=0.1), sigma=(400, 500), wave=20)


def test_a_comparison_has_the_life_test_only_where_it_can_be_planned():
    design, options = Design(delta1=200, beta=0.1, unit="km"), {"sigma": (400, 500), "runs": 100}
    plans = trialctl.compare(design, mu=(1000, 1000), **options)
    assert (plans["life-test"].design.rule, plans["life-test"].design.unit) == ("published", "km")
    assert "life-test" not in {**trialctl.compare(design, **options), **trialctl.compare(design, mu=(-5, 0), **options)}
    assert list(trialctl.compare(life_test(stations=5), mu=(9, 9), **options)) == list(plans)


def test_a_pilot_too_small_for_the_risk_is_warned_of_and_a_larger_one_named(cli):
    priced = ("--delta1", 1, "--penalty", 1000, "--cost", 1, "--sigma", 9, 9, "--mu", 9, 9, "--runs", 1000)
    found = cli("plan", *priced, "--scheme", "life-test", "--rule", "guarded", "--pilot", 5, "--json")
    assert (found["warnings"][0]["code"], found["suggested_pilot"] > 5) == ("pilot_too_small", True)
    better = ("--pilot", found["suggested_pilot"], "--json")
    assert cli("plan", *priced, "--scheme", "life-test", "--rule", "guarded", *better)["risk_ratio"] <= 1.5
