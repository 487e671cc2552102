"""Simulated life tests, against the live state machine and against an independent simulation's table."""

from decimal import Decimal
from math import hypot

import numpy as np
import pytest

import trialctl
from trialctl import Design
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.trail import Stamp
from trialctl.core.values import parse_value
from trialctl.stats.inference import infer
from trialctl.stats.recorded.rig import run_rig
from trialctl.stats.simulated.rigs import run_rigs

BULBS = {"sigma": (400, 500), "mu": (1000, 1000)}


def life_test(**options):
    return Design(**{"delta1": 50, "beta": "0.1", "scheme": "life-test", "clock": "meter"} | options)


def live(design, lives):
    machine = Machine(Header.checked("t", ["A", "B"], design), Stamp("", ""), infer)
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
        for index, rig in enumerate(machine.rigs):
            counts = rig.stop.n, machine.starts[index], rig.ended.failures, rig.stop.at_risk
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
