import tracemalloc
from decimal import Decimal

import numpy as np
import pytest

import trialctl
from tests.core.test_schemes import live
from tests.refusals import refused
from trialctl import Design
from trialctl.core.threshold.on_values import Arm, Policy
from trialctl.core.threshold.schemes import SCHEMES, VALUE_SCHEMES, Pace, Scheme
from trialctl.stats.threshold.exact.laws import Sampling
from trialctl.stats.threshold.inference import infer
from trialctl.stats.threshold.simulated.draws import Drawn, stops
from trialctl.stats.threshold.simulated.pivots import Pivots, critical_excess, rejections, tail_bounds, tails

DESIGN = Design(delta1=1, beta=0.1)


@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize(("scale", "rounded"), [(6, False), (0.9, False), (0.45, True), (6, True)])
def test_the_same_draws_stop_the_simulator_and_the_live_machine_alike(scheme, scale, rounded):
    design = DESIGN.replace(scheme=scheme, pilot=4, batch=5, rho=0.8)
    values = 20 + scale * np.random.default_rng(7).standard_exponential((150, 130))
    values = np.floor(values) if rounded else values
    arm = Sampling.of(design, 0, scale)
    found = stops(arm, design.d, values)
    for row, n, switch, operations in zip(values.tolist(), *found[:3], strict=True):
        assert live(design, map(repr, row)) == (n, switch if scheme in ("double", "accelerated") else None, operations)


@pytest.mark.parametrize("rule", ["published", "assured"])
@pytest.mark.parametrize("scheme", VALUE_SCHEMES)
@pytest.mark.parametrize(
    ("scale", "rounded", "cap", "loss"), [(6, False, 24, 0), (0.7, True, 20.9, 0), (6, True, 29, 0), (5, False, 99, 60)]
)
def test_the_same_censored_draws_stop_them_alike_and_take_as_long(scheme, rule, scale, rounded, cap, loss):
    design = DESIGN.replace(scheme=scheme, rule=rule, pilot=5, batch=5, rho=0.8, censoring=True)
    rng, size = np.random.default_rng(7), (30, 130)
    lives = 20 + scale * rng.standard_exponential(size)
    seen = np.minimum(cap, rng.uniform(10, loss, size)) if loss else cap
    values, censored = np.minimum(lives, seen), lives > seen
    values = np.floor(values) if rounded else values
    found = stops(Sampling.of(design, 0, scale), design.d, values, censored)
    assert np.count_nonzero(found.n) > 10
    for row, marks, run in zip(values.tolist(), censored.tolist(), map(Drawn._make, np.transpose(found)), strict=True):
        arm, waited = Arm.start("a", Policy.of(design, 0)), 0
        while (sample := arm.sample).phase != "stopped" and sample.next_look <= len(row):
            operation = range(sample.n, sample.next_look)
            waited += max(row[index] for index in operation)
            for index in operation:
                arm.feed(Decimal(repr(row[index])), index + 1, marks[index])
        if sample.phase != "stopped":
            assert run.n == 0
            continue
        counts = sample.n, sample.switch_at or run.switch, sample.operations
        figures = float(sample.spread), float(sample.minimum), sample.failures, sample.at_risk, waited
        assert run == pytest.approx((*counts, *figures))


@pytest.mark.slow
def test_the_simulators_guarded_rule_is_the_live_one():
    rng = np.random.default_rng(3)
    n1, n2 = rng.integers(5, 60, (2, 300)).astype(float)
    s1, s2 = 10 ** rng.uniform(-2, 2, (2, 300)) * (rng.random((2, 300)) > 0.05)
    excess = rng.normal(1, 2, 300) * (s1 / n1**2 + s2 / n2**2)
    expected = [infer((int(a), int(b)), (c, d), e, 0.05) for a, b, c, d, e in zip(n1, n2, s1, s2, excess, strict=True)]
    p, below = np.array(expected).T[:2]
    pivots, both = Pivots.of(n1, s1, n2, s2), (s1 > 0) & (s2 > 0)
    assert tails(pivots.where(both), excess[both]) == pytest.approx(p[both], abs=2e-6)
    least, most = tail_bounds(pivots.where(both), excess[both])
    assert np.all((least - 1e-9 <= p[both]) & (p[both] <= most + 1e-9))
    for alpha in (0.001, 0.05, 0.3, 0.49):
        assert rejections(pivots, excess, alpha).tolist() == (p <= alpha).tolist()
    assert critical_excess(pivots.where(both), 0.05) == pytest.approx(below[both], rel=2e-3)


def test_a_seed_makes_the_same_runs_and_a_fresh_one_is_reported():
    first = trialctl.simulate(DESIGN, sigma=(9, 12), mu=(1, 0), runs=500)
    assert trialctl.simulate(DESIGN, sigma=(9, 12), mu=(1, 0), runs=500, seed=first.seed) == first
    assert trialctl.simulate(DESIGN, sigma=(9, 12), mu=(1, 0), runs=500, seed=first.seed + 1).arms != first.arms


def test_huge_thresholds_lose_no_digits():
    near, far = (trialctl.simulate(DESIGN, sigma=(9, 12), mu=(base + 1, base), seed=1) for base in (0, 10**30))
    assert (near.reject_rates, near.arms) == (far.reject_rates, far.arms)


def test_a_weibull_shape_is_drawn_as_documented():
    # With a pilot this large both arms stop at it, so the minima are Weibull too.
    rng, scale = np.random.default_rng(1), 0.886226925452758
    design = DESIGN.replace(pilot=40)
    minima = rng.weibull(2, (2, 400_000)) * np.array([[4], [1]]) / scale / np.sqrt(40)
    found = trialctl.simulate(design, sigma=(4, 1), mu=(0, 0), runs=40_000, seed=1, shape=2)
    assert found.reject_rate == pytest.approx(np.mean(minima[0] - minima[1] > design.critical_value), abs=0.01)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_runs():
    peaks = []
    # The smaller already times as many runs as any does.
    for runs in (100_000, 1_000_000):
        tracemalloc.start()
        trialctl.simulate(DESIGN, sigma=(9, 12), mu=(0, 0), runs=runs, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"runs": 0}, refused("setting_out_of_range", setting="runs")),
        ({"runs": 1.5}, refused("not_whole", setting="runs")),
        ({"seed": -1}, refused("bad_seed")),
        ({"shape": 0}, refused("setting_out_of_range", setting="shape")),
        ({"sigma": (1e9, 1)}, refused("too_large_to_plan", limit=500_000)),
    ],
)
def test_bad_settings_are_refused(options, refusal):
    with refusal:
        trialctl.simulate(DESIGN, **{"sigma": (1, 1), "mu": (0, 0)} | options)


def test_a_scheme_with_no_law_for_its_paces_runs_but_gets_no_figures(monkeypatch):
    monkeypatch.setitem(SCHEMES, "three-stage", Scheme("three-stage", Pace.BATCHES, Pace.ONE_DRAW))
    design = DESIGN.replace(scheme="three-stage", pilot=4, batch=3, rho=0.5)
    # U stays near 5 and d is 3.9: batches to 10 of about 20 wanted, and then one draw.
    assert live(design, [0, *[5] * 40]) == (20, 10, 4)
    for figures in (trialctl.plan, trialctl.simulate):
        with refused("scheme_not_plannable", "scheme"):
            figures(design, sigma=(9, 12), mu=(1, 0))


def test_huge_batches_are_timed_in_few_runs():
    found = trialctl.simulate(DESIGN.replace(batch=20_000), sigma=(9, 12), mu=(1, 0), seed=1)
    assert found.duration_runs == 50
