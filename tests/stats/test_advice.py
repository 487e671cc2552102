from itertools import product

import numpy as np
import pytest

import trialctl
from tests.refusals import refused
from trialctl.core.threshold.schemes import DOUBLE
from trialctl.stats.monte_carlo import Estimate
from trialctl.stats.search import MARGIN, Limit
from trialctl.stats.threshold.exact.laws import Sampling, size_law
from trialctl.stats.threshold.exact.strides import Strides
from trialctl.stats.threshold.planner import CEILING

BULBS = trialctl.Design(delta1=50, beta=0.1, unit="hours")
SIGMA = (400, 500)


def assert_kept(found, pairings, mu=(1000, 1000)):
    """By counting rejections in fresh runs, which is not how advice judges."""
    for scales in pairings:
        null, alternative = (
            trialctl.simulate(found.design, sigma=scales, mu=(mu[1] + gap, mu[1]), cap=found.cap, runs=20_000, seed=9)
            for gap in (0, 50)
        )
        assert null.reject_rate < 0.05 + 3 * null.reject_rate_se
        assert 1 - alternative.reject_rate < 0.1 + 3 * alternative.reject_rate_se


@pytest.mark.slow
def test_advice_keeps_both_rates_across_the_range_and_beats_the_usual_choice():
    seen = []
    advice = trialctl.advise(
        BULBS, sigma=SIGMA, observation_cost=1, operation_cost=5, progress=lambda done, total: seen.append(done / total)
    )
    best, paper = advice.best, advice.paper
    assert_kept(best, product((400 / 1.5, 600), (500 / 1.5, 750)))
    assert (paper.type1, paper.type2) == pytest.approx((0.060, 0.108), abs=0.001)
    assert paper.exceeded == ["type1", "type2"]
    assert "type1" not in paper.standard_errors
    leap = trialctl.plan(BULBS.replace(scheme="leap", rule="assured"), sigma=SIGMA, runs=1000)
    assert best.cost_at_guess == pytest.approx(best.units + 5 * best.operations)
    assert best.cost_at_guess < sum(arm.mean_n + 5 * arm.operations for arm in leap.arms)
    assert not advice.caps
    assert "life-test" not in advice.considered
    assert best.duration is None
    assert seen == sorted(seen)
    assert seen[-1] == 1


@pytest.mark.slow
def test_when_time_is_dear_a_life_test_fills_the_stations():
    advice = trialctl.advise(BULBS, sigma=SIGMA, mu=(1000, 1000), time_cost=1, stations=20, scale_range=1, runs=2000)
    design = advice.best.design
    assert (design.scheme, design.stations, design.clock) == ("life-test", 20, "calendar")
    assert 15 <= design.wave <= 20
    # A pilot of 13 and a wave of 20 take about 3,550 hours, and the paper's design 30,900.
    assert advice.best.duration < 3_700
    assert advice.paper.duration == pytest.approx(30_900, rel=0.03)
    assert_kept(advice.best, [SIGMA])


def test_operations_fit_the_stations():
    design = trialctl.advise(BULBS, sigma=SIGMA, operation_cost=1, stations=9, scale_range=1, runs=2000).best.design
    assert design.scheme in ("group", "double")
    assert max(design.pilot, *design.batches) <= 9


@pytest.mark.slow
def test_a_beta_too_small_to_count_is_not_passed():
    rounded = trialctl.Design(delta1=50, beta="1e-9", resolution=1)
    advice = trialctl.advise(rounded, sigma=(40, 50), observation_cost=1, scale_range=1, runs=1000)
    assert advice.best is None
    assert "type2" in advice.nearest.unsettled


@pytest.mark.parametrize(
    ("value", "se", "exceeded", "kept"),
    [(0.05, 0, False, True), (0.0501, 0, True, False), (0.0505, 0.0003, False, True), (0.05, 0.003, False, False)],
)
def test_the_allowance_is_for_simulation_error_alone(value, se, exceeded, kept):
    limit, rate = Limit(0.05, MARGIN, CEILING), Estimate(value, se)
    assert (limit.exceeded_by(rate), limit.kept_by(rate)) == (exceeded, kept)


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({}, refused("no_costs", "observation_cost", "operation_cost", "time_cost")),
        ({"observation_cost": -1}, refused("setting_out_of_range", setting="The observation cost", given="-1")),
        ({"time_cost": 1}, refused("missing_thresholds", "mu")),
        ({"time_cost": 1, "mu": (-1, 0)}, refused("negative_threshold", "mu")),
        ({"observation_cost": 1, "stations": 1, "runs": 100}, refused("no_design_fits", "stations")),
    ],
)
def test_bad_input_names_the_way_out(options, refusal):
    with refusal:
        trialctl.advise(BULBS, sigma=SIGMA, **options)


@pytest.mark.parametrize(
    ("batch", "rho", "size"), [(45, 0.99, 300.0), (33, 0.95, 300.0), (70, 0.85, 300.0), (200, 0.99, 800.0)]
)
def test_strides_give_the_law_that_single_steps_do(batch, rho, size):
    arm, strides = Sampling(DOUBLE, 13, batch, rho, size), Strides()
    singly, strided = size_law(arm), [size_law(arm, strides) for _ in range(20)][-1]
    assert not np.array_equal(singly.chances, strided.chances)
    for weight in (0, 0.01, 0.3):
        figures = [law.chances @ (law.sizes * np.exp(-weight * law.sizes)) for law in (singly, strided)]
        assert figures[1] == pytest.approx(figures[0], rel=1e-10, abs=0)


@pytest.mark.slow
def test_a_released_recommendation_stays():
    best = trialctl.recommend(BULBS, sigma=(2000, 2000), observation_cost=1, operation_cost=50).best
    assert (best.design.pilot, best.design.batches, best.cost) == (172, (85, 85), pytest.approx(547.76210531, abs=1e-7))
