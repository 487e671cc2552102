"""Thresholds, caps and durations in plans and simulations."""

import runpy
from math import exp, hypot

import numpy as np
import pytest

import trialctl
from tests.refusals import refused
from tests.support import ROOT
from trialctl import Design
from trialctl.core.threshold.schemes import VALUE_SCHEMES
from trialctl.stats.monte_carlo import Duration

BULBS, SIGMA, MU = Design(delta1=50, beta=0.1), (400, 500), (1000, 1000)


def test_the_bulbs_take_about_30_900_hours():
    plan = trialctl.plan(BULBS, sigma=SIGMA, mu=MU)
    found = trialctl.simulate(BULBS, sigma=SIGMA, mu=MU, seed=1)
    assert (plan.duration, found.duration) == (pytest.approx(30_900, rel=0.01), pytest.approx(30_900, rel=0.03))
    assert found.duration_90 == pytest.approx(plan.duration_90, abs=4 * found.duration_90_se)
    assert (plan.method, set(plan.standard_errors), plan.seed) == ("exact", {"duration", "duration_90"}, 0)
    assert plan.arms == trialctl.plan(BULBS, sigma=SIGMA).arms


@pytest.mark.parametrize("resolution", [None, "0.001"])
def test_a_trial_that_ends_at_its_pilots_lasts_as_long_as_its_longest_life(resolution):
    plan = trialctl.plan(BULBS.replace(resolution=resolution), sigma=(2, 2), mu=(7, 7), runs=5000)
    mean, high = 7 + 2 * sum(1 / k for k in range(1, 27)), 7 - 2 * np.log(1 - 0.9 ** (1 / 26))
    assert plan.duration == pytest.approx(mean, abs=4 * plan.standard_errors["duration"])
    assert plan.duration_90 == pytest.approx(high, abs=4 * plan.standard_errors["duration_90"])


def test_a_durations_standard_errors_are_its_scatter():
    found = np.array([Duration.of(row) for row in np.random.default_rng(1).exponential(size=(400, 1000))])
    assert found[:, [1, 3]].mean(axis=0) == pytest.approx(found[:, [0, 2]].std(axis=0), rel=0.12)


def test_negative_values_have_no_duration():
    assert trialctl.plan(BULBS, sigma=SIGMA, mu=(0, -1)).duration is None
    assert trialctl.simulate(BULBS, sigma=SIGMA, mu=(-1, 0), runs=10).duration is None


def test_a_capped_pilot_is_negative_binomial():
    plan = trialctl.plan(BULBS, sigma=(2, 3), mu=(100, 99), cap=150.5, runs=200)
    assert (plan.arms[0].mean_n, plan.design.censoring, plan.cap, plan.method) == (13, True, 150.5, "simulated")
    found = trialctl.simulate(BULBS, sigma=(2, 3), mu=(100, 99), cap=101, runs=4000, seed=1)
    for arm, failing in zip(found.arms, (1 - exp(-1 / 2), 1 - exp(-2 / 3)), strict=True):
        assert (arm.mean_n, arm.failures) == (pytest.approx(13 / failing, abs=4 * arm.se_n), 13)


def test_a_weibull_life_is_capped_at_its_own_age():
    # Shape 2 and mean 1 leave exp(-pi/4) working at an age of 1 above the threshold.
    arm = trialctl.simulate(BULBS, sigma=(1, 1), mu=(5, 5), cap=6, shape=2, runs=4000, seed=1).arms[0]
    assert arm.mean_n == pytest.approx(13 / (1 - exp(-np.pi / 4)), abs=4 * arm.se_n)


@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
def test_a_cap_that_no_unit_reaches_gives_the_exact_plan(scheme):
    design = BULBS.replace(scheme=scheme)
    exact, capped = trialctl.plan(design, sigma=SIGMA), trialctl.plan(design, sigma=SIGMA, mu=MU, cap=1e6, runs=5000)
    for key in ("type1", "type2"):
        assert getattr(capped, key) == pytest.approx(getattr(exact, key), abs=4 * capped.standard_errors[key])
    for ours, theirs in zip(capped.arms, exact.arms, strict=True):
        assert ours.mean_n == ours.failures == pytest.approx(theirs.mean_n, abs=4 * ours.se_n)


@pytest.mark.parametrize("resolution", [None, 7])
def test_error_rates_keep_arm_2s_threshold_and_sizes_use_both(resolution):
    design = BULBS.replace(delta0=100, delta1=150, rule="guarded", resolution=resolution)
    plan = trialctl.plan(design, sigma=SIGMA, mu=(800, 1000), cap=1300, runs=6000)
    null, alternative, given = (
        trialctl.simulate(design, sigma=SIGMA, mu=(first, 1000), cap=1300, runs=6000, seed=1)
        for first in (1100, 1150, 800)
    )
    for key, found in (("type1", null), ("power", alternative)):
        assert getattr(plan, key) == pytest.approx(
            found.reject_rate, abs=4 * hypot(found.reject_rate_se, plan.standard_errors[key])
        )
    assert plan.arms[0].failures == pytest.approx(given.arms[0].failures, abs=6 * given.arms[0].se_failures)
    assert plan.duration == pytest.approx(given.duration, abs=6 * given.duration_se)


@pytest.mark.parametrize(
    ("options", "code", "facts"),
    [
        ({"cap": 1500}, "missing_thresholds", {}),
        ({"mu": (900, 1000), "cap": 1000}, "cap_below_threshold", {"arm": 2, "threshold": "1000"}),
        ({"mu": MU, "cap": 1050}, "cap_below_threshold", {"arm": 1, "threshold": "1050", "hypothesis": "alternative"}),
        ({"mu": (1100, 1000), "cap": 1100.1}, "cap_near_threshold", {"percent": "0.025"}),
        ({"mu": (1100, 1000), "cap": "1100.00000000000000000001"}, "cap_near_threshold", {"needs": "billions of"}),
        ({"mu": MU, "cap": "soon"}, "unreadable_setting", {"setting": "cap"}),
    ],
)
def test_a_cap_that_cannot_work_is_refused_with_the_cause(options, code, facts):
    for work in (trialctl.plan, trialctl.compare):
        with refused(code, **facts):
            work(BULBS, sigma=SIGMA, **options)


def test_the_example_censors_the_share_that_it_says_and_the_guarded_test_holds():
    example = runpy.run_path(str(ROOT / "examples" / "censored_level.py"))
    rng = np.random.default_rng(1)
    lost = rng.exponential(example["mean_stay"](45, 0.5), 10**5) < example["THRESHOLD"] + rng.exponential(45, 10**5)
    assert lost.mean() == pytest.approx(0.5, abs=0.01)
    found = example["levels"]((30, 8), 0, 0.5, 5000, 1)
    assert max(found["guarded"], found["assured"]) < 0.05 < found["published"]
